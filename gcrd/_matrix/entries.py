"""Read a matrix that is written entry by entry, with polynomials among the entries."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Hermite, HermiteE, Laguerre, Legendre, Polynomial

from gcrd._base.limits import require_memory
from gcrd._base.typing import Array
from gcrd._matrix.numbers import PLAIN_TYPES, as_numbers, is_polymatrix, promote
from gcrd._matrix.precision import keep_narrow
from gcrd._matrix.symbolic import Symbols, is_symbolic, read_symbolic, require_variable

SCALAR_POLYNOMIALS = (Polynomial, Chebyshev, Hermite, HermiteE, Laguerre, Legendre, np.poly1d)

# Asked first, since they are by far the commonest.
_ORDINARY_TYPES = PLAIN_TYPES | {list, tuple, np.ndarray, np.float64, np.int64, Fraction}


def is_polynomial(value: object) -> bool:
    """Tell whether `value` is a polynomial, or a matrix of them, that brings its own variable."""
    if type(value) in _ORDINARY_TYPES:
        return False
    return isinstance(value, SCALAR_POLYNOMIALS) or is_polymatrix(value) or is_symbolic(value)


def read_polynomial(value: Any, name: str, symbols: Symbols) -> Array:
    """Return the coefficient array of something that passes `is_polynomial`."""
    if is_symbolic(value):
        return read_symbolic(value, name, symbols)
    if isinstance(value, SCALAR_POLYNOMIALS):
        return as_numbers(_power_series(value), name).reshape(-1, 1, 1)
    return np.asarray(value)


def _power_series(polynomial: Any) -> Any:
    """Return the ascending coefficients of a NumPy polynomial, in its unscaled variable."""
    if isinstance(polynomial, np.poly1d):
        return polynomial.coef[::-1]
    if isinstance(polynomial, Polynomial) and np.array_equal(polynomial.domain, polynomial.window):
        return polynomial.coef  # Converting would round exact coefficients.
    return polynomial.convert(kind=Polynomial).coef


def holds_polynomials(rows: Any) -> bool:
    """Tell whether `rows` is a list of rows with a polynomial for an entry, or for a row."""
    if not _is_list(rows) or PLAIN_TYPES.issuperset(map(type, rows)):
        return False
    # By identity, since `[row] * n` may be far too large to walk.
    return any(map(_row_holds_polynomials, {id(row): row for row in list(rows)}.values()))


def _row_holds_polynomials(row: Any) -> bool:
    if not _is_list(row):
        return is_polynomial(row)
    return not _ORDINARY_TYPES.issuperset(map(type, row)) and any(map(is_polynomial, row))


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return type(value) is np.ndarray and value.dtype == object and value.ndim in (1, 2)
    return isinstance(value, list | tuple)


def read_rows(rows: Any, name: str, symbols: Symbols, order: str | None = None) -> Array:
    """Return the coefficient array of a list of rows.

    Given an `order` of the powers, an entry may also be a list of coefficients.
    """
    rows = [_as_row(row, i, name, order) for i, row in enumerate(as_list(rows, "rows"))]
    shape = len(rows), len(rows[0]) if rows else 0
    for i, row in enumerate(rows):
        if len(row) != shape[1]:
            raise ValueError(
                f"{name} is ragged: row {i} has length {len(row)} and row 0 has length {shape[1]}"
            )
    if not all(shape):
        return np.zeros((1, *shape))
    places = list(np.ndindex(shape))
    entries = [_entry(rows[i][j], f"entry ({i}, {j}) of {name}", symbols, order) for i, j in places]
    if symbols and any(is_polymatrix(rows[i][j]) and rows[i][j].degree for i, j in places):
        require_variable(symbols, name)
    length = max(map(len, entries))
    require_memory(16.0 * length * len(places), f"{name}, of degree {length - 1},")
    promoted = promote(entries, name)
    P = np.zeros((length, *shape), promoted[0].dtype)
    for (i, j), entry in zip(places, promoted, strict=True):
        P[: len(entry), i, j] = entry
    return keep_narrow(P, entries)


def as_list(items: Iterable[Any], name: str) -> list[Any]:
    """Return the items of anything iterable but a polynomial."""
    if isinstance(items, SCALAR_POLYNOMIALS) or not np.iterable(items):
        raise TypeError(f"{name} must be a list, not {type(items).__name__}")
    return list(items)


def _as_row(row: Any, index: int, name: str, order: str | None) -> list[Any]:
    if order is None and not (_is_list(row) or (isinstance(row, np.ndarray) and row.ndim)):
        raise ValueError(
            f"{name} must be a list of rows, such as [[p, q]] or [[p], [q]], but its item {index} "
            "is not a list; pass several blocks as separate arguments, or join them with vstack"
        )
    return as_list(row, f"row {index}")


def _entry(entry: object, name: str, symbols: Symbols, order: str | None) -> Array:
    """Return the ascending coefficients of one entry."""
    if is_polynomial(entry):
        array = read_polynomial(entry, name, symbols)
    else:
        array = as_numbers(entry, name)
        if order is not None:
            if array.ndim > 1:
                raise ValueError(
                    f"{name} must be a list of coefficients, but has shape {array.shape}"
                )
            coefficients = array.ravel() if array.size else np.zeros(1, np.int64)
            return coefficients[:: 1 if order == "ascending" else -1]
        if array.ndim not in (0, 2, 3) or not array.size:
            raise ValueError(
                f"{name} must be a number or a polynomial, but has shape {array.shape}; "
                "for lists of coefficients use PolyMatrix.from_entries"
            )
    if array.shape[-2:] not in ((), (1, 1)):
        m, n = array.shape[-2:]
        raise ValueError(f"{name} is {m} x {n}, not 1 x 1; join blocks with vstack and hstack")
    return array.ravel()
