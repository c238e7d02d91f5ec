"""The radii, against smallest singular values on a grid and against closed forms."""

import pickle

import numpy as np
import pytest
from planted import normal
from scipy.optimize import minimize

import gcrd
from gcrd.systems import controllability_radius, observability_radius


def smallest(A, B, points):
    shifted = A - np.reshape(points, (-1, 1, 1)) * np.eye(len(A))
    pencils = np.concatenate([shifted, np.broadcast_to(B, (len(shifted), *B.shape))], axis=2)
    return np.linalg.svd(pencils, compute_uv=False)[:, -1]


def gaussian(seed, n, m, dtype=float):
    rng = np.random.default_rng(seed)
    return normal(rng, (n, n), dtype), normal(rng, (n, m), dtype)


@pytest.mark.parametrize(
    ("A", "B"),
    [
        gaussian(0, 3, 1),
        gaussian(1, 6, 2),
        gaussian(2, 5, 5),
        gaussian(3, 5, 1, complex),
        (np.triu(np.ones((6, 6))) - np.eye(6, k=-1), np.eye(6, 1)),  # far from normal
        (gaussian(4, 5, 2)[0], 1e4 * gaussian(4, 5, 2)[1]),  # the mode is near no eigenvalue
    ],
)
def test_agrees_with_a_dense_grid(A, B):
    line = np.linalg.norm(A, 2) * np.linspace(-1, 1, 101)
    points = (line + 1j * line[:, None]).ravel()
    values = smallest(A, B, points)
    start = points[values.argmin()]
    polished = minimize(
        lambda x: smallest(A, B, start + complex(*x))[0], [0.01, 0.01], method="Nelder-Mead"
    )
    distance, mode = controllability_radius(A, B)
    assert distance <= values.min()
    assert distance == pytest.approx(polished.fun, rel=1e-4)
    assert distance == pytest.approx(smallest(A, B, mode)[0], rel=1e-10)
    assert np.iscomplexobj(A) or mode.imag >= 0


def test_observability_is_the_dual_and_has_the_same_mode():
    A, B = gaussian(5, 4, 2, complex)
    assert observability_radius(A.T, B.T) == pytest.approx(controllability_radius(A, B))


@pytest.mark.parametrize("n", [2, 6])
def test_a_chain_of_integrators_is_least_on_a_whole_circle(n):
    distance, mode = controllability_radius(np.eye(n, k=1), np.eye(n)[:, -1:])
    angle = np.pi / (n + 1)
    assert (distance, abs(mode)) == pytest.approx((np.sin(angle), np.cos(angle)), rel=1e-5)


@pytest.mark.parametrize(("n", "coupling"), [(8, 0), (8, 1e-9), (40, 1e-6)])
def test_finds_a_mode_that_the_input_hardly_reaches(n, coupling):
    A, B = gaussian(6, n, 2)
    A[-1], B[-1] = 0.7 * np.eye(n)[-1], [coupling, 0]
    Q = np.linalg.qr(gaussian(7, n, 1)[0])[0]
    distance, mode = controllability_radius(Q @ A @ Q.T, Q @ B)
    assert distance <= coupling + 1e-14
    assert mode == pytest.approx(0.7, abs=1e-5)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scales_with_the_data(scale):
    A, B = gaussian(8, 4, 1)
    expected = np.array(controllability_radius(A, B))
    assert np.array(controllability_radius(scale * A, scale * B)) / scale == pytest.approx(expected)


def test_without_inputs_any_mode_is_lost():
    distance, mode = controllability_radius(np.diag([1, 2]), np.zeros((2, 0)))
    assert distance < 1e-15
    assert mode in (1, 2)


def test_is_repeatable_and_changes_nothing():
    A, B = gaussian(9, 5, 1)
    before = pickle.dumps((A, B, np.random.get_state()))  # noqa: NPY002
    assert controllability_radius(A, B) == controllability_radius(A, B)
    assert pickle.dumps((A, B, np.random.get_state())) == before  # noqa: NPY002


@pytest.mark.parametrize(
    ("radius", "A", "other", "message"),
    [
        (controllability_radius, np.ones((2, 3)), np.ones((2, 1)), "A must be square"),
        (controllability_radius, np.eye(2), np.ones((3, 1)), "B must have 2 rows"),
        (observability_radius, np.eye(2), np.ones((2, 1)), "C must have 2 columns"),
        (controllability_radius, np.eye(2), [1, 2], "B must be a constant matrix"),
        (observability_radius, np.eye(2), [[1, np.nan]], "C holds NaN"),
    ],
)
def test_errors_name_the_cause(radius, A, other, message):
    with pytest.raises(ValueError, match=message):
        radius(A, other)


def test_max_memory():
    with pytest.raises(gcrd.ProblemTooLargeError, match="a radius at order 100"):
        controllability_radius(*gaussian(0, 100, 1), max_memory=1e6)
