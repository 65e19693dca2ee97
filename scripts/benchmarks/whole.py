"""Whole processes: what is not kernel, two workers against one, a million agents, and starting up."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from kernel import plain

from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from sweeps.driver import Driver, opened
from tipping_core.models.tipping import DECLARATION
from tipping_core.models.tipping.runs import world_at
from tipping_core.models.tipping.simulation import Runs
from tipping_core.models.tipping.world import Dynamics

TIPPING = str(Path(sys.executable).with_name("tipping"))
GRIDS = {
    "ttu": ["experiment=ttu"],
    "another grid": ["experiment=ttu", "N=196", "p=0.3", "placement=exact", "f=range(0.08,0.9,0.1)", "seed=1"],
}
# The command line, with a clock around the kernel.
CLOCKED = """
import sys, time
from sweeps import cli
from tipping_core.models.tipping import kernel
compiled, seconds = kernel.run, []
def run(*arguments):
    began = time.thread_time()
    result = compiled(*arguments)
    seconds.append(time.thread_time() - began)
    return result
kernel.run = run
assert cli.main(sys.argv[1:]) == 0
print(sum(seconds[1:]))  # The first call loads the code.
"""


def process(*command: str, **environment: str) -> tuple[float, float, float, str]:
    """Wall seconds, CPU seconds, peak MiB and output."""
    began = time.perf_counter()
    child = subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    output = child.stdout.read().decode()
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output


def against_plain_numba(name: str, keys: list[str]) -> None:
    _, cpu, _, output = process(sys.executable, "-c", CLOCKED, "sweep", "-m", *keys, "ray=off", f"out={name}")
    points = read_request(Invocation.typed(keys)).points
    seconds = 0.0
    for group in points.partition_by(points.drop(DECLARATION.sharing("world")).columns):
        runs = Runs(*(group[column].to_numpy(writable=True) for column in DECLARATION.sharing("world")))
        worlds = [world_at(group.row(0, named=True) | {"trial": trial}, {}) for trial in range(5)]
        plain(worlds[0], Runs.of(Dynamics(0, 0, 0)))  # Compiling must not count.
        seconds += np.mean([plain(world, runs)[0] for world in worlds]) * group["trials"][0]
    print(
        f"{name}: a whole ray=off process takes {cpu:.1f} CPU s, {1 - float(output.split()[-1]) / cpu:.0%} not kernel."
    )
    print(f"  Plain numba's kernel alone, scaled up from 5 trials, takes {seconds:.0f}: {seconds / cpu:.1f}×")


def pool_seconds(workers: int) -> float:
    request = read_request(Invocation.typed(["experiment=ttu", f"ray.workers={workers}", f"out=pool{workers}"]))
    with opened(request) as store, Driver(request) as driver:
        driver.complete(store, request.points.with_columns(seed=pl.col("seed") + 1, trials=pl.col("trials") // 5))
        began = time.perf_counter()
        driver.complete(store, request.points)
        return time.perf_counter() - began


def large_runs() -> None:
    for topology, size in ("lattice", 1_000_000), *(("smallworld", size) for size in (250_000, 1_000_000)):
        keys = [f"topology={topology}", f"N={size}", "f=0.05", "m=0.5", "steps=1000", "trials=1", "ray=off"]
        wall, _, peak, _ = process(TIPPING, "sweep", *keys, f"out={topology}{size}")
        print(f"{' '.join(keys[:5])}: {wall:.1f} s, {peak:.0f} MiB")


def starting() -> None:
    job = [TIPPING, "sweep", "-m", "topology=lattice,smallworld", "m=0,0.05"]
    cache = {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    first, cached = (process(*job, "ray=off", f"out={out}", **cache)[0] for out in ("cold", "warm"))
    print(f"The first compile: {first - cached:.1f} s. tipping --help: {process(TIPPING, '--help')[0]:.2f} s.")
    fresh, again = (process(*job, **cache)[0] for _ in range(2))
    print(f"The README's sweep: {fresh:.1f} s, and {again:.1f} s when nothing is missing.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        starting()
        process(TIPPING, "sweep", "-m", "topology=lattice,smallworld", "trials=1", "ray=off", "out=compiled")
        large_runs()
        wall, _, peak, _ = process(TIPPING, "reproduce")
        print(f"tipping reproduce: {wall:.0f} s, and {peak:.0f} MiB in the driver.")
        for name, keys in GRIDS.items():
            against_plain_numba(name, keys)
        print(f"Two workers against one, start-up aside: {pool_seconds(1) / pool_seconds(2):.2f}×")
