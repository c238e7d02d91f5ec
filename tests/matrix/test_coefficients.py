from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pytest
import scipy.sparse
import sympy
from numpy.polynomial import Chebyshev, Polynomial
from numpy.testing import assert_allclose, assert_array_equal

from gcrd import PolyMatrix, ProblemTooLargeError
from gcrd._base.limits import memory_limit
from gcrd._matrix.coefficients import (
    add,
    as_coefficients,
    multiply,
    require_finite,
    stack,
    trim,
)
from gcrd._matrix.numbers import as_floating

THIRD = Fraction(1, 3)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "c8", "c16", "i8", object])
def test_clean_arrays_are_not_copied_or_trimmed(dtype):
    A = np.zeros((3, 4, 2), dtype)[:, ::2]
    assert as_coefficients(A) is A
    P = PolyMatrix(A)
    assert np.shares_memory(as_coefficients(P), P.coef)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("?", "i8"),
        ("u1", "i8"),
        (">i2", "i8"),
        ("u8", "i8"),
        (">f4", "f4"),
        (">c16", "c16"),
        ("g", "f8"),
        ("G", "c16"),
    ],
)
def test_dtypes(given, expected):
    A = as_coefficients(np.eye(2).astype(given))
    assert A.dtype == np.dtype(expected)
    assert_array_equal(A, [np.eye(2)])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ([2**63 + 1, -1], [2**63 + 1, -1]),
        ([np.uint64(2**53 + 1), -1], [2**53 + 1, -1]),
        (np.array([2**64 - 1], "u8"), [2**64 - 1]),
        ([10**400, THIRD, True, np.True_], [10**400, THIRD, 1, 1]),
        ([sympy.Rational(1, 3), sympy.Integer(7)], [THIRD, 7]),
        ([flint.fmpq(1, 3), flint.fmpz(7), flint.fmpq(4, 2)], [THIRD, 7, 2]),
        ([Decimal("0.1"), np.int8(3)], [Fraction(1, 10), 3]),
        ([Fraction(1, 4), 0.5], [0.25, 0.5]),
        ([sympy.Float(0.5), 2], [0.5, 2.0]),
        ([Fraction(1, 4), 2 * sympy.I], [0.25 + 0j, 2j]),
    ],
)
def test_entries_keep_their_value_and_kind(row, expected):
    entries = as_coefficients([row]).ravel().tolist()
    assert entries == expected
    assert list(map(type, entries)) == list(map(type, expected))


@pytest.mark.parametrize(
    ("value", "error", "cause"),
    [
        (3.0, ValueError, "0-D"),
        ([1, 2], ValueError, "1-D.*Polynomial"),
        (np.ones((1, 1, 1, 1)), ValueError, "4-D"),
        (np.ones((0, 2, 2)), ValueError, "no coefficient"),
        ([[1, 2], [3]], ValueError, "ragged"),
        ([np.eye(2), np.eye(3)], ValueError, "ragged"),
        (np.array([[1, 2], [3]], object), ValueError, "ragged"),
        ([["1"]], TypeError, "strings"),
        ([[THIRD, "1"]], TypeError, "str"),
        (None, TypeError, "None"),
        ([[1, None]], TypeError, "None"),
        (np.ones((1, 1), "m8[s]"), TypeError, "timedelta"),
        ([[[sympy.Symbol("x")]]], TypeError, "list of rows"),
        ([[[Polynomial([1, 2])]]], TypeError, "list of rows"),
        ([[[np.poly1d([1, 1]), np.poly1d([1, 2])]]], TypeError, "list of rows"),
        ([[[PolyMatrix([[1]])]]], TypeError, "list of rows"),
        (np.ma.masked_equal(np.ones((1, 1, 1)), 1), ValueError, "masked"),
        ([np.eye(2), np.ma.masked_equal(np.eye(2), 1)], ValueError, "masked"),
        ([[10**400, 0.5]], ValueError, "overflows"),
    ],
)
def test_bad_input_names_the_block_and_the_cause(value, error, cause):
    with pytest.raises(error, match=f"block 7.*{cause}"):
        as_coefficients(value, "block 7")


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0)])
def test_empty_matrices(shape):
    assert as_coefficients(np.zeros(shape)).shape == (1, *shape)
    assert trim(as_coefficients(np.zeros((4, *shape)))).shape == (1, *shape)


@pytest.mark.parametrize(
    ("polynomial", "expected"),
    [
        (Polynomial([1, 2]), [1, 2]),
        (Polynomial([0, 1], domain=[0, 4]), [-1, 0.5]),
        (Chebyshev([0, 0, 1]), [-1, 0, 2]),
        (Polynomial([THIRD, 1]), [THIRD, 1]),
        (np.poly1d([1, 2]), [2, 1]),
    ],
)
def test_scalar_polynomials(polynomial, expected):
    assert as_coefficients(polynomial).tolist() == [[[c]] for c in expected]


def test_array_subclasses_and_sparse_matrices_become_plain():
    eye = np.eye(2)
    assert_array_equal(as_coefficients(scipy.sparse.csr_array(eye)), [eye])
    assert_array_equal(as_coefficients([scipy.sparse.coo_matrix(eye), 2 * eye]), [eye, 2 * eye])
    assert type(as_coefficients(np.ma.array(eye))) is np.ndarray


HUGE = 10**7
HUGE_SPARSE = scipy.sparse.coo_array(([1.0], ([0], [0])), shape=(HUGE, HUGE))


@pytest.mark.parametrize(
    "make",
    [
        lambda: HUGE_SPARSE,
        lambda: [np.eye(2), HUGE_SPARSE],
        lambda: [np.broadcast_to(1.0, (HUGE, HUGE))] * 2,
        lambda: [[0.0] * 10**5] * 10**5,
        lambda: sympy.SparseMatrix(HUGE, HUGE, {(0, 0): 1}),
        lambda: sympy.SparseMatrix(HUGE, HUGE, {(0, 0): sympy.Symbol("x")}),
        lambda: (sympy.Symbol("x") ** HUGE + 1) ** HUGE,
    ],
)
def test_compact_input_is_measured_before_it_is_made_dense(make):
    with pytest.raises(ProblemTooLargeError, match="block 7"):
        as_coefficients(make(), "block 7")


def test_sparse_coefficients_are_measured_together():
    eye = scipy.sparse.identity(100, dtype=complex)
    with memory_limit(200_000):
        assert as_coefficients(eye).nbytes == 160_000
        with pytest.raises(ProblemTooLargeError):
            as_coefficients([eye, eye])


@pytest.mark.parametrize(("bad", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_require_finite(bad, word):
    A = np.zeros((2, 3, 4))
    A[1, 2, 3] = bad
    with pytest.raises(ValueError, match=f"Q holds {word} in coefficient 1, row 2, column 3"):
        require_finite(as_coefficients(A), "Q")


def test_as_floating():
    A = np.ones((2, 3, 4))
    assert as_floating(A, "P") is A
    assert as_floating(A.T, "P").flags.c_contiguous
    assert as_floating(A.astype("c8"), "P").dtype == np.complex128
    assert as_floating(as_coefficients([[THIRD]]), "P").item() == 1 / 3
    with pytest.raises(ValueError, match=r"Q .*overflows"):
        as_floating(as_coefficients([[Fraction(10**400, 3)]]), "Q")


def test_trim():
    A = np.zeros((4, 2, 2))
    assert len(trim(A)) == 1
    A[2, 1, 0] = np.nan
    assert len(trim(A)) == 3
    assert np.shares_memory(trim(A), A)


def test_stack():
    A, B = as_coefficients([[[1]], [[2]]]), as_coefficients([[THIRD]])
    assert stack([A, B], 1).tolist() == [[[1], [THIRD]], [[2], [0]]]
    assert stack([B, np.ones((1, 1, 1))], 2).tolist() == [[[1 / 3, 1.0]]]
    with pytest.raises(ValueError, match="columns, but block 2 has 3 and block 0 has 1"):
        stack([A, A, np.ones((1, 1, 3))], 1)
    with pytest.raises(ValueError, match="no blocks"):
        stack([], 1)


def test_multiply_agrees_with_convolution():
    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(3, 1, 4)), 1j * rng.normal(size=(5, 4, 1))
    expected = sum(np.convolve(A[:, 0, k], B[:, k, 0]) for k in range(4))
    assert_allclose(multiply(A, B).ravel(), expected, atol=1e-14)


@pytest.mark.parametrize("dtype", [float, np.int64, object])
def test_product_over_an_empty_dimension_is_zero(dtype):
    assert multiply(np.zeros((1, 1, 0), dtype), np.zeros((1, 0, 2), dtype)).tolist() == [[[0, 0]]]


def test_integers_do_not_overflow():
    least = np.full((1, 1, 1), -(2**63))
    assert add(least, least).item() == -(2**64)
    A = np.full((2, 1, 1), 2**31)
    assert multiply(A, A).ravel().tolist() == [2**62, 2**63, 2**62]
