"""`ray=off`: a pool of one worker, in this process. A thread leaves the driver free to save and stop."""

import ctypes
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any

import numba
from numba.core import event
from threadpoolctl import threadpool_limits

from sweeps.adapters.workspace import leave_all
from sweeps.execution.desk import Abandoned, Desk, in_background
from sweeps.execution.job import Done, Job
from sweeps.execution.pool import COMPILING, Demand, Worker
from tipping_core.compiling import Compiling


class LocalWorker:
    """This worker is a thread. It counts the tasks that it has done."""

    is_retired, tasks = False, 0

    def __init__(self, job: Job) -> None:
        self._desk = Desk(job)
        if not job.is_trusted:
            # The limits of numba and OpenMP belong to a thread.
            self._desk.begin(lambda: (numba.set_num_threads(1), threadpool_limits(1, "openmp")))

    def submit(self, batch: Any, seconds: float) -> "Future[Done]":
        def work() -> Done:
            done = self._desk.work(batch, seconds)
            self.tasks += done.count
            return done

        return in_background(work)

    def end(self) -> None:
        """A thread cannot be killed. If it is at a task, it is stopped as soon as it is back in Python code."""
        thread: Any = self._desk.thread
        if self._desk.is_busy:
            thread.is_abandoned = True
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(Abandoned))
        self._desk.close()


class InProcess:
    """This pool has one LocalWorker."""

    def __init__(self, job: Job) -> None:
        self._job, self._compiling, self._held = job, Compiling(), ExitStack()
        self.worker: LocalWorker | None = None
        self._held.enter_context(event.install_listener("numba:compile", self._compiling))
        if not job.is_trusted:
            # As on any other worker, so that sums of floats come out the same.
            self._held.enter_context(threadpool_limits(1, "blas"))

    @property
    def waiting_for(self) -> str | None:
        return COMPILING if self._compiling.depth > 0 else None

    def ready(self, demand: Demand) -> list[Worker]:
        if self.worker:
            return []
        self.worker = LocalWorker(self._job)
        return [self.worker]

    def dismiss(self, worker: Worker | None) -> None:
        if self.worker and worker is self.worker:
            self.worker.end()
            self.worker = None

    def close(self) -> None:
        self.dismiss(self.worker)
        leave_all()
        self._held.close()
