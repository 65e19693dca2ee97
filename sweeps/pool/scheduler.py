"""Keep every worker busy until each run is accounted for, whatever becomes of the workers."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import NamedTuple

import polars as pl

from sweeps.plan import Batch, Missing
from sweeps.pool.worker import Demand, Done, Pool, Worker
from sweeps.store.encoding import Packed

BATCH_SECONDS = 0.5
MOST_BATCHES_A_SECOND = 400
"""In a large pool batches are lengthened, up to 2.5 s, to keep below what the driver can take in."""
LARGEST_BATCH = 100_000
PATIENCE = 5.0
"""Seconds after which an idle worker repeats a batch that is still out. The first answer counts."""
MOST_CRASHES = 4
_POLL_SECONDS = 0.05


class Finished(NamedTuple):
    runs: Packed
    length: int


class Failed(NamedTuple):
    run: pl.DataFrame
    error: str


@dataclass(eq=False)
class _Span:
    """Consecutive runs, by their positions among the missing ones."""

    start: int
    stop: int
    crashes: int = 0
    batch: Batch | None = None
    copies: int = 0
    overdue_at: float = 0.0

    def __len__(self) -> int:
        return self.stop - self.start


class Scheduler:
    """Feeds one pool. Its workers carry over from one call of `run` to the next."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.workers = 0
        self._idle: list[Worker] = []
        self._answers: SimpleQueue[tuple[Worker, _Span, Future[Done]]] = SimpleQueue()
        self._waiting: deque[_Span] = deque()
        self._out: dict[_Span, None] = {}
        self._unsent = 0
        self._runs_a_second = 0.0

    def run(self, missing: Missing) -> Iterator[Finished | Failed | None]:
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
            yield None

    def _wanted(self) -> int:
        """A worker is worth starting for about ten seconds of work."""
        seconds = self._unsent / self._runs_a_second if self._runs_a_second else 0
        return len(self._out) + min(self._unsent, 1 + int(seconds / 10))

    def _put_back(self, span: _Span) -> None:
        if len(span):
            self._waiting.appendleft(span)
            self._unsent += len(span)

    def _feed(self, missing: Missing) -> None:
        staying = [worker for worker in self._idle if not worker.is_retired]
        self.workers, self._idle = self.workers - len(self._idle) + len(staying), staying
        seconds = min(max(BATCH_SECONDS, self.workers / MOST_BATCHES_A_SECOND), 5 * BATCH_SECONDS)
        while self._idle and (span := self._next_span(seconds) or self._overdue_span()):
            if span.batch is None:
                span.batch = missing.batch(span.start, span.stop)
            span.overdue_at = time.monotonic() + PATIENCE * 4**span.copies
            span.copies += 1
            self._send(self._idle.pop(), span, span.batch, 1.5 * seconds)

    def _send(self, worker: Worker, span: _Span, batch: Batch, seconds: float) -> None:
        worker.submit(batch, seconds).add_done_callback(lambda future: self._answers.put((worker, span, future)))

    def _next_span(self, seconds: float) -> _Span | None:
        if not self._waiting:
            return None
        # Batches shrink toward the end, so that all workers finish together.
        fair_share = -(-self._unsent // (2 * self.workers)) if self.workers > 1 else self._unsent
        size = min(max(1, int(self._runs_a_second * seconds)), fair_share, LARGEST_BATCH)
        whole = self._waiting.popleft()
        self._unsent -= len(whole)
        span = _Span(whole.start, min(whole.start + size, whole.stop), whole.crashes)
        self._put_back(_Span(span.stop, whole.stop, whole.crashes))
        self._out[span] = None
        return span

    def _overdue_span(self) -> _Span | None:
        now = time.monotonic()
        return next((span for span in self._out if span.overdue_at < now), None)

    def _receive(self, worker: Worker, span: _Span, future: Future[Done]) -> list[Finished | Failed]:
        span.copies -= 1
        if (crash := future.exception()) is not None:
            self.workers -= 1
            self.pool.lost(worker)
            return self._after_crash(span, crash) if span in self._out and not span.copies else []
        self._idle.append(worker)
        if span not in self._out:
            return []
        del self._out[span]
        done, batch = future.result(), span.batch
        assert batch is not None
        count = done.count
        self._runs_a_second = max(count, 1) / max(done.seconds, 1e-4)
        if done.error is not None and len(span) == 1:
            return [Failed(batch.runs(), done.error)]
        # A piece that raised may have held several runs, so its first is tried again alone.
        suspect = span.start + count + (done.error is not None)
        self._put_back(_Span(suspect, span.stop))
        self._put_back(_Span(span.start + count, suspect))
        return [Finished(done.runs, count)] if done.runs else []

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
