"""What the reader of each format gives: variables by name, each decoded only on demand."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NoReturn, TypeAlias

import numpy as np

from gcrd._base.errors import ProblemTooLargeError
from gcrd._base.typing import Array

Kind: TypeAlias = Literal["numeric", "cell", "struct", "object", "text", "other", "damaged"]

SIGNS_OF_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    ArithmeticError,
    AttributeError,
    OSError,
    RuntimeError,
    StopIteration,
    struct.error,
    zlib.error,
)

ADVICE = "save it in MATLAB or Octave with save(filename, '-v7')"

# A few bytes can declare a sparse or compressed array that would fill the memory.
_MAX_ENTRIES = 2**28


def _no_array() -> NoReturn:
    raise ValueError("not an array")


@dataclass(frozen=True)
class Variable:
    """A variable, or a part of one. Its functions raise one of `SIGNS_OF_DAMAGE` on bad bytes."""

    kind: Kind
    shape: tuple[int, ...] = ()
    read: Callable[[], Array] = _no_array  # a numeric array: dense, in MATLAB's class and shape
    members: Callable[[], list[tuple[str, Variable]]] = list  # fields, or cells with no names

    def __str__(self) -> str:
        return f"{' x '.join(map(str, self.shape))} {self.kind}".lstrip()


DAMAGED = Variable("damaged")

# The key for damage that hides even the name of a variable.
UNNAMED = "?"


@contextmanager
def decoding(source: str) -> Iterator[None]:
    """Turn whatever goes wrong with a file's bytes into one error."""
    try:
        with np.errstate(all="raise"):
            yield
    except SIGNS_OF_DAMAGE as error:
        raise ValueError(f"{source} is corrupt or truncated") from error


def require_room(shape: Sequence[int]) -> None:
    """Refuse an array that is too large to hold densely."""
    if (entries := math.prod(shape)) > _MAX_ENTRIES:
        raise ProblemTooLargeError(
            f"the file holds an array of size {' x '.join(map(str, shape))}, which would take "
            f"{8 * entries / 2**30:.3g} GiB in dense form"
        )


def as_complex(real: Array, imaginary: Array) -> Array:
    """Join two parts, in single precision if the real one is."""
    values = real.astype(np.complex64 if real.dtype.char == "f" else np.complex128)
    values.imag = imaginary.reshape(real.shape)
    return values


def from_triplets(shape: Sequence[int], rows: Array, columns: Array, values: Array) -> Array:
    """Return a sparse matrix as a dense one. SciPy's classes would trust the indices."""
    require_room(shape)
    if np.any(rows < 0) or np.any(columns < 0):
        raise ValueError("invalid sparse indices")
    dense = np.zeros(shape, values.dtype)
    dense[rows, columns] = values.reshape(rows.shape)
    return dense


def from_columns(shape: Sequence[int], rows: Array, starts: Array, values: Array) -> Array:
    """Return a matrix that is stored by compressed columns as a dense one."""
    _, n = shape
    rows, count = rows.astype(np.int64, casting="same_kind"), int(starts[n])
    if starts[0] != 0 or np.any(starts[:-1] > starts[1:]) or starts[-1] > len(rows):
        raise ValueError("invalid sparse indices")
    columns = np.repeat(np.arange(n), np.diff(starts).astype(np.int64))
    return from_triplets(shape, rows[:count], columns, values[:count])
