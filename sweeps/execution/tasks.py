"""Any function as a pool's runs, for work that is not stored."""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from sweeps.adapters.protocol import Model
from sweeps.axes import open_declaration
from sweeps.driver import pool_for
from sweeps.errors import SweepError
from sweeps.execution.scheduler import Failed, Finished, Scheduler
from sweeps.execution.worker import RaySettings
from sweeps.plan import Missing


@dataclass(frozen=True)
class _Calls:
    """A Model whose every run is a call. Being open, a call that is under way is ended when its pool closes."""

    model: Model
    shared: Any
    declaration = open_declaration("tasks", 1)

    def attachments(self) -> dict[str, bytes]:
        return {}

    def used(self) -> dict[str, str]:
        return {}

    def warm(self, may_compile: bool = True) -> bool:
        return self.model.warm(may_compile)

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        for function, arguments in map(pickle.loads, batch["call"]):
            yield {"result": pickle.dumps(function(self.shared, *arguments))}

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        return pl.DataFrame(pieces)


class Tasks:
    """Calls `function(shared, *arguments)` on workers that have warmed `model`. `shared` is sent to each once."""

    def __init__(self, model: Model, shared: Any, settings: RaySettings) -> None:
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
        points = pl.DataFrame({"call": pickled}).with_row_index("point").with_columns(trials=1)
        wanted, done = points.select("point", "trials"), 0
        nothing = wanted.clear().select("point", start="trials", stop="trials")
        for event in self._scheduler.run(Missing(points, wanted, nothing, ["call"])):
            if isinstance(event, Failed):
                raise SweepError(f"A worker failed:\n{event.error.rstrip()}")
            if isinstance(event, Finished) and event.done.runs:
                for position, result in event.done.runs.frame().select("point", "result").iter_rows():
                    yield position, pickle.loads(result)
                done += event.done.count
            show(done, self._scheduler.workers, self._scheduler.pool.waiting_for)
