"""Run the benchmarks briefly beside an earlier commit, and name what got slower: `beside.py cf28b53`.

Both checkouts take turns on the same work. The commit must be cf28b53 or later.
"""

import argparse
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import polars as pl
from whole import HERE, MILLION, README, timed

from tipping_analysis.report.terminal import print_table

SLOWER = 1.15
"""Ratios vary by about a tenth between runs."""
OFF = "sweep -m ray=off"
MOBILE = "f=0.1,0.2,0.3 m=0.1,0.4 M=0,2,5,10 N=225 steps=1000"
COMMANDS = {
    "the README's sweep": f"{README} out=readme",
    "the same, with nothing missing": f"{README} out=readme",
    "kernel: the TTU study": f"{OFF} experiment=ttu trials=20 out=ttu",
    "kernel: great hubs": f"{OFF} topology=hubs N=4000 f=0.05 m=0.05 M=2,5,10 trials=300 out=hubs",
    "kernel: a million agents": f"{MILLION} steps=300 out=million",
    "mechanisms": f"{OFF} {MOBILE} sanction=0.01 update=majority,proportional trials=100 out=mechanisms",
    "store: many tiny runs": f"{OFF} experiment=ttu estimator=crossing N=9 steps=2 trials=200 out=tiny",
    "store: merge": "merge tiny ttu --out merged",
    "report": "report readme",
    "search": f"{OFF} m=0,0.05 precision=0.002 out=precise",
    "recruit": "recruit N=36 m=0 --effort 0.3 ray=off",
    "reproduce --quick": "reproduce --quick",
}
POOLS = ["uneven --runs 75 --ray local", "busy --models callable"]


def checked_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "-C", HERE, "archive", commit], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    # Without this file, an installed package of the same name would be imported instead.
    (folder / "tipping_analysis/__init__.py").touch()
    return folder


def command(name: str, checkout: Path) -> dict[str, float]:
    return {f"{name}: seconds": timed(checkout, COMMANDS[name])[0]}


def pool(line: str, checkout: Path) -> dict[str, float]:
    script, path = Path(__file__).resolve().with_name("pool.py"), os.environ | {"PYTHONPATH": str(checkout)}
    printed = subprocess.run([sys.executable, script, *line.split()], env=path, capture_output=True, check=True).stdout
    # An earlier release prints its own notes first.
    return json.loads(printed[printed.rindex(b"{") :])


def measured(
    checkouts: list[Path], cases: list[Callable[[Path], dict[str, float]]], folder: Path
) -> list[tuple[str, int, float]]:
    rows = []
    for case in cases:
        for number, checkout in enumerate(checkouts):
            (own := folder / f"work-{number}").mkdir(exist_ok=True)
            os.chdir(own)
            rows += [(name, number, value) for name, value in case(checkout).items()]
    os.chdir(folder)
    for own in folder.glob("work-*"):
        shutil.rmtree(own)
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--rounds", type=int, default=2, help="the best counts, since the first may compile")
    parser.add_argument("--no-pools", action="store_true", help="leave out the slowest, which start many workers")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        checkouts = [HERE, checked_out(flags.commit, Path(folder, "earlier"))]
        cases: list[Callable[[Path], dict[str, float]]] = [partial(command, name) for name in COMMANDS]
        rows = [row for _ in range(flags.rounds) for row in measured(checkouts, cases, Path(folder))]
        rows += measured(checkouts, [] if flags.no_pools else [partial(pool, line) for line in POOLS], Path(folder))
        os.chdir(HERE)
    found = pl.DataFrame(rows, ["what", "side", "value"], orient="row").group_by("what", maintain_order=True)
    table = found.agg(here=pl.col("value").filter(side=0).min(), earlier=pl.col("value").filter(side=1).min())
    print_table(table := table.with_columns(ratio=pl.col("here") / pl.col("earlier")))
    slower = table.filter(pl.col("ratio") > SLOWER)["what"].to_list()
    sys.exit(f"Slower than {flags.commit}: {'; '.join(slower)}" if slower else print("Nothing got slower."))
