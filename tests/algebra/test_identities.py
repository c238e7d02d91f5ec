import numpy as np
import pytest
import scipy.linalg
from planted import (
    bitmead,
    degrees_of_rows,
    dense,
    in_units,
    relative_gap,
    sandwich,
    scalar,
    small_integers,
    times,
    unobservable,
    zero_error,
)

import gcrd
from gcrd import GCRDSolver, PolyMatrix

CASES = {
    "bitmead": bitmead(),
    "dense": dense(0, 3),
    "deficient": sandwich(0, 5, 4, 3, 2),
    "complex": sandwich(1, 5, 4, 2, 2, complex),
    "wide": sandwich(2, 4, 6, 3, 1),
    "low rank": sandwich(3, 40, 36, 3, 1, complex),
    "units": in_units(0, sandwich(4, 5, 4, 3, 1), 1, 0.5),
}
cases = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
integer_matrices = pytest.mark.parametrize(
    "P", [small_integers(seed, 2 + seed % 3, 4 - seed % 2, 2) for seed in range(12)]
)


@cases
def test_bezout(case):
    blocks = PolyMatrix(case.P[:, :2]), PolyMatrix(case.P[:, 2:])
    G, (L1, L2) = gcrd.bezout(*blocks)
    assert degrees_of_rows(G) == case.degrees
    assert relative_gap(L1 @ blocks[0] + L2 @ blocks[1], G) < 1e-10
    assert gcrd.bezout(blocks[0].T, blocks[1].T, side="left") == (G.T, [L1.T, L2.T])


def test_bezout_cofactors_have_the_least_degree():
    _, cofactors = gcrd.bezout(scalar([1, 2, -1, 0.5]), scalar([1, -2, 0.1, -0.4]))
    assert [L.degree for L in cofactors] == [2, 2]


def test_bezout_says_when_the_cofactors_are_too_large():
    with pytest.warns(gcrd.AccuracyWarning, match="Bezout"):
        gcrd.bezout(scalar([0.7, 2.1]), scalar([0.7 + 1e-9, 3.3]))


@cases
def test_completion(case):
    solver = GCRDSolver().fit(case.P)
    U = gcrd.unimodular_completion(solver.N_)
    assert U[:, : solver.rank_] == solver.N_
    assert relative_gap(U @ gcrd.gcrd(case.P, rows=U.shape[0]), case.P) < 1e-10
    determinants = np.linalg.det(U(np.array([0, 0.5j, -0.6, 0.7])))
    np.testing.assert_allclose(determinants, determinants[0], rtol=1e-8)
    assert abs(determinants[0]) > 0


@pytest.mark.parametrize("N", [bitmead().P, [[1, 0]], [[1, 2], [2, 4]], scalar([1])])
def test_what_has_no_completion(N):
    with pytest.raises(ValueError, match="no completion"):
        gcrd.unimodular_completion(N)


@cases
def test_compact_decomposition(case):
    U, S, V = gcrd.compact_decomposition(case.P)
    assert relative_gap(times(U, S, V), case.P) < 1e-10
    assert S.shape == (len(case.degrees),) * 2
    assert zero_error(GCRDSolver(tol=1e-11).fit(S).zeros_, case.zeros) < 1e-7
    assert gcrd.are_coprime(V, side="left")


@cases
@pytest.mark.parametrize("side", ["right", "left"])
def test_null_space(case, side):
    X = gcrd.null_space(case.P, side)
    P, Y = (case.P, X) if side == "left" else (case.P.transpose(0, 2, 1), X.T)
    assert Y.shape == (P.shape[1] - len(case.degrees), P.shape[1])
    assert np.linalg.norm(times(Y, P)) <= 1e-10 * np.linalg.norm(P)
    assert degrees_of_rows(Y) == getattr(gcrd.structure(case.P), f"{side}_indices")
    assert not Y.shape[0] or np.linalg.matrix_rank(Y(0.3)) == Y.shape[0]


def test_structure_by_construction():
    found = gcrd.structure(sandwich(0, 4, 3, 2, 10, roots=[1, -2, 0.5]).P)
    assert (found.rank, found.left_indices, found.right_indices) == (2, (10, 10), (20,))
    assert (found.infinite_multiplicities, found.infinite_orders) == ((0, 3), (-23, -20))
    assert zero_error(found.zeros, [1, -2, 0.5]) < 1e-10


@pytest.mark.parametrize("orders", [(20, 20, 21), (3, 12, 30)])
def test_the_left_indices_of_a_pencil_with_many_stairs(orders):
    """Each output sees a block of its own, and their orders are the observability indices."""
    blocks = [unobservable(seed, order, 0).P for seed, order in enumerate(orders)]
    P = np.array([scipy.linalg.block_diag(*(block[k] for block in blocks)) for k in range(2)])
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((size, size)))[0] for size in P.shape[1:])
    assert gcrd.structure(U @ P @ V).left_indices == orders


@integer_matrices
def test_structure_agrees_with_exact_arithmetic(P):
    found, exact = vars(gcrd.structure(P)), vars(gcrd.structure(P, field="QQ"))
    assert zero_error(found.pop("zeros"), exact.pop("zeros")) < 1e-4
    assert found == exact
    assert degrees_of_rows(gcrd.null_space(P, "left")) == exact["left_indices"]


@integer_matrices
def test_exact_identities(P):
    P = PolyMatrix(P)
    G, (L,) = gcrd.bezout(P, field="QQ")
    assert G == L @ P
    U, S, V = gcrd.compact_decomposition(P, field="QQ")
    assert P == U @ S @ V
    assert gcrd.are_coprime(V, side="left", field="QQ")
    assert gcrd.is_unimodular(gcrd.unimodular_completion(U, field="QQ"), field="QQ")


@pytest.mark.parametrize("field", [None, "QQ"])
def test_the_zero_matrix(field):
    P = np.zeros((2, 3))
    assert gcrd.bezout(P, field=field)[1][0].shape == (0, 2)
    assert [F.shape for F in gcrd.compact_decomposition(P, field=field)] == [(2, 0), (0, 0), (0, 3)]
    assert gcrd.null_space(P, field=field) == PolyMatrix(np.eye(3))
    assert gcrd.structure(P, field=field).left_indices == (0, 0)
    assert gcrd.unimodular_completion(np.zeros((2, 0)), field=field) == PolyMatrix(np.eye(2))


STIFF = [[-1, -2, -1e6], [-1] * 5 + [-1e3], [-1, -10, -100, -1e3, -1e4, -1e5], [-1e-6, -1e6]]


@pytest.mark.parametrize("poles", STIFF, ids=str)
def test_a_constant_shares_no_zero_with_a_stiff_polynomial(poles):
    P = gcrd.hstack([scalar(poles), [[1]]])
    found = gcrd.structure(P)
    assert (found.zeros.size, found.right_indices) == (0, (len(poles),))
    X = gcrd.null_space(P)
    assert X[0, 0].degree == 0
    np.testing.assert_allclose((X[1, 0] / -X.coef[0, 0, 0]).coef, scalar(poles), rtol=1e-12)


def test_a_quotient_with_noise_in_its_leading_coefficients_can_be_completed():
    P = PolyMatrix.from_entries([[0, 0], [[0, -6], [6, 10, 0, 4]], [[-6, 9], [7, -12, 1, -6]]])
    U = gcrd.unimodular_completion(gcrd.GCRDSolver().fit(P).N_)
    determinants = np.linalg.det(U([0, 1, -1, 1j]))
    np.testing.assert_allclose(determinants, determinants[0], rtol=1e-10)
    assert abs(determinants[0]) > 1e-3
