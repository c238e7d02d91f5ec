"""Exchange polynomial matrices with MATLAB and Octave through MAT-files."""

from __future__ import annotations

import io
import os
import re
from pathlib import Path

import numpy as np

from gcrd._base.typing import Array
from gcrd._matfile.level5 import read_variables
from gcrd._matrix.coefficients import as_coefficients, require_finite, trim
from gcrd._matrix.numbers import as_floating, is_exact
from gcrd._matrix.polymatrix import PolyLike, PolyMatrix

_VARIABLE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_KEYWORD = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor"
    "|persistent|return|spmd|switch|try|while"
)


def load_mat(path: str | os.PathLike[str], name: str | None = None) -> PolyMatrix:
    """Load a polynomial matrix from a MAT-file.

    Parameters
    ----------
    path : str or path-like
        A file saved with ``-v7``, which is MATLAB's default, or with ``-v6``.
    name : str, optional
        The variable to load: an array of size m x n x (d + 1) in ascending powers, or m x n for
        a constant. It can be left out if the file has only one numeric variable.

    Returns
    -------
    PolyMatrix
        Floating for the classes double and single; exact for integer and logical arrays.

    Raises
    ------
    ValueError
        If the file is damaged or in another format, such as v7.3, or if the variable is missing,
        ambiguous or not a polynomial matrix.

    See Also
    --------
    save_mat : The reverse, with an example.
    """
    source = repr(os.fspath(path))
    variables = read_variables(Path(path).read_bytes(), source)
    numeric = [key for key, variable in variables.items() if variable.is_numeric]
    listing = ", ".join(numeric) or "none"
    if name is None:
        if not numeric:
            raise ValueError(f"{source} has no numeric variable; cells and structs are not read")
        if len(numeric) > 1:
            raise ValueError(f"{source} has several numeric variables; pass name, one of {listing}")
        (name,) = numeric
    elif name not in numeric:
        cause = "is not a numeric array" if name in variables else "does not exist"
        raise ValueError(f"variable {name!r} {cause} in {source}; its numeric variables: {listing}")

    array = variables[name].read(source)
    try:
        return PolyMatrix.from_matlab(array)
    except ValueError as error:
        raise ValueError(f"variable {name!r} in {source}: {error}") from None


def save_mat(path: str | os.PathLike[str], **matrices: PolyLike) -> None:
    """Save polynomial matrices to a MAT-file, as arrays of size m x n x (d + 1).

    Parameters
    ----------
    path : str or path-like
        The file to write. An existing one is replaced.
    **matrices : PolyMatrix or array_like
        The matrices, by their MATLAB names. Exact entries are saved as doubles where that
        changes nothing, and otherwise as int64.

    Raises
    ------
    ValueError
        If a name is not valid in MATLAB, or if an exact entry such as 1/3 would be rounded.
        Nothing is written then.

    Examples
    --------
    >>> import os, tempfile
    >>> from gcrd import PolyMatrix, load_mat, save_mat
    >>> P = PolyMatrix.from_entries([[[1, 2], 3]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = os.path.join(folder, "plant.mat")
    ...     save_mat(path, P=P, Q=P.T)
    ...     print(load_mat(path, "P"))
    [2 s + 1   3]
    """
    from scipy.io import savemat  # Slow to import, and seldom needed.

    if not matrices:
        raise ValueError("no matrices were given; name each one, as in save_mat(path, P=P)")
    arrays = {name: _matlab_array(matrix, name) for name, matrix in matrices.items()}
    content = io.BytesIO()  # So that a failure leaves an existing file as it was.
    savemat(content, arrays, do_compression=True)
    Path(path).write_bytes(content.getbuffer())


def _matlab_array(matrix: PolyLike, name: str) -> Array:
    if not _VARIABLE_NAME.fullmatch(name) or _KEYWORD.fullmatch(name):
        raise ValueError(
            f"{name!r} is not a MATLAB variable name: that is a letter and then up to 62 letters, "
            "digits and underscores, and not a keyword"
        )
    P = trim(as_coefficients(matrix, name))
    require_finite(P, name)
    if is_exact(P):
        P = _without_rounding(P, name)
    elif P.dtype == np.float16:
        P = P.astype(np.float32)
    return P[0] if len(P) == 1 else P.transpose(1, 2, 0)


def _without_rounding(P: Array, name: str) -> Array:
    """Prefer doubles, since MATLAB does no linear algebra on integer classes."""
    doubles = as_floating(P, name)
    if doubles.tolist() == P.tolist():
        return doubles
    if all(x.denominator == 1 and -(2**63) <= x < 2**63 for x in P.ravel().tolist()):
        return P.astype(np.int64)
    raise ValueError(
        f"{name} has exact entries that a MAT-file cannot hold; "
        f"to round them, save np.asarray({name}, dtype=float)"
    )
