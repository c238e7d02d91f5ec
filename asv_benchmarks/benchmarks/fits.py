"""Time, peak memory and accuracy of whole fits, with default options."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
import planted
from planted import Planted

from .common import COSTLY, FAMILIES, METHODS, WORKLOADS, Score, fit, grid, peak_bytes, score

Scores = dict[tuple[str, str], list[Score]]


class _Fit:
    """A time counts only for a right answer, so every other combination is skipped."""

    timeout = 300

    def make(self, *parameters: Any) -> Planted:
        raise NotImplementedError

    def setup(self, method: str, *parameters: Any) -> None:
        self.case = self.make(*parameters)
        if score(self.case, method).outcome != "right":
            raise NotImplementedError

    def time_fit(self, method: str, *parameters: Any) -> None:
        fit(self.case, method)

    def track_peak_memory(self, method: str, *parameters: Any) -> int:
        """Traced, since the process's own peak is that of building the input."""
        return peak_bytes(lambda: fit(self.case, method))

    track_peak_memory.unit = "bytes"


class Families(_Fit):
    param_names = ("method", "family")
    params = (grid(METHODS), grid(list(FAMILIES)))

    def make(self, family: str) -> Planted:
        return FAMILIES[family](0)

    def peakmem_process(self, method: str, family: str) -> None:
        fit(self.case, method)


class Workloads:
    """The default method. A wrong answer is a failure."""

    param_names = ("input",)
    params = (grid(list(WORKLOADS)),)
    timeout = 300

    def setup(self, name: str) -> None:
        make, self.field = WORKLOADS[name]
        self.case = make()
        assert score(self.case, "auto", field=self.field).outcome == "right"

    def time_fit(self, name: str) -> None:
        fit(self.case, field=self.field)

    def track_peak_memory(self, name: str) -> int:
        return peak_bytes(lambda: fit(self.case, field=self.field))

    def peakmem_process(self, name: str) -> None:
        """This one counts FLINT's allocations too."""
        fit(self.case, field=self.field)

    track_peak_memory.unit = "bytes"


class Order(_Fit):
    param_names = ("method", "order", "outputs")
    params = (["staircase"], grid([100, 200, 400]), grid([1, 4, 32]))

    def make(self, order: int, outputs: int) -> Planted:
        return planted.unobservable(0, order, order // 20, outputs)


class Size(_Fit):
    param_names = ("method", "n", "data")
    params = (grid(METHODS[1:]), grid([4, 16, 64]), grid(["real", "complex"]))

    def make(self, n: int, data: str) -> Planted:
        return planted.dense(0, n, complex if data == "complex" else float)


class Degree(_Fit):
    param_names = ("method", "degree")
    params = (grid(METHODS[1:]), grid([15, 60, 240]))

    def make(self, degree: int) -> Planted:
        return planted.scalar_pair(0, degree)


class Rank(_Fit):
    param_names = ("method", "rank")
    params = (grid(METHODS[1:]), grid([2, 10, 40]))

    def make(self, rank: int) -> Planted:
        return planted.sandwich(0, 400, 200, rank, 1)


class Accuracy:
    """Medians over the inputs that got an answer, and shares of all inputs."""

    param_names = ("method", "family")
    params = (grid(METHODS), grid(list(FAMILIES)))
    timeout = 600

    def setup_cache(self) -> Scores:
        return {
            (method, family): [
                score(FAMILIES[family](seed), method)
                for seed in range(1 if family in COSTLY else 20)
            ]
            for method, family in product(*self.params)
        }

    def setup(self, cache: Scores, method: str, family: str) -> None:
        self.scores = cache[method, family]
        if self.scores[0].outcome == "not applicable":
            raise NotImplementedError

    def _median(self, name: str) -> float:
        values = [getattr(s, name) for s in self.scores if np.isfinite(getattr(s, name))]
        return float(np.median(values)) if values else np.nan

    def track_residual(self, cache: Scores, method: str, family: str) -> float:
        return self._median("residual")

    def track_zero_error(self, cache: Scores, method: str, family: str) -> float:
        return self._median("zero_error")

    def track_share_missed(self, cache: Scores, method: str, family: str) -> float:
        """One less the share of right structures, since asv takes a rise for a regression."""
        return float(np.mean([s.outcome != "right" for s in self.scores]))

    def track_share_silently_wrong(self, cache: Scores, method: str, family: str) -> float:
        return float(np.mean([s.outcome == "wrong" for s in self.scores]))

    track_residual.unit = track_zero_error.unit = "relative"
    track_share_missed.unit = track_share_silently_wrong.unit = "share"


def track_time_on_two_threads() -> float:
    """Two batches of degree-24 fits side by side, over the time in turn. The ideal is 0.5."""
    cases = [FAMILIES["degree 24"](seed) for seed in range(100)]

    def seconds(threads: int) -> float:
        with ThreadPoolExecutor(threads) as pool:
            start = perf_counter()
            list(pool.map(lambda batch: list(map(fit, batch)), [cases, cases]))
            return perf_counter() - start

    best = np.min([(seconds(1), seconds(2)) for _ in range(5)], axis=0)
    return float(best[1] / best[0])


track_time_on_two_threads.unit = "ratio"
