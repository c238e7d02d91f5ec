"""Optional dependencies, imported on use."""

from __future__ import annotations

import importlib
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    """Import `module`, or say which extra of gcrd provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the extra gcrd[{extra}]: "
            f'run pip install ".[{extra}]" in the gcrd checkout'
        ) from error
