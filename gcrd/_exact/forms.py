"""The Hermite and Smith forms, and what the Smith form tells about zeros.

Unimodular factors are not carried through the elimination, where they would swell. They are found
afterwards, by division and by completion.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import combinations

import numpy as np

from gcrd._base.extras import import_extra
from gcrd._base.typing import Array, Field
from gcrd._exact.determinants import determinant
from gcrd._exact.elimination import eliminate, factor_hermite, hermite_order
from gcrd._exact.equations import left_kernel, solve_left
from gcrd._exact.fields import Matrix, Poly, Ring, reduce, transpose
from gcrd._exact.popov import factor

_ROOT_BITS = 128  # Far more than a double's 53, so that only the last rounding shows.


def hermite(P: Array, field: Field) -> tuple[Array, Array]:
    """Return a unimodular U (m x m) and the row Hermite form H (m x n), with P = U H."""
    ring = Ring(field)
    _, m, n = P.shape
    # The Popov form has the same Hermite form as P, and is a smaller place to start from.
    N, G, *_ = factor(P, field)
    W, H = factor_hermite(ring, ring.matrix(G))
    zero_rows = [[ring.zero] * n] * (m - len(H))
    return ring.array(_complete(ring, N, W), m), ring.array(H + zero_rows, n)


def smith(P: Array, field: Field) -> tuple[Array, Array, Array]:
    """Return unimodular U (m x m) and V (n x n) and the Smith form S, with P = U S V."""
    ring = Ring(field)
    _, m, n = P.shape
    left, core, right = _regular_core(ring, P)
    diagonal, U, Vt = _diagonalize(ring, core, track=True)
    S = [[ring.zero] * n for _ in range(m)]
    for i, entry in enumerate(diagonal):
        S[i][i] = entry
    V = transpose(_complete(ring, right, Vt), n)
    return ring.array(_complete(ring, left, U), m), ring.array(S, n), ring.array(V, n)


def invariant_factors(P: Array, field: Field) -> list[Array]:
    """Return the r monic invariant factors, each dividing the next, as ascending coefficients."""
    ring = Ring(field)
    return [ring.coefficients(entry) for entry in _invariant_factors(ring, P)]


def zeros(P: Array, field: Field) -> Array:
    """Return the finite Smith zeros, sorted, with multiplicity.

    Over QQ they are all there, as complex128 and correct to rounding. Over a prime field they
    are those that lie in the field, as Python ints.
    """
    ring = Ring(field)
    product = determinant(ring, _regular_core(ring, P)[1])
    if ring.field == "QQ":
        return np.sort(np.array(_complex_roots(product), complex))
    roots = [int(z) for z, count in product.roots() for _ in range(count)]
    return np.array(sorted(roots), dtype=object)


def elementary_divisors(
    P: Array, field: Field
) -> list[tuple[int | Fraction | complex, tuple[int, ...]]]:
    """Return each distinct one of the `zeros`, with its ascending partial multiplicities.

    Those that lie in the field are exact.
    """
    ring = Ring(field)
    invariants = _invariant_factors(ring, P)
    found: list[tuple[int | Fraction | complex, tuple[int, ...]]] = []
    for irreducible, _ in invariants[-1].factor()[1] if invariants else []:
        orders = tuple(filter(None, (_multiplicity(irreducible, entry) for entry in invariants)))
        if irreducible.degree() == 1:
            root = ring.coefficients(-irreducible * (1 / irreducible[1]))[0]
            found.append((root, orders))
        elif ring.field == "QQ":
            found += [(z if z.imag else z.real, orders) for z in _complex_roots(irreducible)]
    return sorted(found, key=lambda pair: (pair[0].real, pair[0].imag))


def _multiplicity(irreducible: Poly, polynomial: Poly) -> int:
    count = 0
    while not polynomial % irreducible:
        polynomial, count = polynomial // irreducible, count + 1
    return count


def infinite_multiplicities(P: Array, field: Field) -> tuple[int, ...]:
    """Return the r ascending partial multiplicities at 0 of s^d P(1/s), where d = deg P."""
    reversal, rank = reduce(P, field)[::-1], len(factor(P, field).degrees)
    if len(factor(reversal[:1], field).degrees) == rank:
        return (0,) * rank
    return tuple(int(np.flatnonzero(entry)[0]) for entry in invariant_factors(reversal, field))


def _invariant_factors(ring: Ring, P: Array) -> list[Poly]:
    """All but the last divide the repeated part of the determinant, and can be found modulo that.

    Entries then stay as short as that part, which pays unless it is half of the whole.
    """
    _, core, _ = _regular_core(ring, P)
    if not core:
        return []
    last = determinant(ring, core)
    repeated = last.gcd(last.derivative())
    if 2 * repeated.degree() < last.degree():
        multiples = [[entry * repeated for entry in row] for row in ring.identity(len(core))]
        core = list(eliminate(multiples + core, hermite_order).values())
    first = _diagonalize(ring, core, track=False)[0][:-1]
    for entry in first:
        last //= entry
    return [*first, last * (1 / last[last.degree()])]


def _regular_core(ring: Ring, P: Array) -> tuple[Array, Matrix, Array]:
    """Return L, C, R with P = L C Rᵀ: C is r x r and regular, L and R are left invertible."""
    L, G, *_ = factor(P, ring.field)
    R, Ct, *_ = factor(G.transpose(0, 2, 1), ring.field)
    return L, ring.matrix(Ct.transpose(0, 2, 1)), R


def _diagonalize(ring: Ring, C: Matrix, track: bool) -> tuple[list[Poly], Matrix, Matrix]:
    """Return the invariant factors d of a regular C, and U, Vᵀ with C = U diag(d) V.

    Hermite forms by rows and by columns take turns until the matrix is diagonal (Kannan and
    Bachem); two nearly always do. Without `track`, U and Vᵀ have no rows, and so cost nothing.
    """
    r = len(C)
    factors = [ring.identity(r) if track else [] for _ in range(2)]
    side = 0
    while True:
        W, H = factor_hermite(ring, C)
        factors[side] = ring.product(factors[side], W, r)
        if not any(H[i][j] for i, j in combinations(range(r), 2)):
            break
        C, side = transpose(H, r), 1 - side

    diagonal = [H[i][i] for i in range(r)]
    U, Vt = factors
    for i, j in combinations(range(r), 2):
        if diagonal[j] % diagonal[i]:
            # With g = gcd(g a, g b) and x a + y b = 1:
            #   [g a   0 ]   [a  -y] [g    0  ] [x a  y b]
            #   [ 0   g b] = [b   x] [0  g a b] [-1    1 ]
            g, x, y = diagonal[i].xgcd(diagonal[j])
            a, b = diagonal[i] // g, diagonal[j] // g
            diagonal[i], diagonal[j] = g, g * a * b
            for row in U:
                row[i], row[j] = a * row[i] + b * row[j], x * row[j] - y * row[i]
            for row in Vt:
                row[i], row[j] = x * a * row[i] + y * b * row[j], row[j] - row[i]
    return diagonal, U, Vt


def _complete(ring: Ring, N: Array, W: Matrix) -> Matrix:
    """Return a unimodular [N W, C], for left invertible N and unimodular W.

    With Y a basis of the left kernel of N, any C with Y C = I will do.
    """
    _, m, r = N.shape
    NW = ring.product(ring.matrix(N), W, r)
    if m == r:
        return NW
    Y = left_kernel(N, ring.field)
    Ct = solve_left(Y.transpose(0, 2, 1), np.eye(m - r, dtype=int)[None], ring.field)
    assert Ct is not None  # A kernel basis is right invertible.
    C = ring.matrix(Ct.transpose(0, 2, 1))
    return [left + right for left, right in zip(NW, C, strict=True)]


def _complex_roots(polynomial: Poly) -> list[complex]:
    """Round certified enclosures of the roots of a rational polynomial."""
    context = import_extra("flint", "exact").ctx
    precision, context.prec = context.prec, _ROOT_BITS
    try:
        roots = polynomial.numer().complex_roots()
    finally:
        context.prec = precision
    return [
        complex(*(0.0 if part.contains(0) else float(part) for part in (root.real, root.imag)))
        for root, count in roots
        for _ in range(count)
    ]
