"""Keeping Ray from changing how this process stops."""

import ctypes
import platform
import signal
from collections.abc import Iterator
from contextlib import contextmanager

_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))


@contextmanager
def sigterm_kept() -> Iterator[None]:
    """Put back the handler of SIGTERM, which older Rays replace as they start and remove as they stop.

    Theirs prints a stack trace, and aborts 3 s later. `signal.signal` works only in the main thread.
    """
    handler = _get_handler(signal.SIGTERM)
    try:
        yield
    finally:
        _set_handler(signal.SIGTERM, handler)


def skip_native_exit_hooks() -> None:
    """Let the process end, with its own status, as soon as Python has finished.

    C++ destructors would otherwise free what Ray's stuck threads still use. Only glibc has the means.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        # The hook that is registered last runs first, and is passed the status.
        libc.on_exit(libc._exit, None)
