"""`ray=auto`: begin in this process, and bring in Ray when the work that is left is worth its start."""

import time
from concurrent.futures import Future

from sweeps.adapters.protocol import Runner
from sweeps.execution.batch import Batch
from sweeps.execution.in_process import InProcess, LocalWorker
from sweeps.execution.ray_pool import RayPool
from sweeps.execution.sessions import is_kept
from sweeps.execution.worker import Demand, Done, RaySettings, Worker, own_cpus

START_SECONDS, RESUME_SECONDS = 4.0, 0.5
"""About what it takes to start Ray, and to take up a pool that was kept."""
_TRIAL_SECONDS = 0.4
"""This much work is timed before anything is decided."""


class _Timed(LocalWorker):
    runs, seconds, sent, sent_at = 0, 0.0, 0, 0.0

    def submit(self, batch: Batch, seconds: float) -> "Future[Done]":
        self.sent, self.sent_at = len(batch), time.monotonic()
        future = super().submit(batch, seconds)
        future.add_done_callback(self._count)
        return future

    def _count(self, future: "Future[Done]") -> None:
        if not future.exception():
            self.runs += future.result().count
            self.seconds += time.monotonic() - self.sent_at
        self.sent = 0


class AutoPool(InProcess):
    def __init__(self, model: Runner, settings: RaySettings) -> None:
        super().__init__(model)
        self._settings, self._cpus = settings, min(own_cpus(), settings.workers or own_cpus())
        self._ray: RayPool | None = None

    def _new_worker(self) -> LocalWorker:
        return _Timed(self._model)

    def _is_worth_it(self, runs: int) -> bool:
        if not isinstance(here := self._local, _Timed):
            return False
        if self.waiting_for:
            here.sent_at = time.monotonic()
        seconds = here.seconds + (time.monotonic() - here.sent_at if here.sent else 0)
        # The first batch is one run, and also loads the model. It counts only if it is long.
        if seconds < (_TRIAL_SECONDS if here.runs > 100 else START_SECONDS / 2):
            return False
        saved = runs * seconds / max(here.runs + here.sent, 1) * (1 - 1 / self._cpus)
        return saved > (RESUME_SECONDS if is_kept() else START_SECONDS)

    def ready(self, demand: Demand) -> list[Worker]:
        if self._ray is None and self._is_worth_it(demand.runs):
            self._ray = RayPool(self._model, self._settings)
        if self._ray and (joined := self._ray.ready(demand)):
            if self._local:
                self._local.is_retired = True
            return joined
        return super().ready(demand)

    def lost(self, worker: Worker) -> None:
        if self._ray and worker is not self._local:
            self._ray.lost(worker)
        else:
            super().lost(worker)

    def replace(self, worker: Worker) -> None:
        if self._ray and worker is not self._local:
            self._ray.replace(worker)
        else:
            super().replace(worker)

    def close(self) -> None:
        super().close()
        if self._ray:
            self._ray.close()
