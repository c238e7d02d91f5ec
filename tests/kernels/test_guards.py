import os

import numpy as np
import pytest
import scipy

import gcrd
from gcrd._base.limits import memory_limit
from gcrd._kernels import workspace
from gcrd._kernels.hermite import hermite_rows
from gcrd._kernels.infinity import chains_at_infinity
from gcrd._kernels.lapack_integers import require_32_bits
from gcrd._kernels.least_norm import least_norm
from gcrd._kernels.rank import normal_rank
from gcrd._kernels.refine import refine
from gcrd._kernels.scaling import survey
from gcrd._kernels.sketch import compress_width
from gcrd._kernels.staircase import staircase
from gcrd._kernels.zeros import near_zeros

P = np.arange(24.0).reshape(2, 4, 3) ** 2


def test_the_build_checks_bounds_when_asked_to():
    assert workspace.checks_bounds == ("GCRD_EXPECT_BOUNDS_CHECKS" in os.environ)


@pytest.mark.parametrize(
    "array", [P.astype("f4"), P.astype(">f8"), P[:, ::2], np.asfortranarray(P), None]
)
def test_other_layouts_are_refused(array):
    with pytest.raises(TypeError, match="C-contiguous"):
        normal_rank(array, 1e-13, 1e-7)


@pytest.mark.parametrize(
    "call",
    [
        lambda: staircase(P, 4, (), 1e-8, False, 0),
        lambda: refine(P, P[:, :2].copy(), (1, 5), 1e-15, 1e-14),
        lambda: refine(P, P[:, :2, :2].copy(), (1, 1), 1e-15, 1e-14),
        lambda: near_zeros(P, True, (1, 1), (), 0),
        lambda: normal_rank(P[:, :0].copy(), 1e-13, 1e-7),
        lambda: survey(P[:, :, :0].copy()),
        lambda: least_norm(P[0], P[0].T.copy(), 1e-14),
        lambda: compress_width(P, 1, 1e-14),
        lambda: hermite_rows(P, -1, 1e-8),
        lambda: chains_at_infinity(P, 4, 1e-14, True, 30),
    ],
)
def test_sizes_that_disagree_are_refused(call):
    with pytest.raises(IndexError, match="do not agree"):
        call()


@pytest.mark.parametrize("order", [3, 30])
def test_nan_never_reaches_an_iteration(order):
    with pytest.raises(gcrd.GCRDError, match="overflowed"):
        normal_rank(np.full((2, order, order), np.nan), 1e-13, 1e-7)


def test_a_kernel_keeps_to_the_memory_limit():
    with memory_limit(1e6), pytest.raises(gcrd.ProblemTooLargeError, match="needs about"):
        staircase(np.ones((400, 2, 1)), 1, (), 1e-8, False, 0)


def test_a_scipy_with_64_bit_integers_is_refused(monkeypatch):
    config = {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
    monkeypatch.setattr(scipy, "show_config", lambda mode: config)
    with pytest.raises(ImportError, match="32-bit integers"):
        require_32_bits()
