"""Type aliases shared by the package."""

from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Side: TypeAlias = Literal["right", "left"]
Field: TypeAlias = Literal["QQ"] | int


class Cut(TypedDict):
    """What a kernel's rank decisions saw on either side of their threshold."""

    threshold: float
    below: float  # the largest value that was dropped and could have been kept
    above: float  # the smallest that was kept and could have been dropped
    noise: float  # the largest that was dropped
