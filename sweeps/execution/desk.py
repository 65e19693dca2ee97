"""What a worker does with a batch, wherever that worker lives.

Costs differ a thousandfold and cannot be foreseen. So a worker stops when its time is up, and hands the rest back. If
one task keeps it much longer, it answers in the middle of that task, so that nothing else waits for it.
"""

import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from sweeps.adapters.errors import RunError
from sweeps.execution.job import Done, Job

OVERTIME = 1.5
"""A worker answers at the latest after this many times a batch's seconds, unless a task holds Python's lock."""


class _Shift:
    """A shift is the work on one batch. One thread does it, and another may report on it meanwhile."""

    def __init__(self, job: Job, batch: Any, seconds: float) -> None:
        self._job, self._batch, self._lock = job, batch, Lock()
        self._reported_at = self._piece_began = time.monotonic()
        self._deadline, self._pieces, self._first = self._reported_at + seconds, list[Any](), 0

    def run(self) -> str | None:
        """Return the error that ended it, if one did."""
        try:
            with closing(self._job.do(self._batch)) as pieces:
                for piece in pieces:
                    with self._lock:
                        self._pieces.append(piece)
                        self._piece_began = time.monotonic()
                        if self._piece_began > self._deadline:
                            break
        except RunError as fault:
            return str(fault)
        except Exception:
            return traceback.format_exc()
        return None

    def report(self, ended: "Future[str | None]") -> Done:
        """Hand over what has been done since the last report. No piece is begun after the one under way."""
        is_running = not ended.done()
        with self._lock:
            now, pieces, self._pieces, self._deadline = time.monotonic(), self._pieces, [], 0
            running_for = now - self._piece_began if is_running else None
        result, count = self._job.pack(self._batch, self._first, pieces) if pieces else (None, 0)
        seconds, self._reported_at, self._first = now - self._reported_at, now, self._first + count
        error = None if is_running else ended.result()
        has_next = (is_running or error is not None) and self._first < len(self._batch)
        return Done(
            result,
            count,
            seconds,
            self._job.piece_size(self._batch, self._first) if has_next else 0,
            error,
            running_for,
        )


class Abandoned(BaseException):
    """This is raised in a desk's thread from outside, at any moment, to end it."""


class Desk:
    """A desk does one job's batches, one at a time, all in one thread of its own."""

    def __init__(self, job: Job) -> None:
        self._job, self._needs_main_thread = job, False
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._ended: Future[str | None] | None = None
        self.thread = Thread(target=self._serve, daemon=True)
        self.thread.start()

    def _serve(self) -> None:
        with suppress(Abandoned):
            for function, future in iter(self._calls.get, None):
                _settle(future, function)

    def begin(self, function: Callable[[], Any]) -> "Future[Any]":
        """Have its thread call a function."""
        future: Future[Any] = Future()
        if self._needs_main_thread:
            _settle(future, function)
        else:
            self._calls.put((function, future))
        return future

    def _gives_way(self, error: object) -> bool:
        """Signals work only in the main thread. So code that uses them gets the caller's thread from then on."""
        if is_first := not self._needs_main_thread and "main thread" in str(error):
            self._needs_main_thread = True
        return is_first

    def warm(self, may_compile: bool) -> bool:
        warmed = self.begin(lambda: self._job.warm(may_compile))
        return self.warm(may_compile) if self._gives_way(warmed.exception()) else bool(warmed.result())

    def work(self, batch: Any, seconds: float) -> Done:
        """Do a batch for so long. Given None, finish the piece that was running at the last answer."""
        if batch is not None:
            self._shift = _Shift(self._job, batch, seconds)
            self._ended = self.begin(self._shift.run)
        assert self._ended
        wait([self._ended], OVERTIME * seconds if batch is not None and len(batch) > 1 else None)
        done = self._shift.report(self._ended)
        return Done(done.result, done.count, done.seconds) if self._gives_way(done.error) else done

    @property
    def is_busy(self) -> bool:
        return self._ended is not None and not self._ended.done()

    def close(self) -> None:
        self._calls.put(None)


def _settle(future: "Future[Any]", function: Callable[[], Any]) -> None:
    try:
        future.set_result(function())
    except BaseException as error:
        future.set_exception(error)


def in_background(function: Callable[[], Any]) -> "Future[Any]":
    """Call in a thread that, unlike a ThreadPoolExecutor's, cannot keep the process from exiting."""
    Thread(target=_settle, args=(future := Future[Any](), function), daemon=True).start()
    return future
