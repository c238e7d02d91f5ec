"""Linear algebra and lifting against plain elimination, which gives the same unique forms."""

import math
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from planted import times, unimodular
from twins import sparse

import gcrd
from gcrd import GCRDSolver, PolyMatrix, _exact, s
from gcrd._exact import equations, popov
from gcrd._exact.lifting import lifts, primes

FIELDS = ["QQ", 2, "QQ", 7, "QQ", 2**61 - 1, 2**89 - 1]
FIRST, SECOND = islice(primes(), 2)


@pytest.fixture
def no_head_start(monkeypatch):
    """Small inputs would never get past the first few steps of elimination."""
    for module in popov, equations:
        monkeypatch.setattr(module, "FEW_STEPS", 0)


def of_any_shape(seed, field):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 9, 2)
    rank = max(1, min(m, n) - rng.integers(3))
    shapes = (m, rank), (rank, rank), (rank, n)
    P = times(*(sparse(rng, rng.integers(2), *shape) for shape in shapes))
    P = times(unimodular(seed, m, seed % 3), P).astype(object)
    if field == "QQ" and seed % 3 == 0:
        P = P * [Fraction(3**40 + j, 1 + j) for j in range(n)]
    return P


def assert_same_factors(P, field):
    found, plain = (GCRDSolver(method, field=field).fit(P) for method in ("auto", "hermite"))
    assert (found.G_, found.N_, found.row_degrees_) == (plain.G_, plain.N_, plain.row_degrees_)
    assert (plain.method_, plain.report_.route) == ("hermite", f"exact, over the field {field}")
    return found


@pytest.mark.parametrize("seed", range(84))
def test_the_factors_are_those_of_elimination(seed, no_head_start):
    field = FIELDS[seed % 7]
    assert_same_factors(of_any_shape(seed, field), field)


@pytest.mark.parametrize("seed", range(42))
def test_so_are_kernels_and_solutions(seed, no_head_start, monkeypatch):
    field = FIELDS[seed % 7]
    A, rng = of_any_shape(seed, field), np.random.default_rng(seed)
    sides = times(sparse(rng, 1, 2, A.shape[1]), A), sparse(rng, 2, 1, A.shape[2]), A[:, :0]

    def answers():
        found = _exact.left_kernel(A, field), *(_exact.solve_left(A, B, field) for B in sides)
        return [X if X is None else (X.shape, X.tolist()) for X in found]

    found = answers()
    monkeypatch.setattr(equations, "FEW_STEPS", math.inf)
    assert found == answers()


@pytest.mark.parametrize(
    ("field", "route"), [("QQ", r"QQ, lifted from 2 primes"), (10007, "10007")]
)
def test_the_report_names_the_way(field, route):
    rng = np.random.default_rng(0)
    P = times(rng.integers(-9, 10, (3, 20, 10)), rng.integers(-9, 10, (2, 10, 10)))
    found = assert_same_factors(P, field)
    assert (found.method_, found.report_.method) == ("staircase", "staircase")
    assert found.report_.route.endswith(route)


def test_long_scalars_are_left_to_euclid():
    rng = np.random.default_rng(0)
    found = GCRDSolver(field="QQ").fit(PolyMatrix(rng.integers(-9, 10, (300, 2, 1))) * (3 * s + 1))
    assert (found.G_, found.method_) == (s + Fraction(1, 3), "hermite")


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(
    ("a", "b", "common"),
    [
        (s + 1, s + 2, FIRST * SECOND * s + 1),  # a divisor that two primes cannot see
        (s + 1, s + 1 + FIRST, s + 5),  # one that a prime makes greater
        (s + 1, s + 1 + FIRST, FIRST * s + 1),  # both, so that only the values are wrong
        (FIRST * s, FIRST * (s + 1), s + 5),  # nothing left of the matrix
    ],
    ids=["less", "greater", "other", "zero"],
)
def test_unlucky_primes(a, b, common, order, no_head_start):
    unit = PolyMatrix(unimodular(0, order))
    blocks = unit * (a * common), unit * (b * common)
    monic = common * Fraction(1, int(common.coef[-1, 0, 0]))
    assert gcrd.gcrd(*blocks, field="QQ") == monic * np.eye(order, dtype=int)


def test_a_kernel_that_the_first_prime_gets_wrong(no_head_start):
    P = np.concatenate([((s + c) * np.eye(3, dtype=int)).coef for c in (1, 1 + FIRST)], axis=1)
    Y = PolyMatrix(_exact.left_kernel(P, "QQ"))
    assert (Y.shape, Y.degree) == ((3, 6), 1)
    assert not (Y @ PolyMatrix(P)).coef.any()


def test_lifting_outvotes_a_wrong_image():
    numbers = [Fraction(-(3**90), 7**50), 0, Fraction(5, 11**60), 2**200]

    def image(prime):
        residues = _exact.reduce(np.array([[numbers]]), prime)[0, 0]
        return (), (residues + (prime == SECOND)) % prime

    found = next(lifts(image))
    assert found.values.tolist() == numbers
    assert FIRST in found.primes
    assert SECOND not in found.primes


@pytest.mark.parametrize("field", ["QQ", 5, 101, 2**89 - 1])
def test_the_determinant_of_a_larger_matrix(field):
    zeros = [-3, -1, 0, 0, 2, 2, 4, 7, 9]
    rng, order = np.random.default_rng(0), len(zeros)
    U = np.triu(rng.integers(-3, 4, (order, order)), 1) + np.eye(order, dtype=int)
    P = PolyMatrix(U.T @ np.array([-np.diag(zeros), np.eye(order, dtype=int)]) @ U)
    expected = math.prod(s - zero for zero in zeros)
    assert gcrd.det(P, field=field) == PolyMatrix(_exact.reduce(expected.coef, field))
