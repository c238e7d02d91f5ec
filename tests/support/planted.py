"""Inputs whose divisor is known by construction. The tests and the benchmarks share them."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import polynomial
from scipy.optimize import linear_sum_assignment


class Planted(NamedTuple):
    P: np.ndarray
    degrees: tuple
    zeros: np.ndarray
    tol: float | None = None


def times(*factors):
    """The product of coefficient arrays, independent of the package's own."""
    left, *rest = map(np.asarray, factors)
    for right in rest:
        result = np.zeros(
            (len(left) + len(right) - 1, left.shape[1], right.shape[2]),
            np.result_type(left, right),
        )
        for power in range(len(right)):
            result[power : power + len(left)] += left @ right[power]
        left = result
    return left


def normal(rng, shape, dtype=float):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if dtype is complex else values


def scalar(roots):
    """The monic 1 x 1 matrix with those zeros."""
    return polynomial.polyfromroots(roots).reshape(-1, 1, 1)


def sandwich(seed, m, n, rank, degree, dtype=float, roots=None):
    """The paper's M diag(1, ..., 1, p) N, with a random quartic p unless its roots are given.

    m and n must exceed the rank, or M and N bring zeros of their own.
    """
    rng = np.random.default_rng(seed)
    M, N = normal(rng, (degree + 1, m, rank), dtype), normal(rng, (degree + 1, rank, n), dtype)
    p = normal(rng, 5, dtype) if roots is None else scalar(roots).ravel()
    S = np.zeros((len(p), rank, rank), dtype)
    S[0, :-1, :-1], S[:, -1, -1] = np.eye(rank - 1), p / np.abs(p).max()
    zeros = polynomial.polyroots(p) if roots is None else np.array(roots)
    return Planted(times(M, S, N), (degree,) * (rank - 1) + (degree + len(zeros),), zeros)


def dense(seed, n, dtype=float):
    """A 2n x n cubic times a regular pencil."""
    rng = np.random.default_rng(seed)
    cubic, pencil = normal(rng, (4, 2 * n, n), dtype), normal(rng, (2, n, n), dtype)
    return Planted(times(cubic, pencil), (1,) * n, scipy.linalg.eigvals(-pencil[0], pencil[1]))


def scalar_pair(seed, degree, common=10):
    rng = np.random.default_rng(seed)
    factor = normal(rng, (common + 1, 1, 1))
    P = times(normal(rng, (degree - common + 1, 2, 1)), factor)
    return Planted(P, (common,), polynomial.polyroots(factor.ravel()))


def unobservable(seed, order, hidden, outputs=1, radius=None):
    """[λI − A; C] with that many hidden modes, within `radius`. The rest fill the unit disc."""
    rng = np.random.default_rng(seed)
    A, C = normal(rng, (order, order)) / np.sqrt(order), normal(rng, (outputs, order))
    A[hidden:, :hidden] = C[:, :hidden] = 0
    if radius:
        A[:hidden, :hidden] *= radius * np.sqrt(order / hidden)
    Q = scipy.linalg.qr(normal(rng, (order, order)))[0]
    P = np.array([np.vstack([-Q @ A @ Q.T, C @ Q.T]), np.eye(order + outputs, order)])
    zeros = np.linalg.eigvals(A[:hidden, :hidden]) + 0j
    return Planted(P, (0,) * (order - hidden) + (1,) * hidden, zeros)


def stiff_roots(rng, count, decades):
    """Stable roots spread over those decades, no two within a fifth of each other."""
    slots = np.arange(-decades / 2, decades / 2, 0.2)
    return -(10 ** (rng.choice(slots, count, replace=False) + rng.uniform(0, 0.1, count)))


def stiff_pair(seed, decades=10, common=3, own=5):
    roots = stiff_roots(np.random.default_rng(seed), common + 2 * own, decades)
    P = np.concatenate([scalar(roots[: common + own]), scalar(np.roll(roots, own)[:-own])], axis=1)
    return Planted(P, (common,), roots[:common])


def stiff_matrix(seed, decades=8, n=2):
    """Two diagonal matrices over each other, mixed by small integers, with two zeros a column."""
    rng = np.random.default_rng(seed)
    common, upper, lower = stiff_roots(rng, 6 * n, decades).reshape(3, n, 2)
    D = np.zeros((5, 2 * n, n))
    for j in range(n):
        D[:, j, j] = scalar([*common[j], *upper[j]]).ravel()
        D[:, n + j, j] = scalar([*common[j], *lower[j]]).ravel()
    left, right = (np.eye(k) + np.tril(rng.integers(1, 4, (k, k)), -1) for k in (2 * n, n))
    return Planted(left @ D @ right, (2,) * n, common.ravel())


def printed(P, digits):
    return np.vectorize(lambda x: float(f"{x:.{digits - 1}e}"))(P)


def jordan_chain(seed, k):
    """The paper's second experiment."""
    P = np.zeros((3, 4, 2))
    P[2, 0, 0], P[1, 0, 1], P[1, 1, 1], P[2, 3, 1] = 1, 2, 1, 1
    P[1, 2, 0], P[1, 2, 1], P[0, 2, 1] = 1, k, 1
    Z = scipy.linalg.qr(normal(np.random.default_rng(seed), (4, 4), complex))[0]
    return Planted(Z @ P, (1, 1), np.zeros(2))


def bitmead():
    """The paper's first experiment, with det G a multiple of λ² + λ − 1."""
    P = [
        [[1, 1], [1, 0], [5, 2], [-1, -1]],
        [[2, 0], [2, 2], [3, 4], [1, 1]],
        [[0, 1], [1, 1], [2, 0], [1, 1]],
        [[0, 0], [0, 0], [0, 1], [0, 0]],
    ]
    return Planted(np.array(P, float), (1, 1), (-1 + np.array([-1, 1]) * np.sqrt(5)) / 2)


def in_units(seed, case, decades=6, variable_decades=4):
    """The case with its rows, columns and variable in random units."""
    rng = np.random.default_rng([seed, 1])
    terms, m, n = case.P.shape
    unit = 10 ** rng.uniform(-variable_decades, variable_decades)
    weights = 10 ** (rng.uniform(-decades, decades, (m, 1)) + rng.uniform(-decades, decades, n))
    P = case.P * weights * unit ** -np.arange(terms).reshape(-1, 1, 1)
    return case._replace(P=P, zeros=case.zeros * unit)


def with_noise(seed, case, size, tol):
    noise = normal(np.random.default_rng([seed, 2]), case.P.shape)
    scale = size * np.linalg.norm(case.P) / np.linalg.norm(noise)
    return case._replace(P=case.P + scale * noise, tol=tol)


def small_integers(seed, m, n, rank):
    """An integer product with zeros, minimal indices and structure at infinity left to chance."""
    rng = np.random.default_rng(seed)
    shapes = (m, rank), (rank, rank), (rank, n)
    return times(*(rng.integers(-3, 4, (rng.integers(1, 4), *shape)) for shape in shapes))


def unimodular(seed, order, steps=3):
    """A product of elementary integer matrices."""
    rng = np.random.default_rng(seed)
    U = np.eye(order, dtype=int)[None]
    for _ in range(steps if order > 1 else 0):
        step = np.array([np.eye(order, dtype=int), np.zeros((order, order), int)])
        i, j = rng.choice(order, 2, replace=False)
        step[:, i, j] = rng.integers(-2, 3, 2)
        U = times(step, U)
    return U


def relative_gap(A, B):
    """‖A − B‖ / ‖B‖ for coefficient arrays of any degrees."""
    A, B = np.asarray(A, complex), np.asarray(B, complex)
    difference = np.zeros((max(len(A), len(B)), *B.shape[1:]), complex)
    difference[: len(A)] = A
    difference[: len(B)] -= B
    return scipy.linalg.norm(difference.ravel()) / (scipy.linalg.norm(B.ravel()) or 1)


def zero_error(found, expected):
    """The largest relative error, under the best matching; infinite if the counts differ."""
    found, expected = np.asarray(found), np.asarray(expected)
    if len(found) != len(expected):
        return np.inf
    errors = np.abs(found[:, None] - expected) / np.where(expected == 0, 1, np.abs(expected))
    return errors[linear_sum_assignment(errors)].max(initial=0)


def degrees_of_rows(G):
    return tuple(sorted(int(np.flatnonzero(row).max()) for row in (np.asarray(G) != 0).any(2).T))
