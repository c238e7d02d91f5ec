"""From python-control's transfer functions to fractions, and on to minimal state-space models."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg

from gcrd._algebra.operands import Call, calling
from gcrd._coefficients import multiply, stack, trim
from gcrd._extras import import_extra
from gcrd._fit.balance import unscaled
from gcrd._fit.tolerance import COMMON_ERRORS
from gcrd._polymatrix import PolyLike, PolyMatrix
from gcrd._typing import Array, Side
from gcrd.systems._fractions import coprime_basis, read_fraction, reduced

# python-control forms numerators as differences of characteristic polynomials, and loses digits.
_TOLERANCES = (1e-10, 1e-8)


def from_control(tf: Any, side: Side = "right", **options: Any) -> tuple[PolyMatrix, PolyMatrix]:
    """The coprime matrix fraction of a python-control transfer function.

    Parameters
    ----------
    tf : control.TransferFunction
        Of any size, in continuous or discrete time, proper or not.
    side : {"right", "left"}
        For num den⁻¹, or den⁻¹ num.
    **options
        Those of `GCRDSolver`. Converted models have lost digits, so `tol` is by default 1e-10,
        or 1e-8 where only that gives a clear answer.

    Returns
    -------
    num, den : PolyMatrix
        As from `reduce_fraction`. Pass ``dt=tf.dt`` to `to_control` to keep the sampling time.

    Examples
    --------
    >>> import control
    >>> from gcrd.systems import from_control
    >>> print(*from_control(control.tf([3, 3], [1, 3, 2])))
    [3] [s + 2]
    """
    if not isinstance(tf, import_extra("control", "control").TransferFunction):
        raise TypeError(f"tf must be a control.TransferFunction, not {type(tf).__name__}")
    with calling(side, options) as call:
        num = call.read(PolyMatrix.from_entries(tf.num, "descending"), "the numerators")
        den = call.read(PolyMatrix.from_entries(tf.den, "descending"), "the denominators")
        calls = [call.for_computed_data(tol) for tol in _TOLERANCES]
        n = num.shape[2]
        columns = []
        for j in range(n):
            column = _over_common_denominator(calls[0], num[:, :, j, None], den[:, :, j, None])
            diagonal = np.zeros((len(column), n, 1), column.dtype)
            diagonal[:, j] = column[:, 0]
            columns.append(stack([diagonal, column[:, 1:]], 1))
        P = trim(stack(columns, 2))
        clear = (wide for wide in calls if not wide.factor(P, quiet=True).doubts)
        return reduced(next(clear, calls[0]), P)


def _over_common_denominator(call: Call, num: Array, den: Array) -> Array:
    """A column of fractions as its least common denominator, on top of the new numerators."""
    column = np.ones((1, 1, 1), num.dtype)
    for i in range(num.shape[1]):
        above, below = trim(num[:, i, None]), trim(den[:, i, None])
        if above.any():
            common = trim(column[:, :1])
            factors = call.factor(stack([common, below], 1))
            shared = factors.degrees[0]
            above = multiply(above, factors.N[: len(common) - shared, :1])
            column = multiply(column, factors.N[: len(below) - shared, 1:])
        column = stack([column, above], 1)
        if call.field is None:
            column = column / np.abs(column[:, 0]).max()
    return column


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
