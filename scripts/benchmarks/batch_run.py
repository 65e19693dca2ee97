"""The Schelling example beside `mesa.batch_run`: the same runs on two cores, in turns. It needs Mesa."""

import os
import shutil
import tempfile
import time
from pathlib import Path

import mesa
import numpy as np
import polars as pl
from mesa.examples.basic.schelling.model import Schelling

import sweeps
from tipping_analysis.report.terminal import print_table

HOMOPHILY, SEEDS, STEPS, ROUNDS = [0.2, 0.4, 0.6, 0.7], 40, 50, 3
EXAMPLE = Path(__file__).parents[2] / "examples/schelling.py"


def theirs(seeds: int) -> int:
    """Return the steps that were made. batch_run makes one more than `max_steps`."""
    parameters = {"homophily": HOMOPHILY, "seed": range(seeds)}
    rows = mesa.batch_run(Schelling, parameters, 2, max_steps=STEPS - 1, display_progress=False)
    return sum(row["Step"] for row in rows if row["AgentID"] == 1)


def ours(seeds: int) -> int:
    """The example, with Mesa's seeds in place of those that it draws."""
    parameters = {"homophily": HOMOPHILY, "mesa_seed": range(seeds)}
    with tempfile.TemporaryDirectory() as out:
        results = sweeps.study(model="schelling.run", parameters=parameters, trials=1, ray={"workers": 2}, out=out)
        return int(results.runs["steps_taken"].sum())


if __name__ == "__main__":
    os.chdir(folder := tempfile.mkdtemp())
    source = EXAMPLE.read_text().replace(
        "**parameters, seed=int(rng.integers(2**31))", "seed=parameters.pop('mesa_seed'), **parameters"
    )
    Path("schelling.py").write_text(source)
    ours(1)
    seconds = np.zeros((2, 2, ROUNDS))
    for round_ in range(ROUNDS):
        for size, seeds in enumerate((1, SEEDS)):
            steps = []
            for which, sweep in enumerate((theirs, ours)):
                began = time.perf_counter()
                steps.append(sweep(seeds))
                seconds[which, size, round_] = time.perf_counter() - began
            assert abs(steps[0] - steps[1]) <= seeds * len(HOMOPHILY), steps
    small, large = np.median(seconds, axis=2).T
    each = 1000 * (large - small) / (len(HOMOPHILY) * (SEEDS - 1))
    table = {"": ["mesa.batch_run", "study"], "4 runs, s": small, "160 runs, s": large, "a further run, ms": each}
    print_table(pl.DataFrame(table).with_columns(pl.selectors.float().round(1)))
    shutil.rmtree(folder)
