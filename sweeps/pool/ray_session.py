"""Starting Ray. Every use of its private API is in this file."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from sweeps.pool.undertaker import undertaker

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def _keeping_sigterm() -> Iterator[None]:
    """ray.init replaces the handler with one that would exit without a word."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _allotted_cpus() -> int:
    """The CPUs that an affinity mask, a container's quota and SLURM all leave to this process."""
    from ray._private.utils import get_num_cpus

    limits = [int(get_num_cpus())]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(1, min([*limits, int(slurm)] if slurm.isdigit() else limits))


@contextmanager
def local_ray(workers: int | None) -> Iterator[int]:
    """Run a private Ray that talks on loopback alone, and yield its number of CPUs.

    Left alone, Ray listens on every interface, and its API server probes cloud metadata addresses even
    with the dashboard and usage statistics off.
    """
    with patch.dict(os.environ, _QUIET | _LOOPBACK):
        import ray
        from ray._private import node, ray_constants

        if ray.is_initialized():
            yield min(workers or 2**31, max(1, int(ray.cluster_resources().get("CPU", 1))))
            return
        cpus = min(workers or 2**31, _allotted_cpus())
        with undertaker() as started, ExitStack() as running:
            running.callback(ray.shutdown)
            with (
                _keeping_sigterm(),
                patch.dict(os.environ, _ONE_THREAD),
                patch.object(node.Node, "start_api_server", _skip),
                patch.object(node.Node, "start_monitor", _skip),
                # In case the caller had imported Ray before the environment was set.
                patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
            ):
                ray.init(
                    address="local",
                    num_cpus=cpus,
                    num_gpus=0,
                    resources={"TPU": 0},
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                )
            started()
            yield cpus


def _skip(*arguments: Any, **options: Any) -> None:
    pass
