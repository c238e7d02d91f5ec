"""Read numeric arrays from level 5 MAT-files, which MATLAB writes with -v6 and -v7.

`scipy.io.loadmat` trusts the type codes and sparse indices in a file, so a damaged one can crash
the interpreter. Here every byte is read through `struct` and `numpy.frombuffer`, which check.

A file is a 128-byte header and then one *element* for each variable, perhaps compressed. An element
is a type code, a length and data. The data of a variable are elements again:

    dense:   flags, shape, name, real part, [imaginary part]
    sparse:  flags, shape, name, row indices, column starts, real part, [imaginary part]
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gcrd._base.errors import ProblemTooLargeError
from gcrd._base.typing import Array

_HEADER_BYTES = 128
_UINT8, _DOUBLE, _MATRIX, _COMPRESSED = 2, 9, 14, 15  # element types
_SPARSE, _OPAQUE = 5, 17  # array classes
_COMPLEX, _LOGICAL = 0x800, 0x200  # array flags

# MATLAB stores an array in the smallest element type that holds it, whatever its class.
_INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4"]
_ELEMENT_DTYPES = {**dict(enumerate(_INTEGERS, 1)), 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASS_DTYPES = dict(enumerate(["f8", "f8", "f4", *_INTEGERS, "i8", "u8"], _SPARSE))

# A few bytes can declare a sparse matrix that fills the memory once it is dense.
_MAX_SPARSE_ENTRIES = 2**28

_SIGNS_OF_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    ArithmeticError,
    StopIteration,
    struct.error,
    zlib.error,
)

_ADVICE = "save it in MATLAB or Octave with save(filename, '-v7')"


@dataclass(frozen=True)
class Variable:
    """A variable of a MAT-file, not yet decoded."""

    flags: int
    elements: list[tuple[int, memoryview]]  # the shape and the data, or nothing if not numeric
    byte_order: str

    @property
    def is_numeric(self) -> bool:
        """Whether this is a numeric or logical array, dense or sparse."""
        return bool(self.elements)

    def read(self, source: str) -> Array:
        """Return the dense array, in its MATLAB class and shape. Errors name `source`."""
        with _decoding(source):
            shape, *parts = (
                np.frombuffer(data, self.byte_order + _ELEMENT_DTYPES[code])
                for code, data in self.elements
            )
            if shape.min() < 0:
                raise ValueError("invalid shape")
            if self.flags & 0xFF == _SPARSE:
                return self._densify(shape.tolist(), parts, source)
            return self._values(parts).reshape(shape.tolist(), order="F")

    def _values(self, parts: list[Array]) -> Array:
        dtype = np.dtype(bool if self.flags & _LOGICAL else _CLASS_DTYPES[self.flags & 0xFF])
        if not self.flags & _COMPLEX:
            (real,) = parts
            return real.astype(dtype)
        real, imaginary = parts
        values = real.astype(np.complex64 if dtype == np.float32 else np.complex128)
        values.imag = imaginary.reshape(real.shape)
        return values

    def _densify(self, shape: list[int], parts: list[Array], source: str) -> Array:
        m, n = shape
        if m * n > _MAX_SPARSE_ENTRIES:
            raise ProblemTooLargeError(
                f"{source} holds a sparse {m} x {n} matrix, which would take "
                f"{8 * m * n / 2**30:.3g} GiB as a dense array"
            )
        rows, starts, *parts = parts
        count = int(starts[n])
        ordered = starts[0] == 0 and np.all(starts[:-1] <= starts[1:]) and starts[-1] <= len(rows)
        if not ordered or np.any(rows[:count] < 0):
            raise ValueError("invalid sparse indices")
        columns = np.repeat(np.arange(n), np.diff(starts).astype(np.int64))
        values = self._values(parts)[:count].reshape(count)
        dense = np.zeros((m, n), values.dtype)
        dense[rows[:count], columns] = values
        return dense


def read_variables(content: bytes, source: str) -> dict[str, Variable]:
    """Return the variables of a MAT-file by name. Errors name `source`."""
    byte_order = _byte_order(content, source)
    variables = {}
    with _decoding(source):
        for code, data in _elements(memoryview(content)[_HEADER_BYTES:], byte_order):
            if code == _COMPRESSED:
                code, data = next(_elements(memoryview(zlib.decompress(data)), byte_order))
            if code != _MATRIX:
                raise ValueError("not a variable")
            name, variable = _variable(data, byte_order)
            if name:  # MATLAB keeps the insides of objects in a variable with no name.
                variables[name] = variable
    return variables


def _byte_order(content: bytes, source: str) -> str:
    signature = content[_HEADER_BYTES - 4 : _HEADER_BYTES]
    if signature in (b"\x00\x01IM", b"\x01\x00MI"):
        return "<" if signature.endswith(b"IM") else ">"
    if signature in (b"\x00\x02IM", b"\x02\x00MI") or content.startswith(b"\x89HDF"):
        raise ValueError(f"{source} is a v7.3 (HDF5) file, which is not read; {_ADVICE}")
    if content.startswith((b"# Created by Octave", b"# name:", b"Octave-1-")):
        raise ValueError(f"{source} is in Octave's own format; {_ADVICE}")
    raise ValueError(f"{source} is not a v6 or v7 MAT-file, or is corrupt or truncated; {_ADVICE}")


def _elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        code, length = struct.unpack_from(byte_order + "II", data, position)
        if code >> 16:  # Up to four bytes share one 8-byte word with their code and length.
            code, length, start, position = code & 0xFFFF, code >> 16, position + 4, position + 8
        else:
            start = position + 8
            position = start + length + (0 if code == _COMPRESSED else -length % 8)
        if start + length > min(position, len(data)):
            raise ValueError("an element runs past its end")
        yield code, data[start : start + length]


def _variable(data: memoryview, byte_order: str) -> tuple[str, Variable]:
    elements = _elements(data, byte_order)
    (flags,) = struct.unpack_from(byte_order + "I", next(elements)[1])
    shape = [] if flags & 0xFF == _OPAQUE else [next(elements)]
    name = str(next(elements)[1], "latin-1")
    contents = [*shape, *elements] if flags & 0xFF in _CLASS_DTYPES else []
    if flags & 0xFF == _SPARSE and flags & _LOGICAL and contents[-1][0] == _DOUBLE:
        # MATLAB labels the bytes of a logical sparse matrix as doubles. All of them mean true.
        contents[-1] = _UINT8, memoryview(b"\x01" * len(contents[-1][1]))
    return name, Variable(flags, contents, byte_order)


@contextmanager
def _decoding(source: str) -> Iterator[None]:
    """Turn whatever goes wrong with a file's bytes into one error."""
    try:
        with np.errstate(all="raise"):
            yield
    except _SIGNS_OF_DAMAGE as error:
        raise ValueError(f"{source} is corrupt or truncated") from error
