"""How well workers are used: on uneven runs beside multiprocessing, and in a pool of many actors.

It uses whichever checkout is on the path, and only what every release since cf28b53 has.
"""

import argparse
import json
import multiprocessing
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

import sweeps
from sweeps.config.request import BuiltInModel

SLEEPER = """import os, time
def run(p, rng):
    began = time.time()
    time.sleep(p["seconds"])
    return {"degree": began, "adoption": time.time(), "switches": os.getpid()}
"""


class Sleeping(BuiltInModel):
    """This built-in model sleeps for 0.1 s, so that there can be more actors than cores."""

    def warm(self, may_compile: bool = True) -> bool:
        return True

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        for _ in range(len(batch)):
            began = time.time()
            time.sleep(0.1)
            yield {
                "influencers": [0],
                "degree": [began],
                "adoption": [time.time()],
                "ttu": [0],
                "switches": [os.getpid()],
            }


def uneven(runs: int, ray: str) -> float:
    """Return our time over multiprocessing's, from first run to last. 4% of runs take 8 s, and the rest 20 ms."""
    times = np.random.default_rng(0).permutation(np.where(np.arange(runs) < 0.04 * runs, 8, 0.02))
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.map(time.sleep, [0.5, 0.5], 1)
        began = time.perf_counter()
        pool.map(time.sleep, times.tolist(), 1)
        theirs = time.perf_counter() - began
    design, settings = pl.DataFrame({"n": range(runs), "seconds": times}), {"mode": ray, "workers": 2}
    made = sweeps.study(model="sleeper.run", design=design, trials=1, ray=settings, out=f"uneven-{ray}").runs
    return (made["adoption"].max() - made["degree"].min()) / theirs


def busy(kind: str, actors: int, seconds: float) -> float:
    """Return the share of their time that actors spend in runs of 0.1 s, from when the last has joined to the end."""
    function: dict[str, Any] = {"__name__": "__main__"}
    exec(SLEEPER, function)
    keys = {"model": "sleeper.run" if kind == "named" else function["run"], "parameters": {"seconds": 0.1}}
    with ExitStack() as patches:
        patches.enter_context(patch("ray._private.utils.get_num_cpus", lambda: actors))
        patches.enter_context(patch("os.sched_getaffinity", lambda _: range(actors)))
        patches.enter_context(patch("sweeps.config.request.BuiltInModel", Sleeping))
        runs = sweeps.study(
            **({"f": 0.1} if kind == "built-in" else keys), trials=int(10 * actors * seconds), ray="local", out=kind
        ).runs
    joined = runs.group_by("switches").agg(pl.min("degree"))["degree"].sort()
    if len(joined) < actors:
        raise SystemExit(f"Only {len(joined)} actors joined in time. Give more --seconds.")
    spent = runs["adoption"].clip(joined[actors - 1]) - runs["degree"].clip(joined[actors - 1])
    return spent.sum() / actors / (runs["adoption"].max() - joined[actors - 1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["uneven", "busy"])
    parser.add_argument("--runs", type=int, default=250)
    parser.add_argument("--ray", nargs="+", default=["local", "processes"])
    parser.add_argument("--models", nargs="+", default=["built-in", "named", "callable"])
    parser.add_argument("--actors", type=int, default=48)
    parser.add_argument("--seconds", type=float, default=45, help="of work for each actor")
    flags, home = parser.parse_args(), Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("sleeper.py").write_text(SLEEPER)
        if flags.what == "uneven":
            found = {
                f"uneven runs, ray={ray}: time over multiprocessing's": uneven(flags.runs, ray) for ray in flags.ray
            }
        else:
            found = {
                f"{flags.actors} actors, {kind} model: time over time at work": 1
                / busy(kind, flags.actors, flags.seconds)
                for kind in flags.models
            }
        os.chdir(home)
    print(json.dumps(found, indent=1))
