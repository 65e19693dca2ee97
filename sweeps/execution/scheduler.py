"""Who does which tasks. The scheduler only decides: it is told the time, and touches no worker."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from sweeps.execution.desk import OVERTIME
from sweeps.execution.job import Done
from sweeps.execution.pool import Demand, Lost, Worker

BATCH_SECONDS, LONGEST_BATCH_SECONDS = 0.5, 2.5
MOST_BATCHES_A_SECOND = 40
"""In a large pool batches are lengthened, so that workers seldom wait for the driver."""
LARGEST_BATCH = 100_000
PATIENCE = 5.0
"""Seconds after which a task may be named as slow."""
MOST_GROWTH = 512 * 2**20
"""A worker is replaced once it holds this many bytes more than after its first batch, and twice as many."""
MOST_CRASHES = 4


class Span(NamedTuple):
    """These are consecutive tasks, by their positions."""

    start: int
    stop: int
    crashes: int = 0
    most: int = 0
    """If not 0, the most that may be sent together: the task to blame for a fault is among them."""

    @property
    def size(self) -> int:
        return self.stop - self.start


class Order(NamedTuple):
    """A worker is to do these tasks for so long; or, given none, to finish the one that it is at."""

    worker: Worker
    tasks: slice | None
    seconds: float


class Failure(NamedTuple):
    """The task at this position raised, timed out or kept ending its workers."""

    position: int
    error: str
    is_timeout: bool = False


@dataclass
class _Assignment:
    span: Span
    since: float
    grace: float
    """How long its worker may have spent on other tasks than the one that it is at."""


class Scheduler:
    """A scheduler keeps every worker busy until each task is accounted for.

    It dismisses a worker, or has a task begun twice, only if that worker has died, has leaked or has passed `timeout`.
    """

    def __init__(self, timeout: float | None = None) -> None:
        self._timeout, self._first_memory = timeout or math.inf, dict[Worker, int]()
        self._idle: list[Worker] = []
        self._busy: dict[Worker, _Assignment] = {}
        self._stale: set[Worker] = set()
        self._running_on: list[Worker] = []
        self.dismissed: list[Worker] = []
        """Workers for the caller to end, and to take off this list."""
        self.begin()

    def begin(self) -> None:
        """Start on new tasks. Any that are under way are left to finish, and then ignored."""
        self._stale |= self._busy.keys()
        self._busy, self._waiting = {}, deque[Span]()
        self._known = self._unsent = self._finished = 0
        self._seconds = self._tasks_a_second = 0.0

    def extend(self, count: int) -> None:
        """Say that there are now so many tasks in all."""
        if count > self._known:
            self._waiting.append(Span(self._known, count))
            self._unsent, self._known = self._unsent + count - self._known, count

    def join(self, worker: Worker) -> None:
        self._idle.append(worker)

    @property
    def workers(self) -> int:
        return len(self._idle) + len(self._busy) + len(self._stale)

    @property
    def has_work(self) -> bool:
        return bool(self._waiting or self._busy)

    @property
    def demand(self) -> Demand:
        """A worker is worth renting for about ten seconds of work."""
        seconds = self._unsent / self._tasks_a_second if self._tasks_a_second else 0
        return Demand(len(self._busy) + min(self._unsent, 1 + int(seconds / 10)), self._unsent)

    def orders(self, now: float) -> Iterator[Order]:
        """Give each worker that can take it its next order."""
        while self._running_on:
            yield Order(self._running_on.pop(), None, 0)
        self._idle = [worker for worker in self._idle if not worker.is_retired]
        seconds = min(max(BATCH_SECONDS, self.workers / MOST_BATCHES_A_SECOND), LONGEST_BATCH_SECONDS)
        while self._idle and self._waiting:
            # Batches shrink toward the end, so that all workers finish together.
            fair_share = -(-self._unsent // (2 * self.workers)) if self.workers > 1 else self._unsent
            whole = self._waiting.popleft()
            size = min(max(1, int(self._tasks_a_second * seconds)), fair_share, whole.most or LARGEST_BATCH, whole.size)
            self._unsent -= whole.size
            self._put_back(whole._replace(start=whole.start + size))
            span, worker = whole._replace(stop=whole.start + size), self._idle.pop()
            self._busy[worker] = _Assignment(span, now, 1.5 * seconds * OVERTIME if size > 1 else 0)
            yield Order(worker, slice(span.start, span.stop), 1.5 * seconds)

    def _put_back(self, *spans: Span) -> None:
        for span in (span for span in reversed(spans) if span.size > 0):
            self._waiting.appendleft(span)
            self._unsent += span.size

    def received(self, worker: Worker, done: Done, now: float) -> tuple[int | None, list[Failure]]:
        """Take in an answer. Return the position of its first task, or None if it is to be ignored; and any failure."""
        if worker in self._stale and done.running_for is not None:
            self._running_on.append(worker)
        elif worker in self._stale:
            self._stale.remove(worker)
            self._idle.append(worker)
        if worker not in self._busy:
            return None, []
        span = self._busy.pop(worker).span
        self._finished, self._seconds = self._finished + done.count, self._seconds + done.seconds
        self._tasks_a_second = max(done.count, 1) / max(done.seconds, 1e-4)
        piece = span._replace(start=span.start + done.count, stop=min(span.start + done.count + done.piece, span.stop))
        self._put_back(span._replace(start=piece.stop))
        if done.running_for is not None:
            self._busy[worker] = _Assignment(piece, now - done.running_for, 0)
            self._running_on.append(worker)
            return span.start, []
        first = self._first_memory.setdefault(worker, done.memory)
        (self.dismissed if done.memory > first + max(first, MOST_GROWTH) else self._idle).append(worker)
        if piece.size == 1 and done.error is not None:
            return span.start, [Failure(piece.start, done.error)]
        self._put_back(piece._replace(most=1))
        return span.start, []

    def lost(self, worker: Worker, loss: Lost) -> list[Failure]:
        """Have a dead worker's tasks done again: in halves, to corner one that kills its worker."""
        if worker not in self._busy and worker not in self._stale:
            return []
        self._stale.discard(worker)
        self.dismissed.append(worker)
        if not (assignment := self._busy.pop(worker, None)):
            return []
        span = assignment.span
        if loss.may_be_the_task and span.size == 1 and span.crashes + 1 == MOST_CRASHES:
            return [Failure(span.start, f"It lost its worker {MOST_CRASHES} times. The last one {loss}.")]
        if loss.may_be_the_task:
            span = span._replace(crashes=span.crashes + (span.size == 1), most=max(1, span.size // 2))
        self._put_back(span)
        return []

    def timed_out(self, now: float) -> list[Failure]:
        """Dismiss the workers that have been at one task for longer than `timeout`."""
        failures = []
        for worker, each in list(self._busy.items()) if self._timeout < math.inf else []:
            if now - each.since > self._timeout + each.grace and worker not in self._running_on:
                del self._busy[worker]
                self.dismissed.append(worker)
                if each.span.size == 1:
                    error = f"It took longer than timeout={self._timeout:g} seconds."
                    failures.append(Failure(each.span.start, error, is_timeout=True))
                else:
                    self._put_back(each.span._replace(most=max(1, each.span.size // 64)))
        return failures

    def excuse(self, now: float) -> None:
        """Do not count the time so far against any task, as its worker has been compiling."""
        for each in self._busy.values():
            each.since = now

    def slow(self, now: float) -> list[int]:
        """Name the tasks that are taking long, and far longer than the rest have."""
        long = max(PATIENCE, 3 * self._seconds / max(self._finished, 1))
        return [each.span.start for each in self._busy.values() if each.span.size == 1 and now - each.since > long]
