"""The equation X A = B, where the last columns of X are to have the least degree."""

from __future__ import annotations

from gcrd._base.typing import Array, Field
from gcrd._exact.elimination import RowModule
from gcrd._exact.fields import Matrix, Ring


class _LastBlockFirst(RowModule):
    """Its order ranks the terms of the last columns of X above those of the others."""

    def __init__(self, ring: Ring, A: Matrix, columns: int, split: int) -> None:
        self._split = columns + split
        super().__init__(ring, A, columns)

    def _order(self, degree: int, column: int) -> tuple[int, ...]:
        return column < self._columns, column >= self._split, degree, column


def solve_diophantine(A: Array, B: Array, split: int, field: Field) -> Array | None:
    """Return X with X A = B and rows of least degree from column `split` on, or None."""
    ring = Ring(field)
    _, m, n = A.shape
    X = _LastBlockFirst(ring, ring.matrix(A), n, split).solve(ring.matrix(B, "rhs"))
    return None if X is None else ring.array(X, m)
