"""Balancing of the rows, the columns and the variable, and undoing it in the factors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcrd._base.typing import Array
from gcrd._kernels.scaling import balancing_exponents, rescaled, survey
from gcrd._numerics.uncertainty import COMMON_ERRORS

GRADED = 1e-5  # coefficients this far below the norm can be wrong without it showing
_SLOW = -3  # an exponent of the variable below which tiny zeros may have set it


class Scaling(NamedTuple):
    """Base-2 exponents: entry (i, j) of P_k is multiplied by 2^(rows[i] + columns[j] + k variable).

    All are whole, so that nothing is rounded, except for the variable at a high degree.
    """

    rows: Array
    columns: Array
    variable: float

    def apply(self, P: Array) -> Array:
        return rescaled(P, self.rows, self.columns, self.variable)

    def inverse(self) -> Scaling:
        return Scaling(-self.rows, -self.columns, -self.variable)

    def transposed(self) -> Scaling:
        return Scaling(self.columns, self.rows, self.variable)

    def weights(self, terms: int) -> Array:
        """The exponent of each coefficient."""
        powers = np.arange(terms)[:, None, None]
        return np.asarray(self.rows[:, None] + self.columns + self.variable * powers)

    def spread(self, degree: int) -> float:
        """The exponent of the largest ratio between the weights of two entries."""
        return float(np.ptp(self.rows) + np.ptp(self.columns) + degree * abs(self.variable))

    def restore_rows(self, G: Array) -> tuple[Array, Array, Array]:
        """Rows in the balanced columns and variable, as rows of unit norm in the caller's.

        Each was multiplied by 2^exponent and divided by a norm, both of which come back too.
        """
        weights = self.columns + self.variable * np.arange(len(G))[:, None, None]
        with np.errstate(divide="ignore"):
            exponents = -np.ceil((np.log2(np.abs(G)) - weights).max(axis=(0, 2)))
        G = unscaled(G, -exponents, self.columns, self.variable)
        norms = np.sqrt((np.abs(G) ** 2).sum(axis=(0, 2)))
        return G / norms[:, None], exponents, norms

    def restore(self, N: Array, G: Array) -> tuple[Array, Array]:
        """The factors of the caller's matrix, from those of the balanced one."""
        G, exponents, norms = self.restore_rows(G)
        return unscaled(N * norms, self.rows, exponents, self.variable), G


def unscaled(P: Array, rows: Array, columns: Array, variable: float) -> Array:
    """P with that scaling undone."""
    return rescaled(P, -rows, -columns, -variable)


def balancing(P: Array, noise: float) -> Scaling:
    scaling = Scaling(*balancing_exponents(P, noise))
    clean = without_noise_at_zero(P, noise) if scaling.variable < _SLOW else None
    if clean is not None and survey(scaling.apply(P))[3]:  # so no change of units explains them
        return Scaling(*balancing_exponents(clean, noise))
    return scaling


def without_noise_at_zero(P: Array, noise: float = COMMON_ERRORS) -> Array | None:
    """P without its rounding errors, if they stand clearly apart and reach the constant term.

    They turn zeros at the origin into tiny ones. If those are half of all, they set the scale.
    """
    sizes = np.abs(P)
    largest = sizes.max(axis=0)
    is_small = (sizes > 0) & (sizes < GRADED * largest)
    is_noise = sizes <= min(noise, COMMON_ERRORS) * largest
    return np.where(is_small, 0, P) if is_small[0].any() and is_noise[is_small].all() else None


def uniform_scaling(P: Array) -> Scaling:
    """The one factor that brings the largest entry near one."""
    exponent = np.frexp(np.abs(P.view(float)).max())[1]
    return Scaling(np.full(P.shape[1], -float(exponent)), np.zeros(P.shape[2]), 0.0)


def is_in_range(norm: float) -> bool:
    """Whether the kernels can square such data without overflow or underflow."""
    return 1e-100 < norm < 1e100
