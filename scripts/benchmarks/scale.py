"""How the driver scales: time and memory at the paper's size and ten times it, and its rate of intake."""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sweeps.config.invocation import Invocation
from sweeps.config.request import Request, read_request
from sweeps.driver import Driver, opened
from sweeps.models.built_in import BuiltInModel
from sweeps.plan import asked_for, find_missing
from sweeps.pool import scheduler
from sweeps.summary import estimation_of, write_summary
from sweeps.terminal import print_table


def request_for(out: str, seeds: int) -> Request:
    """The TTU study at several seeds. A short horizon saves time, and the driver cannot tell."""
    return read_request(Invocation.typed(["experiment=ttu", f"seed=range(0,{seeds})", "steps=10", f"out={out}"]))


def timed_sweep(out: str, seeds: int) -> dict[str, float]:
    marks = [time.perf_counter()]
    request = request_for(out, seeds)
    marks.append(time.perf_counter())
    with opened(request) as store:
        missing = len(find_missing(store.rows, store.admit(request.points), request.declaration.sharing("world")))
        marks.append(time.perf_counter())
        with Driver(request) as driver:
            points = driver.complete(store, request.points)
        marks.append(time.perf_counter())
        write_summary(store.out, store.rows, estimation_of(store.manifest))
        runs = len(asked_for(store.rows, points))
        marks.append(time.perf_counter())
    plan, find, _, summarise = np.diff(marks)
    peak = int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    times = {"plan (s)": plan, "open, find missing (s)": find, "summarise (s)": summarise}
    return {"runs": runs, "missing": missing, **times, "peak (MiB)": round(peak)}


class Instant(BuiltInModel):
    """Takes no time, so that the driver is all that works."""

    def warm(self, may_compile: bool = True) -> bool:
        return True

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        numbers = np.random.default_rng(0).integers(0, 1000, len(batch))
        yield {
            "influencers": numbers,
            "degree": numbers / 7,
            "adoption": numbers / 999,
            "ttu": numbers,
            "switches": numbers,
        }


def intake(out: str, batch: int, trials: int) -> dict[str, float]:
    """Rates for each second of the driver's CPU time, Ray's threads and saving included."""
    scheduler.LARGEST_BATCH = batch
    request = replace(request_for(out, 1), model=Instant("tipping"))
    with opened(request) as store, Driver(request) as driver:
        driver.complete(store, request.points.head(100).with_columns(trials=pl.lit(1, pl.Int64)))
        began = time.process_time()
        driver.complete(store, request.points.with_columns(trials=pl.lit(trials, pl.Int64)))
        seconds = time.process_time() - began
    rows = driver.computed - 100
    return {
        "runs a batch": batch,
        "batches a second": round(rows / batch / seconds),
        "rows a second": round(rows / seconds),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sizes = (1, 1), (100, 50), (5000, 400)
        print_table(pl.DataFrame([intake(f"{folder}/intake{size}", size, trials) for size, trials in sizes]))
        # A new process for each sweep, so that each has its own peak. The second of each size resumes.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as processes:
            sweeps = [processes.submit(timed_sweep, f"{folder}/{seeds}", seeds).result() for seeds in (1, 1, 10, 10)]
        print_table(pl.DataFrame(sweeps))
