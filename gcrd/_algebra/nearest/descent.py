"""From a divisor to a local minimum of the distance, by a damped Newton method.

SciPy's optimisers want fixed coordinates. Here they are chosen afresh at each step, which lets a
zero pass through infinity, or two real zeros become a pair.
"""

from __future__ import annotations

import numpy as np

from gcrd._algebra.nearest.dense import product, solve_positive, svd
from gcrd._algebra.nearest.divisor import Divisor
from gcrd._algebra.nearest.problem import Stage
from gcrd._algebra.nearest.projection import Projection, local_model, moved, project
from gcrd._base.typing import Array
from gcrd._numerics.thresholds import EPS

_LONGEST = 0.5  # of a step, beside rows of unit norm


def descend(
    stage: Stage, divisor: Divisor, accuracy: float, steps: int, rival: float = np.inf
) -> tuple[Projection, int]:
    """The end of a descent, and the number of projections that it took.

    It ends when the distance has that relative accuracy, or has no hope of passing the `rival`.
    """
    here, used, radius = project(stage, divisor), 1, _LONGEST
    while used < steps and here.distance > here.rounding and divisor.zero_count:
        model = local_model(here)
        # In the singular vectors of J the Hessian is graded, and squaring loses nothing.
        U, sizes, Vh = svd(model.J)
        slope = sizes * product(model.misfit, U)
        hessian = np.diag(sizes**2) + product(product(Vh, model.curvature), Vh.T)
        while True:
            step, gain, is_inside = _step(slope, sizes, hessian, radius)
            is_last = gain <= here.distance * max(accuracy * here.distance, here.rounding)
            if is_inside and here.distance**2 - 10 * gain > rival**2:
                return here, used
            there = project(stage, moved(here.divisor, model, product(step, Vh)))
            used += 1
            ratio = (here.distance**2 - there.distance**2) / (gain or 1.0)
            length = float(np.linalg.norm(step))
            if ratio < 0.25:
                radius = length / 3
            elif ratio > 0.7:
                radius = min(max(radius, 2.5 * length), _LONGEST)
            if is_last or used >= steps or radius < EPS:
                return (there if ratio > 0 else here), used
            if ratio > 0:
                here = there
                break
    return here, used


def _step(slope: Array, sizes: Array, hessian: Array, radius: float) -> tuple[Array, float, bool]:
    """A step of about that length at most, what it should gain, and whether it is undamped.

    Where the Hessian is not positive, the step is that of Gauss-Newton.
    """
    squares, damping = sizes**2 + (EPS**2 * sizes[0]) ** 2 + 1e-300, 0.0
    while (length := np.linalg.norm(step := slope / (squares + damping))) > 1.2 * radius:
        # Newton's method on the reciprocal of the length, which is nearly linear.
        damping += (length / radius - 1) / ((step / length) ** 2 / (squares + damping)).sum()
    newton = solve_positive(hessian + damping * np.eye(len(sizes)), slope)
    if newton is None:
        return step, float(step @ (2 * slope - squares * step)), False
    shrink = min(1, 1.2 * radius / (np.linalg.norm(newton) or 1.0))
    step = shrink * newton
    return step, float(step @ (2 * slope - product(step, hessian))), not damping and shrink == 1
