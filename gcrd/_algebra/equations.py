"""The linear equation X A = B, for a polynomial X."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from gcrd import _exact
from gcrd._algebra.operands import Call, identity, norm
from gcrd._base.limits import require_memory
from gcrd._base.typing import Array
from gcrd._matrix.coefficients import trim
from gcrd._numerics.bases import row_degrees, shifts, transpose
from gcrd._numerics.scaling import Scaling, unscaled
from gcrd._numerics.thresholds import EPS


def least_squares(A: Array, B: Array, counts: list[int]) -> tuple[Array, Array]:
    """The X of least norm with counts[i] coefficients in column i, and each row's residual."""
    tops = [count + degree for count, degree in zip(counts, row_degrees(A), strict=True) if count]
    terms, (_, rows, n) = max([len(B), *tops]), B.shape
    require_memory(48.0 * sum(counts) * terms * n, f"a quotient of degree {max(counts) - 1}")
    X = np.zeros((max(1, *counts), rows, len(counts)), np.result_type(A, B))
    target = shifts(B, [1] * rows, terms).T
    if sum(counts):
        T = shifts(A, counts, terms).T
        solution = scipy.linalg.lstsq(T, target, cond=8 * EPS, lapack_driver="gelsy")[0]
        solution[np.abs(solution) <= 2 * EPS * np.abs(solution).max(axis=0)] = 0
        target = target - T @ solution
        for i, part in enumerate(np.split(solution, np.cumsum(counts)[:-1])):
            X[: len(part), :, i] = part
    return X, np.linalg.norm(target, axis=0)


def divide_by_reduced(B: Array, G: Array) -> tuple[Array, float]:
    """The best X in X G = B for a row-reduced G, and the relative residual.

    Each row of B bounds the degrees in its row of X. With room for more, a truncated power series
    would seem to divide by any factor whose zeros are large.
    """
    X = np.zeros((len(B), B.shape[1], G.shape[1]), np.result_type(B, G))
    residuals, degrees = np.zeros(B.shape[1]), np.array(row_degrees(B))
    for degree in np.unique(degrees):
        rows = degrees == degree
        counts = [max(0, degree - own + 1) for own in row_degrees(G)]
        part, residuals[rows] = least_squares(G, B[: degree + 1, rows], counts)
        X[: len(part), rows] = part
    return trim(X), norm(residuals) / (norm(B) or 1.0)


def left_inverse(call: Call, N: Array, scaling: Scaling | None = None) -> Array:
    """An L of low degree with L N = I, given the scaling of the matrix that N came from.

    A computed N is never balanced afresh, which would blow its rounding errors up into data.
    """
    _, m, r = N.shape
    if call.field is not None:
        L = _exact.solve_left(N, identity(r, N), call.field)
        assert L is not None
        return L
    scaling = scaling or Scaling(np.zeros(m), np.zeros(r), 0.0)
    if not r:
        return transpose(N)
    balanced, exponents, norms = scaling.transposed().inverse().restore_rows(transpose(N))
    L = solve_left(transpose(balanced), identity(r, N), call.tolerance(N).balanced)
    return unscaled(L / norms[:, None], -exponents, -scaling.rows, scaling.variable)


def solve_left(A: Array, B: Array, tol: float) -> Array:
    """The X with rows of least degree that solves X A = B to `tol`, or else comes nearest.

    The degree is doubled until the equation is met, and then bisected.
    """
    m, n = A.shape[1:]
    most = len(B) - 1 + min(m, n) * (len(A) - 1)
    X = np.zeros((most + 1, B.shape[1], m), np.result_type(A, B))
    sizes = np.linalg.norm(B, axis=(0, 2))
    errors = np.full(len(sizes), np.inf)
    failed, solved = np.full(len(sizes), -1), np.full(len(sizes), most + 1)  # at these degrees
    while (undecided := np.flatnonzero(solved - failed > 1)).size:
        low, high = failed[undecided[0]], solved[undecided[0]]
        degree = min(2 * low + 2, most) if high > most else (low + high) // 2
        rows = np.flatnonzero((failed < degree) & (degree < solved))
        part, residuals = least_squares(A, B[:, rows], [degree + 1] * m)
        # Errors in A reach the residual through X, but a huge X must not excuse a misfit.
        reach = sizes[rows] + np.linalg.norm(part, axis=(0, 2)) * norm(A) / np.sqrt(m)
        met = residuals <= np.minimum(tol * reach, np.sqrt(tol) * sizes[rows])
        better = met | ((solved[rows] > most) & (residuals < errors[rows] / 2))
        X[:, rows[better]] = 0
        X[: degree + 1, rows[better]], errors[rows[better]] = part[:, better], residuals[better]
        solved[rows[met]], failed[rows[~met]] = degree, degree
    return trim(X)
