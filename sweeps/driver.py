"""The driver: it finds what a store lacks, has the pool make it, and saves what comes back."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cached_property
from typing import Any

import polars as pl

from sweeps.adapters.protocol import Model
from sweeps.config.request import Request
from sweeps.errors import SweepError
from sweeps.execution import model_log as printing
from sweeps.execution.in_process import InProcess
from sweeps.execution.progress import progress
from sweeps.execution.scheduler import Failed, Finished, Scheduler
from sweeps.execution.worker import Done, Pool, RaySettings
from sweeps.plan import Missing
from sweeps.store.failures import note_slow
from sweeps.store.manifest import Command
from sweeps.store.opening import open_store
from sweeps.store.writing import Store
from sweeps.terminal import warn
from tipping_analysis.columns import run_label
from tipping_analysis.estimates import refinement

SAVE_SECONDS = 2.0


def pool_for(model: Model, ray: RaySettings, is_trusted: bool = False) -> Pool:
    if ray.mode == "off":
        return InProcess(model)
    from sweeps.execution.auto import AutoPool
    from sweeps.execution.ray_pool import RayPool

    # A user's model may crash or hang, so it gets workers of its own from the start.
    begins_here = ray.mode == "auto" and (is_trusted or not model.declaration.is_open)
    return (AutoPool if begins_here else RayPool)(model, ray)


class Driver:
    """Serves any number of sweeps of one model with one pool, which starts only if something is missing."""

    def __init__(self, request: Request) -> None:
        self._model, self._ray, self._on_error = request.model, request.ray, request.on_error
        self._timeout, self._has_printed, self._slow = request.timeout, False, list[str]()
        self.computed = self.failed = 0

    def __enter__(self) -> "Driver":
        return self

    def __exit__(self, *_: object) -> None:
        if "_scheduler" in vars(self):
            self._scheduler.pool.close()

    @cached_property
    def _scheduler(self) -> Scheduler:
        return Scheduler(pool_for(self._model, self._ray), self._model.declaration.is_open, self._timeout)

    @property
    def workers(self) -> int:
        return self._scheduler.workers

    def obtain(self, store: Store, points: pl.DataFrame) -> pl.DataFrame:
        """The runs of these points, for a caller that cannot go on without every one."""
        self.complete(store, points, quietly=True)
        self.check()
        return store.index.read(points)

    def complete(self, store: Store, points: pl.DataFrame, quietly: bool = False) -> None:
        """Store or record as failed every run of these points."""
        if len(missing := store.index.missing(points)):
            before = len(store.index)
            note_slow(store.out, self._slow)
            failed = self._compute(store, missing, quietly)
            added = len(store.index) - before
            self.computed += added
            self.failed += failed
            store.settle_failures()
            if lacking := len(missing) - failed - added:
                raise SweepError(f"{lacking:,} runs are still missing. Run the command again.")

    def check(self) -> None:
        """Raise if on_error=continue has passed over any run."""
        if self.failed:
            raise SweepError(
                f"{self.failed:,} runs failed, and the rest are stored. `tipping status` lists the failures, and "
                "the same command tries them again. From Python, `sweeps.load` opens the rest."
            )

    def _take_in(self, store: Store, done: Done) -> None:
        if done.printed:
            printing.keep(store.out, done.printed)
            if not self._has_printed:
                warn(f"What the model prints is kept in {store.out / printing.LOG}, up to {printing.MOST_MIB} MiB.")
            self._has_printed = True
        if done.runs:
            store.note_used(done.used)
            store.add(done.runs)

    def _name_slow_runs(self, store: Store) -> str | None:
        """For the progress line, and in a file for `tipping status`."""
        slow = [run_label(run.row(0, named=True), self._model.declaration) for run in self._scheduler.slow_runs()]
        if slow != self._slow:
            self._slow = slow
            note_slow(store.out, slow)
        return f"waiting for the slow run {slow[0]} (timeout= would end it)" if slow else None

    def _compute(self, store: Store, missing: Missing, quietly: bool) -> int:
        """Return how many runs failed."""
        done, failed, saved_at = 0, 0, time.monotonic()
        with _saving(store), progress(len(missing), quietly) as show:
            show(0, 0, None)
            for event in self._scheduler.run(missing):
                if isinstance(event, Finished):
                    self._take_in(store, event.done)
                    done += event.done.count
                elif isinstance(event, Failed):
                    store.fail(event.run.with_columns(error=pl.lit(event.error)))
                    failed += 1
                    if self._on_error == "stop" and not event.is_timeout:
                        run = run_label(event.run.row(0, named=True), self._model.declaration)
                        raise SweepError(
                            f"The run {run} failed:\n{event.error.rstrip()}\n"
                            "Finished runs are stored. on_error=continue would go on with the others."
                        )
                else:
                    show(done + failed, self.workers, self._scheduler.pool.waiting_for or self._name_slow_runs(store))
                if time.monotonic() - saved_at > SAVE_SECONDS:
                    store.save()
                    saved_at = time.monotonic()
        return failed


@contextmanager
def _saving(store: Store) -> Iterator[None]:
    """Whatever ends the work, what has arrived is saved."""
    try:
        try:
            yield
        finally:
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
    with open_store(request.out, model.declaration, warn) as store:
        store.index.admit(request.points)
        settings: dict[str, Any] = {"out": str(request.out), "ray": asdict(request.ray), "estimator": request.estimator}
        settings |= {"threshold": request.named} if request.named else {}
        searching = (
            {"search": json.loads(json.dumps(asdict(request.goal))), "search_version": refinement.VERSION}
            if request.goal
            else {}
        )
        store.record(Command(request.command, request.grids, settings | searching))
        store.attach(model.attachments())
        for warning in request.warnings:
            warn(warning)
        yield store
