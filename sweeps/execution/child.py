"""The program of a local worker process. It answers calls that come pickled on its standard input."""

import gc
import os
import pickle
import signal
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from sweeps.execution.desk import in_background
from sweeps.execution.worker import SweepWorker


class _Child(SweepWorker):
    def load_mapped(self, pickled: bytes, files: list[str], version: str) -> bool:
        """Load a job whose large arrays are in files. All workers then share their pages."""
        import numpy as np

        # Imports make many objects that live for good, and need not be scanned for garbage.
        gc.set_threshold(50_000, 20, 100)
        return self.load((pickled, [np.memmap(file, mode="c") for file in files]), version)


def _listen(pipe: IO[bytes], calls: "SimpleQueue[bytes]") -> None:
    """The pipe closes when the driver ends, however it does. The worker then ends too, whatever it is doing."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(pipe))
    os._exit(0)


def main() -> None:
    # Ctrl-C is the driver's to handle, and the pipes are not for the user's code to read or write.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    worker, calls = _Child(), SimpleQueue[Any]()
    in_background(lambda: _listen(requests, calls))
    while True:
        method, arguments = pickle.loads(calls.get())
        answers.write(pickle.dumps(getattr(worker, method)(*arguments)))
        answers.flush()
