"""`ray=auto`: begin in this process, and bring in Ray when the work that is left is worth its start."""

import time
from concurrent.futures import Future

from sweeps.models.protocol import Model
from sweeps.plan import Batch
from sweeps.pool.in_process import InProcess
from sweeps.pool.ray_pool import RayPool
from sweeps.pool.sessions import is_kept
from sweeps.pool.worker import Demand, Done, RaySettings, Worker, own_cpus

START_SECONDS, RESUME_SECONDS = 4.0, 0.5
"""About what it takes to start Ray, and to take up a pool that was kept."""
_TRIAL_SECONDS = 0.4
"""This much work is timed before anything is decided."""


class AutoPool(InProcess):
    def __init__(self, model: Model, settings: RaySettings) -> None:
        super().__init__(model)
        cpus = own_cpus()
        self._settings, self._cpus = settings, min(cpus, settings.workers or cpus)
        self._ray: RayPool | None = None
        self._runs, self._seconds, self._sent, self._sent_at = 0, 0.0, 0, time.monotonic()

    def submit(self, batch: Batch, seconds: float) -> "Future[Done]":
        self._sent, self._sent_at = len(batch), time.monotonic()
        future = super().submit(batch, seconds)
        future.add_done_callback(self._count)
        return future

    def _count(self, future: "Future[Done]") -> None:
        if not future.exception():
            self._runs += future.result().count
            self._seconds += time.monotonic() - self._sent_at
        self._sent = 0

    def _is_worth_it(self, runs: int) -> bool:
        if self._compiling.depth > 0:
            self._sent_at = time.monotonic()
        seconds = self._seconds + (time.monotonic() - self._sent_at if self._sent else 0)
        # The first batch is one run, and also loads the model. It counts only if it is long.
        if seconds < (_TRIAL_SECONDS if self._runs > 100 else START_SECONDS / 2):
            return False
        saved = runs * seconds / max(self._runs + self._sent, 1) * (1 - 1 / self._cpus)
        return saved > (RESUME_SECONDS if is_kept() else START_SECONDS)

    def ready(self, demand: Demand) -> list[Worker]:
        if self._ray is None and self._is_worth_it(demand.runs):
            self._ray = RayPool(self._model, self._settings)
        if self._ray and (joined := self._ray.ready(demand)):
            self.is_retired = True
            return joined
        return super().ready(demand)

    def lost(self, worker: Worker) -> None:
        if self._ray and worker is not self:
            self._ray.lost(worker)
        else:
            super().lost(worker)

    def close(self) -> None:
        super().close()
        if self._ray:
            self._ray.close()
