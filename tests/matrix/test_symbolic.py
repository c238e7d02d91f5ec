from fractions import Fraction

import numpy as np
import pytest
import sympy

from gcrd import PolyMatrix

x, y = sympy.symbols("x y")


def test_rationals_stay_exact_both_ways():
    M = sympy.Matrix([[(x + 1) ** 2 / 3, 10**30 + 1, 0]])
    P = PolyMatrix.from_entries([[[Fraction(k, 3) for k in (1, 2, 1)], 10**30 + 1, 0]])
    assert PolyMatrix.from_sympy(M, x) == P
    assert P.to_sympy(x) == M.expand()


@pytest.mark.parametrize(
    ("expression", "coefficients", "dtype"),
    [
        (2 * x - 1, [-1, 2], "i8"),
        (sympy.Poly(2 * x - 1), [-1, 2], "i8"),
        (0.1 * x + sympy.Rational(1, 4), [0.25, 0.1], "f8"),
        (sympy.sqrt(2) * x, [0, 2**0.5], "f8"),
        (sympy.I * x + 2, [2, 1j], "c16"),
        ((0.1 + 0.3j) * x, [0, 0.1 + 0.3j], "c16"),
    ],
)
def test_kinds_of_coefficient(expression, coefficients, dtype):
    P = PolyMatrix.from_sympy(expression, x)
    assert P.coef.dtype == dtype
    assert P.coef.ravel().tolist() == coefficients


@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_floats_survive_a_round_trip(unit):
    P = PolyMatrix(unit * np.random.default_rng(0).normal(size=(3, 2, 2)))
    assert PolyMatrix.from_sympy(P.to_sympy(x), x) == P


def test_empty():
    assert PolyMatrix.from_sympy(sympy.zeros(0, 3), x).to_sympy(x).shape == (0, 3)


@pytest.mark.parametrize("entry", [1 / x, sympy.sin(x), sympy.sqrt(x), 2**x])
def test_entries_must_be_polynomials(entry):
    with pytest.raises(ValueError, match=r"entry \(0, 1\) is not a polynomial in x"):
        PolyMatrix.from_sympy(sympy.Matrix([[1, entry]]), x)


@pytest.mark.parametrize(
    ("matrix", "symbol", "error", "cause"),
    [
        (x * y, x, ValueError, "other than x: y"),
        (sympy.Symbol("x", real=True), x, ValueError, "assumptions"),
        (sympy.nan, x, ValueError, "NaN|nan"),
        (x, "x", TypeError, "sympy.Symbol"),
        ("x + 1", x, TypeError, "SymPy matrix"),
    ],
)
def test_errors(matrix, symbol, error, cause):
    with pytest.raises(error, match=cause):
        PolyMatrix.from_sympy(matrix, symbol)
