"""Check and combine coefficient arrays: shape (d + 1, m, n), in ascending powers."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Hermite, HermiteE, Laguerre, Legendre, Polynomial

from gcrd._base.typing import Array
from gcrd._matrix.numbers import as_floating, as_numbers, is_exact, narrow

SCALAR_POLYNOMIALS = (Polynomial, Chebyshev, Hermite, HermiteE, Laguerre, Legendre, np.poly1d)

_CLEAN = frozenset(map(np.dtype, ["f2", "f4", "f8", "c8", "c16", "i8"]))
_INT64_MAX = 2**63 - 1


def as_coefficients(value: object, name: str = "P") -> Array:
    """Return the coefficient array of anything that stands for a polynomial matrix.

    The result is floating, int64, or an object array of int and Fraction. It may share memory
    with `value`, is not trimmed, and is not searched for NaN or infinity.
    """
    array = getattr(value, "coef", value)  # A PolyMatrix takes the short way too.
    if type(array) is np.ndarray and array.ndim == 3 and array.size and array.dtype in _CLEAN:
        return array

    if isinstance(value, SCALAR_POLYNOMIALS):
        return as_numbers(_power_series(value), name).reshape(-1, 1, 1)
    array = as_numbers(value, name)
    if array.ndim == 2:
        return array[np.newaxis]
    if array.ndim != 3:
        raise ValueError(_wrong_dimensions(array, name))
    if not len(array):
        raise ValueError(f"{name} has no coefficient matrices: its shape is {array.shape}")
    return array


def _power_series(polynomial: Any) -> Any:
    """Return the ascending coefficients of a NumPy polynomial, in its unscaled variable."""
    if isinstance(polynomial, np.poly1d):
        return polynomial.coef[::-1]
    if isinstance(polynomial, Polynomial) and np.array_equal(polynomial.domain, polynomial.window):
        return polynomial.coef  # Converting would round exact coefficients.
    return polynomial.convert(kind=Polynomial).coef


def _wrong_dimensions(array: Array, name: str) -> str:
    hint = {
        0: "write a constant c as [[c]]",
        1: "write the scalar polynomial a0 + a1 s + ... as "
        "numpy.polynomial.Polynomial([a0, a1, ...]) or [[[a0]], [[a1]], ...]",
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
    while length > 1 and not (array.item(length - 1, 0, 0) or np.count_nonzero(array[length - 1])):
        length -= 1
    return array[:length]


def promote(arrays: Sequence[Array], name: str = "an operand") -> list[Array]:
    """Bring arrays to one dtype, which is exact only if they all are."""
    if not all(map(is_exact, arrays)):
        arrays = [as_floating(A, name) if is_exact(A) else A for A in arrays]
    dtype = np.result_type(*{A.dtype for A in arrays})
    return [A.astype(dtype, copy=False) for A in arrays]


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
    if any(A.dtype != arrays[0].dtype for A in arrays):
        arrays = promote(arrays, "a block")
    length = max(map(len, arrays))
    return np.concatenate([_pad(A, length) for A in arrays], axis)


def add(A: Array, B: Array) -> Array:
    """Return the coefficients of A + B, untrimmed."""
    if A.shape[1:] != B.shape[1:]:
        raise ValueError(f"cannot add or subtract matrices of sizes {_size(A)} and {_size(B)}")
    A, B = promote([A, B])
    if A.dtype.kind == "i" and _largest(A) + _largest(B) > _INT64_MAX:
        A, B = A.astype(object), B.astype(object)
    length = max(len(A), len(B))
    total: Array = _pad(A, length) + _pad(B, length)
    return total


def multiply(A: Array, B: Array) -> Array:
    """Return the coefficients of the matrix product A B, untrimmed."""
    if A.shape[2] != B.shape[1]:
        raise ValueError(f"cannot multiply matrices of sizes {_size(A)} and {_size(B)}")
    A, B = promote([A, B])
    terms = A.shape[2] * min(len(A), len(B))
    if A.dtype.kind == "i" and terms * _largest(A) * _largest(B) > _INT64_MAX:
        A, B = A.astype(object), B.astype(object)
    product = np.zeros((len(A) + len(B) - 1, A.shape[1], B.shape[2]), A.dtype)
    for power, coefficient in enumerate(A):
        product[power : power + len(B)] += coefficient @ B
    return product


def scale(P: Array, factor: Any) -> Array:
    """Return the coefficients of P times a Python number, untrimmed."""
    if is_exact(P) and isinstance(factor, int | Fraction):
        product = P.astype(object) * factor
        return narrow(product) if P.dtype.kind == "i" and isinstance(factor, int) else product
    return _apply_floating(np.multiply, P, factor)


def unscale(P: Array, divisor: Any) -> Array:
    """Return the coefficients of P over a Python number, untrimmed."""
    if not divisor:
        raise ZeroDivisionError("cannot divide a polynomial matrix by zero")
    if is_exact(P) and isinstance(divisor, int | Fraction):
        return scale(P, 1 / Fraction(divisor))
    return _apply_floating(np.divide, P, divisor)


def _apply_floating(operation: np.ufunc, P: Array, scalar: Any) -> Array:
    scalar = as_floating(np.asarray(scalar), "the scalar").item()
    result: Array = operation(as_floating(P) if is_exact(P) else P, scalar)
    return result


def _pad(A: Array, length: int) -> Array:
    if len(A) == length:
        return A
    padded = np.zeros((length, *A.shape[1:]), A.dtype)
    padded[: len(A)] = A
    return padded


def _largest(integers: Array) -> int:
    """Return the largest magnitude as a Python int, since abs(-2**63) overflows int64."""
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def _size(A: Array) -> str:
    return f"{A.shape[1]} x {A.shape[2]}"
