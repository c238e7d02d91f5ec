"""Choose a variable of a MAT-file, and read its coefficient matrices."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod
from typing import TypeAlias

import numpy as np

from gcrd._base.typing import Array
from gcrd._matfile.variable import SIGNS_OF_DAMAGE, Variable, decoding, require_room

# A list of variables names this many at most, and looks this deep into structs.
_MAX_LISTED = 40
_MAX_DEPTH = 4

Coefficients: TypeAlias = Array | list[Array]


def read(variables: dict[str, Variable], name: str | None, source: str) -> tuple[Coefficients, str]:
    """Read the variable of that name, or the one that is clearly meant.

    Returns the matrices [P0, P1, ...], and words for their place in `source`, for errors.
    """
    if name is None:
        name = _choose(variables, source)
    variable = _find(variables, name, source)
    place = f"variable {name!r} in {source}"
    if variable.kind == "cell":
        return _read_cells(variable, place), place
    with decoding(place):
        array = variable.read()
    if array.ndim not in (2, 3):
        raise ValueError(f"{place} is {variable}, but its shape must be m x n x (d + 1) or m x n")
    return np.atleast_3d(array).transpose(2, 0, 1), place


def _choose(variables: dict[str, Variable], source: str) -> str:
    numeric = [name for name, variable in variables.items() if variable.kind == "numeric"]
    if _has_damage(variables):
        cause = "is corrupt or truncated"
    elif len(numeric) > 1:
        cause = "has several numeric variables"
    elif numeric and prod(variables[numeric[0]].shape) != 1:
        return numeric[0]
    else:
        holders = [name for name, variable in variables.items() if _holds_numbers(variable)]
        if len(holders) == 1 and variables[holders[0]].kind in ("numeric", "cell"):
            return holders[0]
        cause = "has no numeric variable"
        if numeric:
            cause = f"has the scalar {numeric[0]}, but also data in a cell, a struct or an object"
        elif sum(variables[name].kind == "cell" for name in holders) > 1:
            cause = "has several cell arrays"
    raise ValueError(f"{source} {cause}; {_listing(variables)}")


def _find(variables: dict[str, Variable], name: str, source: str) -> Variable:
    """Look up a variable, or with a name such as "plant.P", a field of a struct."""
    first, *fields = [name] if name in variables else name.split(".")
    variable = variables.get(first)
    if variable is None and _has_damage(variables):
        raise ValueError(f"{source} is corrupt or truncated; {_listing(variables)}")
    for field in fields:
        with decoding(source):
            variable = _fields(variable).get(field) if variable else None
    if variable is None or variable.kind not in ("numeric", "cell", "damaged"):
        cause = "is not a numeric array" if variable else "does not exist"
        raise ValueError(f"variable {name!r} {cause} in {source}; {_listing(variables)}")
    return variable


def _read_cells(variable: Variable, place: str) -> list[Array]:
    with decoding(place):
        cells = [cell for _, cell in variable.members()]
    if not cells or len(cells) not in variable.shape:
        raise ValueError(f"{place} is a {variable}, not a row or a column {{A0, A1, ...}}")
    for index, cell in enumerate(cells, 1):
        if cell.kind != "numeric" or len(cell.shape) != 2:
            raise ValueError(f"{place} is not a numeric matrix in cell {index}, but {cell}")
        if cell.shape != cells[0].shape:
            raise ValueError(
                f"{place} has coefficients of different sizes: cell {index} is {cell}, "
                f"and cell 1 is {cells[0]}"
            )
    require_room((*cells[0].shape, len(cells)))
    with decoding(place):
        return [cell.read() for cell in cells]


def _has_damage(variables: dict[str, Variable]) -> bool:
    return any(variable.kind == "damaged" for variable in variables.values())


def _holds_numbers(variable: Variable) -> bool:
    """Tell whether the data that the caller wants could be in this variable."""
    if variable.kind not in ("cell", "struct"):
        return variable.kind not in ("text", "other")
    try:
        return any(_holds_numbers(member) for _, member in variable.members())
    except SIGNS_OF_DAMAGE:
        return True


def _fields(variable: Variable) -> dict[str, Variable]:
    is_one_struct = variable.kind == "struct" and prod(variable.shape) == 1
    return dict(variable.members()) if is_one_struct else {}


def _with_fields(variables: dict[str, Variable], depth: int = 1) -> Iterator[tuple[str, Variable]]:
    """Yield the variables, and then the fields of those that are structs."""
    yield from variables.items()
    for name, variable in variables.items():
        try:
            fields = _fields(variable) if depth < _MAX_DEPTH else {}
        except SIGNS_OF_DAMAGE:
            continue
        for field, member in _with_fields(fields, depth + 1):
            yield f"{name}.{field}", member


def _listing(variables: dict[str, Variable]) -> str:
    found = list(_with_fields(variables))
    described = _some([f"{name} ({variable})" for name, variable in found])
    names = [
        name
        for name, variable in found
        if variable.kind in ("numeric", "cell") and _holds_numbers(variable)
    ]
    advice = f"; pass name, one of {_some(names)}" if names else ""
    return f"it holds {described or 'nothing'}{advice}"


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _MAX_LISTED} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(items[:_MAX_LISTED]) + more
