"""The exact fields, and the way from coefficient arrays to FLINT polynomials and back."""

from __future__ import annotations

import math
import numbers
import sys
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from gcrd._base.extras import import_extra
from gcrd._base.typing import Array, Field
from gcrd._matrix.coefficients import require_finite, trim
from gcrd._matrix.numbers import is_exact, rational, shortest_decimal

Poly: TypeAlias = Any  # fmpq_poly, nmod_poly or fmpz_mod_poly
Constant: TypeAlias = Any  # fmpq_mat, nmod_mat or fmpz_mod_mat
Row: TypeAlias = list[Poly]
Matrix: TypeAlias = list[Row]


def check_field(field: object) -> Field:
    """Return `field` as "QQ" or a Python int, or raise if it names no field."""
    if isinstance(field, str):
        if field != "QQ":
            raise ValueError(f'field must be "QQ" or a prime, not {field!r}')
        return "QQ"
    if isinstance(field, bool) or not isinstance(field, numbers.Integral):
        raise TypeError(f'field must be "QQ" or a prime given as an int, not {field!r}')
    modulus = import_extra("flint", "exact").fmpz(int(field))
    # No composite is known to pass this test (Baillie-PSW), and a proof can take hours.
    if modulus < 2 or not modulus.is_probable_prime():
        raise ValueError(f'field must be "QQ" or a prime, but {modulus} is not prime')
    return int(field)


def reduce(A: Array, field: Field, name: str = "P") -> Array:
    """Return `A` over the field, trimmed: int and Fraction, or residues in 0..p-1."""
    field = check_field(field)
    if A.dtype.kind == "c":
        raise TypeError(f"{name} is complex, but exact arithmetic takes rational numbers only")
    require_finite(A, name)
    entries = A.ravel().tolist() if is_exact(A) else [_from_float(x, name) for x in A.flat]
    if field != "QQ":
        entries = [x % field if type(x) is int else _residue(x, field, name) for x in entries]
    return trim(np.array(entries, dtype=object).reshape(A.shape))


def _from_float(value: np.floating[Any], name: str) -> int | Fraction:
    """Take a float only if there is no doubt about which rational number was meant."""
    number = rational(*value.as_integer_ratio())
    if shortest_decimal(value) != number:
        reading = f"the integer {number}" if isinstance(number, int) else f'Fraction("{value!s}")'
        raise ValueError(
            f"{name} holds the float {value!s}, whose binary value is not exactly that decimal; "
            "for exact arithmetic use int or Fraction entries, or PolyMatrix(...).to_exact(), "
            f"which reads it as {reading}"
        )
    return number


def _residue(value: int | Fraction, prime: int, name: str) -> int:
    if value.denominator % prime == 0:
        raise ValueError(f"{name} holds a fraction whose denominator vanishes modulo {prime}")
    return value.numerator * pow(value.denominator, -1, prime) % prime


class Ring:
    """The polynomials in one variable over a field. Matrices are lists of rows of them."""

    def __init__(self, field: Field) -> None:
        self.field = check_field(field)
        self._flint = import_extra("flint", "exact")
        self._is_word = self.field != "QQ" and self.field <= sys.maxsize  # and then faster
        if not (self.field == "QQ" or self._is_word):
            self._residues = self._flint.fmpz_mod_ctx(self.field)
            self._modular = self._flint.fmpz_mod_poly_ctx(self._residues)
        self.zero, self.one = self.polynomial([]), self.polynomial([1])

    def polynomial(self, coefficients: list[Any]) -> Poly:
        """Return the polynomial with these ascending coefficients, already in the field."""
        if self.field == "QQ":
            return self._flint.fmpq_poly(self._rationals(coefficients))
        if self._is_word:
            return self._flint.nmod_poly(coefficients, self.field)
        return self._modular(coefficients)

    def coefficients(self, polynomial: Poly) -> Array:
        """Return the ascending coefficients as Python numbers; none for the zero polynomial."""
        return self._in_python(polynomial.coeffs())

    def constant(self, A: Array) -> Constant:
        """Return FLINT's matrix for a two-dimensional array, already in the field."""
        entries = A.ravel().tolist()
        return self._constant(*A.shape, self._rationals(entries) if self.field == "QQ" else entries)

    def zeros(self, m: int, n: int) -> Constant:
        """Return FLINT's zero matrix."""
        return self._constant(m, n)

    def at(self, M: Matrix, point: int) -> Constant:
        """Return the value of a square matrix."""
        return self._constant(len(M), len(M), [entry(point) for row in M for entry in row])

    def image(self, whole: Constant) -> Constant:
        """Return FLINT's integer matrix modulo the prime."""
        return self._constant(whole)

    def numbers(self, A: Constant) -> Array:
        """Return FLINT's matrix as an array of Python numbers."""
        return self._in_python(A.entries()).reshape(A.nrows(), A.ncols())

    def _constant(self, *arguments: Any) -> Constant:
        if self.field == "QQ":
            return self._flint.fmpq_mat(*arguments)
        if self._is_word:
            return self._flint.nmod_mat(*arguments, self.field)
        return self._flint.fmpz_mod_mat(*arguments, self._residues)

    def _rationals(self, values: list[Any]) -> list[Any]:
        fmpq = self._flint.fmpq
        return [c if type(c) is int else fmpq(c.numerator, c.denominator) for c in values]

    def _in_python(self, values: list[Any]) -> Array:
        if self.field == "QQ":
            return np.array([rational(int(c.p), int(c.q)) for c in values], object)
        return np.array(list(map(int, values)), object)

    def matrix(self, A: Array, name: str = "P") -> Matrix:
        """Return the matrix with coefficient array `A`."""
        entries = reduce(A, self.field, name).transpose(1, 2, 0).tolist()
        return [[self.polynomial(entry) for entry in row] for row in entries]

    def array(self, M: Matrix, columns: int) -> Array:
        """Return the trimmed coefficient array of `M`, whose width is given in case it is empty."""
        length = max((entry.length() for row in M for entry in row), default=0)
        A = np.zeros((max(length, 1), len(M), columns), dtype=object)
        for i, j in np.ndindex(len(M), columns):
            A[: M[i][j].length(), i, j] = self.coefficients(M[i][j])
        return A

    def identity(self, size: int) -> Matrix:
        """Return the identity matrix."""
        return [[self.one if i == j else self.zero for j in range(size)] for i in range(size)]

    def product(self, A: Matrix, B: Matrix, columns: int) -> Matrix:
        """Return A B, given the width of `B`."""
        return [
            [
                sum((a * b for a, b in zip(row, column, strict=True)), self.zero)
                for column in transpose(B, columns)
            ]
            for row in A
        ]


def transpose(M: Matrix, columns: int) -> Matrix:
    """Return the transpose of `M`, whose width is given in case it is empty."""
    return [[row[j] for row in M] for j in range(columns)]


def echelon(A: Constant) -> tuple[Constant, tuple[int, ...]]:
    """Return the reduced row echelon form, and its pivot columns."""
    R, rank = A.rref()
    pivots: list[int] = []
    for j in range(A.ncols()):
        if len(pivots) < rank and R[len(pivots), j] != 0:
            pivots.append(j)
    return R, tuple(pivots)


def whole_rows(P: Array) -> Array:
    """Return a rational matrix with each row multiplied by its common denominator."""
    scales = [math.lcm(*(c.denominator for c in P[:, i].flat)) for i in range(P.shape[1])]
    return np.asarray(P * np.array(scales, object)[:, None] // 1)
