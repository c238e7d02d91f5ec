"""Null vectors whose small coefficients are as accurate as their large ones.

An orthogonal factorisation leaves errors of one size in all the coefficients. That can move a slow
pole, and noise in the place of a leading zero takes over at high frequency. So the equations of
y P = 0 are weighted by the size of their own terms, and solved again.
"""

from __future__ import annotations

import numpy as np

from gcrd._base.typing import Array
from gcrd._matrix.coefficients import multiply
from gcrd._numerics.bases import Basis, shifts
from gcrd._numerics.least_squares import damped_least_squares, envelope
from gcrd._numerics.thresholds import EPS

_NOISE_LEVELS = (1e-7, 1e-10, 1e-13, 4 * EPS, 1e-20)  # below which end coefficients may be zeros
_MOST_WEIGHT = 1e20
_MOST_WORK = 1e9  # operations, for one step on all the vectors
_MOST_CHANGE = 0.1  # past which the vectors might not stay independent


def sharpened(basis: Basis, P: Array, tol: float) -> tuple[Array, bool]:
    """The basis's rows, improved where that is possible; and whether all are now sharp."""
    Y = basis.rows.copy()
    terms, m, n = P.shape
    work = sum(((degree + 1) * m) ** 2 * (degree + terms) * n for degree in basis.degrees)
    if work > _MOST_WORK:
        return Y, False
    equations, all_are_sharp = _Equations(P, tol), True
    for i, degree in enumerate(basis.degrees):
        y = Y[: degree + 1, i : i + 1]
        if (better := _sharpened(y, equations)) is None:
            y[np.abs(y) <= 4 * EPS] = 0
            all_are_sharp = False
        else:
            y[:] = better
    return Y, all_are_sharp


class _Equations:
    """y P = 0, for one row y."""

    def __init__(self, P: Array, tol: float) -> None:
        self.P = P / np.abs(P).max()
        self.tol = tol
        sizes = np.abs(self.P)
        largest = sizes.max(axis=(0, 2), keepdims=True)
        # An entry that may be rounding noise is uncertain by far more than its own size.
        is_noise = (sizes > 0) & (sizes <= tol * largest)
        self.sizes = np.where(is_noise, largest, envelope(sizes))

    def scales(self, y: Array) -> Array:
        return multiply(envelope(np.abs(y)), self.sizes).ravel()

    def hold_for(self, y: Array) -> bool:
        return bool((np.abs(multiply(y, self.P)).ravel() <= self.tol * self.scales(y)).all())

    def step(self, y: Array, free: Array) -> Array:
        """Correct the free coefficients, but for the largest, which keeps y from vanishing."""
        terms, _, m = y.shape
        flat, free = y.T.flatten(), free.T.flatten()
        free[np.abs(flat).argmax()] = False
        scales = self.scales(y)
        if not (free.any() and scales.any()):
            return y
        weights = 1 / np.maximum(scales / scales.max(), 1 / _MOST_WEIGHT)
        T = shifts(self.P, [terms] * m, terms + len(self.P) - 1)
        flat[free] -= damped_least_squares(T[free].T, multiply(y, self.P).ravel(), weights)[0]
        return np.asarray(flat.reshape(m, 1, terms).T)


def _sharpened(y: Array, equations: _Equations) -> Array | None:
    """The sparsest version of y that meets each equation on its own scale."""
    if np.abs(y).min() > _NOISE_LEVELS[0] and equations.hold_for(y):
        return y
    start, tried = equations.step(y, np.ones(y.shape, bool)), -1
    for level in _NOISE_LEVELS:
        free = envelope(np.abs(start)) > level
        if free.sum() == tried or not free[-1].any():
            continue
        candidate, tried = start * free, free.sum()
        for _ in range(2):
            candidate = equations.step(candidate, free)
        if equations.hold_for(candidate) and np.abs(candidate - y).max() <= _MOST_CHANGE:
            return candidate
    return None
