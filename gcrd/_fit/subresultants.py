"""The greatest divisor of a single column, from its Sylvester matrices.

Zeros of high multiplicity cannot be moved from N to G one at a time. But p_0 and p_j share a factor
of degree k just when p_0 u_j = p_j u_0 has a solution with degrees k lower, whatever the zeros.
With each equation scaled by its own error, a singular value can rule that out, and where it does
not, its vector starts the refinement.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from gcrd._base.errors import BreakdownError
from gcrd._base.limits import require_memory
from gcrd._base.typing import Array
from gcrd._matrix.coefficients import stack
from gcrd._numerics.bases import row_degrees, transpose
from gcrd._numerics.entrywise import Data, Refined, weighted_quotient
from gcrd._numerics.scales import equilibrium
from gcrd._numerics.thresholds import EPS
from gcrd._numerics.toeplitz import convolution, solve_upper, triangle
from gcrd._numerics.uncertainty import polygon

_PASSES = 4  # of scaling the unknowns by the polygon of the last solution
_MOST_UNKNOWNS = 600
_MOST_ATTEMPTS = 12  # refinements that fail, before the degrees are taken in longer strides


class Column:
    """The nonzero entries of a column, the shortest first."""

    def __init__(self, data: Data) -> None:
        self.data = data
        degrees = np.array(row_degrees(data.P))
        present = np.flatnonzero(data.P.any(axis=(0, 2)))
        self.rows = present[np.argsort(degrees[present], kind="stable")]
        self.degrees = degrees[self.rows]
        self.solutions: dict[int, tuple[float, list[Array]]] = {}

    @classmethod
    def of(cls, data: Data) -> Column | None:
        """Two entries cost no more here than in a method, but many make a far larger matrix."""
        if data.P.shape[2] > 1 or len((column := cls(data)).rows) < 2:
            return None
        return column if len(column.rows) == 2 or column.degrees.sum() <= _MOST_UNKNOWNS else None

    def distance(self, degree: int) -> float:
        """A lower bound on the misfit of any divisor of that degree, in units of the bounds."""
        if degree > self.degrees[0]:
            return 1 / self.data.tolerance.balanced
        return self._solve(degree)[0]

    def greatest(self, known: Refined, reach: float) -> tuple[Refined, float, bool]:
        """The greatest divisor that fits, given one that does. `reach` is in units of the bounds.

        With it come the misfit of the next greater one, and whether every degree was examined.
        """
        low, high = known.degrees[0], int(self.degrees[0]) + 1
        probe, leap = low + 1, 1
        while high - low > 1:  # the degree `high` is ruled out, and `low` is not
            low, high = (probe, high) if self.distance(probe) <= reach else (low, probe)
            probe, leap = max(high - leap, (low + high) // 2), 4 * leap  # high degrees cost least
        beyond, degree, attempts, stride = self.distance(high), low, 0, 1
        while degree > known.degrees[0]:
            found = self._refined(degree) if self.distance(degree) <= reach else None
            if found and found.misfit <= 1:
                return found, beyond, stride == 1
            beyond = min(beyond, found.misfit if found else max(self.distance(degree), 2 * reach))
            attempts += 1
            stride *= 1 + (attempts >= _MOST_ATTEMPTS)
            degree -= stride
        return known, beyond, stride == 1

    def _solve(self, degree: int) -> tuple[float, list[Array]]:
        """The distance, and the likeliest cofactors."""
        if degree not in self.solutions:
            counts = self.degrees - degree + 1
            S = self._sylvester(self.data.P, counts, -1)
            E = self._sylvester(self.data.allowed, counts, 1)
            sizes, distance, x = _initial_sizes(E), 0.0, np.ones(S.shape[1], S.dtype)
            for _ in range(_PASSES):
                errors = E * sizes
                rows = 1 / errors.sum(axis=1)[:, None]
                value, vector = _smallest_singular_pair(S * sizes * rows)
                distance = max(distance, value / math.sqrt((errors * rows).sum(axis=0).max()))
                x = vector * sizes
                parts = np.split(np.maximum(np.abs(x), EPS * sizes), np.cumsum(counts)[:-1])
                previous, sizes = sizes, np.concatenate([polygon(part) for part in parts])
                sizes = np.maximum(sizes / sizes.max(), 1e-150)
                if distance > 1 / math.sqrt(self.data.tolerance.balanced):
                    break
                if np.ptp(np.log2(sizes / previous)) < 6:
                    break
            self.solutions[degree] = distance, np.split(x, np.cumsum(counts)[:-1])
        return self.solutions[degree]

    def _sylvester(self, P: Array, counts: Array, sign: int) -> Array:
        """The matrix of p_0 u_j ± p_j u_0, for each j from 1."""
        heights = counts[1:] + self.degrees[0]
        require_memory(96.0 * heights.sum() * counts.sum(), "a Sylvester matrix")
        S = np.zeros((heights.sum(), counts.sum()), P.dtype)
        entries = [P[: d + 1, i, :, None] for i, d in zip(self.rows, self.degrees, strict=True)]
        top, left = 0, counts[0]
        for entry, count, height in zip(entries[1:], counts[1:], heights, strict=True):
            rows = S[top : top + height]
            rows[:, : counts[0]] = sign * _toeplitz(entry, counts[0])
            rows[:, left : left + count] = _toeplitz(entries[0], count)
            top, left = top + height, left + count
        return S

    def _refined(self, degree: int) -> Refined | None:
        data = self.data
        cofactors = stack([u[:, None, None] for u in self._solve(degree)[1]], 1)
        N = np.zeros((len(cofactors), data.P.shape[1], 1), cofactors.dtype)
        N[:, self.rows] = cofactors
        free = np.ones((degree + 1, 1, 1), bool)
        try:
            with np.errstate(all="ignore"):
                G = weighted_quotient(*map(transpose, (data.P, N, free, data.allowed)))
        except BreakdownError:
            return None
        return data.refine(transpose(G), (degree,), N)


def _toeplitz(entry: Array, count: int) -> Array:
    return convolution(entry, (np.arange(count), np.zeros(count, int)), 0, len(entry) + count - 1)


def _initial_sizes(E: Array) -> Array:
    sizes = np.ones(E.shape[1])
    for _ in range(4):
        sizes = sizes * equilibrium(E * sizes)[1]
        sizes = np.maximum(sizes / sizes.max(), 1e-150)
    return sizes


def _smallest_singular_pair(S: Array) -> tuple[float, Array]:
    """By inverse iteration, at the cost of one QR factorisation."""
    R = np.zeros((S.shape[1],) * 2, S.dtype, "F")
    R[: len(S)] = triangle(S)
    size = np.abs(R).max()
    R /= size
    small = np.flatnonzero(np.abs(R.diagonal()) < EPS**2)
    R[small, small] = EPS**2
    x, growth = np.random.default_rng(0).standard_normal(len(R)).astype(S.dtype), 1.0
    for step in range(8):
        y = solve_upper(R, x, adjoint=not step % 2)
        growth = float(scipy.linalg.norm(y, check_finite=False))
        if not math.isfinite(growth):
            return 0.0, x
        x = y / growth
    return float(size) / growth, x
