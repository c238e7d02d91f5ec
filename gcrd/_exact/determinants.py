"""Determinants, adjugates, and the division with remainder that follows from them."""

from __future__ import annotations

from itertools import product

from gcrd._base.typing import Array, Field
from gcrd._exact.fields import Matrix, Poly, Ring, transpose


def det(P: Array, field: Field) -> Array:
    """Return the determinant of a square P, as a 1 x 1 matrix."""
    ring = Ring(field)
    return ring.array([[determinant(ring, ring.matrix(P))]], 1)


def determinant(ring: Ring, A: Matrix) -> Poly:
    """Interpolate it, if the field has enough points and they are cheaper than elimination."""
    n = len(A)
    degree = min(sum(max(0, *(a.degree() for a in row)) for row in M) for M in (A, transpose(A, n)))
    if degree >= n * n // 4 or (ring.field != "QQ" and degree >= ring.field):
        return _eliminate(ring, A, invert=False)[0]
    found, nodes = ring.zero, ring.one
    for point in range(-(degree // 2), degree - degree // 2 + 1):
        value = ring.at(A, point).det()
        found += nodes * ((value - found(point)) / nodes(point))  # Newton's form
        nodes *= ring.polynomial([-point, 1])
    return found


def adjugate(P: Array, field: Field) -> Array:
    """Return the adjugate of a square P of any rank."""
    ring = Ring(field)
    return ring.array(_eliminate(ring, ring.matrix(P), invert=True)[1], P.shape[1])


def divide_with_remainder(P: Array, D: Array, field: Field) -> tuple[Array, Array] | None:
    """Return Q and R, with P = Q D + R and R D⁻¹ strictly proper; or None if D is singular."""
    ring, n = Ring(field), D.shape[1]
    dividend, divisor = ring.matrix(P), ring.matrix(D, "D")
    denominator, cofactors = _eliminate(ring, divisor, invert=True)
    if not denominator:
        return None
    Q = [[entry // denominator for entry in row] for row in ring.product(dividend, cofactors, n)]
    multiple = ring.product(Q, divisor, n)
    R = [[row[j] - multiple[i][j] for j in range(n)] for i, row in enumerate(dividend)]
    return ring.array(Q, n), ring.array(R, n)


def _eliminate(ring: Ring, A: Matrix, invert: bool) -> tuple[Poly, Matrix]:
    """Return det A and, with `invert`, adj A, by Bareiss's fraction-free elimination on [A, I].

    Every entry is a minor, so the divisions are exact. Nothing is divided by the last pivot, which
    may therefore be zero.
    """
    n = len(A)
    M = [row + (unit if invert else []) for row, unit in zip(A, ring.identity(n), strict=True)]
    columns, sign, previous = list(range(n)), 1, ring.one
    for k in range(n):
        places = product(range(k, n), repeat=2)
        i, j = next(((i, j) for j, i in places if M[i][j]), (k, k))
        if not M[i][j] and k < n - 1:
            return ring.zero, [[ring.zero] * n for _ in range(n)]
        sign *= (-1) ** ((i != k) + (j != k))
        M[k], M[i], columns[k], columns[j] = M[i], M[k], columns[j], columns[k]
        for row in M:
            row[k], row[j] = row[j], row[k]
        pivot, rest = M[k][k], M[k][k + 1 :]
        for row in M[k + 1 :] + (M[:k] if invert else []):
            pairs = zip(row[k + 1 :], rest, strict=True)
            row[k + 1 :] = [(pivot * a - row[k] * b) // previous for a, b in pairs]
        previous = pivot
    cofactors = [[sign * entry for entry in M[columns.index(j)][n:]] for j in range(n)]
    return sign * previous, cofactors
