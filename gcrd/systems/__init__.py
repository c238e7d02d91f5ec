"""Matrix fractions, Rosenbrock systems, and python-control."""

from gcrd.systems._fractions import flip_fraction, reduce_fraction
from gcrd.systems._realization import to_control
from gcrd.systems._rosenbrock import reduce_system
from gcrd.systems._transfer import from_control

__all__ = ["flip_fraction", "from_control", "reduce_fraction", "reduce_system", "to_control"]
