"""Read arrays of numbers, of any shape, without rounding exact entries."""

from __future__ import annotations

import numbers
import operator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.sparse import issparse

from gcrd._base.limits import require_memory
from gcrd._base.typing import Array

_PLAIN_TYPES = frozenset({int, float, complex})
_EXACT_TYPES = frozenset({int, Fraction})
_DEEPEST_NESTING = 32


def as_numbers(value: object, name: str) -> Array:
    """Return `value` as a native array: floating, int64, or objects (int and Fraction)."""
    value = _unwrap(value, name)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(
            f"{name} is ragged: its rows or its coefficient matrices differ in size"
        ) from error

    require_memory(8.0 * array.size, f"{name}, with {array.size:,} entries,")
    kind = array.dtype.kind
    if kind == "f" and array.size and not _holds_floats(value):
        # NumPy rounds a mix of signed and 64-bit unsigned integers, such as [2**63, -1].
        return narrow(_from_objects(np.array(value, dtype=object), name))
    if kind in "fc":
        return _at_most_double(array, name)
    if kind == "u" and array.itemsize == 8:
        return narrow(array.astype(object))
    if kind in "biu":
        return array.astype(np.int64, copy=False)
    if kind == "O":
        return _from_objects(array, name)
    found = "strings" if kind in "SUT" else f"data of type {array.dtype}"
    raise TypeError(f"{name} must be numeric, but holds {found}")


def narrow(integers: Array) -> Array:
    """Return an object array of integers as int64, if they all fit."""
    try:
        return integers.astype(np.int64)
    except OverflowError:
        return integers


def is_exact(array: Array) -> bool:
    """Tell whether an array from `as_numbers` holds integers or fractions."""
    return array.dtype.kind not in "fc"


def as_floating(array: Array, name: str = "P") -> Array:
    """Return `array` as aligned, C-contiguous float64 or complex128, copying only if it is not."""
    dtype = np.complex128 if array.dtype.kind == "c" else np.float64
    try:
        array = np.asarray(array, dtype, order="C")
    except OverflowError as error:
        raise _too_large(name) from error
    return array if array.flags.aligned else array.copy()


def _too_large(name: str) -> ValueError:
    return ValueError(f"{name} has an entry that overflows a double (1.8e308); scale it down")


def _unwrap(value: Any, name: str, depth: int = 0) -> Any:
    """Deal with what `np.asarray` would misread, at any depth: sparse, masked, poly1d."""
    if isinstance(value, list | tuple):
        if depth > _DEEPEST_NESTING:
            raise ValueError(f"{name} is nested too deeply to be an array")
        if _PLAIN_TYPES.issuperset(map(type, value)):
            return value
        return [_unwrap(item, name, depth + 1) for item in value]
    if isinstance(value, np.poly1d):
        raise _not_numeric(value, name)
    if isinstance(value, np.ma.MaskedArray) and value.dtype.names is None and value.mask.any():
        raise ValueError(f"{name} has masked entries; fill them first")
    return value.toarray() if issparse(value) else value


def _holds_floats(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_floats, value))
    return np.asarray(value).dtype.kind == "f"


def _at_most_double(array: Array, name: str) -> Array:
    """Bring floating data to native byte order, and round long doubles."""
    code = {"g": "d", "G": "D"}.get(array.dtype.char, array.dtype.char)
    try:
        with np.errstate(over="raise", under="ignore"):
            return array.astype(code, copy=False)
    except FloatingPointError as error:
        raise _too_large(name) from error


def _from_objects(array: Array, name: str) -> Array:
    if _EXACT_TYPES.issuperset(map(type, array.flat)):
        return array
    entries = [_as_python_number(entry, name) for entry in array.flat]
    types = set(map(type, entries))
    dtype = complex if complex in types else float if float in types else object
    try:
        return np.array(entries, dtype=dtype).reshape(array.shape)
    except OverflowError as error:
        raise _too_large(name) from error


def _as_python_number(entry: Any, name: str) -> int | Fraction | float | complex:
    # SymPy and FLINT numbers are known by what they offer, so that neither is imported.
    if isinstance(entry, np.ndarray | list | tuple):
        raise ValueError(f"{name} is ragged: it has a sequence where a number should be")
    if isinstance(entry, np.bool_):
        return int(entry)
    if hasattr(entry, "__index__"):
        return int(operator.index(entry))
    if isinstance(entry, numbers.Rational) or type(entry).__name__ == "fmpq":
        return rational(int(entry.numerator), int(entry.denominator))
    if isinstance(entry, Decimal):
        return rational(*entry.as_integer_ratio()) if entry.is_finite() else float(entry)
    if isinstance(entry, numbers.Real):
        return float(entry)
    if isinstance(entry, numbers.Complex):
        return complex(entry)
    if getattr(entry, "is_number", False):
        return float(entry) if entry.is_extended_real else complex(entry)
    raise _not_numeric(entry, name)


def _not_numeric(entry: object, name: str) -> TypeError:
    hint = ""
    if hasattr(entry, "free_symbols"):
        hint = "; use PolyMatrix.from_sympy for symbolic entries"
    elif hasattr(entry, "coef"):
        hint = "; use PolyMatrix.from_entries for a matrix of polynomials"
    found = "None" if entry is None else f"an object of type {type(entry).__name__}"
    return TypeError(f"{name} must be numeric, but holds {found}{hint}")


def rational(numerator: int, denominator: int) -> int | Fraction:
    """Return a quotient in lowest terms as a Fraction, or as an int if it is whole."""
    return numerator if denominator == 1 else Fraction(numerator, denominator)
