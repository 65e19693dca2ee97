"""What a user's model prints on a worker, where nobody would see it."""

import os
import sys
import tempfile
from pathlib import Path

LOG = "model.log"
MOST_MIB = 10
_MOST_A_BATCH = 2**20


class Capture:
    """From now on this takes all that the process prints, its compiled code and its children included."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("a+b", 0)  # noqa: SIM115
        for number, stream in (1, sys.stdout), (2, sys.stderr):
            stream.flush()
            os.dup2(self._file.fileno(), number)
        sys.stdout = sys.stderr = open(1, "w", 1, "utf-8", errors="replace", closefd=False)  # noqa: SIM115

    def take(self) -> str:
        """Return what has been printed since the last call."""
        sys.stdout.flush()
        self._file.seek(0)
        if text := self._file.read(_MOST_A_BATCH):
            text += b"\n[The rest of this batch's output is left out.]\n" if self._file.read(1) else b""
            self._file.truncate(0)
            self._file.seek(0)
        return text.decode(errors="replace")


def keep(out: Path, text: str) -> None:
    with (out / LOG).open("ab") as log:
        log.write(text.encode()[: max(0, MOST_MIB * 2**20 - log.tell())])
