from fractions import Fraction

import numpy as np
import pytest
import sympy
from numpy.polynomial import Chebyshev, Polynomial

import gcrd
from gcrd import PolyMatrix, hstack, vstack
from gcrd._matrix.coefficients import as_coefficients
from gcrd._matrix.polymatrix import s

x, y = sympy.symbols("x y")
EXPECTED = PolyMatrix([[[1, 1], [0, 4]], [[2, 0], [0, 0]], [[0, 0], [0, 1]]])
WRITINGS = [
    [[2 * s + 1, 1], [0, s**2 + 4]],
    ((2 * s + 1, True), (np.int8(0), s**2 + 4)),
    [[Polynomial([1, 2]), [[1]]], [np.zeros((1, 1)), np.poly1d([1, 0, 4])]],
    [[Chebyshev([1, 2]), 1.0], [Fraction(0), [[[4]], [[0]], [[1]]]]],
    [[2 * x + 1, sympy.S.One], [sympy.Poly(0, x), sympy.Poly(x**2 + 4)]],
    [[2 * s + 1, 1], [0, sympy.Matrix([x**2 + 4])]],
    np.array([[2 * x + 1, 1], [0, x**2 + 4]]),
    sympy.Matrix([[2 * x + 1, 1], [0, x**2 + 4]]),
    sympy.ImmutableSparseMatrix([[2 * x + 1, 1], [0, (x + 2) ** 2 - 4 * x]]),
]


@pytest.mark.parametrize("rows", WRITINGS)
def test_ways_to_write_one_matrix(rows):
    assert PolyMatrix(rows) == vstack([rows]) == EXPECTED
    assert 2 * EXPECTED - rows == EXPECTED


@pytest.mark.parametrize("rows", WRITINGS[::4])
def test_functions_read_them(rows):
    zeros = gcrd.GCRDSolver().fit(rows).zeros_
    np.testing.assert_allclose(np.sort(zeros.imag - zeros.real), [-2, 0.5, 2], atol=1e-12)
    assert gcrd.smith_form(rows) == gcrd.smith_form(EXPECTED)
    assert gcrd.divide(rows, EXPECTED, field="QQ") == PolyMatrix(np.eye(2))


def test_rows_of_numbers_beside_rows_of_polynomials():
    assert PolyMatrix([[s, 1], np.array([2, 3])]).coef.tolist() == [
        [[0, 1], [2, 3]],
        [[1, 0], [0, 0]],
    ]


def test_lists_of_constant_sympy_matrices_are_coefficients():
    assert PolyMatrix([sympy.Matrix([[1]]), sympy.Matrix([[2]])]) == 2 * s + 1


def test_a_constant_expression_is_a_polynomial():
    assert PolyMatrix(sympy.diff(3 * x)) == PolyMatrix([[3]])


def test_from_entries_takes_polynomials_too():
    P = PolyMatrix.from_entries([[s + 2, [1, 2], x + 2]], order="descending")
    assert hstack([s + 2] * 3) == P


@pytest.mark.parametrize(
    ("entry", "dtype"),
    [(2, "i8"), (2**70, object), (Fraction(1, 3), object), (0.1, "f8"), (1j, "c16")],
)
def test_the_entries_decide_the_type(entry, dtype):
    P = PolyMatrix([[s, entry]])
    assert P.coef.dtype == dtype
    assert P.coef[0, 0, 1] == entry


@pytest.mark.parametrize(
    ("value", "error", "cause"),
    [
        ([s, 1], ValueError, r"list of rows, such as \[\[p, q\]\]"),
        ([EXPECTED, EXPECTED], ValueError, "separate arguments"),
        (np.array([[s, s]]), ValueError, "plain lists"),
        ([[s, 1], 2], ValueError, "item 1 is not a list"),
        ([[s, 1], [2]], ValueError, "ragged: row 1 has length 1"),
        ([[s, [1, 2]]], ValueError, "from_entries"),
        ([[s, EXPECTED]], ValueError, "2 x 2, not 1 x 1.*hstack"),
        ([[s, np.eye(2)]], ValueError, "2 x 2, not 1 x 1"),
        ([[s, "s"]], TypeError, "strings"),
        ([[s, None]], TypeError, "None"),
        ([[x, y]], ValueError, "x, y"),
        ([[x, sympy.Symbol("x", real=True)]], ValueError, "assumptions"),
        (x * y, ValueError, "x, y"),
        (sympy.Poly(y, x), ValueError, "x, y"),
        ([[s, sympy.Symbol("K")]], TypeError, "symbol K"),
        ([[1 / x]], ValueError, "not a polynomial"),
        (sympy.MatrixSymbol("A", 2, 2), TypeError, "unknown entries"),
        (sympy.Eq(x, 1), TypeError, "SymPy matrix or expression"),
    ],
)
def test_bad_input_names_the_block_and_the_cause(value, error, cause):
    with pytest.raises(error, match=f"block 7.*{cause}"):
        as_coefficients(value, "block 7")


def test_blocks_must_be_in_one_symbol():
    assert vstack([y, y + 1]) == vstack([s, s + 1])
    with pytest.raises(ValueError, match="one symbol, but with block 1 there are x, y"):
        vstack([x, y])
