"""Whether a fraction still has the frequency response of the transfer function it came from.

A backward error in the coefficients does not settle that. Fast sampling crowds all the poles and
zeros round z = 1, where a change of 1e-10 can cancel a pair that carries most of the gain.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyroots

from gcrd._base.typing import Array
from gcrd._matrix.polymatrix import PolyMatrix
from gcrd._numerics.scaling import without_noise_at_zero
from gcrd._numerics.thresholds import EPS

_NEGLIGIBLE = 1e-6  # a pole this much slower than the fastest may be an integrator, with noise
_LEAST_DAMPING = 1e-3
_OFFSET = 0.0917 + 0.7314j  # from a pole's frequency, in units of its width


class Response:
    """A matrix of scalar fractions, sampled at the frequency of each of its poles."""

    def __init__(self, num: Array, den: Array, is_discrete: bool) -> None:
        self.points = points = _points(den, is_discrete)
        with np.errstate(all="ignore"):
            below = PolyMatrix(den)(points)
            self.values = PolyMatrix(num)(points) / below
            terms = PolyMatrix(np.abs(num))(np.abs(points))
            terms += np.abs(self.values) * PolyMatrix(np.abs(den))(np.abs(points))
            self.uncertainty = 100 * EPS * terms / np.abs(below)

    def error(self, num: PolyMatrix, den: PolyMatrix) -> float:
        """The largest error of num den⁻¹ that rounding in the data does not explain.

        It is relative to the size of the entry's row and column, so units do not matter.
        """
        worst = 0.0
        for point, value, uncertainty in zip(
            self.points, self.values, self.uncertainty, strict=True
        ):
            with np.errstate(all="ignore"):
                try:
                    found = np.linalg.solve(den(point).T, num(point).T).T
                except np.linalg.LinAlgError:  # a pole, or an underflow
                    continue
                rows = np.abs(value).max(axis=1, keepdims=True)
                columns = np.fmax.reduce(np.abs(value) / rows, axis=0)
                errors = (np.abs(found - value) - uncertainty) / (rows * columns)
            worst = max(worst, float(errors[np.isfinite(errors)].max(initial=0)))
        return worst


def _points(den: Array, is_discrete: bool) -> Array:
    """One where each pole shows most, just outside the stable region."""
    if (clean := without_noise_at_zero(den)) is not None:
        den = clean
    poles = np.concatenate([polyroots(entry) for entry in den.reshape(len(den), -1).T]) + 0j
    poles = np.unique(np.log(poles[poles != 0]) if is_discrete else poles)
    poles = poles[(poles.imag >= 0) & (np.abs(poles) > _NEGLIGIBLE * np.abs(poles).max(initial=0))]
    widths = np.maximum(np.abs(poles.real), _LEAST_DAMPING * np.abs(poles))
    if is_discrete:
        return np.asarray(np.exp(1j * poles.imag + widths.clip(max=2) * _OFFSET))
    return np.asarray(1j * poles.imag + widths * _OFFSET)
