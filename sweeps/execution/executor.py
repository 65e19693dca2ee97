"""The executor carries out the scheduler's decisions, on a pool of workers."""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

from sweeps.execution.in_process import InProcess
from sweeps.execution.job import Done, Job, Tasks
from sweeps.execution.pool import Demand, Lost, Pool, RaySettings, Worker
from sweeps.execution.processes import Processes
from sweeps.execution.progress import Show
from sweeps.execution.scheduler import Failure, Scheduler
from tipping_core.errors import SweepError, warn

_POLL_SECONDS = 0.05


class Finished(NamedTuple):
    """A worker has done tasks from position `start` on."""

    start: int
    done: Done


class Executor:
    """An executor has a job's tasks done. Its workers start with the first task, and serve until it is closed.

    Args:
        job: What does the tasks.
        settings: Where.
        timeout: The seconds after which a task fails, and its worker is ended.
    """

    def __init__(self, job: Job, settings: RaySettings, timeout: float | None = None) -> None:
        self._job, self._settings, self._scheduler = job, settings, Scheduler(timeout)
        self._answers: SimpleQueue[tuple[Worker, Future[Done]]] = SimpleQueue()
        self._losses: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if "_pool" in vars(self):
            self._pool.close()

    @cached_property
    def _pool(self) -> Pool:
        if self._settings.mode in ("off", "processes"):
            return InProcess(self._job) if self._settings.mode == "off" else Processes(self._job, self._settings)
        from sweeps.execution.auto import AutoPool, ray_or_processes

        return (AutoPool if self._settings.mode == "auto" else ray_or_processes)(self._job, self._settings)

    @property
    def workers(self) -> int:
        return self._scheduler.workers

    @property
    def waiting_for(self) -> str | None:
        return self._pool.waiting_for

    def start(self) -> None:
        """Have a worker get ready, ahead of the first task."""
        for worker in self._pool.ready(Demand(1, 1)):
            self._scheduler.join(worker)

    def slow(self) -> list[int]:
        """Return the positions of the tasks that are taking far longer than the rest."""
        return self._scheduler.slow(time.monotonic())

    def run(self, tasks: Tasks, may_grow: Callable[[], bool] = bool) -> Iterator[Finished | Failure | None]:
        """Yield each task once, as finished or failed, and None at least twenty times a second.

        For as long as `may_grow` says so, another thread may add to the tasks.
        """
        scheduler = self._scheduler
        scheduler.begin()
        while True:
            is_open = may_grow()
            scheduler.extend(len(tasks))
            if not (scheduler.has_work or is_open):
                return
            for worker in self._pool.ready(scheduler.demand):
                scheduler.join(worker)
            self._give_orders(tasks)
            events: list[Finished | Failure] = []
            with suppress(Empty):
                # All are refilled first: saving what came in must not keep a worker waiting.
                for patience in [_POLL_SECONDS] + [0] * self._answers.qsize():
                    events += self._receive(*self._answers.get(timeout=patience))
                    self._give_orders(tasks)
            if self.waiting_for:
                scheduler.excuse(time.monotonic())
            if self._answers.empty():
                events += scheduler.timed_out(time.monotonic())
                self._give_orders(tasks)
            yield from [*events, None]

    def results(
        self, tasks: Tasks, show: Show | None = None, may_grow: Callable[[], bool] = bool
    ) -> Iterator[tuple[int, Any]]:
        """Yield each batch's first position and its result, for a caller that cannot go on if a task fails."""
        count = 0
        for event in self.run(tasks, may_grow):
            if isinstance(event, Failure):
                raise SweepError(f"A worker failed:\n{event.error.rstrip()}")
            if event:
                print(event.done.printed, end="", file=sys.stderr)
                count += event.done.count
                yield from [(event.start, event.done.result)] if event.done.count else []
            elif show:
                show(count, self.workers, self.waiting_for)

    def _give_orders(self, tasks: Tasks) -> None:
        while self._scheduler.dismissed:
            self._pool.dismiss(self._scheduler.dismissed.pop())
        for worker, stretch, seconds in self._scheduler.orders(time.monotonic()):
            answer = worker.submit(None if stretch is None else tasks[stretch], seconds)
            answer.add_done_callback(lambda future, own=worker: self._answers.put((own, future)))  # type: ignore[misc]

    def _receive(self, worker: Worker, answer: "Future[Done]") -> list[Finished | Failure]:
        if (error := answer.exception()) is None:
            start, failures = self._scheduler.received(worker, answer.result(), time.monotonic())
            return [*([] if start is None else [Finished(start, answer.result())]), *failures]
        loss = error if isinstance(error, Lost) else Lost(f"failed ({error!r})")
        failures = self._scheduler.lost(worker, loss)
        if worker in self._scheduler.dismissed and str(loss) not in self._losses:
            self._losses.add(str(loss))
            warn(f"A worker {loss}. Its work is done again.")
        return [*failures]
