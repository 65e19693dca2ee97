"""Kill a driver at random moments, and check after each that no run is lost, doubled or wrong.

The victim saves as often as it can, into small files, so that most kills land in a write or a merge.
"""

import argparse
import collections
import multiprocessing
import os
import random
import shutil
import tempfile
import time
from multiprocessing.synchronize import Event
from pathlib import Path

import polars as pl

from sweeps import cli, sweep
from sweeps.execution import scheduler
from sweeps.store import appender, encoding, rewrite
from sweeps.store.folder import RunFolders
from sweeps.store.store import Store
from sweeps.workflows.steps import driver

JOB = ["ray=off", "m=0,0.1", "trials=10"]


def victim(command: list[str], ready: Event) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(1, 2)
    sweep([*JOB, "out=whole"])
    sweep(["ray=off", "f=0.1", "trials=1", f"out=warm/{os.getpid()}"])
    driver.SAVE_SECONDS, scheduler.LARGEST_BATCH, encoding.FEW_ROWS, rewrite.ROWS_A_FILE = 0, 3, 3, 7
    appender.MOST_SMALL_FILES = -1  # Every start then merges all the files.
    ready.set()
    cli.main(command)


def kill_once(rng: random.Random, whole: pl.DataFrame) -> str:
    """Return what the victim was doing."""
    out = Path("out")
    before = len(Store.open(out)) if out.exists() else 0
    command = ["merge", "whole", "--out", "out"] if rng.random() < 0.25 else ["sweep", "-m", *JOB, "out=out"]
    ready = multiprocessing.get_context("spawn").Event()
    process = multiprocessing.get_context("spawn").Process(target=victim, args=(command, ready))
    process.start()
    assert ready.wait(300)
    time.sleep(rng.uniform(0.05, 0.6))
    process.kill()
    process.join()
    doing = "merging files" if list(out.glob(".runs.*")) else "writing" if list(out.rglob("*.partial")) else "other"
    folder = RunFolders.of(out).current
    rows = pl.read_parquet(folder / "*.parquet") if list(folder.glob("*.parquet")) else whole.clear()
    assert len(rows) >= before, "runs were lost"
    assert len(rows) == len(whole.join(rows, on=whole.columns, how="semi", nulls_equal=True)), (
        "runs are doubled or wrong"
    )
    if not (out / "manifest.json").exists() or len(rows) > 0.7 * len(whole):
        finish(whole)
    return doing


def finish(whole: pl.DataFrame) -> None:
    sweep([*JOB, "out=out"])
    assert pl.read_parquet("out/runs/*.parquet").sort(pl.all()).equals(whole.sort(pl.all()))
    shutil.rmtree("out")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    kills, rng = parser.parse_args().kills, random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        whole = sweep([*JOB, "out=whole"])
        moments = collections.Counter(kill_once(rng, whole) for _ in range(kills))
        finish(whole)
    print(f"{kills} kills, and the rows equal an undisturbed sweep's. The kills came during: {dict(moments)}")
