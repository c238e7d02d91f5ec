"""Unimodular row elimination: one algorithm behind the Popov and Hermite forms and kernels.

An *order* ranks the terms ``s^k e_j`` of a row. The *pivot* of a row is the column of its highest
term. For each order, the module that some rows generate has exactly one basis in which

- the pivots are monic, and lie in different columns;
- each pivot has a higher degree than the other entries of its column.

This is its reduced Gröbner basis. Ranking by degree first makes it the Popov form, and ranking by
column first the Hermite form.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

from gcrd._exact.fields import Matrix, Poly, Ring, Row

Order: TypeAlias = Callable[[int, int], tuple[int, ...]]  # (degree, column) -> rank of the term
Basis: TypeAlias = dict[int, Row]  # pivot column -> row

# An elimination this short leaves rational numbers no time to swell, and nothing else is faster.
FEW_STEPS = 16


class TooManySteps(Exception):
    """An elimination would outlast the steps that it was allowed."""


def popov_order(degree: int, column: int) -> tuple[int, ...]:
    """The pivot is the rightmost entry of highest degree."""
    return degree, column


def hermite_order(degree: int, column: int) -> tuple[int, ...]:
    """The pivot is the leftmost nonzero entry."""
    return -column, degree


def eliminate(M: Matrix, order: Order, most_steps: float = math.inf) -> Basis:
    """Return the reduced basis of the rows of `M`, in ascending order.

    Rows enter one at a time. One that takes another's pivot displaces it, as in Euclid's
    algorithm. The basis is reduced after every step, since otherwise the size of rational
    coefficients can grow exponentially.
    """
    basis: Basis = {}
    waiting = M[::-1]
    while waiting:
        if len(waiting) > most_steps:
            raise TooManySteps
        most_steps -= 1
        row = _remainder(waiting.pop(), basis, order)
        pivot = _highest(row, (j for j, entry in enumerate(row) if entry), order)
        if pivot is None:
            continue
        if pivot in basis:
            waiting.append(basis.pop(pivot))
        scale = 1 / row[pivot][row[pivot].degree()]
        basis[pivot] = [entry * scale for entry in row]
        for column in _ascending(basis, order):
            basis[column] = _remainder(basis.pop(column), basis, order)
    return {j: basis[j] for j in _ascending(basis, order)}


def divide(ring: Ring, M: Matrix, basis: Basis, order: Order) -> Matrix | None:
    """Return Q with M = Q B, where B holds the rows of `basis`; or None if there is none."""
    quotients = [dict.fromkeys(basis, ring.zero) for _ in M]
    for row, quotient in zip(M, quotients, strict=True):
        if any(_remainder(row, basis, order, quotient)):
            return None
    return [list(quotient.values()) for quotient in quotients]


def factor_by(ring: Ring, M: Matrix, basis: Basis, order: Order) -> tuple[Matrix, Matrix]:
    """Return Q, B with M = Q B, given a basis B of the rows of `M`."""
    Q = divide(ring, M, basis, order)
    assert Q is not None
    return Q, list(basis.values())


def factor_hermite(ring: Ring, M: Matrix) -> tuple[Matrix, Matrix]:
    """Return N, H with M = N H: H is the Hermite form without zero rows."""
    basis = eliminate(M, hermite_order)
    return factor_by(ring, M, dict(sorted(basis.items())), hermite_order)


class RowModule:
    """The polynomial combinations of the rows of an m x n matrix A.

    Elimination on [A, I], with every term of A ranked above those of I, gives

        [ G  T ]      G = T A is the Popov form of A,
        [ 0  Y ]      Y is the Popov basis of the left kernel.
    """

    def __init__(self, ring: Ring, A: Matrix, columns: int, most_steps: float = math.inf) -> None:
        self._columns = columns
        self._padding = [ring.zero] * len(A)
        augmented = [row + unit for row, unit in zip(A, ring.identity(len(A)), strict=True)]
        self._basis = eliminate(augmented, self._order, most_steps)

    def _order(self, degree: int, column: int) -> tuple[int, ...]:
        return column < self._columns, degree, column

    def kernel(self) -> Matrix:
        """Return Y, by ascending degree."""
        return [row[self._columns :] for j, row in self._basis.items() if j >= self._columns]

    def solve(self, B: Matrix) -> Matrix | None:
        """Return X with X A = B and rows of least degree, or None if there is none."""
        # Subtracting X [A, I] from [B, 0] leaves [0, -X].
        rows = [_remainder(row + self._padding, self._basis, self._order) for row in B]
        if any(any(row[: self._columns]) for row in rows):
            return None
        return [[-entry for entry in row[self._columns :]] for row in rows]


def _remainder(
    row: Row, basis: Basis, order: Order, quotient: dict[int, Poly] | None = None
) -> Row:
    """Reduce `row` until no pivot divides a term of it; add the multipliers to `quotient`."""
    while True:
        reducible = (j for j in basis if row[j].degree() >= basis[j][j].degree())
        pivot = _highest(row, reducible, order)
        if pivot is None:
            return row
        multiplier = row[pivot] // basis[pivot][pivot]
        row = [a - multiplier * b if b else a for a, b in zip(row, basis[pivot], strict=True)]
        if quotient is not None:
            quotient[pivot] = quotient[pivot] + multiplier


def _highest(row: Row, columns: Iterable[int], order: Order) -> int | None:
    return max(columns, key=lambda j: order(row[j].degree(), j), default=None)


def _ascending(basis: Basis, order: Order) -> list[int]:
    return sorted(basis, key=lambda j: order(basis[j][j].degree(), j))
