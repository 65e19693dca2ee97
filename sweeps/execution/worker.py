"""What a worker does with a batch, wherever it lives."""

import os
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from threading import Thread
from typing import Any, NamedTuple, Protocol, TypeVar

import polars as pl
import psutil

from sweeps.adapters.errors import RunError
from sweeps.adapters.protocol import Runner
from sweeps.execution.batch import Batch
from sweeps.store.encoding import Packed, Stamp

Result = TypeVar("Result")

COMPILING = "compiling, which is done once"


@dataclass(frozen=True)
class Done:
    """A batch's first runs. If there is an error, the run after them raised it."""

    runs: Packed | None
    count: int
    seconds: float
    error: str | None = None
    file_hashes: Mapping[str, str] = field(default_factory=dict)
    """As `Runner.file_hashes`."""
    printed: str = ""
    """What the runs printed, if nobody has seen it."""
    memory: int = 0
    """The bytes that the worker then held."""


def work(model: Runner, batch: Batch, seconds: float) -> Done:
    """Make the batch's runs in order, until the time is up.

    Costs differ a thousandfold and cannot be foreseen. Handing back the rest keeps batches short anyway.
    """
    began = time.monotonic()
    pieces: list[Mapping[str, Any]] = []
    runs, error = batch.runs(), None
    try:
        for piece in model.run(runs):
            pieces.append(piece)
            if time.monotonic() - began > seconds:
                break
    except RunError as fault:
        error = str(fault)
    except Exception:
        error = traceback.format_exc()
    if not pieces:
        return Done(None, 0, time.monotonic() - began, error)
    outputs = model.outputs(pieces)
    numbers = pl.Series(batch.numbers[batch.point[: len(outputs)]])
    packed = Packed.of(runs[: len(outputs)].hstack(outputs), numbers, Stamp.of(model.declaration))
    return Done(
        packed,
        len(outputs),
        time.monotonic() - began,
        error,
        model.file_hashes(),
        memory=psutil.Process().memory_info().rss,
    )


def in_background(function: Callable[[], Result]) -> "Future[Result]":
    """Call in a thread that, unlike an executor's, cannot keep the process from exiting."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    return future


class Worker(Protocol):
    is_retired: bool
    """Whether it is to get no more batches."""

    def submit(self, batch: Batch, seconds: float) -> "Future[Done]":
        """Start on a batch. The future raises if the worker is lost."""


class Demand(NamedTuple):
    workers: int
    """How many could be kept busy."""
    runs: int
    """How many have not been sent out."""


class Pool(Protocol):
    @property
    def waiting_for(self) -> str | None:
        """What holds the work up, if the user should know."""

    def ready(self, demand: Demand) -> list[Worker]:
        """The workers that have become ready since the last call."""

    def lost(self, worker: Worker) -> None: ...

    def replace(self, worker: Worker) -> None:
        """End a worker, whatever it is doing, and bring in another."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class RaySettings:
    mode: str
    workers: int | None = None
    address: str | None = None
    """Set for a cluster, and only then."""


def own_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
