"""The steps of a floating-point fit, in order."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcrd._errors import GCRDError
from gcrd._fit.analyse import analyse
from gcrd._fit.anchor import anchored
from gcrd._fit.balance import Scaling, balancing, is_in_range, uniform_scaling
from gcrd._fit.compress import Compression, compress
from gcrd._fit.polish import reweighted, unmixed
from gcrd._fit.search import Search, Trial
from gcrd._fit.tolerance import NEAR_MISS, Tolerance
from gcrd._kernels.residual import residual_norm
from gcrd._kernels.scaling import rescaled, survey
from gcrd._typing import Array
from gcrd.methods._protocol import Method


class Survey(NamedTuple):
    """What one pass over P shows."""

    norm: float
    is_even: bool
    has_gaps: bool


class Fit(NamedTuple):
    """The factors of the caller's matrix, and the record of how they were found."""

    N: Array
    G: Array
    residual: float
    doubts: list[str]
    tolerance: Tolerance
    scaling: Scaling | None
    compression: Compression
    search: Search
    trial: Trial

    @property
    def degrees(self) -> tuple[int, ...]:
        return self.trial.factors.degrees


def fit(
    P: Array,
    look: Survey,
    tolerance: Tolerance,
    method: str | Method,
    balance: bool,
    refine: bool,
) -> Fit:
    """Factor a finite, nonzero P."""
    plain = None if is_in_range(look.norm) else uniform_scaling(P)
    if not balance or (look.is_even and plain is None):
        return _fit_scaled(P, look, plain, tolerance, method, refine)

    scaling = balancing(P, tolerance.balanced)
    result = _fit_scaled(P, look, scaling, tolerance, method, refine)
    # Balancing magnifies noise that is even across the caller's entries, and that can hide a
    # divisor. So look without it too, unless the tolerance would swallow whole rows or columns.
    reach = math.log2(NEAR_MISS * tolerance.balanced) + scaling.spread(len(P) - 1)
    if tolerance.chosen and reach < -5:
        try:
            other = _fit_scaled(P, look, plain, tolerance, method, refine)
        except GCRDError:
            return result
        if _degeneracy(other) > _degeneracy(result) and other.residual <= tolerance.unbalanced:
            return other
    return result


def _degeneracy(result: Fit) -> tuple[int, int, int]:
    """Higher for a lower rank, then for more eigenvalues, then for more of them at infinity."""
    problem = result.search.analysis.problem
    return -problem.rank, sum(result.degrees) + sum(problem.chains), sum(problem.chains)


def _fit_scaled(
    P: Array,
    look: Survey,
    scaling: Scaling | None,
    tolerance: Tolerance,
    method: str | Method,
    refine: bool,
) -> Fit:
    tol = tolerance.balanced
    prepared = P if scaling is None else scaling.apply(P)
    if look.has_gaps:
        prepared = anchored(prepared, tolerance)
    compression = compress(prepared, look.norm if prepared is P else survey(prepared)[0], tol)
    analysis = analyse(compression.core, tolerance)
    search = Search(analysis, refine)
    trial = search.run(method)

    factors = trial.factors
    polish = refine and factors.residual <= tol
    if polish and scaling is not None and compression.core is prepared:
        factors = unmixed(analysis.problem, factors, scaling, tolerance.rounding)
    N, G = compression.expand(factors.N, factors.G)
    m = P.shape[1]
    N = np.ascontiguousarray(N[:, :m])  # without the rows of the anchors
    if scaling is None:
        residual = _relative_residual(P, look.norm, N, G, factors.degrees)
    else:
        aim = min(tolerance.unbalanced, tol) if polish else math.inf
        N, G, residual = _restored(P, look.norm, scaling, N, G, factors.degrees, tol, aim)

    doubts = analysis.doubts(factors.degrees)
    if trial.verdict.doubt:
        doubts.insert(0, trial.verdict.doubt)
    if factors.residual <= tol and not residual <= tolerance.unbalanced:
        doubts.append(
            f"the residual is {residual:.1e} in the scaling of the input, where "
            f"{tolerance.unbalanced:.1e} is allowed. Try a larger tol, or balance=False"
        )
    return Fit(N, G, residual, doubts, tolerance, scaling, compression, search, trial)


def _restored(
    P: Array,
    norm: float,
    scaling: Scaling,
    N: Array,
    G: Array,
    degrees: tuple[int, ...],
    tol: float,
    aim: float,
) -> tuple[Array, Array, float]:
    """Undo the balancing, and reweight the errors while the residual is above the aim."""
    best = scaling.restore(N, G)
    least = _relative_residual(P, norm, *best, degrees)
    for _ in range(3):
        if least <= aim:
            break
        balanced = scaling.apply(P)
        if (step := reweighted(balanced, N, G, degrees, scaling)) is None:
            break
        N, G = step
        restored = scaling.restore(N, G)
        residual = _relative_residual(P, norm, *restored, degrees)
        still_fits = _relative_residual(balanced, survey(balanced)[0], N, G, degrees) <= tol
        if residual < least and still_fits:
            best, least = restored, residual
    return *best, least


def _relative_residual(
    P: Array, norm: float, N: Array, G: Array, degrees: tuple[int, ...]
) -> float:
    if not is_in_range(norm):
        scaling = uniform_scaling(P)
        P, N = scaling.apply(P), rescaled(N, scaling.rows, np.zeros(len(degrees)), 0)
        norm = survey(P)[0]
    return residual_norm(P, N, G, degrees) / norm
