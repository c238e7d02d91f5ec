"""From a row-reduced divisor to a factorization with the least residual at its degrees."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gcrd._base.typing import Array
from gcrd._kernels import refine as kernel
from gcrd._numerics.analysis import Problem
from gcrd._numerics.bases import Basis
from gcrd._numerics.scaling import Scaling
from gcrd._numerics.thresholds import EPS

_PIVOT_SHARE = 0.05  # of the largest entry, in the balanced matrix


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


def unmixed(problem: Problem, factors: Factors, scaling: Scaling, target: float) -> Factors:
    """An equivalent factorization with G in echelon form, if that costs no accuracy."""
    if len(factors.degrees) == 1 or len(factors.G) == 1:
        return factors
    G = _echelon_form(factors.G, factors.degrees, -scaling.columns)
    other = factorize(problem, Basis(G, factors.degrees, ()), target)
    allowed = min(problem.tol, max(4 * factors.residual, problem.tol / 4))
    return other if other and other.residual <= allowed else factors


def _echelon_form(G: Array, degrees: tuple[int, ...], priorities: Array) -> Array:
    """A Popov form whose pivots lie, where that is stable, in the columns of highest priority."""
    G = G.copy()
    pivots: list[tuple[int, int]] = []
    for degree in sorted(set(degrees)):
        peers = [i for i, other in enumerate(degrees) if other == degree]
        for power in range(degree, -1, -1):
            for i, j in pivots:
                if power >= degrees[i]:
                    _eliminate(G, peers, power, i, j, degrees[i])
        for done, i in enumerate(peers):
            sizes = np.abs(G[degree, peers[done:]])
            stable = sizes.max(axis=0) >= _PIVOT_SHARE * sizes.max()
            j = int(np.where(stable, priorities, -np.inf).argmax())
            best = peers[done + int(sizes[:, j].argmax())]
            G[:, [i, best]] = G[:, [best, i]]
            _eliminate(G, [other for other in peers if other != i], degree, i, j, degree)
            pivots.append((i, j))
    G[np.abs(G) <= 4 * EPS * np.abs(G).max(axis=(0, 2), keepdims=True)] = 0
    return G


def _eliminate(G: Array, rows: list[int], power: int, i: int, j: int, degree: int) -> None:
    """Cancel the coefficient of that power in column j of the rows, by row i of that degree."""
    if G[degree, i, j]:
        multipliers = G[power, rows, j] / G[degree, i, j]
        G[power - degree : power + 1, rows] -= multipliers[:, None] * G[: degree + 1, i, None]
        G[power, rows, j] = 0
