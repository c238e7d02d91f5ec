"""The finite zeros of a fitted divisor."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from gcrd._base.typing import Array
from gcrd._fit.add_shifted_rows import anchored
from gcrd._fit.check_small_coefficients import graded_doubts
from gcrd._fit.pipeline import Fit
from gcrd._fit.search import Search
from gcrd._fit.verify import suspicion
from gcrd._kernels.zeros import near_zeros
from gcrd._numerics.analysis import analyse
from gcrd._numerics.bases import transpose
from gcrd._numerics.factors import Factors

_MOST_WORK = 1e8  # operations, for correcting all the zeros
_MOST_STEP = 1e-4  # of the distance to the next zero; a cluster is only accurate as a whole


def finite_zeros(fit: Fit) -> tuple[Array, list[str]]:
    """The zeros with multiplicity, by real and then imaginary part, and any doubts about them."""
    problem, right = fit.search.analysis.problem, fit.trial.factors
    count, left = sum(right.degrees), None
    doubts: list[str] = []
    if count and problem.rank < problem.P.shape[2]:
        # A computed wide G only nearly has zeros, so count on the data, by the index sum theorem.
        # Each divisor's degrees sum to the zeros and the minimal indices on its own side.
        left, count, doubts = _left_divisor(fit)
    zeros, distances, _ = near_zeros(right.G, False, right.degrees, (), count)
    found = int((distances <= suspicion(problem.tol)).sum())
    if not 0 <= count <= found:
        doubts.append(
            f"the divisors on the two sides of P imply {count} zeros, but G shows {found}. "
            'Try another tol, or exact data with field="QQ"'
        )
    zeros = zeros[np.argsort(distances)[: min(max(count, 0), found)]]
    if left and not doubts:
        zeros = _corrected(zeros, (right, left))
    if fit.scaling is not None:
        zeros = zeros * np.exp2(fit.scaling.variable)
    return np.sort(zeros), doubts


def _left_divisor(fit: Fit) -> tuple[Factors, int, list[str]]:
    """The factors of the transpose, the number of zeros that they imply, and any doubts."""
    analysis = fit.search.analysis
    P, rank, chains, _ = analysis.problem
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
    prefix = "for the left divisor, which counts the zeros, "
    return left.factors, count, [prefix + doubt for doubt in doubts]


def _corrected(zeros: Array, divisors: tuple[Factors, Factors]) -> Array:
    """Move each isolated zero to where both divisors are nearest to losing rank.

    It came from a random projection of one of them, which magnifies the noise.
    """
    if len(zeros) * sum(d.G[0].size * max(d.G.shape) for d in divisors) > _MOST_WORK:
        return zeros
    corrected = zeros.copy()
    is_real = divisors[0].G.dtype.kind == "f"
    for i, zero in enumerate(zeros.tolist()):
        is_mirrored = is_real and zero.imag < 0  # so that pairs stay conjugate
        point = zero.conjugate() if is_mirrored else zero if zero.imag else zero.real
        step = np.mean([_newton_step(divisor, point) for divisor in divisors])
        room = np.abs(np.delete(zeros, i) - zero).min(initial=1 + abs(zero))
        if abs(step) < _MOST_STEP * room:
            corrected[i] += step.conjugate() if is_mirrored else step
    return corrected


def _newton_step(divisor: Factors, z: complex) -> complex:
    """Toward the minimum of the smallest singular value of G(z)."""
    powers = np.arange(len(divisor.G))[:, None, None]
    if abs(z) > 1:  # divide each row by its leading power
        powers = np.minimum(powers - np.array(divisor.degrees)[:, None], 0)
    value = (divisor.G * z**powers).sum(axis=0)
    slope = (divisor.G * powers * z ** np.where(powers, powers - 1, 0)).sum(axis=0)
    U, sizes, Vh = scipy.linalg.svd(value, full_matrices=False)
    row = (U[:, -1, None].conj() * slope).sum(axis=0)
    along = (Vh.conj() * row).sum(axis=1)
    across = scipy.linalg.norm(row - (along[:-1, None] * Vh[:-1]).sum(axis=0)) ** 2
    return complex(-sizes[-1] * along[-1].conjugate() / across) if across else np.inf
