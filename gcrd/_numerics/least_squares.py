"""A Gauss-Newton step on P − N G with a weight on each coefficient, for small problems."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg

from gcrd._base.typing import Array
from gcrd._matrix.coefficients import multiply

_MOST_JACOBIAN = 2e6  # entries
_DAMPING = 1e-9  # fixes what is left free, such as U in N G = (N U⁻¹)(U G)


class Step(NamedTuple):
    N: Array
    G: Array
    misfit: float  # the weighted residual that is left, before N and G are rounded


def is_affordable(shape: tuple[int, ...], degrees: tuple[int, ...]) -> bool:
    terms, m, n = shape
    unknowns = sum((terms - degree) * m + (degree + 1) * n for degree in degrees)
    return (terms * m * n + unknowns) * unknowns <= _MOST_JACOBIAN


def weighted_step(P: Array, N: Array, G: Array, degrees: tuple[int, ...], weights: Array) -> Step:
    terms, m, n = P.shape
    in_N = [(k, i) for i, degree in enumerate(degrees) for k in range(terms - degree)]
    in_G = [(k, i) for i, degree in enumerate(degrees) for k in range(degree + 1)]
    split, unknowns = len(in_N) * m, len(in_N) * m + len(in_G) * n
    J = np.zeros((unknowns, terms, m, n), P.dtype)
    for block, (k, i) in zip(J[:split].reshape(-1, m, *P.shape), in_N, strict=True):
        block[range(m), k : k + degrees[i] + 1, range(m), :] = G[: degrees[i] + 1, i]
    for block, (k, i) in zip(J[split:].reshape(-1, n, *P.shape), in_G, strict=True):
        block[range(n), k : k + terms - degrees[i], :, range(n)] = N[: terms - degrees[i], :, i]

    residual = _accurate_residual(P, N, G).ravel()
    step, misfit = damped_least_squares(J.reshape(unknowns, -1).T, residual, weights.ravel())

    N, G = N.copy(), G.copy()
    for change, (k, i) in zip(step[:split].reshape(-1, m), in_N, strict=True):
        N[k, :, i] += change
    for change, (k, i) in zip(step[split:].reshape(-1, n), in_G, strict=True):
        G[k, i] += change
    return Step(N, G, misfit)


def damped_least_squares(A: Array, b: Array, weights: Array) -> tuple[Array, float]:
    """The small x that makes the weighted b − A x least, and the norm of that."""
    # Householder QR copes with a wide range of weights if the heaviest rows come first.
    order, unknowns = np.argsort(-weights), A.shape[1]
    A, b = (A * weights[:, None])[order], (b * weights)[order]
    projected, R, columns = scipy.linalg.qr_multiply(
        np.vstack([A, _DAMPING * np.eye(unknowns)]),
        np.concatenate([b, np.zeros(unknowns)]),
        conjugate=True,
        pivoting=True,
    )
    x = np.empty(unknowns, A.dtype)
    x[columns] = scipy.linalg.solve_triangular(R, projected)
    return x, float(scipy.linalg.norm(b - (A * x).sum(axis=1)))


def _accurate_residual(P: Array, N: Array, G: Array) -> Array:
    """P − N G to six more digits than usual: the product of the leading 20 bits is exact."""
    N_high, G_high = _leading_bits(N), _leading_bits(G)
    rest = multiply(N - N_high, G) + multiply(N_high, G - G_high)
    return np.asarray(P - multiply(N_high, G_high)[: len(P)] - rest[: len(P)])


def _leading_bits(A: Array) -> Array:
    grid = np.ldexp(1.0, np.frexp(np.abs(A).max())[1] - 20)
    return np.asarray(np.round(A / grid) * grid)


def envelope(sizes: Array) -> Array:
    """The sizes, with dips between the powers of each entry filled in: those are cancellation."""
    rising, falling = np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1]
    return np.asarray(np.minimum(rising, falling))
