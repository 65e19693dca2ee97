"""One writer at a time: by flock, which the system frees when a process dies, or else by a marker file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from sweeps.store.folder import LOCK, MARKER
from tipping_core.errors import InputError
from tipping_core.system import has_locks


def is_busy(out: Path) -> bool:
    if not (out / LOCK).exists():
        return False
    try:
        if not has_locks(out / LOCK):
            return (out / MARKER).exists()
        with FileLock(out / LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Create the folder if need be, and keep other writers out of it."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        has_flock = has_locks(out / LOCK)
        lock = FileLock(out / LOCK) if has_flock else SoftFileLock(out / MARKER)
        # `tipping status` may hold the lock for an instant.
        lock.acquire(timeout=0.5)
    except Timeout:
        if has_flock:
            raise InputError(
                f"out={out}: it is busy: another sweep is running there. Wait, or choose another out."
            ) from None
        raise InputError(
            f"out={out}: it is busy: another sweep is running there, or one was killed. This file system has no "
            f"flock to tell which. If none is running, on any host, delete {out / MARKER} and try again."
        ) from None
    except OSError as error:
        raise InputError(f"out={out}: it cannot be written ({error.strerror}).") from None
    try:
        yield
    finally:
        lock.release()
