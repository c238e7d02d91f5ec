import itertools

import numpy as np
import pytest
from checks import assert_factors
from planted import bitmead, times, unimodular

import gcrd
from gcrd import GCRDSolver
from gcrd.methods import Candidate, RankDecision, _registry

DIVISOR = np.array([[[5, 2], [1, 0]], [[2, 3], [0, 1]]])  # of Bitmead's example


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(_registry, "_METHODS", dict(_registry._METHODS))


def rough(problem):
    decisions = (RankDecision("guess", np.array([1.0, 0.0]), 1, 0.5) for _ in range(1))
    yield Candidate(times(unimodular(0, 2), DIVISOR * (1 + 1e-9 * DIVISOR)), decisions=decisions)


def test_an_outside_method_is_reduced_refined_and_reported():
    gcrd.register_method("rough", rough)
    assert gcrd.available_methods()[-1] == "rough"
    for method in "rough", rough:
        solver = GCRDSolver(method).fit(bitmead().P)
        assert_factors(solver, bitmead())
        assert solver.method_ == "rough"
        assert "guess" in repr(solver.report_)


@pytest.mark.parametrize("degrees", [None, (1, 1)])
@pytest.mark.parametrize("sizes", [(1e-170, 1e-170), (1e170, 1e170), (1e300, 1e-300)])
def test_the_scale_of_a_candidates_rows_does_not_matter(sizes, degrees):
    candidate = Candidate(DIVISOR * np.array(sizes)[:, None], degrees)
    assert_factors(GCRDSolver(lambda problem: [candidate]).fit(bitmead().P), bitmead())


def test_a_divisor_that_is_not_the_greatest_is_caught_and_not_replaced():
    with pytest.warns(gcrd.AccuracyWarning, match="not the greatest"):
        solver = GCRDSolver(lambda problem: [Candidate(np.eye(2)[None])]).fit(bitmead().P)
    assert (solver.row_degrees_, solver.residual_) == ((0, 0), 0)


def test_what_is_no_divisor_is_caught():
    G = np.random.default_rng(0).standard_normal((3, 2, 2))
    with pytest.warns(gcrd.AccuracyWarning, match="residual"):
        GCRDSolver(lambda problem: [Candidate(G)]).fit(bitmead().P)


@pytest.mark.parametrize("G", [DIVISOR[:, :1], DIVISOR * np.nan, 0 * DIVISOR])
def test_useless_candidates_without_end_give_an_error(G):
    with pytest.raises(gcrd.GCRDError, match="no divisor"):
        GCRDSolver(lambda problem: itertools.repeat(Candidate(G))).fit(bitmead().P)


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        (DIVISOR, "must yield"),
        (Candidate(DIVISOR[0]), "must have shape"),
        (Candidate(DIVISOR * 1j), "must be real"),
        (Candidate(DIVISOR, degrees=(1, 0)), "degrees"),
    ],
)
def test_malformed_candidates_are_named(candidate, message):
    with pytest.raises((TypeError, ValueError), match=message):
        GCRDSolver(lambda problem: [candidate]).fit(bitmead().P)


def test_a_method_cannot_change_the_data():
    def vandal(problem):
        problem.P[0] = 0

    with pytest.raises(ValueError, match="read-only"):
        GCRDSolver(vandal).fit(bitmead().P)


@pytest.mark.parametrize(
    ("name", "method"), [("auto", rough), ("hermite", rough), ("x", 3), (1, 1)]
)
def test_bad_registrations(name, method):
    with pytest.raises((TypeError, ValueError), match=r"built-in|must be"):
        gcrd.register_method(name, method)


@pytest.mark.parametrize("refine", [True, False])
def test_auto_moves_on_when_the_staircase_fails(refine):
    _registry._METHODS["staircase"] = lambda problem: []
    solver = GCRDSolver(refine=refine).fit(bitmead().P)
    assert (solver.method_, solver.row_degrees_) == ("statespace", (1, 1))


def test_auto_recovers_the_zeros_that_verification_finds():
    _registry._METHODS["staircase"] = lambda problem: [Candidate(np.eye(2)[None])]
    solver = GCRDSolver().fit(bitmead().P)
    assert_factors(solver, bitmead())
    assert "2 of the zeros recovered" in solver.report_.route
