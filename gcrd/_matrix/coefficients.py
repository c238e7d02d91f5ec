"""Check and combine coefficient arrays: shape (d + 1, m, n), in ascending powers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcrd._base.limits import require_memory
from gcrd._base.typing import Array
from gcrd._matrix.convolution import convolve, is_dense
from gcrd._matrix.entries import holds_polynomials, is_polynomial, read_polynomial, read_rows
from gcrd._matrix.numbers import as_numbers, is_exact, promote
from gcrd._matrix.precision import keep_narrow
from gcrd._matrix.symbolic import Symbols

_CLEAN = frozenset(map(np.dtype, ["f2", "f4", "f8", "c8", "c16", "i8"]))
_INT64_MAX = 2**63 - 1

# Up to this many terms, a loop over them is as quick as anything cleverer.
_FEW_TERMS = 8


def as_coefficients(value: object, name: str = "P", symbols: Symbols | None = None) -> Array:
    """Return the coefficient array of anything that stands for a polynomial matrix.

    The result is floating, int64, or an object array of int and Fraction. It may share memory
    with `value`, is not trimmed, and is not searched for NaN or infinity. Operands that must
    be in the same SymPy symbol share one set of `symbols`, which starts empty.
    """
    array = getattr(value, "coef", value)  # A PolyMatrix takes the short way too.
    if type(array) is np.ndarray and array.ndim == 3 and array.size and array.dtype in _CLEAN:
        return array

    if is_polynomial(value):
        return read_polynomial(value, name, set() if symbols is None else symbols)
    if holds_polynomials(value):
        return read_rows(value, name, set() if symbols is None else symbols)
    array = as_numbers(value, name)
    if not array.ndim and hasattr(value, "free_symbols"):  # A SymPy expression may be constant.
        return array.reshape(1, 1, 1)
    if array.ndim == 2:
        return array[np.newaxis]
    if array.ndim != 3:
        raise ValueError(_wrong_dimensions(array, name))
    if not len(array):
        raise ValueError(f"{name} has no coefficient matrices: its shape is {array.shape}")
    return array


def as_checked(value: object, name: str, symbols: Symbols | None = None) -> Array:
    """Return what `as_coefficients` does, trimmed and known to be finite."""
    array = as_coefficients(value, name, symbols)
    require_finite(array, name)
    return trim(array)


def _wrong_dimensions(array: Array, name: str) -> str:
    hint = {
        0: "write a constant c as [[c]]",
        1: "write a row as [[a, b, ...]], and a scalar polynomial as a0 + a1 * s + ..., "
        "with gcrd.s, or as numpy.polynomial.Polynomial([a0, a1, ...])",
        5: "give rows of polynomials as plain lists, since np.array takes them apart",
    }.get(array.ndim, "pass several blocks as separate arguments, or join them with vstack")
    return (
        f"{name} must have shape (d + 1, m, n), or (m, n) if it is constant, "
        f"but is {array.ndim}-D with shape {array.shape}; {hint}"
    )


def require_finite(array: Array, name: str = "P") -> None:
    """Raise ValueError at the first NaN or infinity in a coefficient array."""
    if is_exact(array) or np.isfinite(array).all():
        return
    power, row, column = np.argwhere(~np.isfinite(array))[0]
    found = "NaN" if np.isnan(array[power, row, column]) else "infinity"
    raise ValueError(f"{name} holds {found} in coefficient {power}, row {row}, column {column}")


def trim(array: Array) -> Array:
    """Return a view without zero leading coefficients. At least one coefficient is kept."""
    length = len(array) if array.size else 1
    # A look at one entry nearly always saves the pass over the matrix.
    while length > 1 and not (array.item(length - 1, 0, 0) or _has_nonzero(array[length - 1])):
        length -= 1
    return array[:length]


def _has_nonzero(matrix: Array) -> bool:
    """NumPy's reductions take as long to start as Python takes over a hundred entries."""
    return any(matrix.ravel().tolist()) if matrix.size < 100 else bool(matrix.any())


def stack(arrays: Sequence[Array], axis: int) -> Array:
    """Join blocks of any degrees into a new array: by rows (axis 1) or by columns (axis 2)."""
    if not arrays:
        raise ValueError("no blocks were given; at least one is needed")
    shared_axis, shared = (2, "columns") if axis == 1 else (1, "rows")
    size = arrays[0].shape[shared_axis]
    for index, A in enumerate(arrays):
        if A.shape[shared_axis] != size:
            raise ValueError(
                f"the blocks must have the same number of {shared}, "
                f"but block {index} has {A.shape[shared_axis]} and block 0 has {size}"
            )
    length = max(map(len, arrays))
    if all(A.dtype == arrays[0].dtype for A in arrays):
        return np.concatenate([_pad(A, length) for A in arrays], axis)
    joined = np.concatenate([_pad(A, length) for A in promote(arrays, "a block")], axis)
    return keep_narrow(joined, list(arrays))


def add(A: Array, B: Array) -> Array:
    """Return the coefficients of A + B, untrimmed."""
    if A.shape[1:] != B.shape[1:]:
        raise ValueError(f"cannot add or subtract matrices of sizes {size_of(A)} and {size_of(B)}")
    A, B = promote([A, B])
    if A.dtype.kind == "i" and _largest(A) + _largest(B) > _INT64_MAX:
        A, B = A.astype(object), B.astype(object)
    length = max(len(A), len(B))
    total: Array = _pad(A, length) + _pad(B, length)
    return total


def multiply(A: Array, B: Array) -> Array:
    """Return the coefficients of the matrix product A B, untrimmed."""
    if A.shape[2] != B.shape[1]:
        raise ValueError(f"cannot multiply matrices of sizes {size_of(A)} and {size_of(B)}")
    A, B = promote([A, B])
    terms = A.shape[2] * min(len(A), len(B))
    if A.dtype.kind == "i" and terms * _largest(A) * _largest(B) > _INT64_MAX:
        A, B = A.astype(object), B.astype(object)
    length, m, n = len(A) + len(B) - 1, A.shape[1], B.shape[2]
    require_memory(2.0 * A.itemsize * length * m * n, "the product")
    left, right = _powers(A), _powers(B)
    if A.shape[1:] == B.shape[1:] == (1, 1) and min(len(left), len(right)) > _FEW_TERMS:
        a, b = A.ravel(), B.ravel()
        if is_dense(a) and is_dense(b):
            return convolve(a, b).reshape(-1, 1, 1)
    product = np.zeros((length, m, n), A.dtype)
    if len(left) <= max(len(right), _FEW_TERMS):
        for power in left:
            product[power : power + len(B)] += A[power] @ B
    else:
        for power in reversed(right):  # The same order of summation, so the same rounding.
            product[power : power + len(A)] += A @ B[power]
    return product


def _powers(A: Array) -> Sequence[int]:
    """Return the powers that a product must visit: of a long polynomial, only those it has."""
    if len(A) <= _FEW_TERMS:
        return range(len(A))
    powers: list[int] = np.flatnonzero((A != 0).any(axis=(1, 2))).tolist()
    return powers


def _pad(A: Array, length: int) -> Array:
    if len(A) == length:
        return A
    padded = np.zeros((length, *A.shape[1:]), A.dtype)
    padded[: len(A)] = A
    return padded


def _largest(integers: Array) -> int:
    """Return the largest magnitude as a Python int, since abs(-2**63) overflows int64."""
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def size_of(A: Array) -> str:
    """Return "m x n", for a message."""
    return f"{A.shape[1]} x {A.shape[2]}"
