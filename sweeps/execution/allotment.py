"""Telling the user when a cluster has fewer nodes than SLURM allotted to the job."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Lock, Timer

from sweeps.execution.desk import in_background
from tipping_core.errors import warn

_PATIENCE_SECONDS, _POLL_SECONDS = 60.0, 0.5


@contextmanager
def expecting_nodes(count_nodes: Callable[[], int]) -> Iterator[None]:
    """Warn once if some have not joined after a minute, or by the end if that comes first."""
    given = os.environ.get("SLURM_JOB_NUM_NODES", "")
    allotted, joined = int(given) if given.isdigit() else 1, 1
    ended, first = Event(), Lock()

    def count() -> None:
        nonlocal joined
        while joined < allotted and not ended.is_set():
            joined = count_nodes()
            ended.wait(_POLL_SECONDS)

    def report() -> None:
        if first.acquire(blocking=False) and joined < allotted:
            warn(
                f"Only {joined} of the job's {allotted} nodes joined Ray. Unless the sweep was over before the "
                "others were up, look for their errors in the job's output."
            )

    # Counting blocks while the head is away, so the report does not wait for it.
    in_background(count)
    timer = Timer(_PATIENCE_SECONDS, report)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        ended.set()
        timer.cancel()
        report()
