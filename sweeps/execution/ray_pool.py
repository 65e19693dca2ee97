"""A pool of Ray actors that follows the cluster: it grows, shrinks, and replaces those that die."""

import time
from concurrent.futures import Future, wait
from queue import SimpleQueue
from threading import Event
from typing import Any

from sweeps.adapters.protocol import Runner
from sweeps.execution.actor import SweepWorker, fingerprint
from sweeps.execution.batch import Batch
from sweeps.execution.ray_session import token_hint
from sweeps.execution.sessions import open_session, release
from sweeps.execution.worker import COMPILING, Demand, Done, RaySettings, Worker, in_background
from tipping_core.errors import InputError, SweepError, warn

HEAD_SILENCE_SECONDS = 30
"""Ray itself ends a driver, without a word of ours, after 60."""
_MOST_FAILED_STARTS = 10
_LEAST_DEMAND = 8


class _Actor:
    is_retired = False

    def __init__(self, handle: Any, model: Any, expected: str) -> None:
        self.handle = handle
        self.placed: Future[tuple[str, str]] = handle.node.remote().future()
        self.is_cold: Future[bool] = handle.load.remote(model, expected).future()
        self.prepared: Future[str | None] = handle.prepare.remote().future()
        self.latest: Future[Any] = self.prepared

    def submit(self, batch: Batch, seconds: float) -> Future[Done]:
        self.latest = self.handle.work.remote(batch, seconds).future()
        return self.latest


class RayPool:
    """Calls to the head can block for as long as it is away, so a thread of its own makes them all."""

    def __init__(self, model: Runner, settings: RaySettings) -> None:
        self._session = open_session(settings)
        self._settings = settings
        self._wanted, self._heard = 0, time.monotonic()
        self._starting: list[_Actor] = []
        self._working: set[_Actor] = set()
        # An unfit actor is kept, idle, so that no other is placed on its CPU.
        self._unfit: dict[_Actor, tuple[str, str]] = {}
        self._failed_starts = 0
        self._joined: SimpleQueue[Worker] = SimpleQueue()
        self._doomed: SimpleQueue[Any] = SimpleQueue()
        self._closing = Event()
        self._keeper = in_background(lambda: self._keep(model))

    @property
    def waiting_for(self) -> str | None:
        loaded = [actor.is_cold for actor in self._starting if actor.is_cold.done()]
        return (
            COMPILING if not self._working and any(not cold.exception() and cold.result() for cold in loaded) else None
        )

    def ready(self, demand: Demand) -> list[Worker]:
        self._wanted = demand.workers
        if not self._session.started.done():
            self._heard = time.monotonic()
        if self._keeper.done():
            error = self._keeper.exception()
            raise (
                error
                if isinstance(error, SweepError | InputError)
                else SweepError(f"Ray failed: {error}. Run the command again.")
            )
        if time.monotonic() - self._heard > HEAD_SILENCE_SECONDS:
            raise SweepError(
                f"Ray's head has not answered for {HEAD_SILENCE_SECONDS} s. Finished runs are stored: "
                "once it is back, the same command goes on from there."
            )
        return [self._joined.get() for _ in range(self._joined.qsize())]

    def lost(self, worker: Worker) -> None:
        self._working = {actor for actor in self._working if actor is not worker}

    def replace(self, worker: Worker) -> None:
        self._doomed.put(worker)
        self.lost(worker)

    def close(self) -> None:
        self._closing.set()
        wait([self._keeper], 2 if self._session.started.done() else 0)
        release(self._session, not (self._keeper.done() and self._keeper.exception()))

    def _keep(self, model: Runner) -> None:
        self._session.started.result()
        import ray

        shared, expected = ray.put(ray.cloudpickle.dumps(model)), fingerprint(model)
        actor_class = ray.remote(num_cpus=1)(SweepWorker)
        cpus, spare = None, self._session.spare
        while not self._closing.is_set():
            if cpus is None or time.monotonic() - self._heard > 1:
                cpus = {node["NodeID"]: node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]}
                self._heard = time.monotonic()
                self._unfit = {actor: where for actor, where in self._unfit.items() if where[0] in cpus}
            self._admit()
            for _ in range(self._doomed.qsize()):
                ray.kill(self._doomed.get().handle)
            room = int(sum(cpus.values())) - len(self._unfit)
            shortfall = self._target(room) - len(self._working) - len(self._starting)
            self._starting += [
                _Actor(spare.pop() if spare else actor_class.remote(), shared, expected)
                for _ in range(min(shortfall, 100))
            ]
            for actor in [actor for actor in self._starting if not actor.placed.done()][::-1][: max(0, -shortfall)]:
                self._starting.remove(actor)
                ray.kill(actor.handle)
            self._closing.wait(0.05)
        if self._settings.mode == "auto":
            for actor in [*self._working, *self._starting, *self._unfit]:
                # One that has run a user's code, or is still at work, cannot be trusted with another sweep.
                if not model.is_trusted or (actor.latest is not actor.prepared and not actor.latest.done()):
                    ray.kill(actor.handle)
                else:
                    spare.append(actor.handle)

    def _target(self, room: int) -> int:
        """Actors beyond the cluster's room stay pending, which is the demand that the autoscaler reads.

        Unlike request_resources, it ends with the driver, so a killed sweep cannot keep nodes rented.
        """
        if self._unfit and room <= 0:
            raise SweepError(f"No node can run the model: {next(iter(self._unfit.values()))[1]}.")
        demand = min(self._wanted, 2 * room + _LEAST_DEMAND) if self._settings.address else 0
        return min(max(room, demand), self._settings.workers or 2**31)

    def _hint(self) -> str:
        return token_hint() if self._settings.address else ""

    def _admit(self) -> None:
        for actor in [actor for actor in self._starting if actor.prepared.done() and actor.placed.done()]:
            self._starting.remove(actor)
            if death := actor.prepared.exception() or actor.placed.exception():
                self._failed_starts += 1
                if self._failed_starts > _MOST_FAILED_STARTS and not self._working:
                    raise SweepError(f"Workers cannot start: {' '.join(str(death).split())}{self._hint()}")
            elif reason := actor.prepared.result():
                node, address = actor.placed.result()
                if (node, reason) not in self._unfit.values():
                    warn(f"Node {address} is left out: {reason}.")
                self._unfit[actor] = node, reason
            else:
                self._failed_starts = 0
                self._working.add(actor)
                self._joined.put(actor)
