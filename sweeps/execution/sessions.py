"""A Ray that is held open: for one sweep, or under `ray=auto` for all that this process makes."""

import atexit
import sys
from concurrent.futures import Future, wait
from threading import Event
from typing import Any

from sweeps.execution.desk import in_background
from sweeps.execution.pool import RaySettings
from sweeps.execution.ray_session import cluster_ray, local_ray

_CLOSE_SECONDS = 30


def is_ray_running() -> bool:
    return bool(sys.modules.get("ray")) and sys.modules["ray"].is_initialized()


class Session:
    """A thread of its own starts Ray, so that the driver can work meanwhile. Ray's processes end when it does."""

    def __init__(self, settings: RaySettings) -> None:
        self.settings = settings
        self.started: Future[None] = Future()
        self.spare: list[Any] = []
        """Idle actors of earlier sweeps, which have made their imports."""
        self.is_borrowed = is_ray_running()
        """Whether the user started this Ray."""
        self.callers: list[Future[None]] = []
        """The threads that call Ray. A call into one that has been shut down ends the process."""
        self._closing = Event()
        self._holder = in_background(self._hold)

    def _hold(self) -> None:
        try:
            with cluster_ray(self.settings.address) if self.settings.address else local_ray(self.settings.workers):
                self.started.set_result(None)
                self._closing.wait()
                # A cluster's head may be away, and then a call never returns.
                wait(self.callers, 0 if self.settings.address else _CLOSE_SECONDS / 3)
                self.spare.clear()
        except BaseException as error:
            if self.started.done():
                raise
            self.started.set_exception(error)

    @property
    def is_alive(self) -> bool:
        import ray

        return not self.started.done() or (not self.started.exception() and ray.is_initialized())

    def close(self) -> None:
        self._closing.set()
        wait([self._holder], _CLOSE_SECONDS)


_kept: list[Session] = []


def is_kept() -> bool:
    return bool(_kept)


def _close_kept() -> None:
    while _kept:
        _kept.pop().close()


def open_session(settings: RaySettings) -> Session:
    if _kept and _kept[0].settings == settings and _kept[0].is_alive:
        return _kept.pop()
    _close_kept()
    return Session(settings)


def release(session: Session, is_sound: bool) -> None:
    if session.settings.mode == "auto" and is_sound:
        _kept.append(session)
        # Registered after Ray's own, so that it runs first. Ray registers that on import, which may be under way.
        if "ray" in sys.modules:
            import ray  # noqa: F401
        atexit.unregister(_close_kept)
        atexit.register(_close_kept)
    else:
        session.close()
