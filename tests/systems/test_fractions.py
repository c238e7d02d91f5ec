import numpy as np
import pytest
from planted import degrees_of_rows, normal, scalar, times, unimodular

import gcrd
from gcrd import PolyMatrix, s, systems

POINTS = np.array([0.3 + 0.4j, -1.1j, 2.0])


def response(num, den, side):
    num, den = (np.asarray(PolyMatrix(X)(POINTS), complex) for X in (num, den))
    return num @ np.linalg.inv(den) if side == "right" else np.linalg.solve(den, num)


def inflated_fraction(seed, dtype, side):
    """A 2 x 3 fraction of McMillan degree 6, times a common factor that is not row reduced."""
    rng = np.random.default_rng(seed)
    common = times(unimodular(seed, 3), normal(rng, (2, 3, 3), dtype))
    num, den = (PolyMatrix(times(normal(rng, s, dtype), common)) for s in [(2, 2, 3), (3, 3, 3)])
    return (num, den) if side == "right" else (num.T, den.T)


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("seed", range(4))
def test_reduce_and_flip(seed, dtype, side):
    given = inflated_fraction(seed, dtype, side)
    other = "left" if side == "right" else "right"
    for function, result_side in (systems.reduce_fraction, side), (systems.flip_fraction, other):
        num, den = function(*given, side)
        expected = response(*given, side)
        np.testing.assert_allclose(response(num, den, result_side), expected, rtol=1e-10)
        assert sum(degrees_of_rows(den.T if result_side == "right" else den)) == 6


def test_a_strictly_proper_fraction_stays_so():
    num, den = systems.reduce_fraction(2 * scalar([-1, -2]), scalar([-1, -2, -3e3, -5e3]))
    np.testing.assert_allclose(num.coef, [[[2]]])
    np.testing.assert_allclose(den.coef, scalar([-3e3, -5e3]))


def test_an_improper_fraction():
    num, den = systems.reduce_fraction(scalar([1, 2, 3]), scalar([1]))
    np.testing.assert_allclose(num.coef, scalar([2, 3]))
    assert den == PolyMatrix([[1]])


@pytest.mark.parametrize("function", [systems.reduce_fraction, systems.flip_fraction])
@pytest.mark.parametrize("field", ["QQ", 11])
def test_exact_fractions(function, field):
    reduced = function(6 * scalar([-1]), 3 * scalar([-1, -4]), field=field)
    assert reduced == (PolyMatrix([[2]]), PolyMatrix(scalar([-4])))


@pytest.mark.parametrize("function", [systems.reduce_fraction, systems.flip_fraction])
@pytest.mark.parametrize(
    ("num", "den", "message"),
    [
        (np.eye(2), scalar([1]) * np.ones((2, 2)), "den is singular"),
        (np.eye(2), np.zeros((2, 2)), "den is singular"),
        (np.eye(2), np.ones((3, 2)), "square"),
        (np.eye(3), np.eye(2), "3 columns"),
        ([[np.nan]], [[1]], "num holds NaN"),
    ],
)
def test_malformed_fractions(function, num, den, message):
    with pytest.raises(ValueError, match=message):
        function(num, den)


def test_a_zero_numerator_leaves_no_poles():
    num, den = systems.reduce_fraction(np.zeros((1, 2)), scalar([1, 2]) * np.eye(2))
    assert not num.coef.any()
    assert gcrd.is_unimodular(den)


@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize("poles", [[-1e-6, -1e6], [-1e-3, -1e-2, -1e5, -1e6]], ids=str)
def test_flipping_keeps_slow_poles_beside_fast_ones(poles, outputs):
    flipped = systems.flip_fraction(np.ones((1, outputs)), scalar(poles), "left")
    num, den = systems.flip_fraction(*flipped)
    np.testing.assert_allclose(den.coef, scalar(poles), rtol=1e-12)
    np.testing.assert_allclose(num.coef, np.ones((1, 1, outputs)), rtol=1e-12)


def test_flipping_keeps_a_steep_roll_off():
    first, second = scalar([-1] * 8), scalar([-2] * 6)
    num, den = systems.flip_fraction(gcrd.hstack([second, first]), times(first, second), "left")
    assert degrees_of_rows(den.T) == (6, 8)
    for z in 1j, 100j:
        expected = [[(z + 1) ** -8, (z + 2) ** -6]]
        np.testing.assert_allclose(num(z) @ np.linalg.inv(den(z)), expected, rtol=1e-8)


@pytest.mark.parametrize("function", [systems.reduce_fraction, systems.flip_fraction])
@pytest.mark.parametrize(("power", "lag"), [(4, 1e-4), (6, 1e-5), (3, 1e6)])
def test_nothing_cancels_in_a_steep_lead(function, power, lag):
    given = (1 + s) ** power, (1 + lag * s) ** power
    for found, expected in zip(function(*given), given, strict=True):
        np.testing.assert_allclose(found.coef * lag**power, expected.coef, rtol=1e-12)


def test_a_long_fraction():
    num, den = systems.reduce_fraction(s - 1, s**400 - 1)
    np.testing.assert_allclose(num.coef.ravel(), [1])
    np.testing.assert_allclose(den.coef.ravel(), np.ones(400))
