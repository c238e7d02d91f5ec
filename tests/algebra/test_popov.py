"""The Popov form of a divisor."""

import numpy as np
import pytest
from planted import normal, times, unimodular
from twins import (
    FACTORS,
    as_fractions,
    assert_each_coefficient,
    assert_twins,
    sparse,
    stiff,
    with_multiple_zeros,
)

from gcrd import AccuracyWarning, PolyMatrix, gcld, gcrd, s


@pytest.mark.parametrize("seed", range(36))
def test_it_matches_its_exact_twin_whatever_the_unimodular_factor(seed):
    rng, n = np.random.default_rng(seed), 1 + seed % 3
    tall = times(sparse(rng, 1, n + 2, n), sparse(rng, 2, n, n))
    P = with_multiple_zeros(seed // 2) if seed % 2 else tall
    m, exact = P.shape[1], gcrd(P, field="QQ")
    U = times(normal(rng, (1, m, m)), unimodular(seed, m))
    assert gcrd(P, form="popov", field="QQ") == exact
    assert_twins(gcrd(FACTORS[seed // 3 % 3] * P, form="popov"), exact)
    assert_twins(gcrd(times(U, P), form="popov"), exact)
    assert_twins(gcld(P.transpose(0, 2, 1), form="popov"), exact.T)


@pytest.mark.parametrize("seed", range(3))
def test_a_stiff_divisor_keeps_its_small_coefficients(seed):
    rng = np.random.default_rng(seed)
    G = stiff(rng, 2, 2, 2, decades=8)
    found = gcrd(times(stiff(rng, 1, 4, 2, decades=8), G), form="popov")
    assert_each_coefficient(found, gcrd(as_fractions(G), field="QQ"), 1e-9)


def test_the_units_of_a_column_do_not_move_a_pivot():
    P = PolyMatrix([[s + 1, 1e-30 * (s + 3)]])
    assert_each_coefficient(gcrd(P, form="popov"), 1e30 * P, 1e-14)


def test_a_pivot_near_the_noise_is_doubtful():
    G = PolyMatrix([[s + 1, 1e-8 * s + 1], [1, s**2 + 2]])
    with pytest.warns(AccuracyWarning, match="pivot of the Popov form"):
        gcrd(PolyMatrix([[s, 1], [s + 2, 4], [1, s]]) @ G, form="popov")


def test_a_small_but_clear_pivot_is_not():
    G = PolyMatrix([[s + 1, s / 2**16 + 1], [1, s**2 + 2]])
    found = gcrd(PolyMatrix([[s, 1], [s + 2, 4], [1, s]]) @ G, form="popov")
    assert_each_coefficient(found, gcrd(as_fractions(G.coef), field="QQ"), 1e-9)


def test_padding_and_zero_input():
    assert gcrd(2 * s + 2, form="popov", rows=2) == PolyMatrix([[s + 1], [0]])
    assert gcrd(np.zeros((2, 3)), form="popov").shape == (0, 3)


def test_an_unknown_form():
    with pytest.raises(ValueError, match='form must be "popov" or None'):
        gcrd(s, form="hermite")
