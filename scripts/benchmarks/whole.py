"""Whole commands, timed in turns beside another checkout: `whole.py --beside ../release`."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from tipping_analysis.report.terminal import print_table

HERE = Path(__file__).resolve().parents[2]
README = "sweep -m topology=lattice,smallworld m=0,0.05"
ONE_RUN = "sweep ray=off placement=rounded N=225 f=0.3 m=0.1 steps=1000 trials=1 estimator=logistic seed=7"
MILLION = "sweep ray=off N=1000000 f=0.05 m=0.5 steps=1000 trials=1"
COMMANDS = {
    "tipping reproduce": "reproduce",
    "the same, with nothing missing": "reproduce",
    "one run, into an empty store": f"{ONE_RUN} out=empty",
    "one run, into the TTU store": f"{ONE_RUN} out=results/reproduce/ttu",
    "the mobile TTU grid, 20 trials, ray=off": "sweep -m experiment=ttu m=0.05,0.1,0.2,0.4,0.75 trials=20 ray=off",
    "the TTU study, ray=off": "sweep experiment=ttu ray=off out=whole",
    "the README's sweep": README,
    "the README's sweep, with nothing missing": README,
}
SLOW = {
    "a million agents for 1,000 steps: lattice": f"{MILLION} out=lattice",
    "the same on a small world": f"{MILLION} topology=smallworld out=smallworld",
    "the README's sweep, ray=off, compiling first": f"{README} ray=off out=cold",
}


def timed(checkout: Path, line: str, **environment: str) -> tuple[float, float, float]:
    """Wall seconds, the peak MiB of the largest process, and CPU seconds."""
    command = [sys.executable, "-c", "import sys, sweeps.cli; sys.exit(sweeps.cli.main())", *line.split()]
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # As for an installed package, Python's bytecode is kept.
    environment |= {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
    child = subprocess.Popen(command, env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, (checkout, line)
    return time.perf_counter() - began, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def one_round(
    checkouts: list[Path], commands: dict[str, str], folder: Path
) -> Iterator[tuple[str, Path, float, float]]:
    for name, line in commands.items():
        for number, checkout in enumerate(checkouts):
            (own := folder / str(number)).mkdir(parents=True, exist_ok=True)
            os.chdir(own)
            cold = {"NUMBA_CACHE_DIR": str(own / "numba")} if "compiling" in name else {}
            yield name, checkout, *timed(checkout, line, **cold)[:2]
    os.chdir(folder.parent)
    shutil.rmtree(folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="another checkout, such as one of the last release")
    parser.add_argument("--rounds", type=int, default=3)
    flags = parser.parse_args()
    checkouts = [HERE, *([flags.beside.resolve()] if flags.beside else [])]
    results = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        # Not counted: it fills each checkout's cache of compiled code.
        list(
            one_round(checkouts, {"warm": f"{README} ray=off trials=5 estimator=logistic M=0,5"}, Path(folder, "warm"))
        )
        for round_ in range(flags.rounds):
            commands = COMMANDS if round_ else COMMANDS | SLOW
            for name, checkout, seconds, peak in one_round(
                checkouts[:: -1 if round_ % 2 else 1], commands, Path(folder, "round")
            ):
                results[name, checkout].append((seconds, peak))
    lines = []
    for name in COMMANDS | SLOW:
        medians = [np.median(results[name, checkout], axis=0) for checkout in checkouts]
        cells = [f"{seconds:.2f} s, {peak:.0f} MiB" for seconds, peak in medians]
        lines.append((name, *cells, f"{medians[-1][0] / medians[0][0]:.2f}×"))
    print_table(pl.DataFrame(lines, ["what", "here", "beside"][: 1 + len(checkouts)] + ["as fast"], orient="row"))  # noqa: RUF005
