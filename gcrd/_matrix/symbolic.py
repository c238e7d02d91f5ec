"""Convert between SymPy matrices and coefficients."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from gcrd._base.extras import import_extra
from gcrd._base.limits import require_memory
from gcrd._base.typing import Array
from gcrd._matrix.numbers import as_numbers, narrow_if_whole

# The SymPy symbols met so far in things that belong together. A second one is an error.
Symbols: TypeAlias = set[Any]

_USUAL_VARIABLES = frozenset({"s", "z", "x", "t", "lambda", "lamda", "λ"})


def is_symbolic(value: Any) -> bool:
    """Tell whether `value` is a SymPy polynomial, or anything of SymPy's that has a symbol.

    SymPy's numbers, and its matrices of them, are read like any others.
    """
    if not hasattr(type(value), "free_symbols"):
        return False
    if getattr(value, "is_Matrix", False) and hasattr(value, "values"):
        # A sparse matrix would visit all of its zeros to find its symbols.
        return any(entry.free_symbols for entry in value.values())
    return bool(getattr(value, "is_Poly", False) or value.free_symbols)


def read_symbolic(value: Any, name: str, symbols: Symbols) -> Array:
    """Return the coefficients of a SymPy matrix or expression in its only symbol."""
    sympy = import_extra("sympy", "sympy")
    matrix = _as_matrix(sympy, value, name)
    own = matrix.free_symbols
    if isinstance(value, sympy.Poly) and value.is_univariate:
        own = own | value.gen.free_symbols
    if not all(isinstance(symbol, sympy.Symbol) for symbol in own):
        raise TypeError(f"{name} has unknown entries, and not polynomials: {value}")
    symbols |= own
    if len(symbols) > 1:
        names = sorted(map(str, symbols))
        hint = " (namesakes with other assumptions)" if len(set(names)) < len(names) else ""
        raise ValueError(
            f"the polynomials must be in one symbol, but with {name} there are "
            f"{', '.join(names)}{hint}; give the others values with subs"
        )
    return coefficients_from_sympy(matrix, next(iter(symbols), sympy.Dummy()), name)


def require_variable(symbols: Symbols, name: str) -> None:
    """Refuse to read a symbol beside our own `s` as that variable, unless it is named like one.

    Otherwise the gain in ``K * s + 1`` would silently turn into a second `s`.
    """
    for symbol in symbols:
        if symbol.name not in _USUAL_VARIABLES:
            raise TypeError(
                f"{name} has the SymPy symbol {symbol}, but coefficients must be numbers: give it "
                "a value with subs, or if it is the variable, convert with PolyMatrix.from_sympy"
            )


def coefficients_from_sympy(matrix: Any, symbol: Any, name: str = "the matrix") -> Array:
    """Return the coefficients of a matrix of polynomials in `symbol`; rationals stay exact."""
    sympy = _import_sympy(symbol)
    matrix = _as_matrix(sympy, matrix, name)
    nonzero = matrix.todok()
    terms = 1 + max(map(_degree_bound, nonzero.values()), default=0)
    require_memory(16 * min(terms, 2**64) * matrix.rows * matrix.cols, name)
    entries = {
        (i, j): _entry_coefficients(sympy, entry, symbol, f"entry ({i}, {j})", name)
        for (i, j), entry in nonzero.items()
    }
    P = np.zeros((max(map(len, entries.values()), default=1), *matrix.shape), dtype=object)
    for (i, j), coefficients in entries.items():
        P[: len(coefficients), i, j] = coefficients
    return narrow_if_whole(as_numbers(P, name))


def _degree_bound(expression: Any) -> int:
    """Bound the degree of a polynomial without expanding it."""
    if expression.is_Pow and expression.exp.is_Integer:
        return _degree_bound(expression.base) * max(0, int(expression.exp))
    degrees = list(map(_degree_bound, expression.args))
    return sum(degrees) if expression.is_Mul else max(degrees, default=int(expression.is_Symbol))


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


def _as_matrix(sympy: Any, matrix: Any, name: str) -> Any:
    if isinstance(matrix, sympy.MatrixBase):
        require_memory(16 * matrix.rows * matrix.cols, name)
        return matrix
    if isinstance(matrix, sympy.MatrixExpr):
        return matrix.as_explicit()
    if isinstance(matrix, sympy.Expr | sympy.Poly):
        return sympy.Matrix([[matrix.as_expr()]])
    raise TypeError(f"{name} must be a SymPy matrix or expression, not {type(matrix).__name__}")


def _entry_coefficients(sympy: Any, entry: Any, symbol: Any, place: str, name: str) -> list[Any]:
    if others := sorted(map(str, entry.free_symbols - {symbol})):
        hint = " (a namesake with other assumptions)" if str(symbol) in others else ""
        raise ValueError(
            f"in {name}, {place} has symbols other than {symbol}: {', '.join(others)}{hint}"
        )
    try:
        # The domain EX keeps each coefficient as it is written.
        coefficients = sympy.Poly(entry, symbol, domain="EX").all_coeffs()
    except sympy.polys.polyerrors.BasePolynomialError as error:
        raise ValueError(f"in {name}, {place} is not a polynomial in {symbol}: {entry}") from error
    return list(reversed(coefficients))
