"""Read level 4 MAT-files, which MATLAB and Octave write with -v4.

Each variable is five integers (type, rows, columns, whether complex, length of the name), the name,
the real part and perhaps the imaginary part. The decimal digits of the type are the byte order, a
zero, the number type, and the form: dense, text or sparse.
"""

from __future__ import annotations

import re
import struct
from functools import partial
from typing import NamedTuple

import numpy as np

from gcrd._base.typing import Array
from gcrd._matfile.variable import (
    DAMAGED,
    SIGNS_OF_DAMAGE,
    UNNAMED,
    Variable,
    as_complex,
    from_triplets,
)

_DTYPES = ["f8", "f4", "i4", "i2", "u2", "u1"]
_DENSE, _TEXT, _SPARSE = range(3)
_NAME = re.compile(rb"([\x21-\x7e]+)\0+")


class _Header(NamedTuple):
    name: str
    form: int
    dtype: np.dtype[np.generic]
    shape: tuple[int, int, int]  # rows, columns, and parts: one, or two if complex
    start: int  # of the data

    @property
    def end(self) -> int:
        m, n, parts = self.shape
        return self.start + m * n * parts * self.dtype.itemsize


def is_level4(content: bytes) -> bool:
    """Tell whether a file starts with a variable in this format, which has no signature."""
    return _header(content, 0) is not None


def read_variables(content: bytes) -> dict[str, Variable]:
    """Return the variables of a file by name, as far as it is undamaged."""
    variables, position = {}, 0
    while position < len(content):
        header = _header(content, position)
        if header is None:
            variables[UNNAMED] = DAMAGED
            break
        has_doubles = header.dtype.char == "d" and header.end > header.start
        if has_doubles and _header(content, header.start):
            # Of a cell, or anything else that the format lacks, Octave writes the header alone.
            variables[header.name], position = Variable("object"), header.start
            continue
        try:
            variables[header.name] = _variable(header, memoryview(content))
        except SIGNS_OF_DAMAGE:
            variables[header.name] = DAMAGED
        position = header.end
    return variables


def _header(content: bytes, position: int) -> _Header | None:
    start = position + 20
    if start > len(content):
        return None
    for machine, byte_order in enumerate("<>"):
        code, m, n, is_complex, length = struct.unpack_from(byte_order + "5I", content, position)
        number_type, form = divmod(code - 1000 * machine, 10)
        name = _NAME.fullmatch(content, start, start + length)
        if name and 0 <= number_type < len(_DTYPES) and form <= _SPARSE and is_complex <= 1:
            dtype = np.dtype(byte_order + _DTYPES[number_type])
            return _Header(name[1].decode(), form, dtype, (m, n, 1 + is_complex), start + length)
    return None


def _variable(header: _Header, content: memoryview) -> Variable:
    data = np.frombuffer(content[header.start : header.end], header.dtype)
    parts = data.reshape(header.shape, order="F")
    if header.form == _TEXT:
        return Variable("text", header.shape[:2])
    if header.form == _DENSE:
        return Variable("numeric", header.shape[:2], partial(_values, parts))
    # A row for each entry: i, j, the real and perhaps the imaginary part. Last comes the shape.
    table = parts.squeeze(axis=2)
    m, n = map(int, table[-1, :2].tolist())
    return Variable("numeric", (m, n), partial(_sparse, (m, n), table[:-1]))


def _values(parts: Array) -> Array:
    """Join the real and perhaps the imaginary part, which lie along the last axis."""
    real, *imaginary = np.moveaxis(parts, -1, 0)
    return as_complex(real, *imaginary) if imaginary else real


def _sparse(shape: tuple[int, int], table: Array) -> Array:
    indices = table[:, :2].astype(np.int64)
    if not np.array_equal(indices, table[:, :2]):
        raise ValueError("invalid sparse indices")
    return from_triplets(shape, indices[:, 0] - 1, indices[:, 1] - 1, _values(table[:, 2:]))
