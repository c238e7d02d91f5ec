"""Matrix fractions, Rosenbrock systems, and python-control."""

from gcrd.systems._control import from_control, to_control
from gcrd.systems._fractions import flip_fraction, reduce_fraction
from gcrd.systems._rosenbrock import reduce_system

__all__ = ["flip_fraction", "from_control", "reduce_fraction", "reduce_system", "to_control"]
