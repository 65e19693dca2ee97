"""Starting a local Ray, or joining a cluster. Every use of Ray's private API is in this file."""

import atexit
import logging
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from sweeps.execution.allotment import expecting_nodes
from sweeps.execution.desk import in_background
from sweeps.execution.pool import own_cpus
from sweeps.execution.process_state import sigterm_kept, skip_native_exit_hooks
from sweeps.execution.watchdog import watchdog
from sweeps.execution.worker import ONE_THREAD, fixed_hashes
from sweeps.store.cache import OURS
from tipping_core.errors import InputError, SweepError, warn

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_FOR_WORKERS = {name: value for name, value in ONE_THREAD.items() if name != "NUMBA_NUM_THREADS"}
"""numba, in this process, would refuse a change of its threads. Workers set that one themselves."""
_OPTIONS: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
# In a notebook, importing Ray would advise installing widgets that we do not use.
logging.getLogger("ray.widgets.util").setLevel(logging.WARNING)
_REACH_SECONDS, _JOIN_SECONDS, _LEAVE_SECONDS, _STOP_SECONDS = 5, 18, 5, 15
_OLDEST_GUARDED, _NEWEST_GUARDED = (2, 44), (2, 61)
"""Move these only as far as scripts/try-versions passes."""
_LONGEST_TMPDIR = 32
"""A socket's path may have 103 bytes, and Ray adds about 70."""


@contextmanager
def _environment(variables: dict[str, str], prefix: str = "") -> Iterator[None]:
    """Set these for a while. Those with the prefix are put back too, but not others that the user changes meanwhile."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in {*variables, *(name for name in os.environ if prefix and name.startswith(prefix))}:
            if name in before:
                os.environ[name] = before[name]
            else:
                os.environ.pop(name, None)


def _with_token() -> dict[str, str]:
    """Some Rays have token authentication, but leave it off unless asked."""
    return {"RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token")}


def _check_token() -> None:
    """Warn if the token that was asked for will not be used."""
    import ray

    if os.environ["RAY_AUTH_MODE"] != "token":
        return
    try:
        from ray._raylet import AuthenticationMode, get_authentication_mode  # type: ignore[attr-defined]
    except ImportError:
        fault, cure = f"Ray {ray.__version__} has no token authentication", "Ray 2.52 and later have it"
    else:
        if get_authentication_mode() == AuthenticationMode.TOKEN:
            return
        fault, cure = "Ray was imported with token authentication off", "Set RAY_AUTH_MODE=token before Python starts"
    # The processes that Ray starts must agree with this one.
    del os.environ["RAY_AUTH_MODE"]
    warn(f"{fault}, so whoever reaches its ports can run code as you. {cure}.")


def token_hint() -> str:
    """A cluster without tokens lets a driver with one join. The driver then refuses the calls of its own workers."""
    if os.environ.get("RAY_AUTH_MODE") != "token":
        return ""
    return (
        " One cause is a cluster without token authentication. Start its nodes with RAY_AUTH_MODE=token, or set "
        "RAY_AUTH_MODE=disabled for this command."
    )


def _short_folder() -> dict[str, str]:
    """Ray keeps its sockets in TMPDIR, which on a batch system is often too long for them."""
    is_long = len(os.fsencode(os.environ.get("TMPDIR", ""))) > _LONGEST_TMPDIR
    return {"RAY_TMPDIR": "/tmp"} if is_long and "RAY_TMPDIR" not in os.environ else {}


def _guards() -> list[Any]:
    """The patches that keep a local Ray to itself. Refuse a Ray on which they are not known to."""
    import ray
    from ray._private import node, ray_constants

    hooks = [
        (node.Node, "start_api_server", _skip),
        (node.Node, "start_monitor", _skip),
        # In case the caller had imported Ray before the environment was set.
        (ray_constants, "ENABLE_RAY_CLUSTER", False),
    ]
    version = tuple(map(int, ray.__version__.split(".")[:2]))
    if not (_OLDEST_GUARDED <= version <= _NEWEST_GUARDED and all(hasattr(*hook[:2]) for hook in hooks)):
        oldest, newest = (".".join(map(str, each)) for each in (_OLDEST_GUARDED, _NEWEST_GUARDED))
        raise InputError(
            f"ray=local: this Ray ({ray.__version__}) cannot be kept from reaching beyond this machine. "
            f"Install a release from {oldest} to {newest}, or use ray=off or ray=cluster."
        )
    return [patch.object(*hook) for hook in hooks]


def allotted_cpus() -> int:
    """The CPUs that an affinity mask, a container's quota and SLURM all leave to this process."""
    from ray._private.utils import get_num_cpus

    return max(1, min(int(get_num_cpus()), own_cpus()))


@contextmanager
def local_ray(workers: int | None) -> Iterator[None]:
    """Run a private Ray that talks on loopback alone. If the caller has started one, use that.

    Left alone, Ray listens on every interface, and its API server probes cloud metadata addresses even
    with the dashboard and usage statistics off.
    """
    with _environment(_QUIET | _LOOPBACK | _with_token() | _short_folder(), "RAY_"), ExitStack() as running:
        import ray

        if not ray.is_initialized():
            guards = _guards()
            _check_token()
            started = running.enter_context(watchdog())
            running.callback(_leave, _STOP_SECONDS)
            with _environment(_FOR_WORKERS | fixed_hashes()), sigterm_kept(), ExitStack() as guarded:
                for guard in guards:
                    guarded.enter_context(guard)
                _start(min(workers or allotted_cpus(), allotted_cpus()))
            started()
        yield


def _start(cpus: int) -> None:
    import ray

    try:
        # Given no number of TPUs, Ray may ask a metadata server about them.
        ray.init("local", num_cpus=cpus, num_gpus=0, resources={"TPU": 0}, include_dashboard=False, **_OPTIONS)
    except Exception as error:
        cure = "Set RAY_TMPDIR to a shorter path" if "AF_UNIX" in str(error) else "ray=off needs none"
        raise SweepError(f"ray=local: Ray did not start ({_one_line(error)}). {cure}.") from None


def _skip(*arguments: Any, **options: Any) -> None:
    pass


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split())


@contextmanager
def cluster_ray(address: str) -> Iterator[None]:
    """Join a running cluster, and ship our code to it. This never starts a Ray."""
    with _environment(_QUIET | _with_token(), "RAY_"), ExitStack() as joined:
        import ray

        if not ray.is_initialized():
            source, head = _find_head(address)
            _check_token()
            joined.enter_context(watchdog())()
            with sigterm_kept():
                _join(source, head)
            joined.callback(_leave, _LEAVE_SECONDS)
        elif address != "auto" and (own := ray.get_runtime_context().gcs_address) not in (
            address,
            _find_head(address)[1],
        ):
            raise InputError(
                f"ray.address={address}: this process has already joined the Ray at {own}. Call ray.shutdown() first, "
                "or give ray.address=auto to use that one."
            )
        # Nodes that have died are listed too.
        with expecting_nodes(lambda: len(ray.nodes())):
            yield


def _find_head(address: str) -> tuple[str, str]:
    """The setting that names the head, as messages quote it, and the head's HOST:PORT."""
    from ray._private import services

    source = f"ray.address={address}"
    if address == "auto" and os.environ.get("RAY_ADDRESS"):
        address = os.environ["RAY_ADDRESS"]
        source = f"RAY_ADDRESS={address} in the environment"
    if "://" in address:
        raise InputError(
            f"{source}: a sweep runs on a node of the cluster, and not through Ray Client or the dashboard. "
            "Give ray.address=HOST:PORT, with the head's Ray port, usually 6379."
        )
    try:
        return source, services.canonicalize_bootstrap_address(address) or address
    except (ConnectionError, ValueError, OSError):
        fault = "no Ray is running on this machine" if address == "auto" else "there is no such host"
        raise InputError(f"{source}: {fault}. Give the head's HOST:PORT.") from None


def _join(source: str, head: str) -> None:
    """Ray retries a bad address for many minutes, so it gets a deadline."""
    import ray

    _reach(source, head)
    code = {"py_modules": list(map(str, OURS)), "excludes": ["__pycache__"], "env_vars": ONE_THREAD | fixed_hashes()}
    joining = in_background(lambda: ray.init(head, runtime_env=code, **_OPTIONS))
    try:
        joining.result(_JOIN_SECONDS)
    except BaseException as error:
        _forget()
        if not isinstance(error, Exception):
            raise
        raise InputError(f"{source}: {_cause(error)}") from None


def _reach(source: str, head: str) -> None:
    host, _, port = head.rpartition(":")
    deadline = time.monotonic() + _REACH_SECONDS
    while True:
        try:
            socket.create_connection((host.strip("[]"), int(port)), _REACH_SECONDS).close()
            return
        except OSError as error:
            if time.monotonic() > deadline:
                reason = error.strerror or error
                raise InputError(f"{source}: nothing answers at {head} ({reason}).") from None
            time.sleep(0.5)


def _cause(error: BaseException) -> str:
    text = _one_line(error)
    if "Authentication" in type(error).__name__ or "token" in text.lower():
        return (
            "the authentication token is missing or wrong. Every node and this command need the head's, in "
            "RAY_AUTH_TOKEN or ~/.ray/auth_token. For a cluster that has none, set RAY_AUTH_MODE=disabled."
        )
    if "Version mismatch" in text:
        return f"the Python and Ray versions must be the cluster's. {text.removeprefix('Version mismatch: ')}"
    return (
        f"could not join ({text or f'no answer in {_JOIN_SECONDS} s'}). Is that the head's Ray port, and is this "
        "machine a node? `ray start --address=HOST:PORT --num-cpus=0` makes it one."
    )


def _leave(seconds: float) -> None:
    import ray

    try:
        with sigterm_kept():
            in_background(ray.shutdown).result(seconds)
    except TimeoutError:
        _forget()


def _forget() -> None:
    """Give up on a Ray that does not answer. Its hooks would wait for it, or crash, as the process ends."""
    from ray._private import worker

    atexit.unregister(worker.shutdown)
    if sys.excepthook is worker.custom_excepthook:
        sys.excepthook = worker.normal_excepthook
    skip_native_exit_hooks()
