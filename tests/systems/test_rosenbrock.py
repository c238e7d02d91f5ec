import pickle
import warnings

import numpy as np
import pytest
import scipy.linalg
from known_models import masses, modal
from planted import normal, times, zero_error

from gcrd import GCRDSolver, PolyMatrix, s, structure, systems

POINTS = np.array([0.3 + 0.4j, -1.1j, 2.0])


def transfer(A, B, C, D):
    A, B, C, D = (np.asarray(PolyMatrix(X)(POINTS), complex) for X in (A, B, C, D))
    return C @ np.linalg.solve(A, B) + D


def check(given, order, inputs, outputs, **options):
    found = systems.reduce_system(*given, **options)
    kept = transfer(found.A, found.B, found.C, found.D)
    np.testing.assert_allclose(kept, transfer(*given), rtol=1e-9)
    assert zero_error(found.input_decoupling_zeros, inputs) < 1e-8
    assert zero_error(found.output_decoupling_zeros, outputs) < 1e-8
    assert len(GCRDSolver(tol=1e-10).fit(found.A).zeros_) == order
    assert found.order == pickle.loads(pickle.dumps(found)).order == order


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("seed", range(6))
def test_planted_decoupling_zeros(seed, dtype):
    rng = np.random.default_rng(seed)
    shapes = (3, 3, 3), (2, 3, 2), (2, 2, 3), (2, 2, 2), (2, 3, 3), (2, 3, 3)
    A, B, C, D, L, R = (normal(rng, shape, dtype) for shape in shapes)
    zeros = [scipy.linalg.eigvals(-F[0], F[1]) for F in (L, R)]
    check((times(L, A, R), times(L, B), times(C, R), D), 6, *zeros)
    check((times(L, A), times(L, B), C, D), 6, zeros[0], [])
    check((times(A, R), B, times(C, R), D), 6, [], zeros[1])
    check((A, B, C, D), 6, [], [])


@pytest.mark.parametrize("field", [None, "QQ"])
def test_kalman_decomposition(field):
    # The modes −1 ... −4 are: kept, unobservable, uncontrollable, and both.
    T = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [1, 1, 0, 1]])
    inverse = np.linalg.inv(T).round()
    A = [T @ np.diag([1, 2, 3, 4]) @ inverse, np.eye(4)]
    given = A, T @ [[1], [1], [0], [0]], [[1, 0, 1, 0]] @ inverse, [[0]]
    check(given, 1, [-3], [-2, -4], field=field)


@pytest.mark.parametrize(
    ("A", "B", "message"),
    [
        (np.ones((2, 2, 2)), np.ones((2, 1)), "A is singular"),
        (np.ones((2, 3)), np.ones((2, 1)), "A must be square"),
        (np.eye(2), np.ones((3, 1)), "B must have shape"),
        (np.eye(2), np.ones((2, 2)), "D must have shape"),
    ],
)
def test_malformed_systems(A, B, message):
    with pytest.raises(ValueError, match=message):
        systems.reduce_system(A, B, np.ones((1, 2)), [[0]])


def test_a_plain_state_matrix_is_pointed_out():
    a, b, c, d = np.diag([-1.0, -1.0]), [[1], [1]], [[1, 0]], [[0]]
    with pytest.warns(UserWarning, match="minreal") as caught:
        found = systems.reduce_system(a, b, c, d)
    assert [(warning.category, warning.filename) for warning in caught] == [(UserWarning, __file__)]
    assert (found.order, found.A) == (0, PolyMatrix(a))


def test_a_constant_that_is_meant_is_not():
    static = systems.reduce_system(2 * s + 2, s + 1, [[1]], [[0]])
    assert static.A.degree == 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert systems.reduce_system(static.A, static.B, static.C, static.D).order == 0
        assert systems.reduce_system(np.eye(2), [[1], [1]], [[1, 0]], [[0]]).order == 0


def test_a_chain_of_masses_in_parallel_with_itself():
    plant = masses(np.random.default_rng(0), 10)
    twice = plant + plant
    found = systems.reduce_system(s * np.eye(40) - twice.A, twice.B, twice.C, twice.D)
    assert found.order == 20
    lost = np.concatenate([found.input_decoupling_zeros, found.output_decoupling_zeros])
    assert zero_error(lost, plant.poles()) < 1e-8
    value = found.C(1j) @ np.linalg.solve(found.A(1j), found.B(1j))
    np.testing.assert_allclose(value, twice(1j))


@pytest.mark.parametrize("seed", range(3))
def test_left_indices_of_a_stiff_tall_plant(seed):
    """A generic plant shares its states evenly, less one for each input, between spare outputs."""
    plant = modal(np.random.default_rng(seed), 19, 5, 3, decades=4)
    pencil = [np.block([[-plant.A, plant.B], [-plant.C, plant.D]]), np.eye(24, 22)]
    pencil[1][19:] = 0
    assert structure(pencil).left_indices == (8, 8)
