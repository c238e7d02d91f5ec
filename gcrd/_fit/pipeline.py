"""The steps of a floating-point fit, in order."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcrd._base.errors import BreakdownError, GCRDError
from gcrd._base.typing import Array
from gcrd._fit.add_shifted_rows import anchored
from gcrd._fit.check_small_coefficients import graded_doubts
from gcrd._fit.search import Search, Trial
from gcrd._fit.undo_balancing import relative_residual, restored
from gcrd._kernels.scaling import survey
from gcrd._numerics.analysis import analyse
from gcrd._numerics.compression import compress
from gcrd._numerics.factors import unmixed
from gcrd._numerics.scaling import Scaling, balancing, is_in_range, uniform_scaling
from gcrd._numerics.uncertainty import NEAR_MISS, Tolerance
from gcrd.methods._protocol import Method

_RANGE = 900  # bits, past which restoring G can underflow


class Survey(NamedTuple):
    """What one pass over P shows."""

    norm: float
    is_even: bool
    has_gaps: bool
    is_graded: bool


class Fit(NamedTuple):
    """The factors of the caller's matrix, and the record of how they were found."""

    N: Array
    G: Array
    residual: float
    doubts: list[str]
    tolerance: Tolerance
    scaling: Scaling | None
    compression_logs: tuple[Array, ...]
    search: Search
    trial: Trial

    @property
    def degrees(self) -> tuple[int, ...]:
        return self.trial.factors.degrees


def fit(
    P: Array,
    look: Survey,
    tolerance: Tolerance,
    method: str | Method,
    balance: bool,
    refine: bool,
) -> Fit:
    """Factor a finite, nonzero P."""
    plain = None if is_in_range(look.norm) else uniform_scaling(P)
    if not balance or (look.is_even and plain is None):
        return _fit_scaled(P, look, plain, tolerance, method, refine)

    scaling = balancing(P, tolerance.balanced)
    result = _fit_scaled(P, look, scaling, tolerance, method, refine)
    # Balancing magnifies noise that is even across the caller's entries, and that can hide a
    # divisor. So look without it too, unless the tolerance would swallow whole rows or columns.
    reach = math.log2(NEAR_MISS * tolerance.balanced) + scaling.spread(len(P) - 1)
    if tolerance.source in ("tol", "computed") and reach < -5:
        try:
            other = _fit_scaled(P, look, plain, tolerance, method, refine)
        except GCRDError:
            return result
        if _degeneracy(other) > _degeneracy(result) and other.residual <= tolerance.unbalanced:
            return other
    return result


def _degeneracy(result: Fit) -> tuple[int, int, int]:
    """Higher for a lower rank, then for more eigenvalues, then for more of them at infinity."""
    problem = result.search.analysis.problem
    return -problem.rank, sum(result.degrees) + sum(problem.chains), sum(problem.chains)


def _fit_scaled(
    P: Array,
    look: Survey,
    scaling: Scaling | None,
    tolerance: Tolerance,
    method: str | Method,
    refine: bool,
) -> Fit:
    tol = tolerance.balanced
    prepared = balanced = P if scaling is None else scaling.apply(P)
    if look.has_gaps:
        prepared = anchored(balanced, tolerance)
    compression = compress(prepared, look.norm if prepared is P else survey(prepared)[0], tol)
    analysis = analyse(compression.core, tolerance)
    search = Search(analysis, refine)
    trial = search.run(method)

    factors, degrees = trial.factors, trial.factors.degrees
    fits = factors.residual <= tol
    if refine and fits and scaling is not None and compression.core is prepared:
        factors = unmixed(analysis.problem, factors, scaling, tolerance.rounding)
    N, G = compression.expand(factors.N, factors.G)
    if prepared is not balanced:
        N = np.ascontiguousarray(N[:, : P.shape[1]])

    doubts = analysis.doubts(degrees, not trial.verdict.holds_near_infinity)
    if trial.verdict.doubt:
        doubts.insert(0, trial.verdict.doubt)
    if not doubts and (scaling is not None or look.is_graded):
        doubts = graded_doubts(analysis, balanced, factors._replace(N=N, G=G))

    if scaling is None:
        residual = relative_residual(P, look.norm, N, G, degrees)
    else:
        aim = min(tolerance.unbalanced, tol) if refine and fits else math.inf
        entries = np.count_nonzero(G)
        N, G, residual = restored(P, look.norm, factors._replace(N=N, G=G), scaling, tol, aim)
        if not np.isfinite(N).all():
            raise BreakdownError("the quotient overflows a double; scale the input down")
        if np.count_nonzero(G) < entries and scaling.spread(len(P) - 1) > _RANGE:
            doubts.append("G spans more than the range of a double. Try other units")
    if fits and not residual <= tolerance.unbalanced:
        doubts.append(
            f"the residual is {residual:.1e} in the scaling of the input, where "
            f"{tolerance.unbalanced:.1e} is allowed. Try a larger tol, or balance=False"
        )
    return Fit(N, G, residual, doubts, tolerance, scaling, compression.logs, search, trial)
