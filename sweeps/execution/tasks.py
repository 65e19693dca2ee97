"""Any function as a pool's runs, for work that is not stored."""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sweeps.adapters.protocol import Runner
from sweeps.execution.batch import Batch
from sweeps.execution.pools import pool_for
from sweeps.execution.scheduler import Failed, Finished, Scheduler
from sweeps.execution.worker import RaySettings
from tipping_core.declaration import Declaration
from tipping_core.errors import SweepError


@dataclass(frozen=True)
class _Calls:
    """Each of its runs is a call. As it is not trusted, a call that is under way is ended when its pool closes."""

    model: Runner
    shared: Any
    declaration = Declaration("tasks", 1)
    is_trusted = False

    def file_hashes(self) -> dict[str, str]:
        return {}

    def warm(self, may_compile: bool = True) -> bool:
        return self.model.warm(may_compile)

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        for function, arguments in map(pickle.loads, batch["call"]):
            yield {"result": pickle.dumps(function(self.shared, *arguments))}

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        return pl.DataFrame(pieces)


class _CallBatches(pl.DataFrame):
    def batch(self, start: int, stop: int) -> Batch:
        rows = np.arange(stop - start, dtype=np.int32)
        return Batch(self[start:stop], self["point"][start:stop].to_numpy(), rows, np.zeros_like(rows))


class Tasks:
    """Calls `function(shared, *arguments)` on workers that have warmed `model`. `shared` is sent to each once."""

    def __init__(self, model: Runner, shared: Any, settings: RaySettings) -> None:
        self._scheduler = Scheduler(pool_for(_Calls(model, shared), settings, is_trusted=True))

    def close(self) -> None:
        self._scheduler.pool.close()

    def each(
        self,
        function: Callable[..., Any],
        calls: Sequence[tuple[Any, ...]],
        show: Callable[[int, int, str | None], None],
    ) -> Iterator[tuple[int, Any]]:
        """Yield each call's position and result, as they come. `show` is as `progress` gives it."""
        pickled = pl.Series([pickle.dumps((function, arguments)) for arguments in calls], dtype=pl.Binary)
        done = 0
        for event in self._scheduler.run(_CallBatches({"call": pickled, "point": range(len(calls))})):
            if isinstance(event, Failed):
                raise SweepError(f"A worker failed:\n{event.error.rstrip()}")
            if isinstance(event, Finished) and event.done.runs:
                for position, result in event.done.runs.frame().select("point", "result").iter_rows():
                    yield position, pickle.loads(result)
                done += event.done.count
            show(done, self._scheduler.workers, self._scheduler.pool.waiting_for)
