"""From a python-control transfer function to a coprime fraction."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gcrd._algebra.operands import Call, calling
from gcrd._base.errors import GCRDError
from gcrd._base.extras import import_extra
from gcrd._base.typing import Array, Side
from gcrd._matrix.coefficients import multiply, stack, trim
from gcrd._matrix.polymatrix import PolyMatrix
from gcrd._numerics.bases import row_degrees
from gcrd.systems._fractions import reduced
from gcrd.systems._response import Response

# python-control forms numerators as differences of characteristic polynomials, and loses digits.
_WIDE = (1e-10, 1e-8)
_TIGHT = (1e-12, 1e-14, 1e-15)  # for when those cancel too much

# Relative changes in the frequency response.
_NOISE = 1e-8  # that only errors in the data would explain
_SLIGHT = 1e-4  # that either such errors or a weak mode could


def from_control(tf: Any, side: Side = "right", **options: Any) -> tuple[PolyMatrix, PolyMatrix]:
    """The coprime matrix fraction of a python-control transfer function.

    Parameters
    ----------
    tf : control.TransferFunction
        Of any size, in continuous or discrete time, proper or not.
    side : {"right", "left"}
        For num den⁻¹, or den⁻¹ num.
    **options
        Those of `GCRDSolver`. Converted models have lost digits, so `tol` is by default 1e-10,
        or 1e-8 where only that gives a clear answer. It is lowered where a cancellation would
        show in the frequency response.

    Returns
    -------
    num, den : PolyMatrix
        As from `reduce_fraction`. Pass ``dt=tf.dt`` to `to_control` to keep the sampling time.

    Examples
    --------
    >>> import control
    >>> from gcrd.systems import from_control
    >>> print(*from_control(control.tf([3, 3], [1, 3, 2])))
    [3] [s + 2]
    """
    control = import_extra("control", "control")
    if not isinstance(tf, control.TransferFunction):
        raise TypeError(f"tf must be a control.TransferFunction, not {type(tf).__name__}")
    with calling(side, options) as call:
        entries = (PolyMatrix.from_entries(part, "descending") for part in control.tfdata(tf))
        num, den = map(call.read, entries, ("the numerators", "the denominators"))
        if not (den != 0).any(axis=0).all():
            raise ValueError(f"a denominator of tf vanishes modulo {call.field}")
        if call.field is not None:
            return reduced(call, _as_fraction(call, num, den))
        attempt = _best_attempt(call, num, den, Response(num, den, tf.isdtime(strict=True)))
        if attempt.doubts:
            call.warn(attempt.doubts[0])
        return attempt.fraction


class _Attempt(NamedTuple):
    fraction: tuple[PolyMatrix, PolyMatrix]
    tol: float
    order: int
    error: float  # in the frequency response
    doubts: list[str]


def _best_attempt(call: Call, num: Array, den: Array, response: Response) -> _Attempt:
    """The first clear reduction that keeps the response; else the one that comes nearest."""
    if call.options.tol is not None:
        return _attempt(call, call.options.tol, num, den, response)
    attempts: list[_Attempt] = []
    failures: list[GCRDError] = []
    for tol in _WIDE + _TIGHT:
        if tol in _TIGHT and not failures and all(other.error <= _NOISE for other in attempts):
            break
        try:
            attempts.append(_attempt(call, tol, num, den, response))
        except GCRDError as error:
            failures.append(error)
            continue
        if attempts[-1].error <= _NOISE and not attempts[-1].doubts:
            break
    if not attempts:
        raise failures[0]

    best = min(attempts, key=lambda attempt: (max(attempt.error, _NOISE), bool(attempt.doubts)))
    best = min((a for a in attempts if a.order == best.order), key=lambda a: bool(a.doubts))
    for other in attempts:
        if other.order < best.order and other.error <= _SLIGHT and not other.doubts:
            doubt = (
                f"the order is {best.order}, but one of {other.order} changes the response by "
                f"only {other.error:.0e}. If that is noise, pass tol={other.tol:.0e}; if not, "
                f'tol={best.tol:.0e} or field="QQ" confirms this one'
            )
            return best._replace(doubts=[doubt])
    return best


def _attempt(call: Call, tol: float, num: Array, den: Array, response: Response) -> _Attempt:
    doubts: list[str] = []
    call = call.for_computed_data(tol).holding(doubts)
    fraction = reduced(call, _as_fraction(call, num, den))
    above, below = (PolyMatrix(call.oriented(part.coef)) for part in fraction)
    error = response.error(above, below)
    if error > max(_SLIGHT, math.sqrt(call.tolerance(den).balanced)):
        doubts.insert(
            0,
            f"the fraction's frequency response differs from that of tf by {error:.0e}. Try a "
            "smaller tol; if the model is sampled fast, reduce it in continuous time",
        )
    order = sum(row_degrees(stack([below.T.coef, above.T.coef], 2)))
    return _Attempt(fraction, tol, order, error, doubts)


def _as_fraction(call: Call, num: Array, den: Array) -> Array:
    """A matrix of scalar fractions as [den; num], with a diagonal den."""
    n, columns = num.shape[2], []
    for j in range(n):
        column = _over_common_denominator(call, num[:, :, j, None], den[:, :, j, None])
        diagonal = np.zeros((len(column), n, 1), column.dtype)
        diagonal[:, j] = column[:, 0]
        columns.append(stack([diagonal, column[:, 1:]], 1))
    return trim(stack(columns, 2))


def _over_common_denominator(call: Call, num: Array, den: Array) -> Array:
    """A column of fractions as its least common denominator, on top of the new numerators."""
    column = np.ones((1, 1, 1), num.dtype)
    for i in range(num.shape[1]):
        above, below = trim(num[:, i, None]), trim(den[:, i, None])
        if above.any():
            common = trim(column[:, :1])
            factors = call.factor(stack([common, below], 1))
            shared = factors.degrees[0]
            above = multiply(above, factors.N[: len(common) - shared, :1])
            column = multiply(column, factors.N[: len(below) - shared, 1:])
        column = stack([column, above], 1)
        if call.field is None:
            column = column / np.abs(column[:, 0]).max()
    return column
