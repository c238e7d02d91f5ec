"""The account of a fit that `GCRDSolver.report_` gives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from gcrd._fit import Fit
from gcrd._numerics.decisions import Log, RankDecision
from gcrd._solver.plots import plot_decisions
from gcrd._solver.tables import as_html, as_paragraphs, as_text, degree_list, number

_MOST_LINES = 40


class Check(NamedTuple):
    """A measured value, and the bound that it should be "at most" or "above"."""

    name: str
    value: float
    relation: str
    bound: float


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """How a fit came about, and how clear each decision was.

    Attributes
    ----------
    method, route : str
        The method that answered, and which of its ways.
    degrees : tuple of int
        The row degrees of the divisor.
    tol : float or None
        The tolerance in force.
    scaling : (rows, columns, variable) or None
        The base-2 exponents that balanced P, or its transpose for the left side.
    decisions : tuple of RankDecision
        Each rank decision behind the answer, with all its singular values.
    refinement : tuple of float
        The balanced residual before refinement, and after each step.
    checks : tuple of (name, value, relation, bound)
        The residuals, and the distances to other structures.
    rejected : tuple of str
        A line on each other candidate that was tried.
    doubts : tuple of str
        The reasons for an `AccuracyWarning`.
    """

    method: str
    route: str
    degrees: tuple[int, ...]
    tol: float | None = None
    scaling: tuple[Any, Any, float] | None = None
    decisions: tuple[RankDecision, ...] = ()
    refinement: tuple[float, ...] = ()
    checks: tuple[Check, ...] = ()
    rejected: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def verified(self) -> bool:
        """Whether the fit passed every check."""
        return not self.doubts

    def plot(self, ax: Any = None) -> Any:
        """Draw each decision's singular values against its cut. Needs the extra ``plot``.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot_decisions(self.decisions, f"Rank decisions: {self._title()}", ax)

    def _title(self) -> str:
        return f"{self.method}, {self.route}" if self.route else self.method

    def _summary(self) -> list[tuple[str, str]]:
        rows = [
            ("method", self._title()),
            ("status", "verified" if self.verified else "NOT VERIFIED"),
            *(("doubt", doubt) for doubt in self.doubts),
            ("rank", str(len(self.degrees))),
            ("degrees", degree_list(self.degrees)),
        ]
        if self.tol is not None:
            rows += [
                ("tol", number(self.tol)),
                ("scaling", _describe(self.scaling)),
                ("refinement", " -> ".join(map(number, self.refinement))),
            ]
        return rows + [
            ("rejected", line) for (line,) in _abridged([(r,) for r in self.rejected], 6)
        ]

    def _details(self) -> list[list[tuple[str, ...]]]:
        checks = [(c.name, number(c.value), f"{c.relation} {c.bound:.1e}") for c in self.checks]
        decisions = [
            (
                d.label,
                f"{d.rank} of {len(d.values)}",
                number(d.kept),
                number(d.dropped),
                number(d.threshold or None),
            )
            for d in self.decisions
        ]
        tables: list[list[tuple[str, ...]]] = [
            [("check", "value", "should be"), *checks],
            [("decision", "rank", "kept", "dropped", "cut"), *_abridged(decisions, _MOST_LINES)],
        ]
        return [table for table in tables if len(table) > 1]

    def __repr__(self) -> str:
        return "\n\n".join([as_paragraphs(self._summary()), *map(as_text, self._details())])

    def _repr_html_(self) -> str:
        return as_html(self._summary(), header=False) + "".join(map(as_html, self._details()))


def _abridged(rows: list[Any], most: int) -> list[Any]:
    if len(rows) <= most:
        return rows
    return [*rows[: most // 2], (f"... {len(rows) - most} more",), *rows[-most // 2 :]]


def _describe(scaling: tuple[Any, Any, float] | None) -> str:
    if scaling is None:
        return "none"
    rows, columns, variable = scaling
    return (
        f"rows by 2^{int(rows.min())}..2^{int(rows.max())}, columns by "
        f"2^{int(columns.min())}..2^{int(columns.max())}, the variable by 2^{variable + 0:.4g}"
    )


def report_of(fit: Fit) -> Report:
    analysis, trial, tol = fit.search.analysis, fit.trial, fit.tolerance.balanced
    greater, reach = trial.verdict.greater, analysis.reach(fit.degrees)
    checks = [
        Check("residual", fit.residual, "at most", fit.tolerance.unbalanced),
        Check("residual, balanced", trial.factors.residual, "at most", tol),
        Check("distance to a lower rank", analysis.rank_distance, "above", reach),
        Check("distance to more at infinity", analysis.infinity_distance, "above", reach),
        Check("distance of N to a zero", trial.verdict.nearest_zero, "above", reach),
    ]
    if greater:
        checks.append(Check("residual with that zero", greater.residual, "above", reach))
    recovered = f"{trial.recovered} of the zeros recovered from N" if trial.recovered else ""
    return Report(
        trial.method,
        ", ".join(filter(None, [trial.route, recovered])),
        fit.degrees,
        tol,
        None if fit.scaling is None else fit.scaling[:],  # a plain tuple, since it gets pickled
        (*Log(*fit.compression_logs, *analysis.logs), *trial.decisions, *Log(*trial.logs)),
        tuple(trial.factors.residuals),
        tuple(check for check in checks if not math.isnan(check.value)),
        tuple(
            f"{line.method}{', ' if line.route else ''}{line.route}: degrees "
            f"{degree_list(line.degrees)}, residual {line.residual:.1e}, {line.status.value}"
            for line in fit.search.rejected
        ),
        tuple(fit.doubts),
    )
