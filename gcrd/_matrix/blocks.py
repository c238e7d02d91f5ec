"""Join polynomial matrices into a larger one."""

from __future__ import annotations

from collections.abc import Iterable

from gcrd._matrix.coefficients import as_checked, stack, trim
from gcrd._matrix.entries import as_list
from gcrd._matrix.polymatrix import PolyLike, PolyMatrix
from gcrd._matrix.symbolic import Symbols


def vstack(blocks: Iterable[PolyLike]) -> PolyMatrix:
    """Stack polynomial matrices on top of each other.

    Parameters
    ----------
    blocks : sequence of PolyMatrix or array_like
        Matrices with the same number of columns, of any degrees.

    Examples
    --------
    >>> from gcrd import s, vstack
    >>> print(vstack([[[s, 2]], [[3, 4]]]))
    [s   2]
    [3   4]
    """
    return _join(blocks, axis=1)


def hstack(blocks: Iterable[PolyLike]) -> PolyMatrix:
    """Put polynomial matrices side by side.

    Parameters
    ----------
    blocks : sequence of PolyMatrix or array_like
        Matrices with the same number of rows, of any degrees.

    Examples
    --------
    >>> from gcrd import hstack, s
    >>> print(hstack([s, [[3, 4]]]))
    [s   3   4]
    """
    return _join(blocks, axis=2)


def _join(blocks: Iterable[PolyLike], axis: int) -> PolyMatrix:
    symbols: Symbols = set()
    numbered = enumerate(as_list(blocks, "blocks"))
    arrays = [as_checked(block, f"block {i}", symbols) for i, block in numbered]
    return PolyMatrix._adopt(trim(stack(arrays, axis)))
