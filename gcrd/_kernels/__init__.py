"""Compiled kernels. Only this package touches pointers and LAPACK's calling conventions.

Every entry point takes C-contiguous float64 or complex128 coefficient arrays, leaves them
unchanged, and works without the GIL in a `Workspace` of its own.
"""

from importlib.util import find_spec

if find_spec("gcrd._kernels.workspace") is None:
    raise ImportError(
        "this is gcrd's source tree, whose kernels are not compiled. Run ./run example to "
        "build and install them into .venv, then start .venv/bin/python in another folder, "
        "or here with the option -P."
    )
