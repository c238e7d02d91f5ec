"""State-space arrays, and the changes of coordinates that round nothing or next to nothing."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from gcrd._base.typing import Array


class System(NamedTuple):
    """A model as the one matrix [A B; C D]."""

    matrix: Array
    order: int

    @classmethod
    def of(cls, A: Array, B: Array, C: Array, D: Array) -> System:
        return cls(np.concatenate([np.concatenate(row, 1) for row in ((A, B), (C, D))]), len(A))

    @property
    def blocks(self) -> tuple[Array, Array, Array, Array]:
        S, n = self
        return S[:n, :n], S[:n, n:], S[n:, :n], S[n:, n:]

    @property
    def is_real(self) -> bool:
        return self.matrix.dtype.kind != "c"

    @property
    def dual(self) -> System:
        return System(self.matrix.T, self.order)

    def pencil(self) -> Array:
        """The coefficients of [sI − A, −B; −C, −D], whose zeros are the invariant zeros."""
        P = np.zeros((2, *self.matrix.shape), self.matrix.dtype)
        P[0], P[1, range(self.order), range(self.order)] = -self.matrix, 1
        return P

    def only(self, states: Array) -> System:
        """The model with just the states of that mask."""
        S, n = self
        if states.all():
            return self
        mask = np.ones(max(S.shape), bool)
        mask[:n] = states
        return System(S[mask[: S.shape[0]]][:, mask[: S.shape[1]]], int(states.sum()))

    def scaled(self, rows: Array, columns: Array) -> System:
        return System(self.matrix * rows[:, None] * columns, self.order)


def side_by_side(parts: list[System]) -> System:
    """The model [G_1, G_2, ...]."""
    A, B, C, D = zip(*(part.blocks for part in parts), strict=True)
    diagonal = scipy.linalg.block_diag
    return System.of(diagonal(*A), diagonal(*B), np.hstack(C), np.hstack(D))


def connected_states(system: System) -> Array:
    """The mask of the states that lie on a path of nonzero entries from an input to an output."""
    A, B, C, _ = System(system.matrix != 0, system.order).blocks
    return np.asarray(_reached(A, B) & _reached(A.T, C.T))


def _reached(edges: Array, sources: Array) -> Array:
    reached = new = np.asarray(sources.any(axis=1))
    while new.any():
        new = edges[:, new].any(axis=1) & ~reached
        reached = reached | new
    return reached


def balancing(system: System) -> tuple[Array, Array]:
    """Powers of two for the rows and the columns, which undo any choice of units.

    The inputs and outputs join the graph of A as one more state, with couplings of its usual size.
    """
    n = system.order
    A, B, C, _ = System(np.abs(system.matrix), n).blocks
    graph, states = np.zeros((n + 1, n + 1), order="F"), np.ones(n)
    for _ in range(3):
        graph[:n, :n] = A * states / states[:, None]
        usual = usual_rate(graph[:n, :n])
        b, c = B / states[:, None], C * states
        inputs, outputs = _inverse(b.max(axis=0) / usual), _inverse(c.max(axis=1) / usual)
        graph[:n, n], graph[n, :n] = (b * inputs).max(axis=1), (c.T * outputs).max(axis=1)
        np.fill_diagonal(graph, 0)
        steps = scipy.linalg.lapack.dgebal(graph, scale=1)[3]
        states = states * steps[:n] / steps[n]
        if steps.max() <= 4 * steps.min():
            break
    return np.append(1 / states, outputs), np.append(states, inputs)


def usual_rate(A: Array) -> float:
    """The geometric mean of the sizes of the rows."""
    rates = np.abs(A).max(axis=1, initial=0)
    rates = np.log(rates[rates > 0])
    return math.exp(rates.sum() / max(len(rates), 1))


def _inverse(sizes: Array) -> Array:
    return np.asarray(np.ldexp(1.0, -np.frexp(sizes)[1]))


def without_unobservable(system: System, hidden: Array) -> tuple[System, Array]:
    """The quotient by the span of those columns, and the mask of the states that it keeps.

    Elimination, unlike a rotation, leaves alone the states that the subspace does not involve.
    """
    n, count = hidden.shape
    kept = np.ones(n, bool)
    if not count:
        return system, kept
    pivots = scipy.linalg.qr(hidden.T, mode="r", pivoting=True, check_finite=False)[1][:count]
    kept[pivots] = False
    S = system.matrix.copy()
    S[:n] -= hidden @ np.linalg.solve(hidden[pivots], S[pivots])
    return System(S, n).only(kept), kept
