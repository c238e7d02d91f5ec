"""The exact algebra, against SymPy and against its defining identities."""

import numpy as np
import pytest
import sympy
from twins import sparse, square, with_multiple_zeros

import gcrd
from gcrd import PolyMatrix

FIELDS = ["QQ", 2, 5, 2**61 - 1]


def vanishes(values, field):
    values = np.asarray(values).astype(object)
    return not (values if field == "QQ" else values % field).any()


@pytest.mark.parametrize("seed", range(8))
def test_det_and_adjugate_match_sympy(seed):
    P, x = PolyMatrix(square(seed, 3)), sympy.Symbol("x")
    M = P.to_sympy(x)
    for field in FIELDS:
        for ours, theirs in (gcrd.det, M.det("berkowitz")), (gcrd.adjugate, M.adjugate()):
            assert vanishes(ours(P, field=field) - PolyMatrix.from_sympy(theirs, x), field)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("seed", range(8))
def test_a_remainder_is_strictly_proper(seed, field):
    P, D = sparse(np.random.default_rng(seed), 4, 2, 3), square(seed, 3)
    determinant = gcrd.det(D, field=field)
    if vanishes(determinant, field):
        with pytest.raises(ValueError, match="singular"):
            gcrd.divide_with_remainder(P, D, field=field)
        return
    Q, R = gcrd.divide_with_remainder(P, D, field=field)
    assert vanishes(Q @ D + R - P, field)
    assert vanishes((R @ gcrd.adjugate(D, field=field)).coef[determinant.degree :], field)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("seed", range(4))
def test_a_diophantine_solution_is_no_higher_than_a_planted_one(seed, field):
    rng = np.random.default_rng(seed)
    A, B, X, Y = (PolyMatrix(sparse(rng, degree, 2, 2)) for degree in (3, 2, 3, 1))
    C = X @ A + Y @ B
    X, Y = gcrd.solve_diophantine(A, B, rhs=C, field=field)
    assert vanishes(X @ A + Y @ B - C, field)
    assert Y.degree <= 1


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_root_polynomials_have_the_orders_of_the_smith_form(seed, field):
    P = PolyMatrix(with_multiple_zeros(seed))
    null_basis = gcrd.null_space(P, field=field)
    for zero, multiplicities in gcrd.elementary_divisors(P, field=field):
        X, orders = gcrd.root_polynomials(P, zero, field=field)
        assert orders == multiplicities
        taylor = (P @ X)(gcrd.s + zero).coef
        assert all(vanishes(taylor[:order, :, j], field) for j, order in enumerate(orders))
        values = gcrd.hstack([X, null_basis])(zero)
        assert gcrd.gcrd(values, field=field).shape[0] == values.shape[1]


@pytest.mark.parametrize("field", ["QQ", 2, 3])
@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_invariant_factors_are_the_diagonal_of_the_smith_form(seed, field):
    P = with_multiple_zeros(seed)
    if seed % 4:  # simple zeros beside them, so that the repeated part is the lesser
        P = PolyMatrix(P) @ sparse(np.random.default_rng(seed), 4, P.shape[2], P.shape[2])
    S = gcrd.smith_form(P, field)[1]
    diagonal = [S[i, i] for i in range(min(S.shape)) if S[i, i].coef.any()]
    assert gcrd.invariant_factors(P, field=field) == diagonal
