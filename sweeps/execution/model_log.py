"""What a user's model prints on a worker, where nobody would see it."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

LOG = "model.log"
MOST_MIB = 10
_MOST_A_BATCH = 2**20


@contextmanager
def captured() -> Iterator[list[str]]:
    """Yield a list that holds the text afterwards. Compiled code and child processes are captured too."""
    text: list[str] = []
    with tempfile.TemporaryFile("a+", 1, "utf-8", errors="replace") as file:
        with ExitStack() as undo:
            for number, stream in (1, sys.stdout), (2, sys.stderr):
                stream.flush()
                undo.callback(os.close, saved := os.dup(number))
                undo.callback(os.dup2, saved, number)
                os.dup2(file.fileno(), number)
            with redirect_stdout(file), redirect_stderr(file):
                yield text
        file.seek(0)
        text.append(
            file.read(_MOST_A_BATCH) + ("\n[The rest of this batch's output is left out.]\n" if file.read(1) else "")
        )


def keep(out: Path, text: str) -> None:
    with (out / LOG).open("ab") as log:
        log.write(text.encode()[: max(0, MOST_MIB * 2**20 - log.tell())])
