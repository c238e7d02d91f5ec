"""Count right minimal realizations, beside python-control's, for the table in docs/control.md.

OPENBLAS_NUM_THREADS=1 .venv/bin/python asv_benchmarks/models_table.py

The columns for python-control need Slycot, and are left out without it.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable
from statistics import median
from time import process_time

import control
import numpy as np
from benchmarks.models import known_models as known

import gcrd

SEEDS = range(20)
PLANTS = (
    lambda rng: known.modal(rng, rng.integers(4, 13), *rng.integers(1, 4, 2)),
    lambda rng: known.masses(rng, rng.integers(2, 7)),
    lambda rng: known.tanks(rng, rng.integers(4, 13)),
)
# Each keeps the McMillan degree of the plant.
USES = {
    "the plant G": lambda rng, G: G,
    "G + G": lambda rng, G: G + G,
    "L (I + L)⁻¹, with L = G K": known.closed_loop,
    "G + G, in rotated coordinates": lambda rng, G: known.rotated(rng, G + G),
    "G + G, in units from 1e-4 to 1e4": lambda rng, G: known.in_units(rng, G + G),
    "G + G, sampled at 0.01": lambda rng, G: control.c2d(G + G, 0.01),
    "G as a transfer matrix": lambda rng, G: known.converted(G),
}


def theirs(model: control.LTI) -> control.StateSpace:
    return control.minreal(control.ss(model), verbose=False)


def outcome(reduce: Callable, model: control.LTI, plant: control.StateSpace) -> tuple[str, float]:
    """Right means the plant's order, the response within 1e-6, and no warning. And the seconds."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gcrd.AccuracyWarning)
        start = process_time()
        found = reduce(model)
        seconds = process_time() - start
    if any(warning.category is gcrd.AccuracyWarning for warning in caught):
        return "warned", seconds
    expected = model if isinstance(model, control.StateSpace) else plant
    is_right = found.nstates == plant.nstates and known.response_error(found, expected) <= 1e-6
    return "right" if is_right else "wrong", seconds


def cells(reduce: Callable, use: Callable) -> list[str]:
    results = []
    for make in PLANTS:
        for seed in SEEDS:
            plant = make(rng := np.random.default_rng(seed))
            results.append(outcome(reduce, use(rng, plant), plant))
    words, seconds = zip(*results, strict=True)
    counts = Counter(words)
    tally = [f"{counts[word]} {word}" for word in ("right", "warned", "wrong") if counts[word]]
    return [", ".join(tally), f"{1e3 * median(seconds):.1f}"]


def main() -> None:
    libraries = {"`systems.minreal`": gcrd.systems.minreal}
    if control.slycot_check():
        libraries["`control.minreal`"] = theirs
    rows = [["Model", *(cell for name in libraries for cell in (name, "ms"))]]
    rows.append(["---"] * len(rows[0]))
    for name, use in USES.items():
        rows.append([name, *(cell for way in libraries.values() for cell in cells(way, use))])
    for row in rows:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
