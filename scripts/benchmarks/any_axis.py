"""How often a threshold's 95% interval holds the truth, when the turned parameter and the output are drawn at random.

The truth comes from very many trials on a fine grid. Each sweep draws whole trials from them, on a coarser one.
"""

import argparse
import contextlib
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from populations import random_keys

from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from sweeps.planning.question import with_threshold
from tipping_analysis.estimates.thresholds import Estimation
from tipping_analysis.report.terminal import print_table
from tipping_core.errors import InputError
from tipping_core.models.tipping import DECLARATION as TIPPING

AXES = {
    "f": ["f=range(0.02,0.5,0.015)"],
    "M": ["M=range(0,31)"],
    "m": ["m=range(0,0.31,0.01)"],
    "steps": ["steps=range(5,156,5)"],
    "resistance": ["resistance=range(0.3,0.6,0.01)", "resistance_spread=0.2"],
    "entrenched": ["entrenched=range(0,1,0.04)"],
    "fatigue": ["fatigue=range(0,0.03,0.001)"],
}
OUTPUTS = ("adoption", "adoption", "switches")


@dataclass(frozen=True)
class Axis:
    """These are very many trials of one configuration, at each value of the turned parameter."""

    estimation: Estimation
    configuration: dict[str, Any]
    levels: np.ndarray
    values: np.ndarray
    """A row for each trial, and a column for each level."""

    def estimate(self, trials: np.ndarray, columns: np.ndarray) -> tuple:
        f, trial = np.tile(self.levels[columns], len(trials)), np.repeat(np.arange(len(trials)), len(columns))
        runs = pl.DataFrame({"f": f, "trial": trial, "value": self.values[trials][:, columns].ravel()})
        return self.estimation.threshold(self.configuration, self.estimation.samples(self.configuration, runs))


def _runs(keys: list[str], trials: int) -> pl.DataFrame:
    request = read_request(Invocation.typed(keys))
    batch = request.points.drop("trials").join(pl.DataFrame({"trial": range(trials)}), how="cross")
    return batch.hstack(request.model.outputs(list(request.model.run(batch))))


def random_axis(rng: np.random.Generator, folder: Path, many: int) -> Axis:
    """Drawn again until the mean moves along the axis by more than runs scatter. The level lies inside its range."""
    key = str(rng.choice(list(AXES)))
    while True:
        output, keys = str(rng.choice(OUTPUTS)), [*random_keys(rng, folder), f"f={rng.uniform(0.05, 0.3):.2f}"]
        keys = list({each.partition("=")[0]: each for each in [*keys, *AXES[key], "seed=4"]}.values())
        with contextlib.suppress(InputError), contextlib.redirect_stderr(io.StringIO()):
            if read_request(Invocation.typed(keys)).points["N"][0] > 100:
                continue
            estimation = Estimation(with_threshold(TIPPING, {"parameter": key}))
            turned = estimation.model.threshold.parameter
            pilot = _runs(keys, 20).group_by(turned).agg(mean=pl.mean(output), sd=pl.std(output))
            least, most = pilot["mean"].min(), pilot["mean"].max()
            if not 0 < pilot["sd"].mean() < most - least:
                continue
            named = {
                "parameter": key,
                "output": output,
                "level": float(least + rng.uniform(0.25, 0.75) * (most - least)),
            }
            runs = _runs(keys, many).sort("trial", turned)
            levels, values = runs[turned].unique().sort().cast(pl.Float64).to_numpy(), runs[output].cast(pl.Float64)
            estimation = Estimation(with_threshold(TIPPING, named))
            return Axis(estimation, runs.row(0, named=True), levels, values.to_numpy().reshape(many, -1))


def scores(axis: Axis, rng: np.random.Generator, sweeps: int) -> dict[str, Any] | None:
    """A sweep that reports several crossings, or none, is not counted."""
    every, threshold = np.arange(len(axis.levels)), axis.estimation.model.threshold
    truth = axis.estimate(np.arange(len(axis.values)), every)
    if truth.f_star is None or "crosses" in (truth.why or ""):
        return None
    trials, stride = int(rng.choice([2, 3, 5, 10, 20, 20, 50, 100])), int(rng.choice([1, 1, 2, 3]))
    found = [axis.estimate(rng.integers(len(axis.values), size=trials), every[::stride]) for _ in range(sweeps)]
    answers = np.array([each[:3] for each in found if each.f_star is not None and "crosses" not in (each.why or "")])
    if len(answers) < sweeps / 4:
        return None
    held = (answers[:, 1] - 1e-9 <= truth.f_star) & (truth.f_star <= answers[:, 2] + 1e-9)
    return {
        "turned": TIPPING.key(threshold.parameter),
        "output": threshold.output,
        "trials": trials,
        "coverage": held.mean(),
        "false turns": np.mean(["crosses" in (each.why or "") for each in found]),
    }


def summary(rows: list[dict[str, Any]]) -> pl.DataFrame:
    table = pl.DataFrame(rows).with_columns(pl.col("trials").cast(pl.String).str.pad_start(3), all=pl.lit("all"))
    facts = {"configurations": pl.len(), "coverage": pl.mean("coverage"), "lowest": pl.min("coverage")}
    parts = [
        table.group_by(pl.col(by).alias("of")).agg(pl.mean("false turns"), **facts).sort("of")
        for by in ("all", "turned", "output", "trials")
    ]
    return pl.concat(parts).with_columns(pl.col(pl.Float64).round(3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--configurations", type=int, default=60)
    parser.add_argument(
        "--first", type=int, default=1000, help="the first seed; the method was developed on lower ones"
    )
    flags, rows = parser.parse_args(), []
    for seed in range(flags.first, flags.first + flags.configurations):
        rng = np.random.default_rng([2, seed])
        with tempfile.TemporaryDirectory() as folder:
            axis = random_axis(rng, Path(folder), 600)
        rows += filter(None, [scores(axis, rng, 100)])
    print_table(summary(rows))
