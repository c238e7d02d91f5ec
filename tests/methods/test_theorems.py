"""The paper's theorems on random integer matrices, with exact arithmetic as the oracle."""

import numpy as np
from checks import assert_same_module
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from planted import relative_gap, small_integers, times, unimodular

import gcrd
from gcrd import GCRDSolver, PolyMatrix

seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 10**6)


@st.composite
def matrices(draw, full_rank=False):
    m, n = draw(st.integers(1, 4)), draw(st.integers(1, 3))
    P = small_integers(draw(seeds), m + n * full_rank, n, n if full_rank else min(m, n, 2))
    assume(P.any())
    return P


def exact(P):
    return GCRDSolver(field="QQ").fit(P)


@seeded
@given(matrices(), st.sampled_from(["staircase", "sylvester"]))
def test_methods_agree_with_exact_arithmetic(P, method):
    solver, truth = GCRDSolver(method).fit(P), exact(P)
    assert solver.row_degrees_ == truth.row_degrees_
    assert len(solver.zeros_) == len(truth.zeros_)
    assert_same_module(solver.G_, truth.G_)


@seeded
@given(matrices(full_rank=True))
def test_the_state_space_method_agrees_with_the_staircase(P):
    assume(exact(P).rank_ == P.shape[2])
    assert_same_module(gcrd.gcrd(P, method="statespace"), gcrd.gcrd(P, method="staircase"))


@seeded
@given(matrices(), seeds)
def test_a_unimodular_left_factor_changes_nothing(P, seed):
    UP = times(unimodular(seed, P.shape[1]), P)
    assert exact(UP).G_ == exact(P).G_
    assert_same_module(gcrd.gcrd(UP), gcrd.gcrd(P))


@seeded
@given(matrices(), st.integers(0, 4))
def test_order_of_blocks_and_zero_rows_change_nothing(P, cut):
    zero = np.zeros((2, P.shape[2]))
    assert_same_module(gcrd.gcrd(P[:, cut:], zero, P[:, :cut]), gcrd.gcrd(P))


@seeded
@given(matrices())
def test_the_divisor_has_the_kernel_of_the_matrix(P):
    kernel = np.asarray(gcrd.null_space(P, field="QQ"), float)
    G = gcrd.gcrd(P)
    assert G.shape[0] + kernel.shape[2] == P.shape[2]
    assert np.abs(times(G, kernel)).max(initial=0) <= 1e-10 * np.abs(kernel).max(initial=0)


@seeded
@given(matrices())
def test_the_quotient_has_no_finite_zero(P):
    solver, truth = GCRDSolver().fit(P), exact(P)
    assert exact(truth.N_).row_degrees_ == (0,) * truth.rank_
    for zero in truth.zeros_:  # N could have no others
        values = np.linalg.svd(solver.N_(zero), compute_uv=False)
        assert values[-1] > 1e-8 * values[0]


@seeded
@given(seeds)
def test_a_planted_common_divisor_divides_the_greatest(seed):
    D = np.random.default_rng(seed).integers(-3, 4, (2, 2, 3))
    P = times(small_integers(seed, 4, 2, 2), D)
    G = gcrd.gcrd(P)
    assert relative_gap(gcrd.divide(G, D) @ PolyMatrix(D), G) < 1e-10
