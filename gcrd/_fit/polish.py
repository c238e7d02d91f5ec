"""Factors of the balanced matrix that stay good once the balancing is undone.

Undoing it can multiply the rounding error in one entry by many powers of ten. So the rows of G
are unmixed first, which turns cancellation in N G into exact zeros, and what error remains is
steered away from the entries that will weigh most.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from gcrd._coefficients import multiply
from gcrd._fit.balance import Scaling
from gcrd._fit.refine import Factors, factorize
from gcrd._modules import Basis
from gcrd._thresholds import EPS
from gcrd._typing import Array
from gcrd.methods._protocol import Problem

_PIVOT_SHARE = 0.05  # of the largest entry, in the balanced matrix
_MOST_JACOBIAN = 4e6  # entries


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


def reweighted(
    P: Array, N: Array, G: Array, degrees: tuple[int, ...], scaling: Scaling
) -> tuple[Array, Array] | None:
    """A Gauss-Newton step on the sum of the balanced and the unbalanced residual, if affordable."""
    terms, m, n = P.shape
    in_N = [(k, i) for i, degree in enumerate(degrees) for k in range(terms - degree)]
    in_G = [(k, i) for i, degree in enumerate(degrees) for k in range(degree + 1)]
    unknowns = len(in_N) * m + len(in_G) * n
    if (P.size + unknowns) * unknowns > _MOST_JACOBIAN:
        return None

    J = np.zeros((unknowns, terms, m, n), P.dtype)
    by_N = J[: len(in_N) * m].reshape(-1, m, terms, m, n)
    by_G = J[len(in_N) * m :].reshape(-1, n, terms, m, n)
    for block, (k, i) in zip(by_N, in_N, strict=True):
        block[range(m), k : k + degrees[i] + 1, range(m), :] = G[: degrees[i] + 1, i]
    for block, (k, i) in zip(by_G, in_G, strict=True):
        block[range(n), k : k + terms - degrees[i], :, range(n)] = N[: terms - degrees[i], :, i]

    exponents = -scaling.weights(terms)
    with np.errstate(divide="ignore"):
        exponents -= (exponents + np.log2(np.abs(P))).max()
    weights = 1 + np.exp2(np.minimum(exponents, 100)).ravel()
    residual = (P - multiply(N, G)[:terms]).ravel()
    # Householder QR copes with the wide range of the weights if the heaviest rows come first.
    order = np.argsort(-weights)
    A = np.vstack([(J.reshape(unknowns, -1) * weights).T[order], 1e-6 * np.eye(unknowns)])
    b = np.concatenate([(residual * weights)[order], np.zeros(unknowns)])
    projected, R, columns = scipy.linalg.qr_multiply(A, b, conjugate=True, pivoting=True)
    step = np.empty(unknowns, P.dtype)
    step[columns] = scipy.linalg.solve_triangular(R, projected)

    N, G = N.copy(), G.copy()
    for change, (k, i) in zip(step[: len(in_N) * m].reshape(-1, m), in_N, strict=True):
        N[k, :, i] += change
    for change, (k, i) in zip(step[len(in_N) * m :].reshape(-1, n), in_G, strict=True):
        G[k, i] += change
    return N, G
