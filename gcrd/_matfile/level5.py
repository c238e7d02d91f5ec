"""Read level 5 MAT-files, which MATLAB and Octave write with -v6 and -v7.

`scipy.io.loadmat` trusts the type codes and sparse indices in a file, so a damaged one can crash
the interpreter. Here every byte is read through `struct` and `numpy.frombuffer`, which check.

A file is a 128-byte header and then one *element* for each variable, perhaps compressed. An element
is a type code, a length and data. The data of a variable are elements again:

    dense:   flags, shape, name, real part, [imaginary part]
    sparse:  flags, shape, name, row indices, column starts, real part, [imaginary part]
    cell:    flags, shape, name, a variable for each cell
    struct:  flags, shape, name, length of a field's name, those names, a variable for each field
    opaque:  flags, name, type system, class name, ...
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import cycle, islice
from math import prod
from typing import NamedTuple

import numpy as np

from gcrd._base.typing import Array
from gcrd._matfile.variable import (
    DAMAGED,
    SIGNS_OF_DAMAGE,
    UNNAMED,
    Kind,
    Variable,
    as_complex,
    from_columns,
)

HEADER_BYTES = 128

_UINT8, _DOUBLE, _MATRIX, _COMPRESSED = 2, 9, 14, 15  # element types
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17  # array classes
_COMPLEX, _LOGICAL = 0x800, 0x200  # array flags

# MATLAB stores an array in the smallest element type that holds it, whatever its class.
_INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4"]
_ELEMENT_DTYPES = {**dict(enumerate(_INTEGERS, 1)), 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASS_DTYPES = dict(enumerate(["f8", "f8", "f4", *_INTEGERS, "i8", "u8"], _SPARSE))
_KINDS: dict[int, Kind] = {_CELL: "cell", _STRUCT: "struct", _OBJECT: "object", _CHAR: "text"}

# More than the flags, shape and name of any variable take.
_HEAD_BYTES = 4096
# Deflate expands by 1032 at most, so that Ctrl-C gets its turn at least every 64 MiB.
_CHUNK_BYTES = 2**16


class _Element(NamedTuple):
    code: int
    data: memoryview


def read_variables(content: bytes) -> dict[str, Variable]:
    """Return the variables of a file by name. Damage to one leaves the others readable."""
    reader = _Reader("<" if content[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">")
    variables = {}
    try:
        for element in reader.elements(memoryview(content)[HEADER_BYTES:]):
            try:
                name, variable = reader.variable(element)
            except SIGNS_OF_DAMAGE:
                name, variable = UNNAMED, DAMAGED
            if name:  # MATLAB keeps the insides of objects in a variable with no name.
                variables[name] = variable
    except SIGNS_OF_DAMAGE:
        variables[UNNAMED] = DAMAGED
    return variables


class _Reader:
    """The decoding of elements in one byte order."""

    def __init__(self, byte_order: str) -> None:
        self.byte_order = byte_order

    def elements(self, data: memoryview) -> Iterator[_Element]:
        position = 0
        while position < len(data):
            code, start, end, position = self._tag(data, position)
            if code == _MATRIX and (true_end := self._true_end(data, start - 8, end)) != end:
                end = position = true_end
            if end > min(position, len(data)):
                raise ValueError("an element runs past its end")
            yield _Element(code, data[start:end])

    def _tag(self, data: memoryview, position: int) -> tuple[int, int, int, int]:
        """Return an element's type, the start and end of its data, and where the next begins."""
        code, length = struct.unpack_from(self.byte_order + "II", data, position)
        if code >> 16:  # Up to four bytes share one 8-byte word with their code and length.
            return code & 0xFFFF, position + 4, position + 4 + (code >> 16), position + 8
        end = position + 8 + length
        return code, position + 8, end, end + (0 if code == _COMPRESSED else -length % 8)

    def _true_end(self, data: memoryview, position: int, declared_end: int) -> int:
        """Find the end of the variable whose tag is at `position`.

        Octave declares four bytes too many for a character matrix of three or four bytes, such as
        ['u1'; 'u2'], and again in each cell or struct around it.
        """
        end = declared_end
        with suppress(struct.error):
            while position < end:
                code, start, stop, position = self._tag(data, position)
                if code == _MATRIX:
                    position = start  # Step inside.
                    if (stop - start) % 8 == 4 and self._word(data, start + 8) & 0xFF == _CHAR:
                        end -= 4
                elif not code:
                    break
        return end if position == end else declared_end

    def _word(self, data: memoryview, position: int = 0) -> int:
        return int(struct.unpack_from(self.byte_order + "I", data, position)[0])

    def _numbers(self, element: _Element) -> Array:
        return np.frombuffer(element.data, self.byte_order + _ELEMENT_DTYPES[element.code])

    def variable(self, element: _Element) -> tuple[str, Variable]:
        """Read the name, class and shape of a variable, and no more."""
        code, data = element
        if code == _COMPRESSED:
            head = memoryview(zlib.decompressobj().decompress(data[:_CHUNK_BYTES], _HEAD_BYTES))
            code, start, end, _ = self._tag(head, 0)
            if code == _MATRIX:
                return self._describe(head[start:], lambda: _inflate(data, end)[start:end])
        elif code == _MATRIX:
            return self._describe(data, lambda: data)
        raise ValueError("not a variable")

    def _describe(self, head: memoryview, whole: Callable[[], memoryview]) -> tuple[str, Variable]:
        elements = self.elements(head)
        flags = self._word(next(elements).data)
        array_class = flags & 0xFF
        if array_class == _OPAQUE:
            name, _, class_name = (str(next(elements).data, "latin-1") for _ in range(3))
            return name, Variable("text" if class_name == "string" else "object")
        sizes, name = next(elements), str(next(elements).data, "latin-1")
        shape = tuple(self._numbers(sizes).tolist())
        if not shape or not all(isinstance(size, int) and size >= 0 for size in shape):
            return name, DAMAGED

        def contents() -> list[_Element]:
            return list(islice(self.elements(whole()), 3, None))

        if array_class in _CLASS_DTYPES:
            return name, Variable("numeric", shape, lambda: self._array(flags, shape, contents()))
        members = partial(self._members, array_class, prod(shape), contents)
        return name, Variable(_KINDS.get(array_class, "other"), shape, members=members)

    def _members(
        self, array_class: int, size: int, contents: Callable[[], list[_Element]]
    ) -> list[tuple[str, Variable]]:
        elements, names = contents(), [""]
        if array_class == _STRUCT:
            width, text = self._word(elements[0].data), str(elements[1].data, "latin-1")
            names = [text[k : k + width].partition("\0")[0] for k in range(0, len(text), width)]
            elements = elements[2:]
        if len(elements) != size * len(names):
            raise ValueError("members are missing")
        empty = Variable("numeric", (0, 0), lambda: np.zeros((0, 0)))
        members = (self.variable(element)[1] if element.data else empty for element in elements)
        return list(zip(cycle(names), members))

    def _array(self, flags: int, shape: tuple[int, ...], parts: list[_Element]) -> Array:
        # Octave gives a logical sparse matrix the class of a dense one.
        if flags & 0xFF != _SPARSE and not (flags & _LOGICAL and len(parts) == 3):
            return self._values(flags, parts).reshape(shape, order="F")
        rows, starts, *parts = parts
        if flags & _LOGICAL and parts[0].code == _DOUBLE:
            # MATLAB labels the bytes of a logical sparse matrix as doubles. All of them mean true.
            parts[0] = _Element(_UINT8, memoryview(b"\x01" * len(parts[0].data)))
        values = self._values(flags, parts)
        return from_columns(shape, self._numbers(rows), self._numbers(starts), values)

    def _values(self, flags: int, parts: list[_Element]) -> Array:
        dtype = np.dtype(bool if flags & _LOGICAL else _CLASS_DTYPES[flags & 0xFF])
        if not flags & _COMPLEX:
            (real,) = map(self._numbers, parts)
            return real.astype(dtype)
        real, imaginary = map(self._numbers, parts)
        return as_complex(real.astype(dtype), imaginary)


def _inflate(data: memoryview, declared_length: int) -> memoryview:
    """Decompress a whole stream and test its checksum, but stop if it is far too long."""
    stream, result = zlib.decompressobj(), bytearray()
    for start in range(0, len(data), _CHUNK_BYTES):
        result += stream.decompress(data[start : start + _CHUNK_BYTES])
        if stream.eof:
            return memoryview(result)
        if len(result) > declared_length + _HEAD_BYTES:
            break
    raise ValueError("the compressed data do not end where they should")
