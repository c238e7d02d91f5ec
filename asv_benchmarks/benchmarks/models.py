"""Times of the functions on models, for plants of known order."""

from __future__ import annotations

import known_models
import numpy as np

from gcrd import systems

from .common import grid


class StateSpace:
    """A dense plant with 3 inputs and 3 outputs, and its closed loop with each state twice."""

    param_names = ("order",)
    params = (grid([6, 30, 100]),)

    def setup(self, order: int) -> None:
        rng = np.random.default_rng(0)
        self.plant = known_models.rotated(rng, known_models.modal(rng, order, 3, 3, decades=3))
        self.loop = known_models.closed_loop(rng, self.plant)
        assert systems.minreal(self.loop).nstates == order

    def time_minreal_of_a_minimal_model(self, order: int) -> None:
        systems.minreal(self.plant)

    def time_minreal_of_a_closed_loop(self, order: int) -> None:
        systems.minreal(self.loop)

    def time_zeros(self, order: int) -> None:
        systems.zeros(self.plant)


class TransferMatrix:
    """A 3 x 3 matrix, with every entry over the characteristic polynomial."""

    param_names = ("order",)
    params = (grid([4, 10, 20]),)

    def setup(self, order: int) -> None:
        plant = known_models.modal(np.random.default_rng(0), order, 3, 3, decades=2)
        self.tf = known_models.converted(plant)
        assert systems.minreal(self.tf).nstates == order

    def time_minreal(self, order: int) -> None:
        systems.minreal(self.tf)

    def time_from_control(self, order: int) -> None:
        systems.from_control(self.tf)

    def time_smith_mcmillan(self, order: int) -> None:
        systems.smith_mcmillan(self.tf)
