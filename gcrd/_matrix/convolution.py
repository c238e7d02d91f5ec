"""Products of long scalar polynomials, given as vectors of ascending coefficients."""

from __future__ import annotations

import math

import numpy as np

from gcrd._base.limits import require_memory
from gcrd._base.typing import Array
from gcrd._matrix.numbers import rational

# Multiplications in one call of NumPy, which Ctrl-C cannot stop: about a tenth of a second.
_WORK_PER_CALL = 10**8

# `convolve` spends as much on a zero, or on a short integer, as on the longest coefficient.
# It is some ten times quicker than a loop over the terms, and so can afford this much waste.
_MAX_WASTE = 16


def is_dense(a: Array) -> bool:
    """Tell whether a polynomial has so few zeros, or short integers, that `convolve` pays."""
    if len(a) > _MAX_WASTE * np.count_nonzero(a):
        return False
    if a.dtype != object:
        return True
    sizes = [64 + c.numerator.bit_length() + c.denominator.bit_length() for c in a.tolist()]
    return bool(len(a) * max(sizes) <= _MAX_WASTE * sum(sizes))


def convolve(a: Array, b: Array) -> Array:
    """Return the product of two polynomials of one dtype.

    An FFT would be quicker still, but would drown the small coefficients in the errors of the
    large ones.
    """
    if a.dtype == object:
        return _convolve_exactly(a, b)
    product = np.zeros(len(a) + len(b) - 1, a.dtype)
    step = max(1, _WORK_PER_CALL // len(b))
    for start in range(0, len(a), step):
        part = np.convolve(a[start : start + step], b)
        product[start : start + len(part)] += part
    return product


def _convolve_exactly(a: Array, b: Array) -> Array:
    """Multiply the values at a power of two so large that no two coefficients overlap.

    This is Kronecker's substitution. It leaves all the work to one product of Python integers.
    """
    (x, x_denominator), (y, y_denominator) = over_one_denominator(a), over_one_denominator(b)
    bound = max(1, *map(abs, x)) * max(1, *map(abs, y)) * min(len(x), len(y))
    width, length = bound.bit_length() // 8 + 1, len(x) + len(y) - 1  # bytes, with a bit for sign
    require_memory(8.0 * width * length, "the product")
    half = 1 << (8 * width - 1)  # Added to every coefficient, so that none is negative.

    def join(digits: list[int]) -> int:
        return int.from_bytes(
            b"".join((d + half).to_bytes(width, "little") for d in digits), "little"
        )

    def value(coefficients: list[int]) -> int:
        return join(coefficients) - join([0] * len(coefficients))

    data = (value(x) * value(y) + join([0] * length)).to_bytes(width * length, "little")
    digits = (int.from_bytes(data[k : k + width], "little") for k in range(0, len(data), width))
    return np.array([rational(d - half, x_denominator * y_denominator) for d in digits], object)


def over_one_denominator(A: Array) -> tuple[list[int], int]:
    """Return the numerators of exact entries over their least common denominator, and that."""
    entries = A.ravel().tolist()
    denominator = math.lcm(*{entry.denominator for entry in entries})
    return [entry.numerator * (denominator // entry.denominator) for entry in entries], denominator
