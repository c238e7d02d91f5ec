"""From a fraction to a minimal python-control state-space model."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg

from gcrd._algebra.operands import Call, calling
from gcrd._base.extras import import_extra
from gcrd._base.typing import Array, Side
from gcrd._matrix.polymatrix import PolyLike
from gcrd._numerics.scaling import unscaled
from gcrd._numerics.uncertainty import COMMON_ERRORS
from gcrd.systems._fractions import coprime_basis, read_fraction, reduced


def to_control(
    num: PolyLike, den: PolyLike, side: Side = "right", dt: Any = 0, **options: Any
) -> Any:
    """A minimal python-control state-space model of a matrix fraction. Slycot is not needed.

    Parameters
    ----------
    num, den : PolyMatrix, array_like or numpy Polynomial
        A real, proper fraction num den⁻¹. Common factors are cancelled.
    side : {"right", "left"}
        For "left" the fraction is den⁻¹ num.
    dt : float, True or None
        python-control's time base: 0 for continuous time, or the sampling time.
    **options
        Those of `GCRDSolver`.

    Returns
    -------
    control.StateSpace
        In a scaled controller form, or observer form for a left fraction.

    Raises
    ------
    ValueError
        If the fraction is improper or complex, or den is singular.

    Examples
    --------
    >>> from numpy.polynomial import Polynomial
    >>> from gcrd.systems import to_control
    >>> to_control(Polynomial([3, 3]), Polynomial([2, 3, 1])).poles().round(12)
    array([-2.+0.j])
    """
    control = import_extra("control", "control")
    with calling(side, options) as call:
        if call.field is not None:
            num, den = reduced(call, read_fraction(call, num, den))
            if call.field != "QQ":
                raise ValueError("a StateSpace is real, so it has no meaning modulo a prime")
            call = call.replace(field=None, method="auto")
        P = read_fraction(call, num, den)
        if np.iscomplexobj(P) and P.imag.any():
            raise ValueError("the fraction is complex, and python-control holds only real systems")
        A, B, C, D = _realization(call, np.ascontiguousarray(P.real))
    matrices = (A, B, C, D) if side == "right" else (A.T, C.T, B.T, D.T)
    return control.ss(*matrices, dt=dt)


def _realization(call: Call, P: Array) -> tuple[Array, Array, Array, Array]:
    """The controller form of P = [den; num], built in balanced coordinates.

    With den ξ = u, the states are the derivatives of each ξ_j below its column degree.
    """
    n = P.shape[2]
    if not n:
        return P[0, :0], P[0, :0], P[0], P[0]
    basis, scaling = coprime_basis(call, P)
    degrees = basis.degrees
    leading = np.array([basis.G[degree, j] for j, degree in enumerate(degrees)]).T
    lower = np.concatenate([basis.G[:degree, j] for j, degree in enumerate(degrees)]).T
    strength = scipy.linalg.svdvals(leading[:n] / np.linalg.norm(leading, axis=0))[-1]
    if strength <= max(COMMON_ERRORS / 100, 10 * basis.residual):
        raise ValueError(
            "the fraction is improper: it grows without bound at high frequency, and no "
            "StateSpace has such a transfer function"
        )

    # The highest derivatives, in terms of the states and the inputs.
    highest = scipy.linalg.solve(leading[:n], np.hstack([-lower[:n], np.eye(n)]))
    order = sum(degrees)
    dynamics = np.eye(order, order + n, 1)
    for j, end in enumerate(np.cumsum(degrees)):
        if degrees[j]:
            dynamics[end - 1] = highest[j]
    outputs = np.hstack([lower[n:], np.zeros((len(lower) - n, n))]) + leading[n:] @ highest

    # Share the gain evenly between B and C.
    gain = np.round((scaling.rows[:n].mean() - scaling.rows[n:].mean()) / 2) if outputs.size else 0
    states = np.full(order, scaling.rows[:n].mean().round() - gain)
    system = unscaled(
        np.vstack([dynamics * np.exp2(scaling.variable), outputs])[None],
        np.concatenate([states, scaling.rows[n:]]),
        -np.concatenate([states, scaling.rows[:n]]),
        0,
    )[0]
    top, bottom = system[:order], system[order:]
    return top[:, :order], top[:, order:], bottom[:, :order], bottom[:, order:]
