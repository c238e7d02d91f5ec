"""Type aliases shared by the package."""

from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Side: TypeAlias = Literal["right", "left"]
Field: TypeAlias = Literal["QQ"] | int
