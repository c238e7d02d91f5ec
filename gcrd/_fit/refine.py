"""From a row-reduced divisor to a factorization with the least residual at its degrees."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gcrd._kernels import refine as kernel
from gcrd._modules import Basis
from gcrd._typing import Array
from gcrd.methods._protocol import Problem


class Factors(NamedTuple):
    N: Array
    G: Array
    degrees: tuple[int, ...]
    residuals: list[float]  # before refinement, and after each step
    growth: float  # ‖N‖ / ‖P‖, with the rows of G at unit norm

    @property
    def residual(self) -> float:
        return self.residuals[-1]


def factorize(problem: Problem, basis: Basis, target: float = math.inf) -> Factors | None:
    """Find the quotient, and refine toward the target. None if the degrees are too high."""
    P, G, degrees = problem.P, basis.rows, basis.degrees
    if max(degrees) >= len(P):
        return None
    if len(degrees) == P.shape[2] and not any(degrees):
        return Factors(P.copy(), np.eye(len(degrees), dtype=P.dtype)[None], degrees, [0.0], 1.0)
    N, G, residuals, growth = kernel.refine(P, G, degrees, target, problem.tol)
    return Factors(N, G, degrees, residuals, growth)


def best_factors(problem: Problem, bases: Iterable[Basis], target: float) -> Factors | None:
    """Those of the first basis that fits within the tolerance, or else of the nearest."""
    best = None
    for basis in bases:
        found = factorize(problem, basis, target)
        if found and (best is None or found.residual < best.residual):
            best = found
        if best and best.residual <= problem.tol:
            break
    return best
