"""The QR factorisations, in one piece and in strips, through the kernels that solve with them."""

import math

import numpy as np
import pytest
import scipy.linalg
from planted import normal, relative_gap, times

from gcrd._kernels.least_norm import least_norm
from gcrd._kernels.refine import refine
from gcrd._kernels.residual import times_constant

pytestmark = pytest.mark.parametrize("dtype", [float, complex])


def orthonormal_rows(rng, rows, columns, dtype):
    return scipy.linalg.qr(normal(rng, (columns, rows), dtype), mode="economic")[0].T


@pytest.mark.parametrize(
    ("m", "n", "rank"), [(1, 1, 1), (3, 7, 3), (7, 3, 3), (9, 8, 4), (150, 90, 70), (700, 660, 620)]
)
def test_least_norm_is_the_pseudo_inverse(m, n, rank, dtype):
    rng = np.random.default_rng(0)
    U, V = (orthonormal_rows(rng, rank, size, dtype) for size in (m, n))
    values, B = np.geomspace(1, 1e-3, rank), normal(rng, (2, n), dtype)
    X = least_norm(U.T * values @ V, B, 1e-12)
    assert relative_gap(X, B @ V.conj().T / values @ U.conj()) < 1e-10


def test_least_norm_sees_a_dependence_that_the_pivots_hide(dtype):
    order, cosine = 100, 0.3
    rows = (1 - cosine**2) ** (np.arange(order) / 2)
    kahan = rows[:, None] * (np.eye(order) - cosine * np.triu(np.ones((order, order)), 1))
    kahan *= (1 - 1e-8) ** np.arange(order)  # so that no columns are exchanged
    assert kahan.diagonal().min() > 1e-3 > 1e-12 > scipy.linalg.svdvals(kahan)[-1]
    X = least_norm(np.array(kahan.T, dtype, order="C"), np.ones((1, order), dtype), 1e-8)
    assert np.linalg.norm(X) < 1e9


def test_least_norm_of_zero(dtype):
    X = least_norm(np.zeros((3, 2), dtype), np.ones((1, 2), dtype), 1e-12)
    assert np.array_equal(X, np.zeros((1, 3)))


@pytest.mark.parametrize("degrees", [(3,), (1, 4), (0, 2, 2), (0, 0, 1, 5)])
def test_long_quotients_come_from_a_band(degrees, dtype):
    rng, rank, grade = np.random.default_rng(1), len(degrees), 130
    G = 0.1 * normal(rng, (max(degrees) + 1, rank, rank), dtype)
    N = normal(rng, (grade + 1 - min(degrees), 3, rank), dtype)
    for i, degree in enumerate(degrees):
        G[degree, i, i] += 2  # which keeps the zeros away from the unit circle
        G[degree + 1 :, i] = N[grade + 1 - degree :, :, i] = 0
    G /= np.linalg.norm(G, axis=(0, 2), keepdims=True)
    quotient = refine(times(N, G)[: grade + 1], G, degrees, math.inf, 1e-14)[0]
    assert relative_gap(quotient, N) < 1e-13


@pytest.mark.parametrize(("degrees", "n"), [((0,) * 20 + (1,) * 4, 24), ((1,) * 3, 30), ((2,), 1)])
def test_refinement_in_either_of_its_projections(degrees, n, dtype):
    """A square G leaves a thin complement of its shifts, and a wide one has thin shifts."""
    rng, rank = np.random.default_rng(2), len(degrees)
    G = normal(rng, (max(degrees) + 1, rank, n), dtype)
    N = normal(rng, (4, 2 * rank, rank), dtype)
    for i, degree in enumerate(degrees):
        G[degree + 1 :, i] = N[4 - degree :, :, i] = 0
    P, start = times(N, G)[:4], G * (1 + 1e-6 * normal(rng, G.shape))
    N, G, history, _ = refine(P, start, degrees, 1e-15, 1e-14)
    assert history[0] > 1e-9
    assert relative_gap(times(N, G), P) < 1e-14


def test_a_product_in_strips(dtype):
    rng, size = np.random.default_rng(3), 1301 if dtype is float else 821
    A, B, x = (normal(rng, shape, dtype) for shape in [(1, size, size), (size, size), size])
    assert relative_gap(times_constant(A, B).reshape(size, size) @ x, A[0] @ (B @ x)) < 1e-13
