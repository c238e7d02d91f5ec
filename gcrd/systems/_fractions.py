"""Matrix fractions num den⁻¹. A left fraction is the transpose of a right one."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from gcrd import _exact
from gcrd._algebra.operands import Call, calling
from gcrd._algebra.spaces import ColumnSpace, left_kernel
from gcrd._base.errors import GCRDError
from gcrd._base.typing import Array, Side
from gcrd._matrix.coefficients import stack, trim
from gcrd._matrix.polymatrix import PolyLike, PolyMatrix
from gcrd._numerics.analysis import rank_of
from gcrd._numerics.bases import transpose
from gcrd._numerics.scales import rank_at_scales


def reduce_fraction(
    num: PolyLike, den: PolyLike, side: Side = "right", **options: Any
) -> tuple[PolyMatrix, PolyMatrix]:
    """Cancel the common factors of a matrix fraction.

    Parameters
    ----------
    num, den : PolyMatrix, array_like or numpy Polynomial
        The fraction num den⁻¹, with a square, nonsingular den. It may be improper.
    side : {"right", "left"}
        For "left" the fraction is den⁻¹ num.
    **options
        Those of `GCRDSolver`.

    Returns
    -------
    num, den : PolyMatrix
        Coprime, with the same fraction. [den; num] is column reduced, and its column degrees sum
        to the McMillan degree. A scalar den is monic.

    Raises
    ------
    ValueError
        If den is not square or is singular, or the sizes do not match.

    Examples
    --------
    >>> from numpy.polynomial import Polynomial
    >>> from gcrd.systems import reduce_fraction
    >>> print(*reduce_fraction(Polynomial([3, 3]), Polynomial([2, 3, 1])))
    [3] [s + 2]
    """
    with calling(side, options) as call:
        return reduced(call, read_fraction(call, num, den))


def flip_fraction(
    num: PolyLike, den: PolyLike, side: Side = "right", **options: Any
) -> tuple[PolyMatrix, PolyMatrix]:
    """Turn a right fraction into a coprime left one, or the reverse.

    Parameters
    ----------
    num, den : PolyMatrix, array_like or numpy Polynomial
        As for `reduce_fraction`. They need not be coprime.
    side : {"right", "left"}
        The side of the fraction that is given.
    **options
        Those of `GCRDSolver`.

    Returns
    -------
    num, den : PolyMatrix
        The coprime fraction on the other side.

    Examples
    --------
    >>> from gcrd import PolyMatrix
    >>> from gcrd.systems import flip_fraction
    >>> num, den = flip_fraction([[1], [2]], PolyMatrix.from_entries([[[1, 1]]]))
    >>> num.shape, den.shape
    ((2, 1), (2, 2))
    """
    with calling(side, options) as call:
        P = read_fraction(call, num, den)
        n = P.shape[2]
        if P.shape[1:] == (2, 1):  # scalars commute
            return reduced(call, P)
        Y = left_kernel(call, P)  # Y_1 den + Y_2 num = 0
        Y = _monic(call, Y, Y[:, :, n:])
        return call.result(-Y[:, :, :n]), call.result(Y[:, :, n:])


def read_fraction(call: Call, num: PolyLike, den: PolyLike) -> Array:
    """The checked [den; num]."""
    numerator, denominator = call.read(num, "num"), call.read(den, "den")
    require_regular(call, denominator, "den")
    if numerator.shape[2] != denominator.shape[2]:
        lines = "columns" if call.options.side == "right" else "rows"
        raise ValueError(f"num has {numerator.shape[2]} {lines} and den has {denominator.shape[2]}")
    return stack([denominator, numerator], 1)


def require_regular(call: Call, A: Array, name: str) -> None:
    m, n = call.oriented(A).shape[1:]
    if m != n:
        raise ValueError(f"{name} must be square, not {m} x {n}")
    if call.field is not None:
        rank = len(_exact.factor(A, call.field)[2])
    else:
        rank = _normal_rank(call, A) if A.any() else 0
    if rank < n:
        raise ValueError(f"{name} is singular: it is {n} x {n}, and its normal rank is {rank}")


def _normal_rank(call: Call, A: Array) -> int:
    balanced, tolerance = call.balanced(A)[0], call.tolerance(A)
    rank = rank_of(balanced, tolerance).rank
    if rank < A.shape[1] and call.is_graded(balanced):
        return rank_at_scales(balanced, tolerance.bounds(balanced), tolerance).rank
    return rank


def reduced(call: Call, P: Array) -> tuple[PolyMatrix, PolyMatrix]:
    """The coprime num and den for P = [den; num]."""
    n = P.shape[2]
    if call.field is not None:
        rows = call.factor(transpose(call.factor(P).N)).G
    elif n:
        rows = _coprime_rows(call, P)
    else:
        rows = transpose(P)
    N = transpose(_monic(call, rows, rows[:, :, :n]))
    return call.result(N[:, n:]), call.result(N[:, :n])


def _coprime_rows(call: Call, P: Array) -> Array:
    """The coprime, column reduced [den; num], transposed."""
    factors = call.factor(P)
    if len(factors.degrees) < P.shape[2]:
        raise ValueError("den is singular, relative to the size of num")
    space = ColumnSpace(call, P, factors)
    return space.scaling.transposed().restore_rows(space.minimal_basis(factors.N))[0]


def _monic(call: Call, rows: Array, denominators: Array) -> Array:
    """Scale each row so that the largest leading coefficient in its denominator part is 1."""
    scaled = rows.copy()
    for i in range(rows.shape[1]):
        leading = trim(denominators[:, i, None])[-1, 0]
        pivot = leading[np.abs(leading).argmax()]
        if not pivot:
            raise GCRDError(
                'the denominator was lost in rounding errors. Try a smaller tol, or field="QQ"'
            )
        scaled[:, i] = rows[:, i] * Fraction(1, pivot) if call.field else rows[:, i] / pivot
    return scaled
