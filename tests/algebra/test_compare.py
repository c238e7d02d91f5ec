import io
import sys

import matplotlib.figure
import numpy as np
import pytest
from planted import bitmead, dense, in_units, sandwich

import gcrd
from gcrd.methods import Candidate


def broken(problem):
    raise ZeroDivisionError("on purpose")


def trivial(problem):
    yield Candidate(np.eye(2)[None])


def elsewhere(problem):
    yield Candidate(np.array([[[7.0, 1], [0, 9]], [[1, 0], [0, 1]]]))


@pytest.mark.parametrize("P", [bitmead().P, in_units(0, dense(0, 2)).P])
def test_all_methods_agree(P):
    table = gcrd.compare(P)
    assert [row.method for row in table] == gcrd.available_methods()
    assert {(row.status, row.rank, row.degrees, row.agrees) for row in table} == {
        ("verified", 2, (1, 1), True)
    }
    assert table.agree
    assert len(table.plot(matplotlib.figure.Figure().subplots()).lines) == 4


def test_failures_are_rows():
    table = gcrd.compare(bitmead().P, [trivial, broken, elsewhere, "staircase"], refine=False)
    assert [(row.status, row.agrees) for row in table] == [
        ("doubtful", False),
        ("failed", None),
        ("doubtful", False),
        ("verified", True),
    ]
    assert not table.agree
    assert "on purpose" in repr(table)
    assert "on purpose" in table._repr_html_()


def test_a_method_that_does_not_apply():
    assert gcrd.compare(sandwich(0, 4, 3, 2, 1).P)["statespace"].status == "not applicable"
    exact = gcrd.compare(bitmead().P.transpose(0, 2, 1), field="QQ", side="left")
    assert [row.degrees for row in exact] == [None, None, None, (1, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"methods": ["euclid"]}, "unknown method"), ({"tol": -1}, "tol"), ({"rtol": 1}, "rtol")],
)
def test_the_callers_mistakes_are_errors(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gcrd.compare(bitmead().P, **arguments)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_goes_only_to_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    monkeypatch.setattr(stream, "isatty", lambda: is_terminal)
    monkeypatch.setattr(sys, "stderr", stream)
    gcrd.compare(bitmead().P)
    assert ("sylvester (2 of 4)" in stream.getvalue()) == is_terminal
