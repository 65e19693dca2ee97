"""Keep every worker busy until each run is accounted for, whatever becomes of the workers."""

import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import NamedTuple

import polars as pl

from sweeps.execution.batch import Batch, Batches
from sweeps.execution.worker import Demand, Done, Pool, Worker

BATCH_SECONDS = 0.5
MOST_BATCHES_A_SECOND = 400
"""In a large pool batches are lengthened, up to 2.5 s, to keep below what the driver can take in."""
LARGEST_BATCH = 100_000
PATIENCE = 5.0
"""Seconds after which a batch is overdue. An idle worker then repeats it, and the first answer counts."""
MOST_GROWTH = 512 * 2**20
"""A worker is replaced once it holds this many bytes more than after its first batch, and twice as many."""
_MOST_PIECES = 256
MOST_CRASHES = 4
_POLL_SECONDS = 0.05


class Finished(NamedTuple):
    done: Done


class Failed(NamedTuple):
    run: pl.DataFrame
    error: str
    is_timeout: bool = False


@dataclass(eq=False)
class _Span:
    """Consecutive runs, by their positions among the missing ones."""

    start: int
    stop: int
    crashes: int = 0
    batch: Batch | None = None
    is_deferred: bool = False
    sent_at: dict[Worker, float] = field(default_factory=dict)

    @property
    def age(self) -> float:
        """Of its latest copy."""
        return time.monotonic() - max(self.sent_at.values())

    def __len__(self) -> int:
        return self.stop - self.start


class Scheduler:
    """Feeds one pool. Its workers carry over from one call of `run` to the next."""

    def __init__(self, pool: Pool, may_hang: bool = False, timeout: float | None = None) -> None:
        self.pool, self._may_hang, self._timeout = pool, may_hang, timeout
        self._first_memory: dict[Worker, int] = {}
        self._finished, self._seconds, self._deferrals = 0, 0.0, 0
        self.workers = 0
        self._idle: list[Worker] = []
        self._answers: SimpleQueue[tuple[Worker, _Span, Future[Done]]] = SimpleQueue()
        self._waiting: deque[_Span] = deque()
        self._out: dict[_Span, None] = {}
        self._unsent = 0
        self._runs_a_second = 0.0

    def run(self, missing: Batches) -> Iterator[Finished | Failed | None]:
        """Yield each run once, as finished or failed, and None at least twenty times a second."""
        self._waiting.clear()
        self._out.clear()
        self._unsent, self._runs_a_second = 0, 0.0
        self._put_back(_Span(0, len(missing)))
        while self._waiting or self._out:
            joined = self.pool.ready(Demand(self._wanted(), self._unsent))
            self._idle += joined
            self.workers += len(joined)
            self._feed(missing)
            with suppress(Empty):
                events = self._receive(*self._answers.get(timeout=_POLL_SECONDS))
                # Refill first: saving what came in must not keep a worker waiting.
                self._feed(missing)
                yield from events
            yield from self._attend_to_slow_runs()
            yield None

    def _wanted(self) -> int:
        """A worker is worth starting for about ten seconds of work."""
        seconds = self._unsent / self._runs_a_second if self._runs_a_second else 0
        return len(self._out) + min(self._unsent, 1 + int(seconds / 10))

    def _put_back(self, span: _Span) -> None:
        if len(span):
            self._waiting.appendleft(span)
            self._unsent += len(span)

    def _batch_seconds(self) -> float:
        return min(max(BATCH_SECONDS, self.workers / MOST_BATCHES_A_SECOND), 5 * BATCH_SECONDS)

    def _feed(self, missing: Batches) -> None:
        staying = [worker for worker in self._idle if not worker.is_retired]
        self.workers, self._idle = self.workers - len(self._idle) + len(staying), staying
        seconds = self._batch_seconds()
        while self._idle and (span := self._next_span(seconds) or self._overdue_span()):
            if span.batch is None:
                span.batch = missing.batch(span.start, span.stop)
            self._send(self._idle.pop(), span, span.batch, 1.5 * seconds)

    def _send(self, worker: Worker, span: _Span, batch: Batch, seconds: float) -> None:
        span.sent_at[worker] = time.monotonic()
        worker.submit(batch, seconds).add_done_callback(lambda future: self._answers.put((worker, span, future)))

    def _next_span(self, seconds: float) -> _Span | None:
        if not self._waiting:
            return None
        # Batches shrink toward the end, so that all workers finish together.
        fair_share = -(-self._unsent // (2 * self.workers)) if self.workers > 1 else self._unsent
        size = min(max(1, int(self._runs_a_second * seconds)), fair_share, LARGEST_BATCH)
        whole = self._waiting.popleft()
        self._unsent -= len(whole)
        span = _Span(whole.start, min(whole.start + size, whole.stop), whole.crashes, is_deferred=whole.is_deferred)
        self._put_back(_Span(span.stop, whole.stop, whole.crashes))
        self._out[span] = None
        return span

    def _overdue_span(self) -> _Span | None:
        """If runs may hang, so may each copy. Then only a lone run is repeated, and only once."""
        spans = (span for span in self._out if not self._may_hang or len(span) == len(span.sent_at) == 1)
        return next((span for span in spans if span.age > PATIENCE * 4 ** (len(span.sent_at) - 1)), None)

    def slow_runs(self) -> list[pl.DataFrame]:
        """Those that are overdue, and far slower than the rest have been."""
        usual = 3 * self._seconds / max(self._finished, 1)
        ages = [(span, time.monotonic() - min(span.sent_at.values())) for span in self._out if len(span) == 1]
        return [span.batch.runs() for span, age in ages if span.batch and age > max(PATIENCE, usual)]

    def _attend_to_slow_runs(self) -> Iterator[Failed]:
        if self.pool.waiting_for:
            for span in self._out:
                span.sent_at = dict.fromkeys(span.sent_at, time.monotonic())
            return
        limit = self._timeout or math.inf
        for span in list(self._out) if self._may_hang or self._timeout else []:
            if len(span) > 1 and span.age > min(PATIENCE, limit + 1.5 * self._batch_seconds()):
                # A worker answers after any run that passes its time. So one run is slow, and holds up the others.
                self._break_off(span)
                size = -(-len(span) // _MOST_PIECES)
                for start in reversed(range(span.start, span.stop, size)):
                    self._put_back(_Span(start, min(start + size, span.stop)))
            elif len(span) == 1 and span.batch and time.monotonic() - min(span.sent_at.values()) > limit:
                self._break_off(span)
                yield Failed(span.batch.runs(), f"It took longer than timeout={limit:g} seconds.", is_timeout=True)
        self._defer_if_stuck()

    def _defer_if_stuck(self) -> None:
        """If runs far slower than the rest hold every worker, one goes to the back. Patience then grows."""
        if not (self._may_hang and self._finished and self._waiting) or self._waiting[0].is_deferred or self._idle:
            return
        patience = max(PATIENCE * 2 ** (self._deferrals // 3), 20 * self._seconds / self._finished)
        if (
            self._out
            and all(span.age > patience for span in self._out)
            and not (span := next(iter(self._out))).is_deferred
        ):
            self._break_off(span)
            self._waiting.append(_Span(span.start, span.stop, is_deferred=True))
            self._unsent += len(span)
            self._deferrals += 1

    def _break_off(self, span: _Span) -> None:
        del self._out[span]
        for worker in span.sent_at:
            self._replace(worker)
        span.sent_at.clear()

    def _replace(self, worker: Worker) -> None:
        self.workers -= 1
        self._first_memory.pop(worker, None)
        self.pool.replace(worker)

    def _receive(self, worker: Worker, span: _Span, future: Future[Done]) -> list[Finished | Failed]:
        if span.sent_at.pop(worker, None) is None:
            return []
        if (crash := future.exception()) is not None:
            self.workers -= 1
            self.pool.lost(worker)
            return self._after_crash(span, crash) if span in self._out and not span.sent_at else []
        done, batch = future.result(), span.batch
        first = self._first_memory.setdefault(worker, done.memory)
        if done.memory > first + max(first, MOST_GROWTH):
            self._replace(worker)
        else:
            self._idle.append(worker)
        if span not in self._out:
            return []
        del self._out[span]
        assert batch is not None
        count = done.count
        self._finished, self._seconds = self._finished + count, self._seconds + done.seconds
        self._runs_a_second = max(count, 1) / max(done.seconds, 1e-4)
        if done.error is not None and len(span) == 1:
            return [Finished(done), Failed(batch.runs(), done.error)]
        # A piece that raised may have held several runs, so its first is tried again alone.
        suspect = span.start + count + (done.error is not None)
        self._put_back(_Span(suspect, span.stop))
        self._put_back(_Span(span.start + count, suspect))
        return [Finished(done)]

    def _after_crash(self, span: _Span, crash: BaseException) -> list[Finished | Failed]:
        """Try again in halves, to corner a run that kills its worker."""
        del self._out[span]
        if len(span) > 1:
            middle = span.start + len(span) // 2
            self._put_back(_Span(middle, span.stop))
            self._put_back(_Span(span.start, middle))
        elif span.crashes + 1 < MOST_CRASHES:
            self._put_back(_Span(span.start, span.stop, span.crashes + 1))
        else:
            assert span.batch is not None
            cause = str(crash).strip().splitlines()[0] if str(crash).strip() else type(crash).__name__
            return [Failed(span.batch.runs(), f"It ended its worker {MOST_CRASHES} times. Is memory short? ({cause})")]
        return []
