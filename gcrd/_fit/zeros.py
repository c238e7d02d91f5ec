"""The finite zeros of a fitted divisor."""

from __future__ import annotations

import numpy as np

from gcrd._fit.analyse import analyse
from gcrd._fit.anchor import anchored
from gcrd._fit.graded import graded_doubts
from gcrd._fit.pipeline import Fit
from gcrd._fit.search import Search
from gcrd._fit.verify import suspicion
from gcrd._kernels.zeros import near_zeros
from gcrd._modules import transpose
from gcrd._typing import Array


def finite_zeros(fit: Fit) -> tuple[Array, list[str]]:
    """The zeros with multiplicity, by real and then imaginary part, and any doubts about them."""
    problem, factors = fit.search.analysis.problem, fit.trial.factors
    is_wide = problem.rank < problem.P.shape[2]
    count, doubts = _count_zeros(fit) if is_wide else (sum(fit.degrees), [])
    zeros, distances, _ = near_zeros(factors.G, False, factors.degrees, (), count)
    found = int((distances <= suspicion(problem.tol)).sum())
    if not 0 <= count <= found:
        doubts.append(
            f"the divisors on the two sides of P imply {count} zeros, but G shows {found}. "
            'Try another tol, or exact data with field="QQ"'
        )
    zeros = zeros[np.argsort(distances)[: min(max(count, 0), found)]]
    if fit.scaling is not None:
        zeros = zeros * np.exp2(fit.scaling.variable)
    return np.sort(zeros), doubts


def _count_zeros(fit: Fit) -> tuple[int, list[str]]:
    """Count on the data, by the index sum theorem, since a computed wide G only nearly has zeros.

    The right divisor's degrees sum to the zeros and the right minimal indices, and the left
    divisor's to the zeros and the left ones.
    """
    analysis = fit.search.analysis
    P, rank, chains, _ = analysis.problem
    if not any(fit.degrees):
        return 0, []
    columns = anchored(transpose(P), analysis.tolerance)
    if columns.shape[1] > P.shape[2]:
        mirrored = analyse(columns, analysis.tolerance)
    else:
        mirrored = analysis._replace(problem=analysis.problem._replace(P=columns))
    left = Search(mirrored, refine=True).run("auto")
    count = sum(fit.degrees) + sum(left.factors.degrees) + sum(chains) - rank * (len(P) - 1)
    doubts = [left.verdict.doubt] if left.verdict.doubt else []
    if count and not doubts:
        doubts = graded_doubts(mirrored, mirrored.problem.P, left.factors)
    return count, [f"for the left divisor, which counts the zeros, {doubt}" for doubt in doubts]
