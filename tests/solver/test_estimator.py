from fractions import Fraction

import numpy as np
import pytest
import sklearn.base
import sklearn.exceptions
import sympy
from checks import assert_factors
from planted import bitmead, relative_gap, sandwich, times
from sklearn.utils.validation import check_is_fitted

import gcrd
from gcrd import GCRDSolver, PolyMatrix

P = bitmead().P


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"x" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        list,
        PolyMatrix,
        np.asfortranarray,
        read_only,
        unaligned,
        lambda A: np.repeat(A, 2, axis=2)[:, :, ::2],
        *(lambda A, t=t: A.astype(t) for t in ["i1", "i8", "f4", ">f8", ">i4", "g", object]),
    ],
)
def test_any_form_of_the_data_gives_the_same_structure(convert):
    assert_factors(GCRDSolver().fit(convert(P)), bitmead())


def test_blocks_of_different_degrees():
    blocks = P[:3, :2], P[:, 2:]
    solver = GCRDSolver().fit(*blocks)
    assert_factors(solver, bitmead())
    for block, quotient in zip(blocks, solver.quotients_, strict=True):
        assert relative_gap(times(quotient, solver.G_), block) < 1e-14


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ((), "no blocks"),
        ((P, P * np.nan), "block 1 holds NaN"),
        ((np.where(P == 5, np.inf, P),), "infinity"),
        (([[1, 2], [3]],), "ragged"),
        (([["a"]],), "numeric"),
        ((None,), "numeric"),
        (([1, 2, 3],), "1-D"),
        ((P, P[:, :, :1]), "columns, but block 1 has 1"),
    ],
)
def test_malformed_input(blocks, message):
    with pytest.raises((ValueError, TypeError), match=message):
        GCRDSolver().fit(*blocks)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("tol", bad) for bad in [0, -1, 1, np.nan, np.inf, "small", True, 1j]),
        ("method", "euclid"),
        ("method", None),
        ("side", "up"),
        ("balance", "no"),
        ("refine", None),
        ("max_memory", 0),
        ("field", "RR"),
        ("field", 6),
        *(("digits", bad) for bad in [0, -3, 4.5, "4", True]),
    ],
)
def test_bad_options(option, value):
    with pytest.raises((ValueError, TypeError), match=option):
        GCRDSolver(**{option: value}).fit(P)


@pytest.mark.parametrize("other", [{"tol": 1e-8}, {"field": "QQ"}])
def test_digits_exclude_another_account_of_the_errors(other):
    with pytest.raises(ValueError, match="digits"):
        GCRDSolver(digits=6, **other).fit(P)


@pytest.mark.parametrize("matrix", [P, PolyMatrix(P), P.tolist()])
def test_a_matrix_in_the_place_of_an_option_is_told_where_to_go(matrix):
    with pytest.raises(TypeError, match=r"\.fit\("):
        GCRDSolver(matrix)
    with pytest.raises(TypeError, match="vstack"):
        gcrd.compare(P, matrix)


def test_scikit_learn_can_tell_whether_it_is_fitted():
    check_is_fitted(GCRDSolver().fit(P))
    with pytest.raises(sklearn.exceptions.NotFittedError):
        check_is_fitted(GCRDSolver())


def test_results_need_a_fit():
    solver = GCRDSolver()
    assert not hasattr(solver, "G_")
    with pytest.raises(gcrd.GCRDError, match="call fit"):
        _ = solver.zeros_


def test_a_failed_fit_leaves_no_stale_result():
    solver = GCRDSolver().fit(P)
    with pytest.raises(ValueError, match="NaN"):
        solver.fit(P * np.nan)
    assert not hasattr(solver, "rank_")


def test_estimator_habits():
    solver = GCRDSolver("sylvester", tol=1e-10).fit(P)
    clone = sklearn.base.clone(solver)
    assert clone.get_params() == solver.get_params()
    assert not hasattr(clone, "G_")
    assert repr(clone.set_params(tol=None)) == "GCRDSolver(method='sylvester')"
    with pytest.raises(ValueError, match="no parameter 'rtol'"):
        clone.set_params(rtol=1)


def test_results_do_not_follow_later_changes():
    case = sandwich(0, 5, 4, 3, 1)
    data = case.P.copy()
    solver = GCRDSolver().fit(data).set_params(side="left")
    data[:] = 0
    solver.zeros_[:] = 0
    assert_factors(solver, case)


def test_exact_fit_over_the_rationals():
    huge = PolyMatrix(P.astype(int).astype(object) * Fraction(10**40 + 1, 3))
    solver = GCRDSolver(field="QQ").fit(huge)
    assert (solver.method_, solver.residual_, solver.row_degrees_) == ("hermite", 0, (1, 1))
    assert huge == solver.N_ @ solver.G_
    s = sympy.Symbol("s")
    assert solver.G_.to_sympy(s).det().expand() == s**2 + s - 1


def test_exact_fit_modulo_a_prime():
    blocks = [[[1]], [[1]]], [[[8]], [[1]]]  # s + 1 and s + 8
    assert GCRDSolver(field="QQ").fit(*blocks).row_degrees_ == (0,)
    assert GCRDSolver(field=7).fit(*blocks).zeros_.tolist() == [6]


def test_what_an_exact_field_refuses():
    with pytest.raises(gcrd.NotApplicableError, match="hermite"):
        GCRDSolver("staircase", field="QQ").fit(P)
    with pytest.raises(ValueError, match="tol has no meaning"):
        GCRDSolver(tol=1e-8, field="QQ").fit(P)
