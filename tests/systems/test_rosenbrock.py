import numpy as np
import pytest
import scipy.linalg
from planted import normal, times, zero_error

from gcrd import GCRDSolver, PolyMatrix, systems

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
