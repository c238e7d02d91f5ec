from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gcrd import PolyMatrix, gcrd, hstack, vstack
from gcrd._matrix.polymatrix import s

TENTH = np.float32(0.1)


def single(P):
    return PolyMatrix(P.coef.astype("f4"))


@pytest.mark.parametrize("dtype", ["f2", "f4", "c8"])
@pytest.mark.parametrize(
    "write",
    [
        lambda c: vstack([[[c]], [[0]]]),
        lambda c: vstack([[[c]], np.zeros((1, 1))]),
        lambda c: hstack([[[Fraction(1, 2), 7]], [[c]]]),
        lambda c: PolyMatrix([[c, 7]]),
        lambda c: PolyMatrix([[c, Fraction(1, 2)]]),
        lambda c: PolyMatrix([np.full((2, 2), c), [[1, 2], [3, 4]]]),
        lambda c: PolyMatrix([[s + c, 0], [s, 7]]),
        lambda c: PolyMatrix.from_entries([[[c, 7]], [0]]),
        lambda c: s**2 - c * s + 7,
        lambda c: (s + c) * (s + 3) ** 2 - 0.1,
        lambda c: (s + c) ** 3,
        lambda c: (s**3 * c).deriv(),
        lambda c: (s + c)(3 * s + 1),
        lambda c: s * np.eye(2) - np.full((2, 2), c),
        lambda c: [[0, 1], [2, 0]] @ PolyMatrix([[c], [s]]),
    ],
)
def test_integers_leave_narrow_floats_narrow(write, dtype):
    c = np.dtype(dtype).type(0.1)
    assert write(c).coef.dtype == dtype
    assert_allclose(write(c).coef, write(c.item()).coef.astype(complex), 4 * np.finfo(dtype).eps)


@pytest.mark.parametrize("other", [2**24 + 1, 10**60, Fraction(1, 3), 0.1, 0.5])
def test_no_entry_is_rounded_to_fit(other):
    for P in (
        hstack([[[TENTH]], [[other]]]),
        PolyMatrix([[TENTH, other]]),
        PolyMatrix([[PolyMatrix([[TENTH]]), other]]),
    ):
        assert P.coef.dtype == np.float64
        assert P.coef.ravel().tolist() == [float(TENTH), float(other)]


def test_matrices_of_integers_and_floats_combine_in_double():
    P, three = PolyMatrix([[TENTH]]), PolyMatrix([[3]])
    assert (P + three).coef.item() == float(TENTH) + 3
    assert (P @ three).coef.item() == (TENTH * three).coef.item() == float(TENTH) * 3


def test_a_result_out_of_range_is_a_double():
    assert ((s + np.float16(0.5)) * (10**6 * s)).coef.ravel().tolist() == [0, 5e5, 1e6]


def test_a_scalar_does_not_widen_the_matrix():
    assert (PolyMatrix([[np.float16(3)]]) * TENTH).coef.dtype == np.float16


def test_a_row_of_zeros_leaves_the_divisor_as_it_is():
    p, q = single((s + 0.3) * (s - 1.7)), single((s + 0.3) * (s + 2.9))
    without = gcrd(vstack([p, q]))
    assert without.degree == 1
    for P in (vstack([p, q, [[0]]]), [[p], [q], [0]]):
        G = gcrd(P)
        assert_allclose(G.coef / G.coef[-1], without.coef / without.coef[-1], rtol=1e-6)
