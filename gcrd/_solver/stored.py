"""What a pickled solver holds: its results, and nothing of how they were computed.

So the internals are free to change, and a pickle from an earlier release still opens.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from gcrd._base.errors import GCRDError
from gcrd._base.typing import Array
from gcrd._solver.factorization import Factorization, announce_zeros
from gcrd._solver.report import Report

FORMAT = 1


class StoredFit(NamedTuple):
    """Stands in for a `Factorization`."""

    N: Array
    G: Array
    degrees: tuple[int, ...]
    residual: float
    method: str
    report: Report
    found_zeros: tuple[Array, list[str]] | GCRDError

    @property
    def zeros(self) -> Array:
        if isinstance(self.found_zeros, GCRDError):
            raise self.found_zeros
        return announce_zeros(*self.found_zeros)


def to_state(fit: Factorization | StoredFit | None) -> dict[str, Any] | None:
    if not isinstance(fit, Factorization):
        return None if fit is None else fit._asdict()
    zeros: tuple[Array, list[str]] | GCRDError
    try:
        zeros = fit.found_zeros
    except GCRDError as error:  # the factors are still worth storing
        zeros = error
    stored = StoredFit(fit.N, fit.G, fit.degrees, fit.residual, fit.method, fit.report, zeros)
    return stored._asdict()


def from_state(version: int, state: dict[str, Any] | None) -> StoredFit | None:
    if version > FORMAT:
        raise GCRDError(f"this solver was stored in format {version}, by a newer gcrd; upgrade")
    return None if state is None else StoredFit(**state)
