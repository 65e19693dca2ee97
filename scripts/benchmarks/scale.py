"""How the driver scales: its memory and time at many runs, and its rate of intake."""

import argparse
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl
from whole import HERE, timed

from sweeps.adapters.built_in import BuiltInModel
from sweeps.config.invocation import Invocation
from sweeps.config.request import Request, read_request
from sweeps.execution import scheduler
from sweeps.workflows.steps.driver import Driver, store_for
from tipping_analysis.report.terminal import print_table

POINTS = 7200
# The TTU study's grid. Tiny runs save time, and the driver cannot tell.
GRID = "sweep -m experiment=ttu estimator=crossing N=9 steps=2 ray=off"


def memory(runs: int, seeds: int) -> dict[str, str]:
    """Each command is a process of its own. Without the cache, resuming also summarises every run."""
    sweep = f"{GRID} seed=range(0,{seeds}) trials={runs // POINTS // seeds} out=large"
    timed(HERE, f"{GRID} seed={seeds} trials=1 out=small")
    commands = {
        "sweep": sweep,
        "again": sweep,
        "status": "status large",
        "report": "report large",
        "without the cache": sweep,
        "merge": "merge large small --out both",
    }
    line = {"runs": f"{runs:,}", "points": f"{POINTS * seeds:,}"}
    for name, command in commands.items():
        if name == "without the cache":
            shutil.rmtree("large/.cache")
        line[name] = "{2:.0f} CPU s, {1:.0f} MiB".format(*timed(HERE, command))
    for folder in "small", "large", "both":
        shutil.rmtree(folder)
    return line


class Fake(BuiltInModel):
    """This simulates nothing, so that the driver is all that works."""

    def warm(self, may_compile: bool = True) -> bool:
        return True

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        numbers = np.random.default_rng().integers(0, 1000, len(batch))
        yield dict.fromkeys(["influencers", "degree", "ttu", "switches"], numbers) | {"adoption": numbers / 999}


def faked(out: str) -> Request:
    return replace(read_request(Invocation({"experiment": "ttu", "out": out})), model=Fake("tipping"))


def with_trials(points: pl.DataFrame, trials: int) -> pl.DataFrame:
    return points.with_columns(trials=pl.lit(trials, pl.Int64))


def intake(batch: int, trials: int) -> dict[str, float]:
    """Rates for each second of the driver's CPU time, Ray's threads and saving included."""
    request = faked(f"intake{batch}")
    with patch.object(scheduler, "LARGEST_BATCH", batch), store_for(request) as store, Driver(request) as driver:
        driver.complete(store, with_trials(request.points.head(100), 1), quietly=True)
        began = time.process_time()
        driver.complete(store, with_trials(request.points, trials), quietly=True)
        rate = (driver.computed - 100) / (time.process_time() - began)
    return {"most runs a batch": batch, "rows a second": round(rate)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["memory", "intake"])
    parser.add_argument("--runs", type=int, nargs="+", default=[12_000_000, 120_000_000])
    parser.add_argument("--seeds", type=int, default=1, help=f"each adds {POINTS:,} points")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if flags.what == "memory":
            print_table(pl.DataFrame([memory(runs, flags.seeds) for runs in flags.runs]))
        else:
            print_table(pl.DataFrame([intake(*each) for each in ((1, 1), (100, 50), (5000, 400), (100_000, 2000))]))
