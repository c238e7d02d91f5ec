"""The poles and zeros of a model, and its Smith–McMillan form."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcrd import _exact
from gcrd._algebra.elementary import _invariant_factors
from gcrd._algebra.operands import Call, calling
from gcrd._base.typing import Array
from gcrd._matrix.coefficients import trim
from gcrd._matrix.polymatrix import PolyMatrix
from gcrd._numerics.uncertainty import CONVERTED
from gcrd.systems._conversions import coprime_fraction, reduce_transfer
from gcrd.systems._factored import Factored
from gcrd.systems._models import period_of, read_model
from gcrd.systems._states import System


def poles(model: Any, **options: Any) -> Array:
    """The poles of a transfer function, or the modes of a state-space model.

    Parameters
    ----------
    model : StateSpace, TransferFunction, lti, dlti or tuple
        Of any shape. A transfer function may be improper.
    **options
        As for `minreal`.

    Returns
    -------
    ndarray
        The finite ones, with multiplicity, by real and then imaginary part. For a transfer function
        they are those of its Smith–McMillan form. A state-space model has all its modes, hidden or
        not: take ``poles(minreal(model))`` to leave those out.

    Examples
    --------
    >>> import control
    >>> from gcrd.systems import poles
    >>> poles(control.tf([[[1], [2]]], [[[1, 1], [1, 3, 2]]])).round(12)
    array([-2.+0.j, -1.+0.j])
    """
    with calling(None, options) as call:
        found = _read_reduced(call, model)
        if isinstance(found, Factored):
            return np.sort(found.poles)
        if not isinstance(found, System):
            return _zeros_of(call, found[:, : found.shape[2]])
        if call.field is not None:
            return _zeros_of(call, found.pencil()[:, : found.order, : found.order])
        return np.sort(np.linalg.eigvals(found.blocks[0]) + 0j)


def zeros(model: Any, **options: Any) -> Array:
    """The transmission zeros of a transfer function, or the invariant zeros of a state-space model.

    Parameters
    ----------
    model : StateSpace, TransferFunction, lti, dlti or tuple
        Of any shape and normal rank. A transfer function may be improper.
    **options
        As for `minreal`.

    Returns
    -------
    ndarray
        The finite ones, with multiplicity, by real and then imaginary part. For a transfer function
        they are those of its Smith–McMillan form. For a state-space model they are the zeros of
        [sI − A, B; −C, D], which can include hidden modes.

    Examples
    --------
    >>> import control
    >>> from gcrd.systems import zeros
    >>> zeros(control.tf([[[1], [2]], [[1], [1]]], [[[1, 1], [1, 3]], [[1, 1], [1, 1]]])).round(12)
    array([1.+0.j])
    """
    with calling(None, options) as call:
        found = _read_reduced(call, model)
        if isinstance(found, Factored):
            return np.sort(found.zeros)
        if isinstance(found, System):
            return _zeros_of(call, found.pencil())
        return _zeros_of(call, found[:, found.shape[2] :])


def smith_mcmillan(model: Any, **options: Any) -> list[tuple[PolyMatrix, PolyMatrix]]:
    """The diagonal of the Smith–McMillan form of a model's transfer function.

    Parameters
    ----------
    model : StateSpace, TransferFunction, lti, dlti or tuple
        Of any shape and normal rank. A transfer function may be improper.
    **options
        As for `minreal`.

    Returns
    -------
    list of (numerator, denominator)
        Monic 1 x 1 matrices, as many pairs as the normal rank. Each numerator divides the next, and
        each denominator the one before.

    Examples
    --------
    >>> import control
    >>> from gcrd.systems import smith_mcmillan
    >>> plant = control.tf([[[1], [2]], [[1], [1]]], [[[1, 1], [1, 3]], [[1, 1], [1, 1]]])
    >>> for numerator, denominator in smith_mcmillan(plant):
    ...     print(numerator, denominator)
    [1] [s^2 + 4 s + 3]
    [s - 1] [s + 1]
    """
    with calling(None, options) as call:
        P = coprime_fraction(call, read_model(call, model), period_of(model))
        call, n = call.for_computed_data(CONVERTED), P.shape[2]
        above, below = (_diagonal(call, trim(part)) for part in (P[:, n:], P[:, :n]))
        return list(zip(above, below[::-1], strict=False))


def _read_reduced(call: Call, model: Any) -> Array | System | Factored:
    """A state-space model as it is, and a transfer function with nothing left to cancel."""
    data = read_model(call, model)
    if isinstance(data, System):
        return data
    found = reduce_transfer(call, data, period_of(model))
    call.origin = call.origin._replace(computed=CONVERTED)
    return found


def _zeros_of(call: Call, P: Array) -> Array:
    return np.sort(call.factor(trim(P)).zeros)


def _diagonal(call: Call, P: Array) -> list[PolyMatrix]:
    exact = call.field
    factors = _invariant_factors(call, P) if exact is None else _exact.invariant_factors(P, exact)
    return [call.result(factor.reshape(-1, 1, 1)) for factor in factors]
