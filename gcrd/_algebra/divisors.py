"""Greatest common divisors, the tests that follow from them, and exact division."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from gcrd import _exact
from gcrd._algebra.equations import divide_by_reduced, solve_left
from gcrd._algebra.operands import IDENTITY_ERROR, Call, calling, norm, relative_error
from gcrd._base.errors import GCRDError, NotDivisibleError
from gcrd._base.limits import require_memory
from gcrd._base.typing import Array, Side
from gcrd._matrix.coefficients import multiply, stack, trim
from gcrd._matrix.polymatrix import PolyLike, PolyMatrix
from gcrd._numerics.scaling import unscaled
from gcrd._numerics.tolerance import NEAR_MISS

# If errors could change a determinant by more, its constancy proves too little.
_VISIBLE_VARIATION = 1e-4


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
    >>> from gcrd import are_coprime
    >>> are_coprime(Polynomial([1, 1]), Polynomial([2, 1]))
    True
    """
    with calling(side, options) as call:
        return _has_trivial_divisor(call, stack(call.read_blocks(blocks), 1))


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
    >>> from gcrd import is_unimodular
    >>> is_unimodular([[[1, 0], [0, 1]], [[0, 5], [0, 0]]])
    True
    """
    with calling("right", options) as call:
        P = call.read(U, "U")
        if P.shape[1] != P.shape[2]:
            return False
        if is_left_invertible(call, P):
            return True
        if not is_left_invertible_but_for_noise(call, P):
            return False
        call.warn(
            "U is unimodular only if its smallest coefficients are noise. If they are, pass "
            'balance=False; if not, it has zeros: see structure(U), or use field="QQ"'
        )
        return True


def is_left_invertible(call: Call, P: Array) -> bool:
    """For a matrix that may be the result of earlier computations."""
    call = call.for_computed_data()
    if call.field is None and P.shape[1] == P.shape[2] and P.any():
        # The determinant is far better conditioned than a long Jordan chain at infinity.
        verdict = _has_constant_determinant(call, P)
        if verdict is not None:
            return verdict
    return _has_trivial_divisor(call, P)


def is_left_invertible_but_for_noise(call: Call, P: Array) -> bool:
    """A second look, since balancing takes rounding errors in the place of zeros for data."""
    if call.is_exact or call.field is not None or not call.options.balance:
        return False
    try:
        return is_left_invertible(call.replace(balance=False).holding([]), P)
    except GCRDError:
        return False


def _has_constant_determinant(call: Call, P: Array) -> bool | None:
    """Whether errors of size tol explain its changes round the unit circle; None if unclear."""
    P = call.balanced(P)[0]
    values = PolyMatrix(P)(np.exp(1j * np.arange(1, 8)))
    smallest = np.linalg.svd(values, compute_uv=False)[:, -1].min()
    errors = call.tolerance(P).balanced * norm(P)
    if errors >= _VISIBLE_VARIATION * smallest:
        return None
    phases, logs = np.linalg.slogdet(values)
    determinants = phases * np.exp(logs - logs.max())
    needed = float(np.abs(determinants - determinants.mean()).max() * smallest)
    return None if errors < needed < NEAR_MISS * errors else needed <= errors


def _has_trivial_divisor(call: Call, P: Array) -> bool:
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
