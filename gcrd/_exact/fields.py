"""The exact fields, and the way from coefficient arrays to FLINT polynomials and back."""

from __future__ import annotations

import numbers
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from gcrd._base.extras import import_extra
from gcrd._base.typing import Array, Field
from gcrd._matrix.coefficients import require_finite, trim
from gcrd._matrix.numbers import is_exact, rational, shortest_decimal

Poly: TypeAlias = Any  # fmpq_poly, nmod_poly or fmpz_mod_poly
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
        entries = [_residue(x, field, name) for x in entries]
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
        if self.field != "QQ":
            self._modular = self._flint.fmpz_mod_poly_ctx(self.field)
        self.zero, self.one = self.polynomial([]), self.polynomial([1])

    def polynomial(self, coefficients: list[Any]) -> Poly:
        """Return the polynomial with these ascending coefficients, already in the field."""
        if self.field == "QQ":
            fmpq = self._flint.fmpq
            return self._flint.fmpq_poly([fmpq(c.numerator, c.denominator) for c in coefficients])
        if self.field < 2**31:  # Fits a machine word everywhere, and is then faster.
            return self._flint.nmod_poly(coefficients, self.field)
        return self._modular(coefficients)

    def coefficients(self, polynomial: Poly) -> Array:
        """Return the ascending coefficients as Python numbers; none for the zero polynomial."""
        if self.field == "QQ":
            return np.array([rational(int(c.p), int(c.q)) for c in polynomial.coeffs()], object)
        return np.array([int(c) for c in polynomial.coeffs()], object)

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
