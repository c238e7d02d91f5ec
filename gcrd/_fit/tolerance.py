"""What `tol` is by default, and the other levels that follow from it."""

from __future__ import annotations

import math
from typing import NamedTuple

from gcrd._thresholds import EPS

# A different structure within this factor of the tolerance makes the answer doubtful.
NEAR_MISS = 30


class Tolerance(NamedTuple):
    balanced: float  # the backward error allowed in the balanced matrix
    unbalanced: float  # and in the caller's own scaling
    rounding: float  # the residual at which refinement has nothing left to gain
    chosen: bool  # by the caller


def tolerance(tol: float | None, shape: tuple[int, ...], precision: float) -> Tolerance:
    """The levels for an input of that shape, whose entries are rounded to `precision`."""
    terms, m, n = shape
    default = EPS * max(48.0, 4 * math.sqrt(terms * max(m, n)))
    rounding = max(3 * EPS, default / 32)
    if tol is not None:
        return Tolerance(max(tol, rounding), tol, rounding, True)
    default = max(default, 8 * precision)
    # Undoing the balancing can put all the weight on a few entries, and on their rounding errors.
    return Tolerance(default, max(default, 2048 * EPS), rounding, False)
