"""Times of the algebra, on Gaussian data."""

from __future__ import annotations

import numpy as np
from planted import normal

import gcrd

from .common import grid


class Cubic:
    """An n x n cubic."""

    param_names = ("n",)
    params = (grid([4, 20, 50]),)

    def setup(self, n: int) -> None:
        rng = np.random.default_rng(0)
        self.P, self.dividend = normal(rng, (4, n, n)), normal(rng, (7, n, n))

    def time_det(self, n: int) -> None:
        gcrd.det(self.P)

    def time_adjugate(self, n: int) -> None:
        gcrd.adjugate(self.P)

    def time_divide_with_remainder(self, n: int) -> None:
        gcrd.divide_with_remainder(self.dividend, self.P)

    def time_elementary_divisors(self, n: int) -> None:
        gcrd.elementary_divisors(self.P)


class PolePlacement:
    """X D + Y N = C, for a plant with n inputs, n outputs and 3 n states."""

    param_names = ("n",)
    params = (grid([2, 8, 20]),)

    def setup(self, n: int) -> None:
        rng = np.random.default_rng(0)
        self.D, self.N, self.C = (normal(rng, (terms, n, n)) for terms in (4, 3, 6))

    def time_solve_diophantine(self, n: int) -> None:
        gcrd.solve_diophantine(self.D, self.N, rhs=self.C)
