"""Times and distances of the search for the nearest divisor, and of the radii."""

from __future__ import annotations

import numpy as np
from planted import normal, times

import gcrd

from .common import grid


class ScalarPair:
    """Two polynomials with half their zeros in common, and noise of norm 0.1 in each."""

    param_names = ("degree",)
    params = (grid([20, 100]),)

    def setup(self, degree: int) -> None:
        rng, half = np.random.default_rng(0), (degree // 2 + 1, 1, 1)
        G, noise = normal(rng, half), normal(rng, (2, degree + 1, 1, 1))
        self.pair = [times(normal(rng, half), G) + 0.1 * E / np.linalg.norm(E) for E in noise]

    def time_nearest_divisor(self, degree: int) -> None:
        gcrd.nearest_divisor(*self.pair, degree=degree // 2)

    def track_distance(self, degree: int) -> float:
        return gcrd.nearest_divisor(*self.pair, degree=degree // 2).distance


class Radius:
    """A Gaussian pair with two inputs."""

    param_names = ("order",)
    params = (grid([10, 30, 100]),)

    def setup(self, order: int) -> None:
        rng = np.random.default_rng(0)
        self.A, self.B = normal(rng, (order, order)), normal(rng, (order, 2))

    def time_controllability_radius(self, order: int) -> None:
        gcrd.systems.controllability_radius(self.A, self.B)

    def track_distance(self, order: int) -> float:
        return gcrd.systems.controllability_radius(self.A, self.B)[0]
