"""The four experiments of Noferini and Van Dooren's paper, with this library's figures.

python examples/paper.py [--plot FILE]
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np

from gcrd import AccuracyWarning, GCRDSolver, PolyMatrix


def fit(P: PolyMatrix, tol: float | None = None) -> GCRDSolver:
    return GCRDSolver(method="staircase", tol=tol).fit(P)


def bitmead() -> None:
    print("1. Bitmead's 4 x 2 cubic\n")
    P = PolyMatrix.from_entries(
        [
            [[1, 2], [1, 0, 1]],
            [[1, 2, 1], [0, 2, 1]],
            [[5, 3, 2], [2, 4, 0, 1]],
            [[-1, 1, 1], [-1, 1, 1]],
        ]
    )
    solver = fit(P)
    G = solver.G_
    determinant = (G[0, 0] @ G[1, 1] - G[0, 1] @ G[1, 0]).coef.ravel()
    error = np.abs(determinant / determinant[-1] - [-1, 1, 1]).max()
    print(f"N =\n{solver.N_}\nG =\n{G}")
    print(f"residual {solver.residual_:.1e}; monic det G differs from s^2 + s - 1 by {error:.1e}")


def jordan_chain(rng: np.random.Generator) -> np.ndarray:
    """Rows of k and the paper's four measures."""
    print("\n2. A Jordan chain at 0, as one column grows with k\n")
    print(
        f"{'k':>6} {'residual':>9} {'cond G(1)':>10} {'|G(0) e1|':>10} {'root poly':>10}  degrees"
    )
    Z = np.linalg.qr(rng.standard_normal((4, 4)) + 1j * rng.standard_normal((4, 4)))[0]
    rows = []
    for k in 10.0 ** np.arange(1, 15):
        entries = [[[0, 0, 1], [0, 2]], [0, [0, 1]], [[0, 1], [1, k]], [0, [0, 0, 1]]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # the table marks them
            solver = fit(Z @ PolyMatrix.from_entries(entries))
        G0, G1 = solver.G_.coef[:2]
        measures = (
            solver.residual_,
            np.linalg.cond(solver.G_(1.0)),
            np.linalg.norm(G0[:, 0]),
            np.linalg.norm(G1[:, 0] - G0[:, 1]),
        )
        rows.append((k, *measures))
        note = "" if solver.report_.verified else "  (not verified)"
        print(f"{k:6.0e}", *(f"{x:9.1e} " for x in measures), f"{solver.row_degrees_}{note}")
    print("\nP is within about 1/k of a matrix with a third zero, and the default tol is 1.1e-14.")
    return np.array(rows)


def planted(
    rng: np.random.Generator, m: int, n: int, rank: int, degree: int
) -> tuple[PolyMatrix, np.ndarray]:
    """M diag(1, ..., 1, p) N at unit norm, and the zeros of the quartic p."""
    M, N = (PolyMatrix(rng.standard_normal((degree + 1, *s))) for s in [(m, rank), (rank, n)])
    p = rng.standard_normal(5)
    S = np.zeros((5, rank, rank))
    S[0], S[:, -1, -1] = np.eye(rank), p
    P = M @ S @ N
    return P / np.linalg.norm(P.coef), np.roots(p[::-1])


def table(title: str, inputs: list[tuple[PolyMatrix, np.ndarray]], tol: float | None) -> None:
    print(f"\n{title}\n")
    print(f"rank {'|N|':>7} {'|G|':>7} {'residual':>9}  {'1 / cond G at each zero':35} {'time':>8}")
    for P, zeros in inputs:
        start = time.perf_counter()
        solver = fit(P, tol)
        milliseconds = 1e3 * (time.perf_counter() - start)
        norms = (f"{np.linalg.norm(F.coef):7.4f}" for F in (solver.N_, solver.G_))
        ratios = (f"{1 / np.linalg.cond(solver.G_(zero)):8.1e}" for zero in zeros)
        print(f"{solver.rank_:4}", *norms, f"{solver.residual_:9.1e}", *ratios, end=" ")
        print(f"{milliseconds:6.1f} ms")


def draw(rows: np.ndarray, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    curves = {1: "relative residual", 2: "condition of G(1)", 4: "error in the root polynomial"}
    for column, label in curves.items():
        ax.loglog(rows[:, 0], rows[:, column].clip(min=1e-20), "o-", label=label)
    ax.set(xlabel="k", title="A Jordan chain in an unbalanced matrix")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the second experiment")
    plot = parser.parse_args().plot
    rng = np.random.default_rng(0)

    bitmead()
    rows = jordan_chain(rng)
    if plot:
        draw(rows, plot)
    table(
        "3. 1000 x 500, rank 20, degree 6",
        [planted(rng, 1000, 500, 20, 1) for _ in range(10)],
        None,
    )
    inputs = [planted(rng, 4, 3, 2, 10) for _ in range(10)]
    table("4. 4 x 3, rank 2, degree 24", inputs, None)
    table("   The same, with the paper's larger tolerance, 1e5 eps", inputs, 1e5 * 2.0**-52)


if __name__ == "__main__":
    main()
