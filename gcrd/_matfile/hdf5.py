"""Read the MAT-files that MATLAB writes with -v7.3, which are HDF5 files, through h5py.

An array is a dataset with its axes reversed, and a cell array is a dataset of references. A struct
or a sparse matrix is a group. The attribute MATLAB_class tells them apart.
"""

from __future__ import annotations

import os
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from gcrd._base.extras import import_extra
from gcrd._base.typing import Array
from gcrd._matfile import choice
from gcrd._matfile.isolation import CrashError, call_isolated
from gcrd._matfile.variable import (
    ADVICE,
    DAMAGED,
    SIGNS_OF_DAMAGE,
    Kind,
    Variable,
    as_complex,
    from_columns,
    require_room,
)

_DTYPES = {
    "double": "f8",
    "single": "f4",
    "logical": "?",
    "canonical empty": "f8",
    **{f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}
_KINDS: dict[str, Kind] = {
    "cell": "cell",
    "struct": "struct",
    "char": "text",
    "string": "text",
    "function_handle": "other",
}

# A read is given up after this time, and one more second for each megabyte of the file. Unpacking
# the largest array that is allowed, 2 GiB of zeros in a file of 2 MB, takes a few seconds.
_PATIENCE_SECONDS = 30


def read(path: str, name: str | None, source: str) -> tuple[choice.Coefficients, str]:
    """Do as `choice.read`, in another process: HDF5 can crash or hang on a damaged file."""
    import_extra("h5py", "hdf5")
    seconds = _PATIENCE_SECONDS + os.path.getsize(path) / 1e6
    try:
        return call_isolated(partial(_read, path, name, source), seconds)
    except CrashError as error:
        raise ValueError(f"{source} is corrupt or truncated: its reader {error}") from None


def _read(path: str, name: str | None, source: str) -> tuple[choice.Coefficients, str]:
    with ExitStack() as stack:
        try:
            file = stack.enter_context(import_extra("h5py", "hdf5").File(path, "r", locking=False))
            # The groups #refs# and #subsystem# hold the insides of cells and objects.
            variables = {key: value for key, value in _fields(file) if not key.startswith("#")}
        except SIGNS_OF_DAMAGE:
            raise ValueError(f"{source} is a corrupt or truncated v7.3 file; {ADVICE}") from None
        return choice.read(variables, name, source)


def _fields(group: Any) -> list[tuple[str, Variable]]:
    fields = []
    for name in group:
        try:
            fields.append((str(name), _variable(_child(group, name))))
        except SIGNS_OF_DAMAGE:
            fields.append((str(name), DAMAGED))
    return fields


def _child(group: Any, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), import_extra("h5py", "hdf5").HardLink):
        raise ValueError("a link, which may lead to another file")
    return group[name]


def _variable(node: Any) -> Variable:
    label = node.attrs.get("MATLAB_class", "")
    label = label.decode("latin-1") if isinstance(label, bytes) else str(label)
    kind: Kind = "numeric" if label in _DTYPES else _KINDS.get(label, "object")
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), _child(node, "jc").size - 1
        return Variable("numeric", shape, partial(_sparse, node, shape, _DTYPES[label]))
    if hasattr(node, "keys"):
        if kind == "struct":
            return Variable(kind, (1, 1), members=partial(_fields, node))
        return Variable("other" if kind == "other" else "object")
    if node.attrs.get("MATLAB_empty", 0):  # The data are then the shape.
        if node.size > 64 or all(sizes := tuple(map(int, _data(node).ravel()))):
            raise ValueError("not the shape of an empty array")
        return Variable(kind, sizes, lambda: np.zeros(sizes, _DTYPES[label]))
    if kind == "numeric":
        return Variable(kind, node.shape[::-1], lambda: _values(node, _DTYPES[label]).T)
    return Variable(kind, node.shape[::-1], members=partial(_cells, node))


def _data(dataset: Any) -> Array:
    if dataset.external or dataset.is_virtual:
        raise ValueError("the data are in another file")
    require_room(dataset.shape[::-1])
    return np.asarray(dataset[()])


def _values(dataset: Any, dtype: str) -> Array:
    data = _data(dataset)
    if data.dtype.names:
        return as_complex(data["real"].astype(dtype), data["imag"])
    return data if data.dtype.kind == "c" else data.astype(dtype)


def _sparse(group: Any, shape: tuple[int, int], dtype: str) -> Array:
    starts = _data(_child(group, "jc")).ravel()
    if "data" not in group:  # The matrix is zero.
        return from_columns(shape, np.zeros(0, int), starts, np.zeros(0, dtype))
    rows, values = _data(_child(group, "ir")), _values(_child(group, "data"), dtype)
    return from_columns(shape, rows.ravel(), starts, values.ravel())


def _cells(dataset: Any) -> list[tuple[str, Variable]]:
    return [("", _variable(dataset.file[reference])) for reference in _data(dataset).flat]
