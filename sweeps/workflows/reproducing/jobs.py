"""Parts of a report, made side by side in other processes, and not made again while nothing has changed."""

import hashlib
import json
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sweeps.execution.calls import Call, Calls
from sweeps.execution.desk import in_background
from sweeps.execution.executor import Executor
from sweeps.execution.pool import RaySettings
from sweeps.store import cache
from tipping_analysis.files import write_whole
from tipping_analysis.report.document import Rendered
from tipping_core.errors import SweepError

Job = Callable[[], list[Rendered]]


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
        self._out, self._processes, self._is_open = out.absolute(), processes, True
        self._calls: list[Call] = []
        self._parts: list[Future[list[Rendered]]] = []
        self._worked = in_background(self._work)

    def __enter__(self) -> "Jobs":
        return self

    def __exit__(self, *_: object) -> None:
        self._is_open = False
        wait([self._worked])

    def _work(self) -> None:
        """Have the calls made as they are submitted, until the command ends."""

        def check_open(*_: object) -> None:
            if not self._is_open:
                raise SweepError("The command has ended.")

        # Files are written here, so a cluster's workers are of no use.
        with Executor(Calls(), RaySettings("processes", self._processes)) as executor:
            for start, results in executor.results(self._calls, check_open, may_grow=lambda: True):
                for part, sections in zip(self._parts[start:], results, strict=False):
                    part.set_result(sections)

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
        self._parts.append(done)
        self._calls.append((_make, (job, self._out, note, key)))
        self._worked.add_done_callback(lambda ended: None if done.done() else done.set_exception(ended.exception()))
        return done
