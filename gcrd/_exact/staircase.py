"""The Popov form as linear algebra on coefficients, and division by it.

Take the rows of a matrix of degree d as vectors, with the highest terms first. Whatever in their
span has a degree below d is multiplied by s and joins them, until nothing is new. The reduced
echelon form of that space holds the Popov form: for each pivot column, the row of least degree.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from gcrd._base.limits import max_memory
from gcrd._base.typing import Array
from gcrd._exact.fields import Ring, echelon
from gcrd._matrix.coefficients import trim

_BATCH = 1e8  # operations between two chances for Ctrl-C
_MOST_WIDTH = 3000  # at which a batch still has ten rows
_PYTHON = 3000  # operations in FLINT that take as long as one on a polynomial, from Python


def suits_staircase(shape: tuple[int, ...]) -> bool:
    """Whether it is cheaper than elimination, which is better for long or thin matrices."""
    terms, m, n = shape
    fits = terms * n <= _MOST_WIDTH and 64 * (terms * n) ** 2 <= max_memory.get()
    return fits and min(m, n) > 2 and terms**2 * n < _PYTHON * min(m, n)


def staircase(ring: Ring, P: Array) -> Array:
    """Return the Popov form of a matrix over a prime field, without zero rows."""
    terms, m, n = P.shape
    width = terms * n
    # A vector times `remainder` is what is left of it outside the space so far.
    remainder = _ones(ring, width, width, ((j, j) for j in range(width)))
    shift = _ones(ring, width, width, ((j + n, j) for j in range(width - n)))
    vectors = P[::-1, :, ::-1].transpose(1, 0, 2).reshape(m, width)
    batch = int(_BATCH // width**2)
    leaders: dict[int, int] = {}  # for each column of P, its pivot of least degree
    for start in range(0, m, batch):
        stair = ring.constant(vectors[start : start + batch])
        while stair.nrows():
            stair, pivots = echelon(stair * remainder)
            places = ((j, i) for i, j in enumerate(pivots))
            remainder -= remainder * _ones(ring, width, stair.nrows(), places) * stair
            for j in pivots:
                leaders[j % n] = max(j, leaders.get(j % n, j))
            stair = _rows(ring, stair, [i for i, j in enumerate(pivots) if j >= n]) * shift

    chosen = sorted(leaders.values(), reverse=True)
    G = ring.numbers(-_rows(ring, remainder, chosen))
    G[range(len(chosen)), chosen] = 1
    return trim(G.reshape(-1, terms, n).transpose(1, 0, 2)[::-1, :, ::-1])


def quotient(ring: Ring, P: Array, G: Array, leaders: tuple[tuple[int, int], ...]) -> Array | None:
    """Return N with P = N G, or None, given the (degree, column) of each pivot of a Popov form.

    The pivots lead their columns, so each coefficient of N can be read off what is left of P.
    """
    (terms, m, n), r = P.shape, len(leaders)
    left, divisor = list(map(ring.constant, P)), list(map(ring.constant, G))
    pickers = [
        _ones(ring, n, r, ((j, i) for i, (own, j) in enumerate(leaders) if own == degree))
        for degree in range(len(G))
    ]
    N = np.zeros((terms, m, r), object)
    for power in reversed(range(terms)):
        first, *others = (A * picker for A, picker in zip(left[power:], pickers, strict=False))
        coefficient = sum(others, first)
        for k, A in enumerate(divisor[: terms - power]):
            left[power + k] -= coefficient * A
        N[power] = ring.numbers(coefficient)
    zero = ring.zeros(m, n)
    return trim(N) if all(zero == A for A in left) else None


def _rows(ring: Ring, A: Any, chosen: list[int]) -> Any:
    return _ones(ring, len(chosen), A.nrows(), enumerate(chosen)) * A


def _ones(ring: Ring, m: int, n: int, places: Iterable[tuple[int, int]]) -> Any:
    """FLINT's matrices have no slices, so products with these take their place."""
    A = ring.zeros(m, n)
    for place in places:
        A[place] = 1
    return A
