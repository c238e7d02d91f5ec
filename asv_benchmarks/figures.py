"""Count the right answers of docs/accuracy.md, and draw the manual's pictures.

OPENBLAS_NUM_THREADS=1 .venv/bin/python asv_benchmarks/figures.py accuracy|growth|pictures
"""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from benchmarks.common import COSTLY, FAMILIES, METHODS, fit, peak_bytes, planted, score
from matplotlib.figure import Figure

import gcrd

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def accuracy() -> None:
    """Right answers of 50, raw and then with balancing and refinement."""
    print_header("Input", *METHODS[1:])
    for family, make in FAMILIES.items():
        if family not in (*COSTLY, "bitmead"):
            cases = list(map(make, range(50)))
            pairs = ([tally(cases, method, on) for on in (False, True)] for method in METHODS[1:])
            print_row(family, *(" → ".join(pair) if all(pair) else "n/a" for pair in pairs))


def tally(cases: list[planted.Planted], method: str, on: bool) -> str:
    counts = Counter(score(case, method, balance=on, refine=on).outcome for case in cases)
    if counts["not applicable"] == len(cases):
        return ""
    return str(counts["right"]) + (f" ({counts['wrong']} wrong)" if counts["wrong"] else "")


def least_times(calls: Sequence[Callable[[], object]], budget: float = 8) -> np.ndarray:
    """The best time of each call, taken in turn so that the machine's drift hits all alike."""
    rounds: list[list[float]] = []
    while len(rounds) < 2 or (np.sum(rounds) < budget and len(rounds) < 500):
        rounds.append([])
        for call in calls:
            start = perf_counter()
            call()
            rounds[-1].append(perf_counter() - start)
    return np.min(rounds, axis=0)


def growth() -> None:
    panels = [
        ("rank 20, degree 6, 2n x n", "n", [125, 250, 500, 1000, 2000], (2, 1)),
        ("full rank, degree 4, 2n x n", "n", [25, 50, 100, 200, 400], (3, 2)),
        ("two scalars", "degree", [32, 64, 125, 250, 500], (3, 2)),
    ]
    makers = [
        lambda n: planted.sandwich(0, 2 * n, n, 20, 1),
        partial(planted.dense, 0),
        partial(planted.scalar_pair, 0),
    ]
    figure = Figure(figsize=(10, 6), layout="constrained")
    for axes, make, panel in zip(figure.subplots(2, 3).T, makers, panels, strict=True):
        title, label, sizes, powers = panel
        measured = []
        for size in sizes:
            case = make(size)
            call = partial(fit, case, "staircase")
            measured.append((least_times([call], 2)[0], peak_bytes(call) / 2**20))
            print(title, size, score(case, "staircase").outcome, *np.round(measured[-1], 3))
        names = ["time (s)", "peak memory (MiB)"]
        for ax, values, name, p in zip(axes, np.transpose(measured), names, powers, strict=True):
            ax.loglog(sizes, values, "o-", label="measured")
            guide = values[-1] * (np.array(sizes) / sizes[-1]) ** p
            ax.loglog(sizes, guide, ":", color="gray", label=f"slope {p}")
            ax.set(xlabel=label, ylabel=name)
            ax.set_xticks(sizes, map(str, sizes))
            ax.set_xticks([], minor=True)
            ax.legend()
        axes[0].set_title(title)
    figure.savefig(IMAGES / "growth.png", dpi=90)


def pictures() -> None:
    P = FAMILIES["degree 24"](0).P
    gcrd.GCRDSolver().fit(P).report_.plot().figure.savefig(IMAGES / "report.png", dpi=90)
    gcrd.compare(planted.dense(0, 8).P).plot().figure.savefig(IMAGES / "compare.png", dpi=90)


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (accuracy, growth, pictures)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=tasks)
    tasks[parser.parse_args().task]()
