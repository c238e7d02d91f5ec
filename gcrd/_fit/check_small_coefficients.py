"""A check for data whose coefficients still span many powers of ten after balancing.

An error that is negligible against the norm can be large for the small coefficients, and can then
buy a divisor that the data, taken entry by entry, do not have.
"""

from __future__ import annotations

import numpy as np

from gcrd._base.typing import Array
from gcrd._kernels.scaling import survey
from gcrd._numerics.analysis import Analysis
from gcrd._numerics.factors import Factors
from gcrd._numerics.least_squares import envelope, is_affordable, weighted_step
from gcrd._numerics.scaling import GRADED

_MOST_WEIGHT = 1e9
_LEAST_SHARE = 0.02  # of small coefficients; fewer are there by chance


def graded_doubts(analysis: Analysis, P: Array, factors: Factors) -> list[str]:
    """Whether the structure also fits when each coefficient may change only in proportion."""
    (N, G, degrees), tol = factors[:3], analysis.problem.tol
    applies = analysis.tolerance.is_for_doubles and analysis.is_degenerate(degrees)
    if not (applies and is_affordable(P.shape, degrees)):
        return []
    norm = survey(P)[0]
    P, N = P / norm, N / norm
    sizes = np.abs(P)
    scales = envelope(np.where(sizes > tol, sizes, 0))
    present = scales[scales > 0]
    if (present < GRADED).mean() < _LEAST_SHARE:
        return []
    smallest = present.min()
    # Exact zeros weigh as much as the smallest coefficient, and rounding noise next to nothing.
    scales = np.where(scales > 0, scales, np.where(sizes > 0, 1, smallest))
    weights = np.minimum(1 / scales, _MOST_WEIGHT)
    for _ in range(3):
        N, G, misfit = weighted_step(P, N, G, degrees, weights)
        if misfit <= tol * np.sqrt(P.size):
            return []
    return [
        f"this divisor needs the smallest coefficients to be wrong by {misfit:.0e} of their own "
        'size. If they are accurate, try exact data with field="QQ"; if not, pass a tol'
    ]
