"""Zeros that the stairs at infinity lose, in matrices too large for many more passes."""

import numpy as np
import pytest
import scipy.linalg
from planted import (
    in_units,
    normal,
    relative_gap,
    scalar,
    scalar_pair,
    times,
    unobservable,
    zero_error,
)

from gcrd import GCRDSolver
from gcrd.methods import Candidate


def pencil(A, C):
    return np.array([np.vstack([-A, C]), np.eye(len(A) + len(C), len(A))])


def hiding(modes, seen, rng, dtype=float):
    """A pencil with one output, which that block of A does not reach."""
    hidden, order = len(modes), len(modes) + seen
    A, C = normal(rng, (order, order), dtype) / np.sqrt(order), normal(rng, (1, order), dtype)
    A[:hidden, :hidden] = modes
    A[hidden:, :hidden] = C[:, :hidden] = 0
    Q = scipy.linalg.qr(normal(rng, (order, order), dtype))[0]
    return pencil(Q @ A @ Q.conj().T, C @ Q.conj().T)


@pytest.mark.parametrize("method", ["auto", "staircase"])
@pytest.mark.parametrize("dtype", [float, complex])
def test_many_large_hidden_modes_take_few_trials(dtype, method):
    rng = np.random.default_rng(0)
    modes = normal(rng, (40, 40), dtype) / 4
    solver = GCRDSolver(method).fit(hiding(modes, 50, rng, dtype))
    assert solver.row_degrees_ == (0,) * 50 + (1,) * 40
    assert zero_error(solver.zeros_, scipy.linalg.eigvals(modes)) < 1e-9
    assert len(solver.report_.rejected) <= 3


def test_hidden_jordan_blocks_move_with_the_rest():
    rng = np.random.default_rng(1)
    modes = scipy.linalg.block_diag(2 * np.eye(3) + np.eye(3, k=1), normal(rng, (27, 27)) / 3)
    assert GCRDSolver().fit(hiding(modes, 50, rng)).row_degrees_ == (0,) * 50 + (1,) * 30


def test_a_plant_in_parallel_with_itself():
    rng = np.random.default_rng(2)
    A, C = normal(rng, (45, 45)) / 6, normal(rng, (1, 45))
    solver = GCRDSolver().fit(pencil(scipy.linalg.block_diag(A, A), np.hstack([C, C])))
    assert zero_error(solver.zeros_, scipy.linalg.eigvals(A)) < 1e-9


def test_hidden_modes_beside_eigenvalues_at_infinity():
    rng = np.random.default_rng(3)
    modes = normal(rng, (30, 30)) / 3
    finite, infinite = hiding(modes, 40, rng), [np.eye(2), np.eye(2, k=1)]
    P = np.array([scipy.linalg.block_diag(*pair) for pair in zip(finite, infinite, strict=True)])
    left, right = (scipy.linalg.qr(normal(rng, (size, size)))[0] for size in P.shape[1:])
    solver = GCRDSolver().fit(left @ P @ right)
    assert zero_error(solver.zeros_, scipy.linalg.eigvals(modes)) < 1e-8


def test_large_zeros_of_a_quadratic():
    rng = np.random.default_rng(4)
    G = np.array([normal(rng, (30, 30)), np.eye(30)])
    P = times(normal(rng, (2, 31, 30)), G)
    solver = GCRDSolver().fit(P)
    assert zero_error(solver.zeros_, scipy.linalg.eigvals(-G[0])) < 1e-8
    assert relative_gap(times(solver.N_, solver.G_), P) < 1e-13


def test_the_staircase_alone_takes_a_long_climb():
    case = unobservable(0, 120, 6)
    solver = GCRDSolver("staircase", refine=False, tol=1e-9).fit(case.P)
    assert solver.row_degrees_ == case.degrees
    assert zero_error(solver.zeros_, case.zeros) < 1e-7


def test_a_long_column_is_verified_only_at_its_greatest_divisor():
    roots = [0.5, -0.8, 1.5]
    P = times(scalar_pair(0, 150, common=0).P, scalar(roots))

    def growing(problem):
        return (Candidate(scalar(roots[:count])) for count in (2, 3))

    solver = GCRDSolver(growing, balance=False).fit(P)
    assert solver.row_degrees_ == (3,)
    assert len(solver.report_.rejected) == 1


def test_a_pencil_in_other_units_keeps_a_small_residual():
    case = in_units(0, unobservable(0, 60, 5, 3), decades=3, variable_decades=1)
    solver = GCRDSolver().fit(case.P)
    assert solver.row_degrees_ == case.degrees
    assert relative_gap(times(solver.N_, solver.G_), case.P) < 1e-12
