"""A pool of Ray actors that replaces those that die."""

import pickle
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any

import polars as pl

from sweeps.errors import SweepError
from sweeps.model import Model
from sweeps.pool.actor import SweepWorker
from sweeps.pool.ray_session import local_ray
from sweeps.pool.worker import Done, Worker

_MOST_FAILED_STARTS = 10


class _Actor:
    def __init__(self, handle: Any, model: Any) -> None:
        self.handle = handle
        self.prepared: Future[None] = handle.prepare.remote(model).future()

    def submit(self, batch: pl.DataFrame, seconds: float) -> Future[Done]:
        return self.handle.work.remote(batch, seconds).future()


class RayPool:
    def __init__(self, model: Model, workers: int | None) -> None:
        self._session = ExitStack()
        self._size = self._session.enter_context(local_ray(workers))
        import ray

        self._model = ray.put(pickle.dumps(model))
        self._class = ray.remote(num_cpus=1)(SweepWorker)
        self._starting: list[_Actor] = []
        self._working: set[Worker] = set()
        self._failed_starts = 0

    def ready(self, wanted: int) -> list[Worker]:
        while len(self._starting) + len(self._working) < self._size:
            self._starting.append(_Actor(self._class.remote(), self._model))
        joined: list[Worker] = []
        for actor in [actor for actor in self._starting if actor.prepared.done()]:
            self._starting.remove(actor)
            if actor.prepared.exception() is None:
                joined.append(actor)
            elif (failed := self._failed_starts + 1) < _MOST_FAILED_STARTS:
                self._failed_starts = failed
            else:
                raise SweepError(f"Workers cannot start: {actor.prepared.exception()}")
        self._working.update(joined)
        return joined

    def lost(self, worker: Worker) -> None:
        self._working.discard(worker)

    def close(self) -> None:
        self._session.close()
