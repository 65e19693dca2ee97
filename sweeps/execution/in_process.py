"""`ray=off`: a pool of one worker, in this process. A thread leaves the driver free to save and stop."""

import ctypes
from concurrent.futures import Future
from dataclasses import replace
from threading import Thread, current_thread
from typing import Any

from numba.core import event

from sweeps.adapters.protocol import Runner
from sweeps.adapters.workspace import leave_all
from sweeps.execution.batch import Batch
from sweeps.execution.worker import COMPILING, Demand, Done, Worker, in_background, work
from tipping_core.compiling import Compiling


class _Abandoned(BaseException):
    pass


class LocalWorker:
    is_retired = False

    def __init__(self, model: Runner) -> None:
        self._model = model
        self._thread: Thread | None = None

    def submit(self, batch: Batch, seconds: float) -> "Future[Done]":
        def run() -> Done:
            self._thread = current_thread()
            # Replacing this worker would free no memory.
            return replace(work(self._model, batch, seconds), memory=0)

        return in_background(run)

    def abandon(self) -> None:
        """A thread cannot be killed. This ends it as soon as it is back in Python code."""
        thread: Any = self._thread
        if thread and thread.is_alive():
            thread.is_abandoned = True
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(_Abandoned))


class InProcess:
    def __init__(self, model: Runner) -> None:
        self._model, self._compiling = model, Compiling()
        self._local: LocalWorker | None = None
        event.register("numba:compile", self._compiling)

    @property
    def waiting_for(self) -> str | None:
        return COMPILING if self._compiling.depth > 0 else None

    def _new_worker(self) -> LocalWorker:
        return LocalWorker(self._model)

    def ready(self, demand: Demand) -> list[Worker]:
        if self._local:
            return []
        self._local = self._new_worker()
        return [self._local]

    def lost(self, worker: Worker) -> None:
        self._local = None

    def replace(self, worker: Worker) -> None:
        if self._local:
            self._local.abandon()
        self._local = None

    def close(self) -> None:
        if self._local and not self._model.is_trusted:
            self._local.abandon()
        leave_all()
        event.unregister("numba:compile", self._compiling)
