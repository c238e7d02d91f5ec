"""A Gauss-Newton step on P − N G with a weight on each coefficient, for small problems."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from gcrd._base.typing import Array

_DAMPING = 1e-9  # fixes what is left free, such as U in N G = (N U⁻¹)(U G)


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


def envelope(sizes: Array) -> Array:
    """The sizes, with dips between the powers of each entry filled in: those are cancellation."""
    rising, falling = np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1]
    return np.asarray(np.minimum(rising, falling))
