"""Minimal realizations, poles and zeros; matrix fractions and Rosenbrock systems."""

from gcrd.systems._conversions import from_control, minreal
from gcrd.systems._flip import flip_fraction
from gcrd.systems._fractions import reduce_fraction
from gcrd.systems._poles import poles, smith_mcmillan, zeros
from gcrd.systems._radii import controllability_radius, observability_radius
from gcrd.systems._realization import to_control
from gcrd.systems._rosenbrock import reduce_system

__all__ = [
    "controllability_radius",
    "flip_fraction",
    "from_control",
    "minreal",
    "observability_radius",
    "poles",
    "reduce_fraction",
    "reduce_system",
    "smith_mcmillan",
    "to_control",
    "zeros",
]
