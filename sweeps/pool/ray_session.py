"""Starting a local Ray, or joining a cluster. Every use of Ray's private API is in this file."""

import atexit
import logging
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from sweeps.errors import SweepError
from sweeps.pool.watchdog import watchdog
from sweeps.pool.worker import in_background
from tipping_core.errors import InputError

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_OPTIONS: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_SHIPPED = ("tipping_core", "sweeps")
# In a notebook, importing Ray would advise installing widgets that we do not use.
logging.getLogger("ray.widgets.util").setLevel(logging.WARNING)
_REACH_SECONDS, _JOIN_SECONDS, _LEAVE_SECONDS = 5, 18, 5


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


def allotted_cpus() -> int:
    """The CPUs that an affinity mask, a container's quota and SLURM all leave to this process."""
    from ray._private.utils import get_num_cpus

    limits = [int(get_num_cpus())]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(1, min([*limits, int(slurm)] if slurm.isdigit() else limits))


@contextmanager
def local_ray(workers: int | None) -> Iterator[None]:
    """Run a private Ray that talks on loopback alone. If the caller has started one, use that.

    Left alone, Ray listens on every interface, and its API server probes cloud metadata addresses even
    with the dashboard and usage statistics off.
    """
    with _environment(_QUIET | _LOOPBACK, "RAY_"), ExitStack() as running:
        import ray
        from ray._private import node, ray_constants

        if not ray.is_initialized():
            started = running.enter_context(watchdog())
            running.callback(ray.shutdown)
            with (
                _environment(_ONE_THREAD),
                patch.object(node.Node, "start_api_server", _skip),
                patch.object(node.Node, "start_monitor", _skip),
                # In case the caller had imported Ray before the environment was set.
                patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
            ):
                cpus = min(workers or allotted_cpus(), allotted_cpus())
                try:
                    # Given no number of TPUs, Ray may ask a metadata server about them.
                    ray.init(
                        "local", num_cpus=cpus, num_gpus=0, resources={"TPU": 0}, include_dashboard=False, **_OPTIONS
                    )
                except Exception as error:
                    raise SweepError(
                        f"ray=local: Ray did not start ({_one_line(error)}). ray=off needs none."
                    ) from None
            started()
        yield


def _skip(*arguments: Any, **options: Any) -> None:
    pass


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split())


@contextmanager
def cluster_ray(address: str) -> Iterator[None]:
    """Join a running cluster, and ship our code to it. This never starts a Ray."""
    with _environment(_QUIET, "RAY_"), ExitStack() as joined:
        import ray

        if not ray.is_initialized():
            joined.enter_context(watchdog())()
            _join(address)
            joined.callback(_leave)
        yield


def _join(address: str) -> None:
    """Ray retries a bad address for many minutes, so it gets a deadline."""
    import ray
    from ray._private import services

    try:
        head = services.canonicalize_bootstrap_address(address) or address
    except (ConnectionError, ValueError, OSError):
        fault = "no Ray is running on this machine" if address == "auto" else "there is no such host"
        raise InputError(f"ray.address={address}: {fault}. Give the head's HOST:PORT.") from None
    _reach(address, head)
    root = Path(__file__).resolve().parents[2]
    code = {"py_modules": [str(root / name) for name in _SHIPPED], "excludes": ["__pycache__"], "env_vars": _ONE_THREAD}
    joining = in_background(lambda: ray.init(head, runtime_env=code, **_OPTIONS))
    try:
        joining.result(_JOIN_SECONDS)
    except BaseException as error:
        _forget()
        if not isinstance(error, Exception):
            raise
        raise InputError(f"ray.address={address}: {_cause(error)}") from None


def _reach(address: str, head: str) -> None:
    host, _, port = head.rpartition(":")
    deadline = time.monotonic() + _REACH_SECONDS
    while True:
        try:
            socket.create_connection((host.strip("[]"), int(port)), _REACH_SECONDS).close()
            return
        except OSError as error:
            if time.monotonic() > deadline:
                reason = error.strerror or error
                raise InputError(f"ray.address={address}: nothing answers at {head} ({reason}).") from None
            time.sleep(0.5)


def _cause(error: BaseException) -> str:
    text = _one_line(error)
    if "Authentication" in type(error).__name__ or "token" in text.lower():
        return (
            "the authentication token is missing or wrong. Every node and this command need the head's, in "
            "RAY_AUTH_TOKEN or ~/.ray/auth_token."
        )
    if "Version mismatch" in text:
        return f"the Python and Ray versions must be the cluster's. {text.removeprefix('Version mismatch: ')}"
    return (
        f"could not join ({text or f'no answer in {_JOIN_SECONDS} s'}). Is that the head's Ray port, and is this "
        "machine a node? `ray start --address=HOST:PORT --num-cpus=0` makes it one."
    )


def _leave() -> None:
    import ray

    try:
        in_background(ray.shutdown).result(_LEAVE_SECONDS)
    except TimeoutError:
        _forget()


def _forget() -> None:
    """Ray's exit hook would wait for a cluster that does not answer."""
    import ray

    atexit.unregister(ray._private.worker.shutdown)
