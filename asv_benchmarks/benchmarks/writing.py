"""The cost of writing polynomials with `s`, and of reading them."""

from __future__ import annotations

import numpy as np

import gcrd

from .common import grid


class LongScalars:
    params = (grid([100, 1000, 3000]),)
    param_names = ("degree",)

    def setup(self, degree: int) -> None:
        digits = np.random.default_rng(0).integers(1, 10, (degree + 1, 1, 1))
        self.floating = gcrd.PolyMatrix(digits / 7)
        self.exact = gcrd.PolyMatrix(digits) * 10**30 / 7

    def time_sparse_power(self, degree: int) -> None:
        gcrd.s**degree - 1

    def time_floating_product(self, degree: int) -> None:
        self.floating * self.floating

    def time_exact_product(self, degree: int) -> None:
        self.exact * self.exact


class Entries:
    params = (grid([3, 50]),)
    param_names = ("order",)

    def setup(self, order: int) -> None:
        self.rows = [[gcrd.s**2 + i + j for j in range(order)] for i in range(order)]

    def time_reading(self, order: int) -> None:
        gcrd.PolyMatrix(self.rows)
