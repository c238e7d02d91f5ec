"""Root polynomials, by column operations that raise the order to which columns vanish."""

from __future__ import annotations

from fractions import Fraction

from gcrd._base.typing import Array, Field
from gcrd._exact.fields import Ring, Row, transpose
from gcrd._exact.popov import factor


def root_polynomials(P: Array, zero: int | Fraction, field: Field) -> tuple[Array, tuple[int, ...]]:
    """Return a maximal set at a point of the field, and its ascending orders.

    In t = s − zero, a column of P X is *settled* once its lowest coefficient is independent of
    those of the columns settled before. The others are cleared with these, and vanish to one more
    order in each round. Those that are left when r have settled tend to the null space.
    """
    ring = Ring(field)
    G = ring.matrix(factor(P, field).G)  # P = N G, and N has full rank everywhere
    m, n, t = len(G), P.shape[2], ring.polynomial([0, 1])
    forth, back = t + ring.polynomial([zero]), t - ring.polynomial([zero])
    shifted = transpose([[entry(forth) for entry in row] for row in G], n)
    waiting = [column + unit for column, unit in zip(shifted, ring.identity(n), strict=True)]
    settled: list[tuple[int, int, Row]] = []  # order, pivot row, column of [G X; X]
    order = 0
    while len(settled) < m:
        columns, waiting = waiting, []
        for column in columns:
            for own, i, other in settled:
                multiplier = t ** (order - own) * (column[i][order] / other[i][own])
                column = [a - multiplier * b for a, b in zip(column, other, strict=True)]
            pivot = next((i for i in range(m) if column[i][order] != 0), None)
            if pivot is None:
                waiting.append(column)
            else:
                settled.append((order, pivot, column))
        order += 1
    X = [[(entry % t**own)(back) for entry in column[m:]] for own, _, column in settled if own]
    return ring.array(transpose(X, n), len(X)), tuple(own for own, _, _ in settled if own)
