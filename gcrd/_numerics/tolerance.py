"""What `tol` is by default, and the other levels that follow from it."""

from __future__ import annotations

import math
from typing import NamedTuple

from gcrd._numerics.thresholds import EPS

# A different structure within this factor of the tolerance makes the answer doubtful.
NEAR_MISS = 30

# Double-precision data that came out of other computations often have errors up to here.
COMMON_ERRORS = 1e-11


class Tolerance(NamedTuple):
    balanced: float  # the backward error allowed in the balanced matrix
    unbalanced: float  # and in the caller's own scaling
    rounding: float  # the residual at which refinement has nothing left to gain
    chosen: bool  # by the caller

    @property
    def is_for_doubles(self) -> bool:
        """Whether this is the default, for data taken to be right to their last digits."""
        return not self.chosen and self.balanced < COMMON_ERRORS

    def reach(self, data_are_proven: bool) -> float:
        """The distance within which another structure makes an answer doubtful.

        Noise destroys structure. So one that does fit proves the data accurate, while a generic
        answer under the default tolerance proves nothing, and is held to a wider margin.
        """
        near = NEAR_MISS * self.balanced
        return max(near, COMMON_ERRORS) if self.is_for_doubles and not data_are_proven else near


def tolerance(tol: float | None, shape: tuple[int, ...], precision: float) -> Tolerance:
    """The levels for an input of that shape, whose entries are rounded to `precision`."""
    terms, m, n = shape
    default = EPS * max(48.0, 8 * math.sqrt(terms * max(m, n)))
    rounding = max(3 * EPS, default / 64)
    if tol is not None:
        return Tolerance(max(tol, rounding), tol, rounding, True)
    default = max(default, 8 * precision)
    # Undoing the balancing can put all the weight on a few entries, and on their rounding errors.
    return Tolerance(default, max(default, 2048 * EPS), rounding, False)
