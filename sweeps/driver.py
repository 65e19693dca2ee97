"""The driver: it finds what a store lacks, has the pool make it, and saves what comes back."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cached_property

import polars as pl

from sweeps.errors import SweepError
from sweeps.model import Model
from sweeps.plan import Missing, find_missing
from sweeps.pool.scheduler import Failed, Finished, Scheduler
from sweeps.pool.worker import InProcess
from sweeps.request import RaySettings, Request
from sweeps.store.manifest import Command
from sweeps.store.writing import Store, open_store
from sweeps.terminal import progress, warn

SAVE_SECONDS = 2.0


class Driver:
    """Serves any number of sweeps of one model with one pool, which starts only if something is missing."""

    def __init__(self, model: Model, ray: RaySettings) -> None:
        self._model, self._ray = model, ray
        self.computed = 0

    def __enter__(self) -> "Driver":
        return self

    def __exit__(self, *_: object) -> None:
        if "_scheduler" in vars(self):
            self._scheduler.pool.close()

    @cached_property
    def _scheduler(self) -> Scheduler:
        if self._ray.mode == "off":
            return Scheduler(InProcess(self._model))
        from sweeps.pool.ray_pool import RayPool

        return Scheduler(RayPool(self._model, self._ray.workers))

    def complete(self, store: Store, points: pl.DataFrame) -> pl.DataFrame:
        """Store every run of these points, or raise. Return the points in the store's columns."""
        points = store.admit(points)
        missing = find_missing(store.rows, points, self._model.unshared)
        if len(missing):
            before = len(store.rows)
            self._compute(store, missing)
            self.computed += len(store.rows) - before
            if lacking := len(missing) - (len(store.rows) - before):
                raise SweepError(f"{lacking:,} runs are still missing. Run the command again.")
        return points

    def _compute(self, store: Store, missing: Missing) -> None:
        arrived: list[pl.DataFrame] = []
        done, saved_at = 0, time.monotonic()
        try:
            with progress(len(missing)) as show:
                show(0, 0)
                for event in self._scheduler.run(missing):
                    if isinstance(event, Finished):
                        arrived.append(event.rows)
                        done += len(event.rows)
                    elif isinstance(event, Failed):
                        raise SweepError(f"A run failed: {event.run.row(0, named=True)}\n{event.error}")
                    else:
                        show(done, self._scheduler.workers)
                    if time.monotonic() - saved_at > SAVE_SECONDS:
                        _save(store, arrived)
                        saved_at = time.monotonic()
        finally:
            _save(store, arrived)


def _save(store: Store, arrived: list[pl.DataFrame]) -> None:
    if arrived:
        rows = pl.concat(arrived, how="diagonal")
        # Cleared first: an interrupt here may cost these rows, but cannot store them twice.
        arrived.clear()
        store.add(rows)
    try:
        store.save()
    except OSError as error:
        raise SweepError(
            f"out={store.out}: cannot save ({error.strerror}). Earlier runs are safe: "
            "mend this, and the same command goes on from there."
        ) from None


@contextmanager
def opened(request: Request) -> Iterator[Store]:
    """The request's store, locked, with the request in its manifest."""
    model = request.model
    with open_store(request.out, model.stamp, model.defaults, warn) as store:
        points = store.admit(request.points)
        store.record(Command(request.command, request.grids, {"out": str(request.out), "ray": asdict(request.ray)}))
        for warning in model.warnings(points):
            warn(warning)
        yield store
