"""Yardsticks on the same inputs. None of them verifies, and only the first gives factors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg
from reference import reference_gcrd

from .common import COSTLY, FAMILIES, grid


def svdvals(P: np.ndarray) -> Callable[[], object]:
    return partial(scipy.linalg.svdvals, np.hstack(P))


def dense_reference(P: np.ndarray) -> Callable[[], object]:
    return partial(reference_gcrd, P)


def ag08bd(P: np.ndarray) -> Callable[[], object]:
    """SLICOT's staircase on the companion pencil, as a system with one idle input."""
    import slycot

    terms, m, n = P.shape
    shape = (terms - 1) * n, terms * n
    system = np.eye(*shape), np.eye(*shape, n), np.zeros((shape[0], 1))
    outputs = np.hstack(P[::-1]) / np.linalg.norm(P), np.zeros((m, 1))
    return partial(slycot.ag08bd, *shape, 1, m, *system, *outputs, tol=1e-11)


BASELINES = {"svdvals": svdvals, "dense reference": dense_reference, "AG08BD": ag08bd}


def prepare(baseline: str, family: str) -> Callable[[], object] | None:
    """The call to time, or None where it is not installed or would take minutes."""
    if baseline != "svdvals" and family == COSTLY[0]:
        return None
    try:
        return BASELINES[baseline](FAMILIES[family](0).P)
    except ImportError:
        return None


class Baselines:
    param_names = ("baseline", "family")
    params = (list(BASELINES), grid(["bitmead", "degree 24", "dense 20", *COSTLY]))

    def setup(self, baseline: str, family: str) -> None:
        self.call = prepare(baseline, family)
        if self.call is None:
            raise NotImplementedError

    def time_call(self, baseline: str, family: str) -> None:
        self.call()
