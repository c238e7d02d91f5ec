"""Integer inputs for comparing a floating-point function with its exact twin."""

from fractions import Fraction

import numpy as np
from numpy.polynomial.polynomial import polyfromroots
from planted import relative_gap, small_integers, times, unimodular

from gcrd import PolyMatrix

# The first keeps the input exact. The others round it, so that cancellation leaves noise.
FACTORS = (1, 0.7, 0.6 + 0.3j)


def sparse(rng, degree, m, n):
    shape = (degree + 1, m, n)
    return rng.integers(-4, 5, shape) * (rng.random(shape) < rng.choice([0.4, 0.7, 1]))


def square(seed, n):
    """In turn: sparse, often singular, far from reduced, and unimodular."""
    rng = np.random.default_rng([seed, n])
    return [
        sparse(rng, rng.integers(4), n, n),
        small_integers(seed, n, n, max(1, n - rng.integers(3))),
        times(
            unimodular(seed, n, 2), sparse(rng, rng.integers(3), n, n), unimodular(seed + 1, n, 2)
        ),
        unimodular(seed, n, 5),
    ][seed % 4]


def with_multiple_zeros(seed):
    """Of any shape and rank, with a few whole zeros; or, for an odd seed, irrational ones."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 5, 2)
    rank = rng.integers(1, min(m, n) + 1)
    if seed % 2:
        return small_integers(seed, m, n, rank)
    S = np.zeros((5, m, n), int)
    for i in range(rank):
        factor = polyfromroots(rng.integers(-2, 3, rng.integers(5)))
        S[: len(factor), i, i] = factor
    return times(unimodular(seed, m), S, unimodular(seed + 1, n))


def stiff(rng, degree, m, n, decades):
    """Each entry has real roots of its own, spread over that many decades."""
    roots = -(10 ** rng.uniform(-decades / 2, decades / 2, (m * n, degree)))
    entries = np.array([polyfromroots(row) * rng.standard_normal() for row in roots])
    return entries.T.reshape(-1, m, n)


def as_fractions(P):
    """The very numbers that the floats hold."""
    return PolyMatrix(np.vectorize(Fraction, otypes=[object])(P))


def entry_lengths(P):
    """One more than the degree of each entry; zero for a zero entry."""
    return ((P.coef != 0) * np.arange(1, P.degree + 2)[:, None, None]).max(axis=0)


def assert_twins(found, exact, tol=1e-9):
    """The same to that error in norm, and each entry of the same degree."""
    np.testing.assert_array_equal(entry_lengths(found), entry_lengths(exact))
    assert relative_gap(found.coef, exact.coef) <= tol


def assert_each_coefficient(found, exact, tol):
    np.testing.assert_allclose(found.coef, exact.coef.astype(float), rtol=tol, atol=0)
