"""A pool of Ray actors that follows the cluster: it grows, shrinks, and replaces those that die."""

import math
import time
from concurrent.futures import Future, wait
from queue import SimpleQueue
from threading import Event
from typing import Any

import numpy as np

from sweeps.execution.desk import in_background
from sweeps.execution.job import Done, Job
from sweeps.execution.parcel import pack
from sweeps.execution.pool import COMPILING, Demand, Lost, RaySettings, Worker
from sweeps.execution.ray_session import token_hint
from sweeps.execution.sessions import open_session, release
from sweeps.execution.worker import SweepWorker, end_stopped
from tipping_core.errors import InputError, SweepError, warn

HEAD_SILENCE_SECONDS = 30
"""Ray itself ends a driver, without a word of ours, after 60."""
_MOST_FAILED_STARTS = 10
_LEAST_DEMAND = 8
_TAKEN_SECONDS = 10
"""How long to wait without a word for CPUs that other work holds."""
_SILENT_SECONDS, _PROBE_SECONDS = 10, 60
"""A node with an actor that has been silent so long is asked, at most so often, whether that has been stopped."""


def loss_of(error: BaseException) -> Lost:
    """Tell from Ray's error how an actor was lost."""
    text = str(error).lower()
    if getattr(error, "preempted", False) or "node was preempted" in text:
        return Lost("was lost with a node that was preempted", may_be_the_task=False)
    if "node has died" in text or "node was terminated" in text or type(error).__name__ == "NodeDiedError":
        return Lost("was lost with its node", may_be_the_task=False)
    if type(error).__name__ == "OutOfMemoryError" or "low on memory" in text:
        return Lost("was killed by Ray for lack of memory (fewer ray.workers would each have more)")
    if type(error).__name__.startswith("RayTaskError"):
        return Lost(f"failed ({str(error).strip().splitlines()[-1]})")
    return Lost("ended abruptly: it crashed, or the system killed it, as it does when memory runs out")


class _Actor:
    is_retired = False

    def __init__(self, handle: Any, parcel: Any, version: str) -> None:
        self.handle, self.sent_at = handle, time.monotonic()
        self.placed: Future[tuple[str, str, int]] = handle.node.remote().future()
        self.is_cold: Future[bool] = handle.load.remote(parcel, version).future()
        self.prepared: Future[str | None] = handle.prepare.remote().future()
        self.latest: Future[Any] = self.prepared

    def submit(self, batch: Any, seconds: float) -> Future[Done]:
        def answered(future: Future[Done]) -> None:
            if error := future.exception():
                answer.set_exception(loss_of(error))
            else:
                answer.set_result(future.result())

        answer: Future[Done] = Future()
        self.latest, self.sent_at = self.handle.work.remote(batch, seconds).future(), time.monotonic()
        self.latest.add_done_callback(answered)
        return answer

    @property
    def is_at_rest(self) -> bool:
        if self.latest is self.prepared:
            return True
        return self.latest.done() and not self.latest.exception() and self.latest.result().running_for is None


class RayPool:
    """Calls to the head can block for as long as it is away, so a thread of its own makes them all."""

    def __init__(self, job: Job, settings: RaySettings) -> None:
        self._session = open_session(settings)
        self._settings = settings
        self._wanted, self._heard = 0, time.monotonic()
        self._starting: list[_Actor] = []
        self._working: set[_Actor] = set()
        # An unfit actor is kept, idle, so that no other is placed on its CPU.
        self._unfit: dict[_Actor, tuple[str, str]] = {}
        self._failed_starts, self._placed_at = 0, math.inf
        self._probed_at: dict[str, float] = {}
        self._joined: SimpleQueue[Worker] = SimpleQueue()
        self._doomed: SimpleQueue[Any] = SimpleQueue()
        self._closing = Event()
        self._keeper = in_background(lambda: self._keep(job))
        self._session.callers.append(self._keeper)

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

    def dismiss(self, worker: Worker) -> None:
        if worker in self._working:
            self._doomed.put(worker)
            self._working = {actor for actor in self._working if actor is not worker}

    def close(self) -> None:
        self._closing.set()
        wait([self._keeper], 2 if self._session.started.done() else 0)
        release(self._session, not (self._keeper.done() and self._keeper.exception()))

    def _keep(self, job: Job) -> None:
        self._session.started.result()
        if self._closing.is_set():
            return
        import ray

        # Ray keeps one copy of these arrays on each node.
        pickled, large = pack(job)
        shared, expected = ray.put((pickled, [np.frombuffer(each, np.uint8) for each in large])), job.version
        actor_class = ray.remote(num_cpus=1)(SweepWorker)
        self._placed_at = time.monotonic()
        cpus, spare = None, self._session.spare
        while not self._closing.is_set():
            if cpus is None or time.monotonic() - self._heard > 1:
                cpus = {node["NodeID"]: node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]}
                self._heard = time.monotonic()
                self._unfit = {actor: where for actor, where in self._unfit.items() if where[0] in cpus}
                self._check_cpus(sum(cpus.values()))
                self._probe_silent_actors()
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
                if not job.is_trusted or not actor.is_at_rest:
                    ray.kill(actor.handle)
                else:
                    spare.append(actor.handle)

    def _check_cpus(self, total: float) -> None:
        """Say so if other work holds every CPU. In a Ray that the user started, that work may be waiting for us."""
        import ray

        if not total or self._working or self._unfit or any(actor.placed.done() for actor in self._starting):
            self._placed_at = max(self._placed_at, time.monotonic())
        elif time.monotonic() - self._placed_at > _TAKEN_SECONDS and ray.available_resources().get("CPU", 0) < 1:
            taken = f"Other actors or tasks hold all {total:g} of Ray's CPUs"
            if self._session.is_borrowed:
                raise SweepError(f"{taken}. Free some, call ray.shutdown(), or use ray=processes.")
            warn(f"{taken}. The sweep waits for one to be free.")
            self._placed_at = math.inf

    def _probe_silent_actors(self) -> None:
        """Ray notices a dead process or node, but not a stopped process. A slow run is no reason to end one."""
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        now, actors = time.monotonic(), list(self._working)
        silent = [each for each in actors if not each.latest.done() and now - each.sent_at > _SILENT_SECONDS]
        for node in {each.placed.result()[0] for each in silent}:
            if now - self._probed_at.get(node, -math.inf) > _PROBE_SECONDS:
                self._probed_at[node], there = now, NodeAffinitySchedulingStrategy(node, soft=False)
                pids = [pid for own, _, pid in (each.placed.result() for each in actors) if own == node]
                ray.remote(num_cpus=0)(end_stopped).options(max_retries=0, scheduling_strategy=there).remote(pids)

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
                node, address, _ = actor.placed.result()
                if (node, reason) not in self._unfit.values():
                    warn(f"Node {address} is left out: {reason}.")
                self._unfit[actor] = node, reason
            else:
                self._failed_starts = 0
                self._working.add(actor)
                self._joined.put(actor)
