"""A small process that outlives a driver which ends abruptly, to say so and to tidy up.

Ray exits a driver without a word when the node under it dies. And when a local Ray dies with its driver,
the raylet's helpers linger for a minute or more, trying to report that. This process notes them while Ray
starts, and waits for its pipe to close.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def watchdog() -> Iterator[Callable[[], object]]:
    """Yield a function to call once Ray has started."""
    # Imported here, since this file also runs as a script, where our packages may not be on the path.
    from tipping_core.system import APART

    command = [sys.executable, "-P", __file__, str(os.getpid())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, **APART) as process:
        pipe = process.stdin
        assert pipe
        try:
            yield lambda: pipe.write(b"started\n")
        finally:
            with suppress(OSError):
                pipe.write(b"done\n")


def _helpers(driver: psutil.Process) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return {helper for child in driver.children() if child.name() == "raylet" for helper in child.children()}
    return set()


def _watch(driver: psutil.Process) -> None:
    helpers: set[psutil.Process] = set()
    first_line = ThreadPoolExecutor(1).submit(sys.stdin.readline)
    while not wait([first_line], 0.1).done:
        helpers |= _helpers(driver)
    helpers |= _helpers(driver)
    orderly = first_line.result() == "done\n" or "done\n" in iter(sys.stdin.readline, "")
    for helper in helpers:
        with suppress(psutil.Error):
            helper.kill()
    if not orderly:
        print(
            "error: The sweep was killed, or the Ray node that it ran on died. Finished runs are stored: "
            "the same command goes on from there.",
            file=sys.stderr,
        )


if __name__ == "__main__":
    with suppress(psutil.NoSuchProcess):
        _watch(psutil.Process(int(sys.argv[1])))
