"""Greatest common divisors, the tests that follow from them, and exact division."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from gcrd import _exact
from gcrd._algebra.equations import divide_by_reduced, solve_left
from gcrd._algebra.operands import Call, calling, relative_error
from gcrd._coefficients import multiply, stack, trim
from gcrd._errors import NotDivisibleError
from gcrd._limits import require_memory
from gcrd._polymatrix import PolyLike, PolyMatrix
from gcrd._typing import Array, Side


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


def are_coprime(*blocks: PolyLike, side: Side = "right", **options: Any) -> bool:
    """Whether every common divisor is trivial: the stack has full column rank at every point.

    Parameters
    ----------
    *blocks : PolyMatrix, array_like or numpy Polynomial
    side : {"right", "left"}
        For "left" the blocks stand side by side, and must have full row rank.
    **options
        Those of `GCRDSolver`.

    Examples
    --------
    >>> from numpy.polynomial import Polynomial
    >>> are_coprime(Polynomial([1, 1]), Polynomial([2, 1]))
    True
    """
    with calling(side, options) as call:
        return is_left_invertible(call, stack(call.read_blocks(blocks), 1))


def is_unimodular(U: PolyLike, **options: Any) -> bool:
    """Whether U is square, with a determinant that is a nonzero constant.

    Parameters
    ----------
    U : PolyMatrix or array_like
    **options
        Those of `GCRDSolver`. Any rounding destroys this property, and U is usually a computed
        matrix, so `tol` is 1e-11 by default.

    Examples
    --------
    >>> is_unimodular([[[1, 0], [0, 1]], [[0, 5], [0, 0]]])
    True
    """
    with calling("right", options) as call:
        P = call.read(U, "U")
        return P.shape[1] == P.shape[2] and is_left_invertible(call.for_computed_data(), P)


def is_left_invertible(call: Call, P: Array) -> bool:
    degrees = call.factor(P).degrees
    return len(degrees) == P.shape[2] and not any(degrees)


def divide(P: PolyLike, G: PolyLike, side: Side = "right", **options: Any) -> PolyMatrix:
    """The polynomial quotient Q in P = Q G.

    Parameters
    ----------
    P, G : PolyMatrix, array_like or numpy Polynomial
        G may have any shape and rank. If its rows are dependent, Q is one of low degree.
    side : {"right", "left"}
        For "left", P = G Q.
    **options
        Those of `GCRDSolver`. `tol` bounds the relative remainder, and is 1e-11 by default.

    Returns
    -------
    PolyMatrix

    Raises
    ------
    NotDivisibleError
        If G does not divide P.

    Examples
    --------
    >>> from numpy.polynomial import Polynomial
    >>> print(divide(Polynomial([2, 3, 1]), Polynomial([1, 1])))
    [s + 2]
    """
    with calling(side, options) as call:
        A, B = call.read(G, "G"), call.read(P, "P")
        if A.shape[2] != B.shape[2]:
            lines = "columns" if side == "right" else "rows"
            raise ValueError(f"P has {B.shape[2]} {lines} and G has {A.shape[2]}")
        if call.field is not None:
            if (exact := _exact.solve_left(A, B, call.field)) is None:
                raise NotDivisibleError(f"G does not divide P on the {side}")
            return call.result(exact)

        remainder = _remainder(call, B, A)
        allowed = call.for_computed_data().tolerance(B).balanced
        if not remainder <= allowed:
            raise NotDivisibleError(
                f"G does not divide P on the {side}: the relative remainder is {remainder:.1e}, "
                f"and tol={allowed:.1e}"
            )
        Q = solve_left(call, A, B, slack=4 * remainder)
        call.confirm("the quotient's equation", relative_error(multiply(Q, A), B), B)
        return call.result(Q)


def _remainder(call: Call, P: Array, G: Array) -> float:
    """How far the rows of P are from the module of G, relative to their balanced size."""
    if not (P.any() and G.any()):
        return float(P.any())
    both, _ = call.for_computed_data().balanced(stack([G, P], 1))
    divisor, P = trim(both[:, : G.shape[1]]), trim(both[:, G.shape[1] :])
    generators = call.for_computed_data().replace(balance=False).factor(divisor).G
    return divide_by_reduced(P, generators)[1]
