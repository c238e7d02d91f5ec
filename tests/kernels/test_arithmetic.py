import math

import numpy as np
import pytest
from planted import dense, normal, relative_gap, sandwich, times

from gcrd._kernels.refine import refine
from gcrd._kernels.residual import residual_norm
from gcrd._kernels.scaling import balancing_exponents, rescaled, survey
from gcrd._kernels.sketch import compress_width

pytestmark = pytest.mark.parametrize("dtype", [float, complex])


def test_refinement_converges_to_rounding_level(dtype):
    rng = np.random.default_rng(0)
    G = normal(rng, (3, 3, 4), dtype)
    G[2, 0] = 0
    N = normal(rng, (4, 6, 3), dtype)
    N[3, :, 1:] = 0
    P = times(N, G)[:5].copy()
    start = G * (1 + 1e-4 * normal(rng, G.shape))
    N, G, history, _ = refine(P, start, (1, 2, 2), 1e-15, 1e-14)
    assert history[0] > 1e-6
    assert len(history) <= 5
    assert relative_gap(times(N, G), P) < 2e-15


def test_division_keeps_the_divisor(dtype):
    rng = np.random.default_rng(1)
    N, G = normal(rng, (3, 5, 2), dtype), normal(rng, (2, 2, 3), dtype)
    G /= np.linalg.norm(G, axis=(0, 2), keepdims=True)
    quotient, divisor, history, _ = refine(times(N, G), G, (1, 1), math.inf, 1e-14)
    assert len(history) == 1
    assert relative_gap(divisor, G) < 1e-15
    assert relative_gap(quotient, N) < 1e-14


def test_residual_norm(dtype):
    rng = np.random.default_rng(2)
    P, N, G = (normal(rng, shape, dtype) for shape in [(4, 300, 250), (3, 300, 2), (3, 2, 250)])
    G[2, 0] = N[2, :, 1] = 0
    expected = np.linalg.norm(P - times(N, G)[:4])
    assert residual_norm(P, N, G, (1, 2)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("n", "rank"), [(100, 5), (600, 40)])
def test_sketch_finds_the_constant_row_space(dtype, n, rank):
    P = sandwich(0, 150, n, rank, 1, dtype).P
    C, Z, _ = compress_width(P, np.linalg.norm(P), 1e-13)
    assert Z.shape == (2 * rank, n)
    assert relative_gap((C @ Z).reshape(P.shape), P) < 1e-14


def test_sketch_is_not_fooled_by_sparse_rows(dtype):
    P = np.zeros((1, 4096, 200), dtype)
    P[0, np.arange(40) * 64, np.arange(40)] = 1  # all fall in the same first sum
    C, Z, _ = compress_width(P, np.linalg.norm(P), 1e-13)
    assert relative_gap((C @ Z).reshape(P.shape), P) < 1e-14


def test_sketch_leaves_full_rank_alone(dtype):
    P = dense(0, 40, dtype).P
    assert compress_width(P, np.linalg.norm(P), 1e-13) is None


def test_balancing_finds_the_units_and_rounds_nothing(dtype):
    P = normal(np.random.default_rng(3), (5, 4, 3), dtype)
    rows, columns = np.array([300.0, -200, 0, 17]), np.array([-90.0, 0, 250])
    skewed = rescaled(P, rows, columns, 40)
    assert np.array_equal(rescaled(skewed, -rows, -columns, -40), P)
    assert survey(P)[:2] == (pytest.approx(np.linalg.norm(P)), True)
    assert not survey(skewed)[1]

    found = balancing_exponents(skewed, 1e-11)
    assert found[2] == -40
    assert np.ptp(found[0] + rows) <= 2
    assert np.ptp(found[1] + columns) <= 2
