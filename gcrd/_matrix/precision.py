"""Keep float32 and float16 data in their type, which is the only record of their accuracy.

NumPy makes a double of a float32 beside an integer. The data would then pass for right to sixteen
digits, and a fit would take their rounding errors for structure.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gcrd._base.typing import Array

NARROW_TYPES = frozenset(map(np.dtype, ["f2", "f4", "c8"]))


def _narrow_type(sources: list[Array]) -> np.dtype[Any] | None:
    """Return the type below double that the inexact ones among `sources` share, if there is one."""
    if NARROW_TYPES.isdisjoint(A.dtype for A in sources):
        return None
    types = {A.dtype for A in sources if _is_rounded(A)}
    return np.result_type(*types) if types <= NARROW_TYPES else None


def _is_rounded(A: Array) -> bool:
    # `np.zeros` and `np.eye` give doubles, but say as little about accuracy as integers do.
    return A.dtype in NARROW_TYPES or (A.dtype.kind in "fc" and not np.isin(A, (0, 1, -1)).all())


def keep_narrow(result: Array, sources: list[Array], may_round: bool = False) -> Array:
    """Return floating `result` in the narrow type of its `sources`, if that holds its values.

    With `may_round`, it is enough that the type holds their range.
    """
    if result.dtype in NARROW_TYPES or (dtype := _narrow_type(sources)) is None:
        return result
    with np.errstate(all="ignore"):
        cast = result.astype(np.complex64 if result.dtype.kind == "c" else dtype)
    if may_round:
        holds = np.isfinite(cast).all() and np.array_equal(cast == 0, result == 0)
    else:
        holds = np.array_equal(cast, result)
    return cast if holds else result
