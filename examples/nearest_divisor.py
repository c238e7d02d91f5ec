"""How many common zeros does the noise allow? Read it off the distance to the nearest divisor.

python examples/nearest_divisor.py [--plot FILE]
"""

from __future__ import annotations

import argparse

import numpy as np
from scipy.stats import chi2

from gcrd import PolyMatrix, nearest_divisor, s

NOISE = 1e-3  # the standard deviation of each coefficient
DEGREES = range(1, 6)


def measured(exact: PolyMatrix, rng: np.random.Generator) -> PolyMatrix:
    return PolyMatrix(exact.coef + NOISE * rng.standard_normal(exact.coef.shape))


def draw(distances: list[float], limits: np.ndarray, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    ax.semilogy(DEGREES, distances, "o-", label="distance to the nearest divisor")
    ax.semilogy(DEGREES, limits, "--", color="gray", label="what the noise explains (99%)")
    ax.set(xlabel="degree", ylabel="standard deviations", title="Two measured polynomials")
    ax.set_xticks(DEGREES)
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw distance against degree")
    plot = parser.parse_args().plot
    rng = np.random.default_rng(0)

    common = (s + 0.5) * (s**2 + 0.4 * s + 1)
    p = measured(common * (s - 1) * (s**2 + 2 * s + 2), rng)
    q = measured(common * (s + 2) * (s**2 - s + 0.5), rng)

    found = [nearest_divisor(p, q, degree=k, sigma=[NOISE, NOISE]) for k in DEGREES]
    # Each common zero puts one condition on a pair, which takes up one degree of freedom.
    limits = np.sqrt(chi2.ppf(0.99, DEGREES))
    print("degree  distance  noise")
    for k, near, limit in zip(DEGREES, found, limits, strict=True):
        print(f"{k:6} {near.distance:9.2f} {limit:6.2f}")
    allowed = [near for near, limit in zip(found, limits, strict=True) if near.distance <= limit]
    zeros = allowed[-1].zeros
    print(f"\nThe noise allows {len(zeros)} common zeros:", zeros.round(2))
    if plot:
        draw([near.distance for near in found], limits, plot)


if __name__ == "__main__":
    main()
