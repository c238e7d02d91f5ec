"""Minimal bases and indices of the column space and the left null space of a matrix."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import scipy.linalg

from gcrd import _exact
from gcrd._algebra.operands import Call, identity, norm
from gcrd._algebra.refine_null_vectors import sharpened
from gcrd._base.errors import GCRDError
from gcrd._base.typing import Array
from gcrd._matrix.coefficients import multiply, stack, trim
from gcrd._numerics.analysis import Problem, analyse
from gcrd._numerics.bases import Basis, left_null_basis, row_reductions, transpose
from gcrd._numerics.compression import compress, times
from gcrd._numerics.factors import Factors, best_factors, unmixed
from gcrd._numerics.scaling import Scaling
from gcrd._numerics.thresholds import ladder
from gcrd.methods._staircase import run_pass

_SHIFTS = (3, -3, 6, -6, 10, -10)  # base-2 exponents for the variable
_ADVICE = 'Try another tol, or exact data with field="QQ"'


class ColumnSpace:
    """The column space of a nonzero floating-point P, in balanced coordinates.

    The index sum theorem gives the sum of its minimal indices, from the degree of the divisor and
    the structure at infinity. Every basis found here is held to that sum.
    """

    def __init__(self, call: Call, P: Array, rank: int, divisor_degree: int) -> None:
        self.call = call
        self.P, self.scaling = call.balanced(P)
        self.tolerance = call.tolerance(P)
        self.compression = compress(self.P, norm(self.P), self.tolerance.balanced)
        self.problem: Problem = analyse(self.compression.core, self.tolerance).problem
        self.rank = rank
        self.index_sum: int = rank * (len(P) - 1) - sum(self.problem.chains) - divisor_degree
        if self.problem.rank != rank or self.index_sum < 0:
            raise GCRDError(f"the rank decisions on this matrix contradict each other. {_ADVICE}")

    def minimal_basis(self, N: Array) -> Factors:
        """Column reduce the quotient N. The result's G is the transposed basis, still balanced."""
        mirrored = self.problem._replace(P=transpose(self.P))
        start = self.scaling.transposed().inverse().restore_rows(transpose(N))[0]
        bases = row_reductions(start, self.index_sum, mirrored.tol)
        best = best_factors(mirrored, bases, self.tolerance.rounding)
        if best is None:
            raise GCRDError(f"no minimal basis of the column space was found. {_ADVICE}")
        self.call.confirm("the reduction to a minimal basis", best.residual, self.P)
        return unmixed(mirrored, best, self.scaling.transposed(), self.tolerance.rounding)

    def null_basis(self) -> Array:
        """A minimal basis of the left null space, with unit rows in the caller's coordinates."""
        basis, Y = self._core_null_basis().rows, self.compression.Y
        if Y is not None:
            constant = scipy.linalg.null_space(Y).T[None]
            basis = stack([constant, times(basis, Y.conj())], 1)
        if not basis.size:
            return basis
        error = norm(multiply(basis, self.P)) / (norm(self.P) * math.sqrt(basis.shape[1]))
        self.call.confirm("the null space's equation", error, self.P)
        # Multiplying a row of P divides the matching column of the basis.
        dual = self.scaling._replace(columns=-self.scaling.rows)
        return trim(dual.restore_rows(basis)[0])

    def null_indices(self) -> tuple[int, ...]:
        """The degrees of `null_basis`, from the sizes of the stairs where those add up."""
        count, problem = int(self.P.shape[1]) - self.rank, self.problem
        if count <= 1:
            return (self.index_sum,) if count else ()
        for outcome in ladder(partial(run_pass, problem, True), problem.tol):
            stairs = outcome.stairs[: len(outcome.stairs) - len(problem.chains)]
            at_least = np.array([stairs[0] - self.rank, *stairs[1:]])  # 1, 2, ...
            if at_least.sum() == self.index_sum:
                return tuple(int((at_least >= count - i).sum()) for i in range(count))
        degrees = self._core_null_basis().degrees
        return (*[0] * (count - len(degrees)), *degrees)

    def _core_null_basis(self) -> Basis:
        core, _, _, tol = self.problem
        if core.shape[1] == self.rank:
            return Basis(np.zeros((1, 0, self.rank), core.dtype), (), ())
        first = self._basis_in_scale(core)
        if first and sum(first.degrees) == self.index_sum:
            return first._replace(rows=sharpened(first, core, tol)[0])
        if other := self._basis_in_other_scales():
            return other
        if first is None:
            raise GCRDError(f"no minimal basis of the null space was found. {_ADVICE}")
        self.call.warn(
            f"the minimal indices sum to {sum(first.degrees)}, where the divisor implies "
            f"{self.index_sum}. {_ADVICE}"
        )
        return first

    def _basis_in_other_scales(self) -> Basis | None:
        """A zero far from the others can pass for a lower index, but not with them all rescaled."""
        core, _, _, tol = self.problem
        if not (self.call.options.balance and core.any(axis=(0, 2)).all()):
            return None
        for shift in _SHIFTS:
            scaling = Scaling(np.zeros(core.shape[1]), np.zeros(core.shape[2]), shift)
            scaled, exponents, norms = scaling.inverse().restore_rows(core)
            basis = self._basis_in_scale(scaled)
            if basis is None or sum(basis.degrees) != self.index_sum:
                continue
            rows, is_sharp = sharpened(basis, scaled, tol)
            if is_sharp:
                dual = scaling._replace(columns=-exponents)
                return basis._replace(rows=dual.restore_rows(rows / norms)[0])
        return None

    def _basis_in_scale(self, P: Array) -> Basis | None:
        """A null basis with the right sum of degrees, or else the first that was found."""
        attempt = partial(left_null_basis, P, self.rank, degree_sum=self.index_sum)
        first = None
        for basis in filter(None, ladder(attempt, self.problem.tol, down=12)):
            if sum(basis.degrees) == self.index_sum:
                return basis
            first = first or basis
        return first


def left_kernel(call: Call, P: Array) -> Array:
    """A minimal basis Y of Y P = 0, by ascending degree."""
    if call.field is not None:
        return _exact.left_kernel(P, call.field)
    if not P.any():
        return identity(P.shape[1], P)
    degrees = call.factor(P).degrees
    return ColumnSpace(call, P, len(degrees), sum(degrees)).null_basis()
