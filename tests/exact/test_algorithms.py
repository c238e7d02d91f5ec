"""Exact results against planted Smith forms, with SymPy's arithmetic as the judge."""

import math
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
import sympy
from sympy.polys.matrices import DomainMatrix

from gcrd import PolyMatrix, _exact, hermite_form, smith_form

SIZES = [(0, 0, 0), (0, 2, 0), (2, 0, 0), (2, 3, 0), (1, 1, 1), (3, 1, 1), (1, 3, 1)]
SIZES += [(3, 3, 3), (4, 2, 2), (2, 4, 2), (4, 3, 2), (4, 4, 3)]


class Planted:
    """P = U S V, with random unimodular U and V and a known Smith form S."""

    def __init__(self, field, m, n, r):
        self.field, self.r = field, r
        self.ring = (sympy.QQ if field == "QQ" else sympy.GF(field))[sympy.Symbol("s")]
        self.rng = np.random.default_rng([m, n, r])
        (s,) = self.ring.gens
        self.roots = self.rng.integers(-2, 3, r).tolist()
        self.factors = [math.prod(s - z for z in self.roots[: i + 1]) for i in range(r)]
        self.S = DomainMatrix.diag(self.factors, self.ring, (m, n)).to_dense()
        self.M = self.unimodular(m) * self.S * self.unimodular(n)
        self.P = self.array(self.M)

    def unimodular(self, size):
        A = self.rng.integers(-2, 3, (2, size, size))
        A[:, range(size), range(size)] = [[1], [0]]
        return self.matrix(np.tril(A)) * self.matrix(np.triu(A))

    def matrix(self, A):
        A, (s,) = np.asarray(A), self.ring.gens
        rows = [
            [
                sum(self.ring.convert(sympy.S(c)) * s**k for k, c in enumerate(entry))
                for entry in row
            ]
            for row in A.transpose(1, 2, 0).tolist()
        ]
        return DomainMatrix(rows, A.shape[1:], self.ring)

    def array(self, M):
        A = np.zeros((20, *M.shape), object)
        for i, j in np.ndindex(M.shape):
            for (k,), c in M[i, j].element.terms():
                A[k, i, j] = int(c)
        return A

    def is_left_invertible(self, M):
        """Whether the maximal minors are coprime; for a square matrix, whether it is unimodular."""
        m, r = M.shape
        if r == 0:
            return True
        gcd = self.ring.zero
        for rows in combinations(range(m), r):
            gcd = gcd.gcd(determinant([[M[i, j].element for j in range(r)] for i in rows]))
        return gcd.degree() == 0


@pytest.fixture(
    scope="module",
    params=[(field, *size) for field in ["QQ", 2, 7, 2**89 - 1] for size in SIZES],
    ids=str,
)
def case(request):
    return Planted(*request.param)


def determinant(rows):
    if not rows:
        return 1
    minors = ([row[1:] for row in rows[:i] + rows[i + 1 :]] for i in range(len(rows)))
    return sum((-1) ** i * rows[i][0] * determinant(minor) for i, minor in enumerate(minors))


def degrees_of(A):
    """The degree of each entry, with -1 for zero."""
    return np.where(A != 0, np.arange(len(A))[:, None, None], -1).max(axis=0)


def assert_reduced(A, pivots):
    degrees = degrees_of(A)
    for i, j in enumerate(pivots):
        assert A[degrees[i, j], i, j] == 1
        assert np.all(np.delete(degrees[:, j], i) < degrees[i, j])


def assert_popov(A):
    leads = [max((degree, j) for j, degree in enumerate(row)) for row in degrees_of(A)]
    assert leads == sorted(leads)
    assert_reduced(A, [j for _, j in leads])


def test_factor(case):
    N, G, degrees, *_ = _exact.factor(case.P, case.field)
    assert case.matrix(N) * case.matrix(G) == case.M
    assert case.is_left_invertible(case.matrix(N))
    assert_popov(G)
    assert degrees == tuple(max(row) for row in degrees_of(G))
    assert len(degrees) == case.r
    assert len(G) == max(degrees, default=0) + 1
    if case.field != "QQ":
        assert all(type(c) is int and 0 <= c < case.field for c in [*N.flat, *G.flat])


def test_left_kernel(case):
    Y = _exact.left_kernel(case.P, case.field)
    m = case.M.shape[0]
    assert Y.shape[1:] == (m - case.r, m)
    assert (case.matrix(Y) * case.M).is_zero_matrix
    assert case.is_left_invertible(case.matrix(Y).transpose())
    assert_popov(Y)


def test_solve_left(case):
    planted = np.random.default_rng(0).integers(-3, 4, (3, 2, case.M.shape[0]))
    B = case.matrix(planted) * case.M
    X = _exact.solve_left(case.P, case.array(B), case.field)
    assert case.matrix(X) * case.M == B
    assert len(X) <= len(planted)
    if case.M.shape[1]:  # Every invariant factor has a zero, so P has no left inverse.
        assert _exact.solve_left(case.P, np.eye(case.M.shape[1])[None], case.field) is None


def test_hermite_form(case):
    U, H = hermite_form(case.P, case.field)
    assert case.matrix(U) * case.matrix(H) == case.M
    assert U.shape[0] == U.shape[1]
    assert case.is_left_invertible(case.matrix(U))
    pivots = [np.flatnonzero(row >= 0)[0] for row in degrees_of(H.coef)[: case.r]]
    assert all(a < b for a, b in pairwise(pivots))
    assert not np.count_nonzero(H.coef[:, case.r :])
    assert_reduced(H.coef, pivots)


def test_smith_form(case):
    U, S, V = map(case.matrix, smith_form(case.P, case.field))
    assert S == case.S
    assert case.M == U * S * V
    assert case.is_left_invertible(U)
    assert case.is_left_invertible(V)


def test_invariant_factors_and_zeros(case):
    factors = _exact.invariant_factors(case.P, case.field)
    assert [case.matrix(f.reshape(-1, 1, 1))[0, 0].element for f in factors] == case.factors
    zeros = [z for i in range(case.r) for z in case.roots[: i + 1]]
    if case.field != "QQ":
        zeros = [z % case.field for z in zeros]
    assert _exact.zeros(case.P, case.field).tolist() == sorted(zeros)


def test_smith_form_sorts_out_a_diagonal_matrix():
    s = sympy.Symbol("s")
    P = PolyMatrix.from_sympy(sympy.diag(s**2 * (s + 1), s * (s + 2) / 3, (s + 1) ** 2), s)
    U, S, V = (M.to_sympy(s) for M in smith_form(P))
    assert sympy.diag(1, s * (s + 1), s**2 * (s + 1) ** 2 * (s + 2)).expand() == S
    assert (U * S * V).expand() == P.to_sympy(s)
    assert sympy.expand(U.det() * V.det()) == sympy.Rational(1, 3)


def test_zeros_are_correctly_rounded():
    s = sympy.Symbol("s")
    wilkinson = sympy.prod(s - k for k in range(2, 21))
    P = PolyMatrix.from_sympy(wilkinson * (s**2 - 2) * (s**2 + 3) * (10**30 * s - 1) ** 2, s)
    root2, root3, tiny = math.sqrt(2), math.sqrt(3), float(Fraction(1, 10**30))
    expected = [-root2, -1j * root3, 1j * root3, tiny, tiny, root2, *range(2, 21)]
    assert _exact.zeros(P.coef, "QQ").tolist() == expected


def test_zeros_outside_a_prime_field_are_left_out():
    P = np.array([1, 0, 1]).reshape(3, 1, 1)
    assert [_exact.zeros(P, p).tolist() for p in (2, 3, 5)] == [[1, 1], [], [2, 3]]


@pytest.mark.parametrize(
    ("entries", "field", "expected"),
    [
        ([[0, 0]], "QQ", ()),
        ([[[0, 0, 1], 0], [0, [1, 1]]], "QQ", (0, 1)),
        ([[1, [0, 0, 7]], [0, 1]], "QQ", (0, 4)),
        ([[1, [0, 0, 7]], [0, 1]], 7, (0, 0)),
    ],
)
def test_infinite_multiplicities(entries, field, expected):
    assert _exact.infinite_multiplicities(PolyMatrix.from_entries(entries).coef, field) == expected


def test_solve_left_checks_sizes():
    with pytest.raises(ValueError, match="A has 2 and B has 3"):
        _exact.solve_left(np.ones((1, 1, 2)), np.ones((1, 1, 3)), "QQ")
