"""The paper's construction on the dense companion pencil, in plain NumPy, as a reference."""

from typing import NamedTuple

import numpy as np


class Reference(NamedTuple):
    N: np.ndarray
    G: np.ndarray
    stairs: tuple


def split(M, tol):
    """Orthonormal bases of the row space and the null space of M, as columns."""
    if not M.size:
        return np.zeros((M.shape[1], 0)), np.eye(M.shape[1])
    _, values, Vh = np.linalg.svd(M)
    rank = int((values > tol).sum())
    return Vh[:rank].conj().T, Vh[rank:].conj().T


def staircase(A, E, C, tol):
    """The trailing columns of Q and Z, which hold the left indices and infinite zeros."""
    found, columns = split(C, tol)
    rows = np.eye(len(A))
    Q, Z = [rows[:, :0]], [found]
    while found.size:
        rest, free = split((rows.conj().T @ E @ columns).conj().T, tol)
        Q.append(rows @ free)
        found, null = split(Q[-1].conj().T @ A @ columns, tol)
        Z.append(columns @ found)
        rows, columns = rows @ rest, columns @ null
    return np.hstack(Q), np.hstack(Z), tuple(part.shape[1] for part in Z[:-1])


def embedding(A, E, tol):
    """Constant rows that complete the right invertible pencil A − λE to a unimodular one."""
    rows, columns = np.eye(len(A)), np.eye(A.shape[1])
    completion = []
    while columns.size:
        rest, free = split(rows.conj().T @ E @ columns, tol)
        image = rows.conj().T @ A @ columns @ free
        completion.append(columns @ free @ split(image, tol)[1])
        rows, columns = rows @ split(image.conj().T, tol)[1], columns @ rest
    return np.hstack(completion).conj().T


def reference_gcrd(P, tol=1e-9):
    terms, _, n = P.shape
    size = np.linalg.norm(P)
    A, E = np.eye((terms - 1) * n, terms * n), np.eye((terms - 1) * n, terms * n, n)
    C = np.hstack(P[::-1])
    Q, Z, stairs = staircase(A, E, C / size, tol)
    A, E = Q.conj().T @ A @ Z, Q.conj().T @ E @ Z
    added = embedding(A, E, tol)

    # The feedback puts the added rows in the place of the input's coupling, so they are G.
    G = np.array(np.hsplit(added @ Z.conj().T, terms)[::-1])
    A, E = np.vstack([A, added]), np.vstack([E, np.zeros_like(added)])
    state, N = np.linalg.solve(A, np.eye(len(A))[:, len(A) - len(added) :]), []
    for _ in range(terms):
        N.append(C @ Z @ state)
        state = np.linalg.solve(A, E @ state)
    return Reference(np.array(N), G, stairs)
