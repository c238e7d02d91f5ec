"""What `tol` means, and when the solver says that it is not sure."""

import re

import numpy as np
import pytest
from checks import fit_and_listen
from planted import bitmead, dense, sandwich, scalar, with_noise

import gcrd
from gcrd import GCRDSolver, PolyMatrix, vstack


def pair(gap):
    return vstack([scalar([1, -2]), scalar([1 + gap, 3])])


def test_tol_is_a_backward_error():
    assert GCRDSolver().fit(pair(1e-6)).row_degrees_ == (0,)
    assert GCRDSolver(tol=1e-10).fit(pair(1e-6)).row_degrees_ == (0,)
    solver = GCRDSolver(tol=1e-6).fit(pair(1e-6))
    assert solver.row_degrees_ == (1,)
    assert 1e-8 < solver.residual_ < 1e-6


@pytest.mark.parametrize(
    "case",
    [dense(0, 4), sandwich(0, 5, 4, 3, 1), bitmead()],
    ids=["zeros", "rank", "bitmead"],
)
@pytest.mark.parametrize("is_stated", [False, True])
def test_a_near_miss_is_reported_with_a_tol_that_works(case, is_stated):
    P = with_noise(0, case, 1e-7 if is_stated else 1e-12, None).P
    tol = GCRDSolver(tol=1e-6).fit(P).residual_ / 1.5 if is_stated else None
    solver, (message,) = fit_and_listen(P, tol=tol)
    assert not solver.report_.verified
    advised = max(map(float, re.findall(r"try tol=([\d.]+e-\d+)", message)))
    assert fit_and_listen(P, tol=advised)[0].row_degrees_ == case.degrees


def test_the_warning_points_at_the_caller():
    with pytest.warns(gcrd.AccuracyWarning) as caught:
        gcrd.gcrd(pair(1e-12))
    assert caught[0].filename == __file__


def test_a_leading_coefficient_near_tol_is_doubted():
    with pytest.warns(gcrd.AccuracyWarning, match="at infinity"):
        GCRDSolver().fit([[[1]], [[1]], [[1]], [[1e-13]]])


def test_doubts_about_the_zeros_come_with_the_zeros():
    solver = GCRDSolver().fit(PolyMatrix(np.dstack([scalar([1, -2]), scalar([1 + 1e-12, 3])])))
    with pytest.warns(gcrd.AccuracyWarning, match="zeros could not be verified") as caught:
        assert solver.zeros_.size == 0
    assert caught[0].filename == __file__


def test_no_divisor_is_bought_with_the_small_coefficients():
    d = scalar([0, -0.06, -200, -7000, -9000]).ravel()
    first, second = scalar([-0.06, -0.09, -200, -9000]), scalar([0, -0.06, -7000, -9000])
    P = PolyMatrix.from_entries(
        [
            [d, 0],
            [0, d],
            [first.ravel(), 2 * second.ravel()],
            [-2, scalar([0, -200, -200, -9000]).ravel()],
        ]
    )
    # The true degrees are (1, 2), but those of (2, 2) fit within tol of the norm.
    assert GCRDSolver().fit(P).row_degrees_ == (1, 2)


def test_noise_that_is_even_in_the_callers_scaling_is_not_magnified():
    case = dense(0, 3)
    case = with_noise(0, case._replace(P=case.P * np.logspace(0, -4, 6)[:, None]), 1e-10, 1e-9)
    assert fit_and_listen(case.P, tol=1e-9)[0].row_degrees_ == case.degrees


def test_without_refinement_the_raw_residual_shows():
    P = sandwich(1, 4, 3, 2, 10, roots=[-2, 0.5, 1, 3]).P
    raw, _ = fit_and_listen(P, method="staircase", refine=False)
    assert len(raw.report_.refinement) == 1
    assert raw.residual_ > 2 * GCRDSolver("staircase").fit(P).residual_


def test_a_divisor_beyond_the_range_of_a_double_is_doubted():
    with pytest.warns(gcrd.AccuracyWarning, match="range of a double"):
        GCRDSolver().fit(bitmead().P * [1e300, 1e-300])


def test_a_quotient_beyond_it_is_an_error():
    with pytest.raises(gcrd.GCRDError, match="overflows"):
        GCRDSolver().fit(bitmead().P * 3.4e307 * (1 + 1j))
