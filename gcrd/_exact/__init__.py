"""Exact arithmetic over the rationals and prime fields, on python-flint.

Coefficient arrays go in. Trimmed object arrays of int and Fraction come out, with residues in
0..p-1.
"""

from gcrd._exact.divisors import factor, left_kernel, solve_left
from gcrd._exact.fields import check_field, reduce
from gcrd._exact.forms import hermite, infinite_multiplicities, invariant_factors, smith, zeros

__all__ = [
    "check_field",
    "factor",
    "hermite",
    "infinite_multiplicities",
    "invariant_factors",
    "left_kernel",
    "reduce",
    "smith",
    "solve_left",
    "zeros",
]
