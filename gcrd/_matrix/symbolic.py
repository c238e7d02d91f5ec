"""Convert between SymPy matrices and coefficients."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcrd._base.extras import import_extra
from gcrd._base.typing import Array
from gcrd._matrix.numbers import as_numbers, is_exact, narrow


def coefficients_from_sympy(matrix: Any, symbol: Any) -> Array:
    """Return the coefficients of a matrix of polynomials in `symbol`; rationals stay exact."""
    sympy = _import_sympy(symbol)
    matrix = _as_matrix(sympy, matrix)
    entries = {
        (i, j): _entry_coefficients(sympy, matrix[i, j], symbol, f"entry ({i}, {j})")
        for i, j in np.ndindex(matrix.shape)
    }
    P = np.zeros((max(map(len, entries.values()), default=1), *matrix.shape), dtype=object)
    for (i, j), coefficients in entries.items():
        P[: len(coefficients), i, j] = coefficients
    P = as_numbers(P, "the matrix")
    return narrow(P) if is_exact(P) and all(entry.denominator == 1 for entry in P.flat) else P


def coefficients_to_sympy(P: Array, symbol: Any) -> Any:
    """Return the SymPy matrix with coefficients `P`."""
    sympy = _import_sympy(symbol)

    def entry(i: int, j: int) -> Any:
        terms = enumerate(P[:, i, j].tolist())
        return sympy.Add(*(sympy.sympify(value) * symbol**k for k, value in terms if value))

    _, m, n = P.shape
    return sympy.Matrix(m, n, [entry(i, j) for i, j in np.ndindex(m, n)])


def _import_sympy(symbol: Any) -> Any:
    sympy = import_extra("sympy", "sympy")
    if not isinstance(symbol, sympy.Symbol):
        raise TypeError(f"symbol must be a sympy.Symbol, not {type(symbol).__name__}")
    return sympy


def _as_matrix(sympy: Any, matrix: Any) -> Any:
    if isinstance(matrix, sympy.MatrixBase):
        return matrix
    if isinstance(matrix, sympy.MatrixExpr):
        return matrix.as_explicit()
    if isinstance(matrix, sympy.Expr | sympy.Poly):
        return sympy.Matrix([[matrix.as_expr()]])
    raise TypeError(f"matrix must be a SymPy matrix or expression, not {type(matrix).__name__}")


def _entry_coefficients(sympy: Any, entry: Any, symbol: Any, name: str) -> list[Any]:
    if others := sorted(map(str, entry.free_symbols - {symbol})):
        hint = " (a namesake with other assumptions)" if str(symbol) in others else ""
        raise ValueError(f"{name} has symbols other than {symbol}: {', '.join(others)}{hint}")
    try:
        # The domain EX keeps each coefficient as it is written.
        coefficients = sympy.Poly(entry, symbol, domain="EX").all_coeffs()
    except sympy.polys.polyerrors.BasePolynomialError as error:
        raise ValueError(f"{name} is not a polynomial in {symbol}: {entry}") from error
    return list(reversed(coefficients))
