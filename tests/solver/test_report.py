import matplotlib.figure
import numpy as np
from planted import bitmead, in_units, scalar_pair

from gcrd import GCRDSolver


def test_each_decision_has_its_singular_values():
    P = bitmead().P
    report = GCRDSolver().fit(P).report_
    first_stair = next(d for d in report.decisions if d.label == "stair")
    expected = np.linalg.svd(np.hstack(P), compute_uv=False) / np.linalg.norm(P)
    np.testing.assert_allclose(first_stair.values, expected)
    assert (first_stair.rank, first_stair.dropped) == (4, None)
    for decision in report.decisions:
        assert (decision.kept or 1) > 1e-3 > 1e-14 > (decision.dropped or 0)
    assert report.verified
    assert all((c.value <= c.bound) == (c.relation == "at most") for c in report.checks)


def test_it_prints_briefly():
    report = GCRDSolver().fit(in_units(0, scalar_pair(0, 60), 3, 1).P).report_
    lines = str(report).splitlines()
    assert len(lines) < 70
    assert max(map(len, lines)) <= 100
    assert any(line.startswith("scaling") and "2^" in line for line in lines)
    assert report._repr_html_().count("<table>") == 3


def test_the_plot_shows_every_value():
    report = GCRDSolver().fit(bitmead().P).report_
    kept, dropped, _ = report.plot(matplotlib.figure.Figure().subplots()).lines
    assert len(kept.get_ydata()) == sum(d.rank for d in report.decisions)
    assert len(dropped.get_ydata()) == sum(len(d.values) - d.rank for d in report.decisions)


def test_a_fit_without_decisions_has_a_report():
    report = GCRDSolver().fit(np.zeros((2, 2))).report_
    assert "zero matrix" in repr(report)
    assert not report.plot(matplotlib.figure.Figure().subplots()).lines
