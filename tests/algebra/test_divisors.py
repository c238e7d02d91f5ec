import numpy as np
import pytest
from numpy.polynomial import Polynomial
from planted import (
    bitmead,
    degrees_of_rows,
    dense,
    normal,
    relative_gap,
    sandwich,
    scalar,
    small_integers,
    times,
    unimodular,
    zero_error,
)

import gcrd
from gcrd import PolyMatrix

FIELDS = [None, "QQ", 101]


def roots(M):
    return np.roots(M.coef.ravel()[::-1])


def test_scalar_gcd_and_lcm_of_several():
    a, b, c = map(Polynomial.fromroots, ([1, 2, 3], [1, 2, -4, 0.5], [2, 1, 3, 7]))
    assert zero_error(roots(gcrd.gcrd(a, b, c)), [1, 2]) < 1e-11
    assert zero_error(roots(gcrd.lclm(a, b, c)), [1, 2, 3, -4, 0.5, 7]) < 1e-9


@pytest.mark.parametrize("field", FIELDS)
def test_divisors_with_more_rows(field):
    P = PolyMatrix(bitmead().P)
    G = gcrd.gcrd(P, rows=5, field=field)
    assert G[:2] == gcrd.gcrd(P, field=field)
    assert G[2:] == PolyMatrix(np.zeros((3, 2)))
    assert gcrd.gcld(P.T, columns=5, field=field) == G.T


@pytest.mark.parametrize(("rows", "message"), [(1, "normal rank, 2"), (2.0, "integer")])
def test_bad_row_counts(rows, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gcrd.gcrd(bitmead().P, rows=rows)


@pytest.mark.parametrize("field", FIELDS)
def test_coprimeness(field):
    s = PolyMatrix([0 * np.eye(2), np.eye(2)])
    assert gcrd.are_coprime(s, np.eye(2), field=field) is True
    assert gcrd.are_coprime(s, [[1, 0]], field=field) is False
    assert gcrd.are_coprime(s, [[1], [0]], side="left", field=field) is False
    assert gcrd.are_coprime([[1, 0]], [[2, 0]], field=field) is False  # diag(1, s) divides both


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("seed", range(4))
def test_unimodularity(seed, field):
    U = unimodular(seed, 3, steps=8)
    assert gcrd.is_unimodular(U, field=field) is True
    for last in [1, 1], [0, 1], [0, 0]:
        D = PolyMatrix.from_entries([[1, 0, 0], [0, 1, 0], [0, 0, last]])
        assert gcrd.is_unimodular(times(unimodular(seed, 3), D), field=field) is False
    assert gcrd.is_unimodular(U[:, :, :2], field=field) is False


def test_a_distant_zero_is_not_unimodular():
    assert not gcrd.is_unimodular(scalar([1e7]))
    assert not gcrd.is_unimodular([[[10**12]], [[0]], [[1]]])  # integers carry no noise


@pytest.mark.parametrize("coefficients", [[1, 1e-13], [1e12, 0, 1]])
def test_a_zero_that_could_be_noise_is_left_to_the_caller(coefficients):
    with pytest.warns(gcrd.AccuracyWarning, match="smallest coefficients are noise"):
        gcrd.is_unimodular(Polynomial(coefficients))
    assert gcrd.is_unimodular(Polynomial(coefficients), balance=False)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(3, 3), (2, 4), (4, 2)])
def test_division(shape, dtype):
    rng = np.random.default_rng(0)
    G = times(unimodular(0, shape[0]), normal(rng, (2, *shape), dtype))
    P = PolyMatrix(times(normal(rng, (3, 2, shape[0]), dtype), G))
    assert relative_gap(times(gcrd.divide(P, G), G), P) < 1e-12
    assert gcrd.divide(P.T, PolyMatrix(G).T, side="left") == gcrd.divide(P, G).T


def test_division_in_units_keeps_the_degree():
    G, Q = scalar([-1e6, -3e6]), scalar([-2e6])
    np.testing.assert_allclose(gcrd.divide(times(Q, G), G).coef, Q)


@pytest.mark.parametrize(
    ("P", "G"),
    [
        (scalar([1, 2]), scalar([1 + 1e-7])),
        (gcrd.vstack([[[1]], scalar([-1e3, *np.linspace(-1, 1, 7)])]), scalar([-1e3])),
        ([[1, 1]], [[1, 0]]),
        ([[1]], [[0]]),
        (scalar([-1e-3] * 4), scalar([0])),
        ([[1]], Polynomial([1e15, 0, 0, 1])),
    ],
    ids=["near", "power series", "rank", "zero", "slow units", "fast units"],
)
def test_what_does_not_divide(P, G):
    with pytest.raises(gcrd.NotDivisibleError, match="remainder"):
        gcrd.divide(P, G)


def test_exact_division():
    assert gcrd.divide(scalar([1, 2]), scalar([1]), field="QQ") == PolyMatrix(scalar([2]))
    with pytest.raises(gcrd.NotDivisibleError):
        gcrd.divide(scalar([1, 2]), scalar([3]), field="QQ")


def test_divisors_of_two_methods_differ_by_a_unimodular_quotient():
    P = sandwich(0, 5, 4, 3, 2).P
    assert gcrd.is_unimodular(gcrd.divide(gcrd.gcrd(P), gcrd.gcrd(P, method="sylvester")))


@pytest.mark.parametrize("dtype", [float, complex])
def test_multiple_of_matrices_with_a_common_factor(dtype):
    P = dense(0, 3, dtype).P
    A, B = PolyMatrix(P[:, :3]), PolyMatrix(P[:, 3:])
    M = gcrd.lclm(A, B)
    assert sum(degrees_of_rows(M)) == 12 + 12 - 3
    for block in A, B:
        assert relative_gap(gcrd.divide(M, block) @ block, M) < 1e-10
    assert gcrd.lcrm(A.T, B.T) == M.T


@pytest.mark.parametrize("seed", range(12))
def test_multiples_agree_with_exact_arithmetic(seed):
    blocks = small_integers(seed, 3, 3, 2 + seed % 2), small_integers(seed + 50, 2, 3, 2)
    assert degrees_of_rows(gcrd.lclm(*blocks)) == degrees_of_rows(gcrd.lclm(*blocks, field="QQ"))


@pytest.mark.parametrize("field", FIELDS)
def test_only_zero_is_a_common_multiple(field):
    assert gcrd.lclm([[1, 0]], [[0, 1]], [[1, 1]], field=field).shape == (0, 2)
    assert gcrd.lclm([[1, 0]], [[0, 0]], field=field).shape == (0, 2)
