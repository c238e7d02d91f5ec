"""Exact arithmetic over the rationals and prime fields, on python-flint.

Coefficient arrays go in. Trimmed object arrays of int and Fraction come out, with residues in
0..p-1.
"""

from gcrd._exact.determinants import adjugate, det, divide_with_remainder
from gcrd._exact.diophantine import solve_diophantine
from gcrd._exact.equations import left_kernel, solve_left
from gcrd._exact.fields import check_field, reduce
from gcrd._exact.forms import (
    elementary_divisors,
    hermite,
    infinite_multiplicities,
    invariant_factors,
    smith,
    zeros,
)
from gcrd._exact.popov import factor
from gcrd._exact.root_polynomials import root_polynomials

__all__ = [
    "adjugate",
    "check_field",
    "det",
    "divide_with_remainder",
    "elementary_divisors",
    "factor",
    "hermite",
    "infinite_multiplicities",
    "invariant_factors",
    "left_kernel",
    "reduce",
    "root_polynomials",
    "smith",
    "solve_diophantine",
    "solve_left",
    "zeros",
]
