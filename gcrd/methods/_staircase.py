"""Noferini and Van Dooren's staircase on the companion pencil.

The paper takes every stair at infinity, where each multiplies the error at a zero z by |z|. Where
that spoils the answer, the stairs are taken again at points that move round the unit circle.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from gcrd._decisions import Log
from gcrd._kernels import staircase as kernel
from gcrd._modules import bases_of_space
from gcrd._thresholds import first_threshold, ladder
from gcrd._typing import Array, Cut
from gcrd.methods._protocol import Candidate, Problem

# Spread round the real projective line, clear of the integers where exact zeros tend to be. For
# this few stairs they do as well as the circle, at a quarter of the arithmetic.
_REAL_POINTS = np.array([1.1277, -0.8867, 0.4863, -2.0563, 2.8937])

# Past this many entries in the basis, a second pass costs less than refining a noisy first one.
_LARGE = 20_000


class Pass(NamedTuple):
    V: Array
    stairs: tuple[int, ...]
    log: Array


def staircase(problem: Problem) -> Iterator[Candidate]:
    threshold = first_threshold(problem.tol)
    first, cut = run_pass(problem, None, threshold)
    if cut["noise"] <= (problem.tol if first.V.size > _LARGE else threshold):
        yield from islice(_candidates(problem, first, "at infinity"), 1)

    if problem.P.dtype.kind == "f" and len(first.stairs) <= len(_REAL_POINTS):
        second, _ = run_pass(problem, _REAL_POINTS, threshold)
        yield from islice(_candidates(problem, second, "at real points"), 1)

    for route, points in ("round the unit circle", circle_points(problem)), ("at infinity", None):
        for outcome in ladder(partial(run_pass, problem, points), problem.tol):
            yield from _candidates(problem, outcome, route)


def run_pass(problem: Problem, points: Array | None, threshold: float) -> tuple[Pass, Cut]:
    V, stairs, cut, log = kernel.staircase(
        problem.P, problem.rank, problem.chains, threshold, points
    )
    return Pass(V, stairs, log), cut


def circle_points(problem: Problem) -> Array:
    """One for each possible stair. Golden-angle steps keep every run of them evenly spread."""
    steps = np.arange(problem.rank * len(problem.P))
    return np.exp(1j * (1.7 + math.pi * (3 - math.sqrt(5)) * steps))


def _candidates(problem: Problem, outcome: Pass, route: str) -> Iterator[Candidate]:
    for G, degrees, logs in bases_of_space(outcome.V, problem.rank, problem.tol):
        yield Candidate(G, degrees, None, Log(outcome.log, *logs), route)
