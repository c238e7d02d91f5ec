"""Greatest common right divisors, kernels and division, on coefficient arrays."""

from __future__ import annotations

from gcrd._base.typing import Array, Field
from gcrd._exact.elimination import RowModule, factor_popov
from gcrd._exact.fields import Ring


def factor(P: Array, field: Field) -> tuple[Array, Array, tuple[int, ...]]:
    """Return N, G and the ascending row degrees of G, with P = N G.

    G (r x n) is in row Popov form and N (m x r) is left invertible.
    """
    ring = Ring(field)
    N, G = factor_popov(ring, ring.matrix(P))
    degrees = tuple(max(entry.degree() for entry in row) for row in G)
    return ring.array(N, len(G)), ring.array(G, P.shape[2]), degrees


def left_kernel(P: Array, field: Field) -> Array:
    """Return the minimal basis Y, (m - r) x m, of Y P = 0: in Popov form, by ascending degree."""
    ring = Ring(field)
    _, m, n = P.shape
    return ring.array(RowModule(ring, ring.matrix(P), n).kernel(), m)


def solve_left(A: Array, B: Array, field: Field) -> Array | None:
    """Return a polynomial X with X A = B, each row of least degree, or None if there is none."""
    _, m, n = A.shape
    if B.shape[2] != n:
        raise ValueError(f"X A = B needs equal column counts, but A has {n} and B has {B.shape[2]}")
    ring = Ring(field)
    rows, targets = ring.matrix(A, "A"), ring.matrix(B, "B")
    X = RowModule(ring, rows, n).solve(targets)
    return None if X is None else ring.array(X, m)
