"""Parts of a report, made side by side in other processes, and not made again while nothing has changed."""

import gc
import hashlib
import json
import signal
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sweeps.store import cache
from tipping_analysis.files import write_whole
from tipping_analysis.report.document import Rendered

Job = Callable[[], list[Rendered]]
_ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def _hashes(out: Path, sections: list[Rendered]) -> list[str]:
    names = [name for section in sections for name in section["files"]]
    return [hashlib.sha256((out / name).read_bytes()).hexdigest() for name in names]


def _seal(out: Path, key: str, sections: list[Rendered]) -> str:
    return hashlib.sha256(json.dumps([key, sections, _hashes(out, sections)]).encode()).hexdigest()


def _make(job: Job, out: Path, note: Path, key: str) -> list[Rendered]:
    sections = job()
    with suppress(OSError):
        note.parent.mkdir(exist_ok=True)
        write_whole(note, json.dumps({"seal": _seal(out, key, sections), "sections": sections}))
    return sections


class Jobs:
    """This does the jobs that write a reproduction's files, here or in other processes."""

    def __init__(self, out: Path, processes: int) -> None:
        """With no processes, each job is done at once, in this one."""
        self._out, self._processes = out.absolute(), processes
        self._executor: Any = None

    def __enter__(self) -> "Jobs":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._executor:
            self._executor.shutdown(wait=error is not None, kill_workers=error is not None)

    def submit(self, name: str, job: Job, *sources: Any) -> "Future[list[Rendered]]":
        """`sources` must settle all that the job writes. It is skipped if they and its files are as they were."""
        note, key = (
            self._out / cache.FOLDER / f"{name}.json",
            cache.key_of(version("matplotlib"), version("networkx"), *sources),
        )
        done: Future[list[Rendered]] = Future()
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(note.read_bytes())
            if kept["seal"] == _seal(self._out, key, kept["sections"]):
                done.set_result(kept["sections"])
                return done
        if not self._processes:
            done.set_result(_make(job, self._out, note, key))
            return done
        if self._executor is None:
            from loky import ProcessPoolExecutor

            # Idle workers leave by themselves, so that a killed command leaves none behind.
            self._executor = ProcessPoolExecutor(self._processes, env=_ONE_THREAD, timeout=10, initializer=_begin)
        return self._executor.submit(_make, job, self._out, note, key)


def _begin() -> None:
    # Ctrl-C is the command's to handle. Imports make objects that live for good, and need not be scanned for garbage.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000, 20, 100)
