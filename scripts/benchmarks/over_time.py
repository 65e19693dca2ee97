"""How often the curves' bands, and the intervals of early warning, hold the truth.

Each configuration has many real runs at three values of f around its threshold. Sweeps draw whole trials from those,
and the truth is what all of them give.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import sweeps
from sweeps.adapters.built_in import BuiltInModel
from sweeps.adapters.replayer import Replayer, signs_by_look
from tipping_analysis.columns import locate, parameters
from tipping_analysis.estimates.auc import Pairs
from tipping_analysis.estimates.curves import band
from tipping_analysis.estimates.early_warning import comparable, score_warnings, scores_of

STEPS = np.array([1, 2, 5, 10, 20, 50, 100, 200])
CONFIGURATIONS: list[dict[str, Any]] = [
    {"topology": "lattice", "m": 0.05},
    {"topology": "lattice", "m": 0.5, "M": 0},
    {"topology": "smallworld", "m": 0},
    {"topology": "smallworld", "m": 0.2, "M": 10},
    {"topology": "scalefree", "m": 0.05, "placement": "random"},
    {"topology": "random", "m": 0.3, "placement": "random"},
    {"topology": "communities", "m": 0.1, "fatigue": 0.001},
    {"model": "naming_game"},
]


def population(keys: dict[str, Any], trials: int) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        points = sweeps.study(**keys, out=Path(folder), ray="off").points
    first = int((points["adoption_mean"] >= 0.5).arg_true()[0])
    near = points.select(parameters(points))[first - 1 : first + 2]
    runs = near.join(pl.DataFrame({"trial": range(trials)}), how="cross")
    replayer = Replayer(BuiltInModel(keys.get("model", "tipping")), STEPS, 0.5, near.with_columns(trials=trials))
    return runs.hstack(replayer.outputs(list(replayer.run(runs)))).with_columns(point=locate(runs, near))


def bands(runs: pl.DataFrame, trials: int, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    for point in runs.partition_by("point"):
        for values in point["curve"].to_numpy().T:
            if values.min() < values.max():
                drawn = rng.choice(values, (1000, trials))
                low, high = band(np.array(trials), drawn.mean(1), drawn.var(1, ddof=1), drawn.min(1), drawn.max(1))
                yield {"what": "band", "held": np.mean((low <= values.mean()) & (values.mean() <= high))}


def warnings(signs: pl.DataFrame, trials: int, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """The truth is what the scores that a sweep chose come to, over all the runs."""
    chosen = pl.DataFrame({"trial": rng.integers(signs["trial"].max() + 1, size=trials)}).with_row_index("#new")
    drawn = signs.join(chosen, on="trial").with_columns(trial="#new").drop("#new")
    for (step,), rows in score_warnings(drawn).group_by("step", maintain_order=True):
        everyone = comparable(signs.filter(step=step))
        training = comparable(drawn.filter(pl.col("trial") % 2 == 0, step=step))
        pairs = Pairs(everyone)
        truth = {name: pairs.auc(scores).value for name, _, scores in scores_of(training, everyone)}
        for row in rows.iter_rows(named=True):
            auc = truth[row["indicator"]]
            yield {"what": "AUC", "held": row["auc_low"] <= auc <= row["auc_high"]}
            if row["gain"] is not None:
                what = "gain, combined" if row["indicator"] == "combined" else "gain, one indicator"
                yield {"what": what, "held": row["gain_low"] <= auc - truth["level"] <= row["gain_high"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3000, help="at each point, for the truth")
    parser.add_argument("--sweeps", type=int, default=12, help="for each configuration and number of trials")
    flags, rng, rows = parser.parse_args(), np.random.default_rng(0), []
    for number, keys in enumerate(CONFIGURATIONS):
        runs = population(keys, flags.runs)
        signs = signs_by_look(runs, runs["point"], 0.5)
        for trials in 20, 50, 200:
            found = [*bands(runs, trials, rng)]
            found += [row for _ in range(flags.sweeps) for row in warnings(signs, trials, rng)]
            rows += [row | {"held": float(row["held"]), "trials": trials, "configuration": number} for row in found]
    each = pl.DataFrame(rows).group_by("what", "trials", "configuration")
    each = each.agg(pl.mean("held"), cases=pl.len(), worst=pl.min("held"))
    table = each.group_by("what", "trials").agg(
        pl.sum("cases"),
        coverage=(pl.col("held") * pl.col("cases")).sum() / pl.sum("cases"),
        lowest_configuration=pl.min("held"),
        lowest_step=pl.col("worst").filter(pl.col("what") == "band").min(),
    )
    with pl.Config(tbl_rows=-1, float_precision=3):
        print(table.sort("what", "trials"))


if __name__ == "__main__":
    main()
