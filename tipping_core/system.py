"""All that differs between Linux, macOS and Windows."""

import errno
import ntpath
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

IS_WINDOWS = sys.platform == "win32"
IS_RAY_GUARDED = sys.platform == "linux"
"""Whether tests have shown that a local Ray is kept to loopback on this system."""
HELD_SECONDS = 5.0 if IS_WINDOWS else 0.0
"""How long to wait for a file that another program holds open, which is in the way on Windows alone."""
_LONGEST_PLAIN_PATH = 140
"""Windows ends a plain path at 259 characters, and we add up to a hundred or so to a folder's."""

APART: dict[str, Any]
"""These options of Popen keep the terminal's Ctrl-C from a child."""
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    STOP_SIGNALS = signal.SIGTERM, signal.SIGBREAK
    # Each user has a temporary folder of their own.
    USER_ID = 0
else:
    APART = {"start_new_session": True}
    STOP_SIGNALS = (signal.SIGTERM,)
    USER_ID = os.getuid()


def has_locks(path: Path) -> bool:
    """Tell whether this file can be locked, because each version of filelock does something else if not."""
    if sys.platform != "win32":
        import fcntl

        with path.open("ab+") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


def patiently(change: Callable[[], T], path: Path) -> T:
    """Replace, move or delete a path, waiting for a virus scanner or a sync client to let go of it."""
    deadline = time.monotonic() + HELD_SECONDS
    while True:
        try:
            return change()
        except PermissionError as error:
            if not HELD_SECONDS:
                raise
            if time.monotonic() > deadline:
                reason = f"{path.name} is read-only, or open in another program, such as Excel. Close it, and try again"
                raise PermissionError(error.errno, reason, str(path)) from None
            time.sleep(0.1)


def user_path(name: str | os.PathLike[str]) -> Path:
    """Return the path that a user means, in a form that the system takes however long it is."""
    path = Path(name).expanduser()
    if not IS_WINDOWS or len(whole := ntpath.abspath(path)) <= _LONGEST_PLAIN_PATH or whole.startswith("\\\\?\\"):
        return path
    return Path("\\\\?\\UNC" + whole[1:] if whole.startswith("\\\\") else "\\\\?\\" + whole)


def command_line(words: Sequence[str]) -> str:
    """Join words for the user to paste into a shell. On Windows, that is PowerShell if any word needs quotes."""
    return " ".join(map(_in_powershell if IS_WINDOWS else shlex.quote, words))


def _in_powershell(word: str) -> str:
    if re.fullmatch(r"\w[\w+=:,./\\\[\]-]*|[+.\\-][\w=/\\-]*", word):
        return word
    # It takes curly quotes for straight ones.
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
