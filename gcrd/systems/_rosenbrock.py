"""Rosenbrock systems {A, B, C, D}, with the transfer function C A⁻¹ B + D."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gcrd._algebra.operands import Call, calling
from gcrd._base.typing import Array
from gcrd._matrix.coefficients import stack
from gcrd._matrix.polymatrix import PolyLike, PolyMatrix
from gcrd._numerics.bases import transpose
from gcrd._solver.factorization import Factorization
from gcrd.systems._fractions import require_regular


@dataclass(frozen=True, eq=False)
class ReducedSystem:
    """A system of least order, and the modes that it lost.

    Attributes
    ----------
    A, B, C, D : PolyMatrix
        Of the sizes that were given. The order is the degree of det A.
    input_decoupling_zeros, output_decoupling_zeros : ndarray
        The uncontrollable and the unobservable modes. One that is both is lost only once, and is
        listed with the second.
    """

    A: PolyMatrix
    B: PolyMatrix
    C: PolyMatrix
    D: PolyMatrix
    input_decoupling_zeros: Array
    output_decoupling_zeros: Array


def reduce_system(
    A: PolyLike, B: PolyLike, C: PolyLike, D: PolyLike, **options: Any
) -> ReducedSystem:
    """Reduce a polynomial system to least order, keeping C A⁻¹ B + D.

    The greatest right divisor of A and C is cancelled, and then the greatest left one of A and B.

    Parameters
    ----------
    A, B, C, D : PolyMatrix or array_like
        n x n and nonsingular, n x m, p x n and p x m. For a state-space model, A is ``[-a, I]``.
    **options
        Those of `GCRDSolver`.

    Returns
    -------
    ReducedSystem
        With `A`, `B`, `C`, `D`, `input_decoupling_zeros` and `output_decoupling_zeros`.

    Raises
    ------
    ValueError
        If A is singular, or the sizes do not match.

    Examples
    --------
    >>> from gcrd.systems import reduce_system
    >>> A = [[[1, 0], [0, 2]], [[1, 0], [0, 1]]]  # diag(s + 1, s + 2)
    >>> reduce_system(A, [[1], [1]], [[1, 0]], [[0]]).output_decoupling_zeros.round(12)
    array([-2.+0.j])
    """
    with calling("right", options) as call:
        a, b, c, d = map(call.read, (A, B, C, D), "ABCD")
        require_regular(call, a, "A")
        n, p, m = a.shape[1], c.shape[1], b.shape[2]
        for name, array, shape in ("B", b, (n, m)), ("C", c, (p, n)), ("D", d, (p, m)):
            if array.shape[1:] != shape:
                raise ValueError(f"{name} must have shape {shape}, not {array.shape[1:]}")

        outputs = call.factor(stack([a, c], 1))
        inputs = call.factor(transpose(stack([a, b], 2)), quiet=any(outputs.degrees))
        if any(outputs.degrees):
            a, c = outputs.N[:, :n], outputs.N[:, n:]
            if any(inputs.degrees):
                inputs = _remaining_inputs(call, transpose(stack([a, b], 2)), inputs, outputs)
            inputs.warn(call.warn)
        if any(inputs.degrees):
            a, b = transpose(inputs.N[:, :n]), transpose(inputs.N[:, n:])
        a_, b_, c_, d_ = map(call.result, (a, b, c, d))
        return ReducedSystem(a_, b_, c_, d_, inputs.zeros, outputs.zeros)


def _remaining_inputs(
    call: Call, P: Array, inputs: Factorization, outputs: Factorization
) -> Factorization:
    """The left divisor of the new A and B, as the right one of their transpose P.

    The new A carries errors of its own, which call for another tolerance. The original data say
    what to expect: all their input decoupling zeros, less perhaps those that are already gone.
    """
    if call.field is not None:
        return call.factor(P)
    gaps = np.abs(inputs.zeros[:, None] - outputs.zeros).min(axis=1)
    scale = np.abs(np.concatenate([inputs.zeros, outputs.zeros]))
    shared = int((gaps <= 0.02 * np.abs(inputs.zeros) + 1e-4 * max(1, np.median(scale))).sum())
    most = len(inputs.zeros)
    expected = range(most - min(shared, len(outputs.zeros)), most + 1)
    for tol in 1e-11, 1e-9, 1e-13:
        found = call.for_computed_data(tol).factor(P, quiet=True)
        if sum(found.degrees) in expected and not found.doubts:
            return found
    found = call.for_computed_data().factor(P, quiet=True)
    if sum(found.degrees) not in expected:
        call.warn(
            f"the system has {most} input decoupling zeros, but {sum(found.degrees)} were found "
            'once the output ones were gone. Try another tol, or exact data with field="QQ"'
        )
    return found
