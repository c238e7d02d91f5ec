"""Factors of the balanced matrix that stay good once the balancing is undone.

Undoing it can multiply the rounding error in one entry by many powers of ten. So the rows of G
are unmixed first, which turns cancellation in N G into exact zeros, and what error remains is
steered away from the entries that will weigh most.
"""

from __future__ import annotations

import numpy as np

from gcrd._fit.balance import Scaling, is_in_range, uniform_scaling
from gcrd._fit.refine import Factors, factorize
from gcrd._fit.weighted import is_affordable, weighted_step
from gcrd._kernels.residual import residual_norm
from gcrd._kernels.scaling import rescaled, survey
from gcrd._modules import Basis
from gcrd._thresholds import EPS
from gcrd._typing import Array
from gcrd.methods._protocol import Problem

_PIVOT_SHARE = 0.05  # of the largest entry, in the balanced matrix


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


def restored(
    P: Array, norm: float, factors: Factors, scaling: Scaling, tol: float, aim: float
) -> tuple[Array, Array, float]:
    """N, G and their residual for the caller's P, with errors reweighted while above the aim."""
    N, G, degrees = factors[:3]
    best = scaling.restore(N, G)
    least = relative_residual(P, norm, *best, degrees)
    if least <= aim or not is_affordable(P.shape, degrees):
        return *best, least

    balanced = scaling.apply(P)
    exponents = -scaling.weights(len(P))
    with np.errstate(divide="ignore"):
        exponents -= (exponents + np.log2(np.abs(balanced))).max()
    weights = 1 + np.exp2(np.minimum(exponents, 100))  # the sum of both residuals
    for _ in range(3):
        N, G, _ = weighted_step(balanced, N, G, degrees, weights)
        if not relative_residual(balanced, survey(balanced)[0], N, G, degrees) <= tol:
            break
        pair = scaling.restore(N, G)
        if (residual := relative_residual(P, norm, *pair, degrees)) < least:
            best, least = pair, residual
        if least <= aim:
            break
    return *best, least


def relative_residual(P: Array, norm: float, N: Array, G: Array, degrees: tuple[int, ...]) -> float:
    """‖P − N G‖ / ‖P‖, also where the norm as surveyed has overflowed or underflowed."""
    if not is_in_range(norm):
        scaling = uniform_scaling(P)
        P, N = scaling.apply(P), rescaled(N, scaling.rows, np.zeros(len(degrees)), 0)
        norm = survey(P)[0]
    return residual_norm(P, N, G, degrees) / norm
