"""Exact division."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcrd import _exact
from gcrd._algebra.equations import divide_by_reduced, solve_left
from gcrd._algebra.operands import IDENTITY_ERROR, Call, calling, relative_error
from gcrd._base.errors import NotDivisibleError
from gcrd._base.typing import Array, Side
from gcrd._matrix.coefficients import multiply, stack, trim
from gcrd._matrix.polymatrix import PolyLike, PolyMatrix
from gcrd._numerics.scaling import unscaled


def divide(P: PolyLike, G: PolyLike, side: Side = "right", **options: Any) -> PolyMatrix:
    """The polynomial quotient Q in P = Q G.

    Parameters
    ----------
    P, G : PolyMatrix, array_like or numpy Polynomial
        G may have any shape and rank. If its rows are dependent, Q is one of low degree.
    side : {"right", "left"}
        For "left", P = G Q.
    **options
        Those of `GCRDSolver`. `tol` bounds the relative remainder, and is 1e-10 by default.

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
    >>> from gcrd import divide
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

        allowed = call.for_computed_data(IDENTITY_ERROR).tolerance(B).balanced
        Q, remainder = _quotient(call, B, A, allowed)
        if Q is None:
            # Balancing takes a column of rounding errors for data, so look without them too.
            Q, _ = _quotient(call, _without_noise(B, allowed), _without_noise(A, allowed), allowed)
        if Q is None:
            raise NotDivisibleError(
                f"G does not divide P on the {side}: the relative remainder is {remainder:.1e}, "
                f"and tol={allowed:.1e}"
            )
        call.confirm("the quotient's equation", relative_error(multiply(Q, A), B), B)
        return call.result(Q)


def _without_noise(P: Array, tol: float) -> Array:
    """Only whole entries go: the small ends of a polynomial may be data in other units."""
    sizes = np.abs(P).max(axis=0)
    level = min(tol, 1e-12) * sizes.max(axis=1, keepdims=True, initial=0)
    return trim(np.where(sizes > level, P, 0))


def _quotient(call: Call, P: Array, G: Array, allowed: float) -> tuple[Array | None, float]:
    """The quotient, if the relative remainder is allowed; and that remainder."""
    m = G.shape[1]
    if not P.any():
        return np.zeros((1, P.shape[1], m), np.result_type(P, G)), 0.0
    if not G.any():
        return None, 1.0
    both, scaling = call.balanced(stack([G, P], 1))
    G, P = trim(both[:, :m]), trim(both[:, m:])
    generators = call.for_computed_data().replace(balance=False).factor(G).G
    remainder = divide_by_reduced(P, generators)[1]
    if not remainder <= allowed:
        return None, remainder
    Q = solve_left(G, P, max(4 * remainder, call.tolerance(both).balanced))
    return unscaled(Q, scaling.rows[m:], -scaling.rows[:m], scaling.variable), remainder
