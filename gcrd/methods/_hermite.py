"""Elimination to the Hermite form, whose nonzero rows are a greatest common right divisor.

In floating point this is the baseline: it cannot pivot for size, and loses accuracy fast as the
degree grows. Over an exact field the solver eliminates with `gcrd._exact` instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from gcrd._kernels.hermite import hermite_rows
from gcrd._thresholds import ladder
from gcrd.methods._protocol import Candidate, Problem


def hermite(problem: Problem) -> Iterator[Candidate]:
    for H in ladder(partial(hermite_rows, problem.P, problem.rank), problem.tol, down=3, up=3):
        if H is not None:
            yield Candidate(H)
