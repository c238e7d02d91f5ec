"""From images modulo primes to rational numbers, by Chinese remainders.

Numbers swell in the course of an elimination, and far beyond those in its answer. Modulo a prime
they cannot, and the number of primes that it takes depends on the answer alone.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from gcrd._base.extras import import_extra
from gcrd._base.typing import Array
from gcrd._matrix.numbers import rational

Pivots = TypeVar("Pivots", bound=Hashable)

_SPARE_BITS = 16  # so that a residue seldom passes for a fraction by chance


class Lifted(NamedTuple, Generic[Pivots]):
    pivots: Pivots
    values: Array
    primes: list[int]  # modulo each of these, the values are the image


def primes() -> Iterator[int]:
    """Yield the primes that fill a machine word, descending."""
    fmpz = import_extra("flint", "exact").fmpz
    return (p for p in range(sys.maxsize // 2, 2, -2) if fmpz(p).is_probable_prime())


def lifts(image: Callable[[int], tuple[Pivots, Array]]) -> Iterator[Lifted[Pivots]]:
    """Yield ever better guesses at an echelon form, given its pivots and values modulo any prime.

    The caller must prove one. Finitely many primes are unlucky. Most of those have other pivots,
    and are kept apart; the rest are outvoted.
    """
    groups: dict[Pivots, _Residues] = {}
    for prime in primes():
        pivots, values = image(prime)
        group = groups.setdefault(pivots, _Residues())
        group.include(values, prime)
        if found := group.fractions():
            yield Lifted(pivots, *found)


class _Residues:
    """An array, modulo the product of some primes."""

    def __init__(self) -> None:
        self.values: Array = np.zeros((), object)
        self.modulus, self.primes, self.due = 1, list[int](), 1

    def include(self, values: Array, prime: int) -> None:
        change = (values - self.values % prime) * pow(self.modulus, -1, prime) % prime
        self.values = self.values + change * self.modulus
        self.modulus *= prime
        self.primes.append(prime)

    def fractions(self) -> tuple[Array, list[int]] | None:
        """Return small fractions with these residues, and the primes at which they have them."""
        if len(self.primes) < self.due:
            return None
        self.due += 1 + self.due // 8  # the failures then cost a few times the last attempt
        modulus, bound = self.modulus, math.isqrt(self.modulus >> _SPARE_BITS)
        found, denominator, outvoted = [], 1, 1
        for value in self.values.flat:
            # Neighbours tend to share their denominator, which saves Euclid's algorithm.
            numerator = (value * denominator + bound) % modulus - bound
            if numerator > bound:
                numerator, own = _fraction(value, modulus, bound)
                if own > bound:
                    return None
                outvoted = math.lcm(outvoted, math.gcd(own, modulus))
                shared = math.lcm(own, denominator)
                denominator = shared if shared <= bound else own
                numerator *= denominator // own
            found.append((numerator, denominator))
        values = np.array([rational(*pair) for pair in found], object).reshape(self.values.shape)
        return values, [prime for prime in self.primes if outvoted % prime]


def _fraction(value: int, modulus: int, bound: int) -> tuple[int, int]:
    """Return a ≡ b value, with |a| within the bound and b > 0 least (Wang).

    If the value is wrong modulo some factors of the modulus, they turn up in both a and b (Böhm,
    Decker, Fieker and Pfister).
    """
    (previous, before), (a, b) = (modulus, 0), (value, 1)
    while a > bound:
        quotient, remainder = divmod(previous, a)
        (previous, before), (a, b) = (a, b), (remainder, before - quotient * b)
    return (a, b) if b > 0 else (-a, -b)
