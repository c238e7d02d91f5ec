"""Noferini and Van Dooren's staircase on the companion pencil.

The paper takes every stair at infinity, where each multiplies the error at a zero z by |z|. Where
that spoils the answer, the stairs are taken again at points that move round the unit circle.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from gcrd._base.typing import Array, Cut
from gcrd._kernels import staircase as kernel
from gcrd._numerics.analysis import Problem
from gcrd._numerics.bases import bases_of_space
from gcrd._numerics.decisions import Log
from gcrd._numerics.thresholds import first_threshold, ladder
from gcrd.methods._protocol import Candidate

# A stair this weak is most likely magnified noise, which has displaced a zero.
_SUSPECT = 1e-4


class Pass(NamedTuple):
    V: Array
    stairs: tuple[int, ...]
    log: Array


def staircase(problem: Problem) -> Iterator[Candidate]:
    threshold = first_threshold(problem.tol)
    first, cut = run_pass(problem, False, threshold, _SUSPECT)
    if cut["noise"] <= threshold and cut["above"] >= _SUSPECT:
        yield from islice(_candidates(problem, first, False), 1)
    for moving in True, False:
        for outcome in ladder(partial(run_pass, problem, moving), problem.tol):
            yield from _candidates(problem, outcome, moving)


def run_pass(
    problem: Problem, moving: bool, threshold: float, suspect: float = 0
) -> tuple[Pass, Cut]:
    P, rank, chains, _ = problem
    V, stairs, cut, log = kernel.staircase(P, rank, chains, threshold, moving, suspect)
    return Pass(V, stairs, log), cut


def _candidates(problem: Problem, outcome: Pass, moving: bool) -> Iterator[Candidate]:
    route = "round the unit circle" if moving else "at infinity"
    for G, degrees, logs in bases_of_space(outcome.V, problem.rank, problem.tol):
        yield Candidate(G, degrees, None, Log(outcome.log, *logs), route)
