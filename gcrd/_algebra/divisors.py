"""Greatest common divisors."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from gcrd._algebra.operands import calling
from gcrd._base.limits import require_memory
from gcrd._base.typing import Side
from gcrd._matrix.coefficients import stack
from gcrd._matrix.polymatrix import PolyLike, PolyMatrix


def gcrd(*blocks: PolyLike, rows: int | None = None, **options: Any) -> PolyMatrix:
    """A greatest common right divisor of matrices with equally many columns.

    Parameters
    ----------
    *blocks : PolyMatrix, array_like or numpy Polynomial
        The matrices, or their stack.
    rows : int, optional
        At least the normal rank, which is the default. Further rows are zero; every other divisor
        of that size is a unimodular matrix times this one.
    **options
        Those of `GCRDSolver`.

    Returns
    -------
    PolyMatrix
        As `GCRDSolver.G_`.

    Examples
    --------
    >>> from numpy.polynomial import Polynomial
    >>> from gcrd import gcrd
    >>> G = gcrd(Polynomial([2, 3, 1]), Polynomial([3, 4, 1]), Polynomial([-1, 0, 1]))
    >>> print(G / G.coef[-1, 0, 0])
    [s + 1]
    """
    return _divisor(blocks, "right", "rows", rows, options)


def gcld(*blocks: PolyLike, columns: int | None = None, **options: Any) -> PolyMatrix:
    """A greatest common left divisor of matrices with equally many rows.

    Parameters
    ----------
    *blocks : PolyMatrix, array_like or numpy Polynomial
        The matrices, or all of them side by side.
    columns : int, optional
        As `rows` of `gcrd`.
    **options
        Those of `GCRDSolver`.

    Returns
    -------
    PolyMatrix
    """
    return _divisor(blocks, "left", "columns", columns, options)


def _divisor(
    blocks: tuple[PolyLike, ...], side: Side, name: str, count: int | None, options: dict[str, Any]
) -> PolyMatrix:
    if count is not None and (isinstance(count, bool) or not hasattr(count, "__index__")):
        raise TypeError(f"{name} must be an integer, not {count!r}")
    with calling(side, options) as call:
        G = call.factor(stack(call.read_blocks(blocks), 1)).G
        terms, rank, n = G.shape
        extra = 0 if count is None else operator.index(count) - rank
        if extra < 0:
            raise ValueError(f"{name}={count} is less than the normal rank, {rank}")
        require_memory(32.0 * terms * extra * n, f"a divisor with {count} {name}")
        return call.result(stack([G, np.zeros((1, extra, n), G.dtype)], 1))
