"""What the executor knows of its workers, wherever they live."""

import os
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from sweeps.execution.job import Done

COMPILING = "compiling, which is done once"


class Lost(Exception):
    """A worker is gone. The message says how, in words that follow "A worker"."""

    def __init__(self, how: str, may_be_the_task: bool = True) -> None:
        super().__init__(how)
        self.may_be_the_task = may_be_the_task


class Worker(Protocol):
    """A worker answers one batch at a time."""

    is_retired: bool
    """Whether it is to get no more batches."""

    def submit(self, batch: Any, seconds: float) -> "Future[Done]":
        """Call `Desk.work`. The future raises if the worker is lost."""


class Demand(NamedTuple):
    """This is how much work there is."""

    workers: int
    """How many are worth renting."""
    tasks: int
    """How many have not been sent out."""


class Pool(Protocol):
    """A pool brings in workers, and replaces those that are dismissed."""

    @property
    def waiting_for(self) -> str | None:
        """This is what holds the work up, if the user should know."""

    def ready(self, demand: Demand) -> list[Worker]:
        """Return the workers that have become ready since the last call."""

    def dismiss(self, worker: Worker) -> None:
        """End a worker, whatever it is doing, if it has not ended already."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class RaySettings:
    """These are the keys `ray.mode`, `ray.workers` and `ray.address`: where tasks are done."""

    mode: str
    workers: int | None = None
    address: str | None = None
    """Set for a cluster, and only then."""


def own_cpus() -> int:
    """Count the CPUs that an affinity mask and SLURM leave to this process."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(1, min(cpus, int(slurm))) if slurm.isdigit() else cpus
