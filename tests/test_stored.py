"""Files from each released format still open. Those in `data` are never written again."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from checks import assert_factors
from planted import bitmead, sandwich, scalar

import gcrd
from gcrd import GCRDSolver, PolyMatrix

DATA = Path(__file__).parent / "data"


def round_trip(value):
    return pickle.loads(pickle.dumps(value))


@pytest.fixture(scope="module")
def stored():
    """What the library makes of Bitmead's example, by name."""
    return pickle.loads((DATA / "format1.pickle").read_bytes())


def test_a_stored_solver(stored):
    solver = stored["solver"]
    assert_factors(solver, bitmead())
    assert repr(solver) == "GCRDSolver(method='staircase', tol=1e-12)"
    assert [quotient.shape for quotient in solver.quotients_] == [(3, 2), (1, 2)]
    assert solver.report_.verified
    assert "stair " in repr(solver.report_)
    assert solver.fit([[1, 2]]).rank_ == 1


def test_stored_solvers_of_other_kinds(stored):
    exact = stored["exact left solver"]
    assert PolyMatrix(bitmead().P).T == exact.G_ @ exact.N_
    assert stored["unfitted solver"].get_params() == GCRDSolver().get_params()
    assert not hasattr(stored["unfitted solver"], "G_")


def test_other_stored_results(stored):
    assert stored["matrix"] == PolyMatrix(bitmead().P)
    assert stored["comparison"]["sylvester"].degrees == (1, 1)
    np.testing.assert_allclose(stored["structure"].zeros, bitmead().zeros)
    np.testing.assert_allclose(stored["system"].output_decoupling_zeros, bitmead().zeros)


def test_a_stored_mat_file():
    assert gcrd.load_mat(DATA / "format1.mat") == PolyMatrix(bitmead().P)


@pytest.mark.parametrize(
    "options", [{}, {"field": "QQ"}, {"method": "hermite"}, {"side": "left"}], ids=str
)
def test_a_solver_survives_pickling_twice(options):
    solver = GCRDSolver(**options).fit(bitmead().P)
    copy = round_trip(round_trip(solver))
    assert (copy.G_, copy.quotients_) == (solver.G_, solver.quotients_)
    assert copy.get_params() == solver.get_params()
    assert repr(copy.report_) == repr(solver.report_)
    np.testing.assert_allclose(copy.zeros_, bitmead().zeros)


def test_a_pickle_holds_no_internals():
    solver = GCRDSolver().fit(bitmead().P * [1, 1e9])
    assert solver.report_.scaling is not None
    assert b"gcrd._fit" not in pickle.dumps(solver)


def test_doubts_about_the_zeros_wait_until_they_are_read():
    copy = round_trip(GCRDSolver().fit(np.dstack([scalar([1, -2]), scalar([1 + 1e-12, 3])])))
    with pytest.warns(gcrd.AccuracyWarning, match="zeros could not be verified"):
        assert copy.zeros_.size == 0


def test_so_does_a_failure_to_find_them(monkeypatch):
    def fail(fit):
        raise gcrd.ProblemTooLargeError("the zeros need too much")

    monkeypatch.setattr("gcrd._factorization.finite_zeros", fail)
    copy = round_trip(GCRDSolver().fit(sandwich(0, 5, 4, 3, 1).P))
    assert copy.row_degrees_ == (1, 1, 5)
    with pytest.raises(gcrd.ProblemTooLargeError, match="too much"):
        _ = copy.zeros_


def test_a_newer_format_is_refused(monkeypatch):
    monkeypatch.setattr("gcrd._solver.FORMAT", 2)
    with pytest.raises(gcrd.GCRDError, match="newer gcrd"):
        round_trip(GCRDSolver())
