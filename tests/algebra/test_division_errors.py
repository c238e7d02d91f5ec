"""Division and multiples keep to the same account of errors as the fit."""

import numpy as np
import pytest
from planted import normal, scalar, stiff_matrix, times

import gcrd
from gcrd import s


def test_a_divisor_of_high_multiplicity():
    quotient = sum(s**k for k in range(8)) ** 8
    found = gcrd.divide((1.0 - s**8) ** 8, (1.0 - s) ** 8)
    np.testing.assert_allclose(found.coef, quotient.coef.astype(float), rtol=1e-9)


@pytest.mark.parametrize("size", [1, 1e-24, 1e-100, 1e100])
def test_the_size_of_the_dividend_does_not_matter(size):
    rng = np.random.default_rng(0)
    Q, G = normal(rng, (3, 3, 2)), normal(rng, (2, 2, 2))
    np.testing.assert_allclose(gcrd.divide(size * times(Q, G), G).coef, size * Q, rtol=1e-10)
    with pytest.raises(gcrd.NotDivisibleError):
        gcrd.divide(size * normal(rng, (4, 3, 2)), G)


def test_a_computed_dividend_is_allowed_wider_errors():
    found = gcrd.divide((s + 1) * (s + 2) + 3e-11, s + 1)
    np.testing.assert_allclose(found.coef.ravel(), [2, 1], rtol=1e-10)


def test_a_slow_zero_must_divide_too():
    with pytest.raises(gcrd.NotDivisibleError):
        gcrd.divide(scalar([-1e-7, -1e-6, -1e-5, -1, -1e4]), scalar([-2e-7, -1e4]))


def test_a_stiff_matrix_is_divided_by_its_divisor():
    P = stiff_matrix(0).P
    G = gcrd.gcrd(P)
    errors = np.abs(times(gcrd.divide(P, G), G) - P)
    assert (errors <= 1e-10 * np.abs(P).max(axis=2, keepdims=True)).all()


def test_a_multiple_of_slow_and_fast_factors_cancels_nothing():
    assert gcrd.lclm((1 + s) ** 4, (1 + 1e-4 * s) ** 4).degree == 8


def test_a_multiple_of_huge_data_without_balancing():
    multiple = gcrd.lclm(1e160 * (1 + s), [[1]], balance=False).coef.ravel()
    np.testing.assert_allclose(multiple / multiple[0], [1, 1])
