"""`ray=processes`: workers that are children of this process, and need no Ray.

multiprocessing would run the user's script again in each child, and lets no child start processes of its own.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from sweeps.adapters.scratch import TEMPORARY
from sweeps.execution.desk import in_background
from sweeps.execution.job import Done, Job
from sweeps.execution.parcel import pack
from sweeps.execution.pool import COMPILING, Demand, Lost, RaySettings, Worker, own_cpus
from sweeps.execution.worker import ONE_THREAD, fixed_hashes
from sweeps.store.cache import OURS
from tipping_core.errors import SweepError
from tipping_core.system import APART

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from sweeps.execution.child import main; main()"
_KILLED = -9


class _Process:
    is_retired = is_compiling = False

    def __init__(self, pickled: bytes, files: list[str], version: str, folder: str) -> None:
        command = [sys.executable, "-c", _PROGRAM, str(OURS[0].parent), *map(os.path.abspath, sys.path)]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        variables = os.environ | ONE_THREAD | fixed_hashes() | {TEMPORARY: folder}
        self._child = psutil.Popen(command, env=variables, **APART, **pipes)
        self.prepared: Future[str | None] = in_background(lambda: self._prepare(pickled, files, version))

    def _prepare(self, *job: Any) -> str | None:
        self.is_compiling = self._call("load_mapped", *job)
        return self._call("prepare")

    def _call(self, method: str, *arguments: Any) -> Any:
        # Pickled twice, so that the child's thread which listens need not import what the arguments hold.
        request = pickle.dumps(pickle.dumps((method, arguments)))
        try:
            self._child.stdin.write(request)
            self._child.stdin.flush()
            return pickle.load(self._child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            code = self._child.wait()
        raise Lost("was killed, most likely for lack of memory" if code == _KILLED else f"crashed, with status {code}")

    def submit(self, batch: Any, seconds: float) -> "Future[Done]":
        return in_background(lambda: self._call("work", batch, seconds))

    def end(self) -> None:
        """End it, and any processes that its tasks started."""
        with suppress(psutil.Error):
            for process in [*self._child.children(recursive=True), self._child]:
                with suppress(psutil.Error):
                    process.kill()
        self._child.wait()
        for pipe in self._child.stdin, self._child.stdout:
            with suppress(OSError):
                pipe.close()


class Processes:
    """This pool has a process for each CPU, or for each task if those are fewer."""

    def __init__(self, job: Job, settings: RaySettings) -> None:
        self._most, self._version = min(own_cpus(), settings.workers or own_cpus()), job.version
        self._folder = tempfile.TemporaryDirectory(prefix="tipping-", ignore_cleanup_errors=True)
        self._pickled, large = pack(job)
        self._files = [str(Path(self._folder.name, str(number))) for number in range(len(large))]
        for file, memory in zip(self._files, large, strict=True):
            Path(file).write_bytes(memory)
        self._starting: list[_Process] = []
        self._working: list[_Process] = []

    @property
    def waiting_for(self) -> str | None:
        return COMPILING if not self._working and any(each.is_compiling for each in self._starting) else None

    def ready(self, demand: Demand) -> list[Worker]:
        while len(self._starting) + len(self._working) < min(
            self._most, demand.workers + demand.tasks - bool(demand.tasks)
        ):
            self._starting.append(_Process(self._pickled, self._files, self._version, self._folder.name))
        joined = [each for each in self._starting if each.prepared.done()]
        for each in joined:
            if fault := each.prepared.exception() or each.prepared.result():
                raise SweepError(
                    f"A worker could not start: {'it ' * isinstance(fault, Lost)}{fault}. ray=off needs none."
                )
            self._starting.remove(each)
        self._working += joined
        return [*joined]

    def dismiss(self, worker: Worker) -> None:
        for each in [each for each in self._working if each is worker]:
            self._working.remove(each)
            each.end()

    def close(self) -> None:
        for each in self._starting + self._working:
            each.end()
        self._folder.cleanup()
