"""The driver: it finds what a store lacks, has the pool make it, and saves what comes back."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import polars as pl

from sweeps.config.request import Request
from sweeps.execution import model_log
from sweeps.execution.executor import Executor, Finished
from sweeps.execution.job import Done
from sweeps.execution.progress import progress
from sweeps.execution.runs import Runs
from sweeps.execution.scheduler import Failure
from sweeps.planning.run_order import RunOrder
from sweeps.store.failures import note_slow
from sweeps.store.store import Spans, Store
from tipping_analysis.columns import run_label
from tipping_core.errors import SweepError, warn
from tipping_core.values import counted

SAVE_SECONDS = 2.0


class Driver:
    """A driver serves any number of sweeps of one model with one pool, which starts only if something is missing."""

    def __init__(self, request: Request) -> None:
        self._model, self._on_error = request.model, request.on_error
        self.executor = Executor(Runs(request.model), request.ray, request.timeout)
        self._has_printed, self._slow = False, list[str]()
        self.computed = self.failed = 0
        self.attempted: list[Spans] = []
        self._seconds, self._count = 0.0, 0
        self.has_drawn: list[bool] = []
        """For each batch: whether its runs were seen to draw from a generator that follows the trial."""

    def __enter__(self) -> "Driver":
        return self

    def __exit__(self, *error: object) -> None:
        self.executor.__exit__(*error)

    @property
    def run_seconds(self) -> float:
        """This is the mean time of the runs that it has had made."""
        return self._seconds / max(self._count, 1)

    def obtain(self, store: Store, points: pl.DataFrame) -> pl.DataFrame:
        """Return the runs of these points, for a caller that cannot go on without every one."""
        self.complete(store, points, quietly=True)
        self.check()
        return store.read(points)

    def complete(self, store: Store, points: pl.DataFrame, quietly: bool = False) -> None:
        """Store or record as failed every run of these points."""
        if len(missing := store.missing(points)):
            before = len(store)
            note_slow(store.out, self._slow)
            failed = self._compute(store, RunOrder(missing, self._model.declaration.sharing("world")), quietly)
            # The store may also have taken in another writer's runs.
            added = min(len(store) - before, len(missing) - failed)
            self.attempted += [missing] if added else []
            self.computed += added
            self.failed += failed
            store.save(settle=True)
            if lacking := len(missing) - failed - added:
                raise SweepError(f"{counted(lacking, 'run is', 'runs are')} still missing. Run the command again.")

    def check(self) -> None:
        """Raise if on_error=continue has passed over any run."""
        if self.failed:
            raise SweepError(
                f"{counted(self.failed, 'run')} failed, and the rest are stored. `tipping status` lists the failures, "
                "and the same command tries them again. From Python, `sweeps.load` opens the rest."
            )

    def _take_in(self, store: Store, done: Done) -> None:
        if done.printed:
            model_log.keep(store.out, done.printed)
            if not self._has_printed:
                warn(f"What the model prints is kept in {store.out / model_log.LOG}, up to {model_log.MOST_MIB} MiB.")
            self._has_printed = True
        self._seconds, self._count = self._seconds + done.seconds, self._count + done.count
        if done.count:
            store.depend_on(done.result.file_hashes)
            store.append(done.result.runs)
            self.has_drawn.append(done.result.has_drawn)

    def _label(self, runs: RunOrder, position: int) -> str:
        return run_label(runs[position : position + 1].runs().row(0, named=True), self._model.declaration)

    def _name_slow_runs(self, store: Store, runs: RunOrder) -> str | None:
        """Name the slow runs for the progress line, and in a file for `tipping status`."""
        slow = [self._label(runs, position) for position in self.executor.slow()]
        if slow != self._slow:
            self._slow = slow
            note_slow(store.out, slow)
        return f"waiting for the slow run {slow[0]} (timeout= would end it)" if slow else None

    def _compute(self, store: Store, missing: RunOrder, quietly: bool) -> int:
        """Return how many runs failed."""
        done, failed, saved_at = 0, 0, time.monotonic()
        with _saving(store), progress(len(missing), quietly) as show:
            show(0, 0, None)
            for event in self.executor.run(missing):
                if isinstance(event, Finished):
                    self._take_in(store, event.done)
                    done += event.done.count
                elif isinstance(event, Failure):
                    store.fail(
                        missing[event.position : event.position + 1].runs().with_columns(error=pl.lit(event.error))
                    )
                    failed += 1
                    if self._on_error == "stop" and not event.is_timeout:
                        run = self._label(missing, event.position)
                        raise SweepError(
                            f"The run {run} failed:\n{event.error.rstrip()}\n"
                            "Finished runs are stored. on_error=continue would go on with the others."
                        )
                else:
                    show(
                        done + failed,
                        self.executor.workers,
                        self.executor.waiting_for or self._name_slow_runs(store, missing),
                    )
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
def store_for(request: Request, check: Callable[[Store], None] | None = None) -> Iterator[Store]:
    """Lock the request's store, and put the request in its manifest, unless `check` raises."""
    with Store.locked(request.out, request.model.declaration) as store:
        if check:
            check(store)
        store.record(request.record, request.points)
        store.attach(request.model.attachments())
        for warning in request.warnings:
            warn(warning)
        yield store
