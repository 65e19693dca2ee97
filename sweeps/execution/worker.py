"""A worker that has a process to itself, as a Ray actor or as a child of the driver.

This module imports little, so that threads can be limited first, and a node that lacks a dependency can say so.
"""

import ctypes
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sweeps.execution.desk import Desk
from sweeps.execution.job import Done
from sweeps.execution.model_log import Capture
from sweeps.execution.parcel import unpack

_LIBRARIES = "OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA", "RAYON"
ONE_THREAD = dict.fromkeys(
    [*(f"{name}_NUM_THREADS" for name in _LIBRARIES), "POLARS_MAX_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
"""Each worker has one CPU. Threads of its own would take those of the others."""


def fixed_hashes() -> dict[str, str]:
    """Return the variable that makes a set of texts keep one order in every worker. The user's own choice stands."""
    chosen = os.environ.get("PYTHONHASHSEED", "")
    return {"PYTHONHASHSEED": chosen if chosen.isdigit() else "0"}


class SweepWorker:
    """This is called, in order: `load`, `prepare`, and then `work` for each batch."""

    _desk: Desk | None = None
    _printed: Capture | None = None

    def node(self) -> tuple[str, str, int]:
        """Return the id and the address of its Ray node, and its process id there."""
        import ray

        return ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address(), os.getpid()

    def load(self, parcel: tuple[bytes, Sequence[Any]], version: str) -> bool:
        """Take up a job, and return whether it has yet to be compiled."""
        os.environ.update(ONE_THREAD)
        if self._desk:
            self._desk.close()
        # The parcel is held, since the job's arrays live in it.
        self._parcel, self._unfit, self._printed = parcel, None, self._printed or Capture()
        try:
            job = unpack(parcel[0], list(map(_writable, parcel[1])))
            if job.version != version:
                self._unfit = f"it has {job.version}, and the driver has {version}"
                return False
            if not job.is_trusted:
                from threadpoolctl import threadpool_limits

                # A Ray that the user started may have loaded these libraries already.
                threadpool_limits(1)
            self._desk = Desk(job)
            self._is_warm = self._desk.warm(may_compile=False)
            return not self._is_warm
        except Exception as error:
            self._unfit = f"{type(error).__name__}: {error}"
        return False

    def prepare(self) -> str | None:
        """Get ready, or return the reason why this worker cannot take part."""
        try:
            if self._desk and not self._unfit and not self._is_warm:
                self._desk.warm(may_compile=True)
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return self._unfit

    def work(self, batch: Any, seconds: float) -> Done:
        import psutil

        assert self._desk and self._printed
        done = self._desk.work(batch, seconds)
        return replace(done, printed=self._printed.take(), memory=psutil.Process().memory_info().rss)


def _writable(array: Any) -> Any:
    """Ray marks its shared memory read-only. No kernel writes to a network, so the mark can go."""
    return (ctypes.c_char * array.nbytes).from_address(array.ctypes.data)


def end_stopped(pids: Sequence[int]) -> list[int]:
    """Kill those of these workers that the system has stopped, and does not continue within 3 s. Return them."""
    import psutil

    stopped = []
    for pid in pids:
        with suppress(psutil.Error):
            if (process := psutil.Process(pid)).status() == psutil.STATUS_STOPPED:
                time.sleep(3)
                if process.status() == psutil.STATUS_STOPPED:
                    process.kill()
                    stopped.append(pid)
    return stopped
