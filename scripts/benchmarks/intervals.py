"""How often the 95% intervals hold the true crossing, and how wide they are, on configurations drawn at random."""

import argparse
import contextlib
import io
import tempfile
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from populations import Population, random_case
from scipy.special import bdtr

from tipping_analysis.estimates.estimators import Estimate, Question
from tipping_analysis.estimates.refinement import Goal, Ladder, Search, in_whole_people
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.estimates.thresholds import Estimation
from tipping_analysis.report.terminal import print_table
from tipping_core.models.tipping import DECLARATION as TIPPING

LEAST = 0.88
PRECISION, SOLVE = Goal(0.002, 50_000), Goal(0.005, 50_000, chance=0.9)


def scores(found: list[Estimate], truth: float) -> dict[str, Any]:
    """The true spread is the width that an interval around these estimates needs, to hold the truth 95% of times."""
    if not (found := [each for each in found if each.f_star is not None]):
        return {}
    f_star, low, high = np.array([each[:3] for each in found]).T
    held = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
    warned = np.array(["logistic" in (each.why or "") for each in found])
    spread = 2 * np.quantile(abs(f_star - truth), 0.95)
    return {
        "answers": len(found),
        "coverage": held.mean(),
        "held or warned": (held | warned).mean(),
        "width": np.median(high - low) / spread if f_star.std() > 1e-9 else None,
    }


def on_a_grid(population: Population, grid: dict[float, int], estimator: str, rng: np.random.Generator) -> Estimate:
    estimation, configuration = Estimation(TIPPING, estimator), {"N": population.size}
    return estimation.threshold(
        configuration, estimation.gathered(configuration, Samples.of(*population.sweep(grid, rng)))
    )


def searched(population: Population, goal: Goal, rng: np.random.Generator) -> tuple[Estimate, int]:
    search, values = Search(goal, Ladder(population.size, population.most), Question(grain=1 / population.size)), {}
    while search.answer is None:
        for count, trials in search.trials.items():
            had = values.get(count, [])
            values[count] = np.append(had, rng.choice(population.outcomes(count, goal.chance), trials - len(had)))
        f = np.repeat(list(values), [len(each) for each in values.values()]) / population.size
        search.advance(Samples.of(f, np.concatenate(list(values.values()))))
    return search.answer, sum(search.trials.values())


def measure(seed: int, sweeps: int, many: int, searches: int = 0) -> list[dict[str, Any]]:
    """Sweeps of one random configuration. Their runs are drawn from its population, whose crossing is the truth.

    Searches are slow, so only one configuration in `searches` gets them.
    """
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        population, kind, grid = random_case(rng, Path(folder), many)
    found = {f"crossing, {kind} grid": [on_a_grid(population, grid, "crossing", rng) for _ in range(sweeps)]}
    runs = {}
    if searches:
        found["logistic"] = [on_a_grid(population, grid, "logistic", rng) for _ in range(sweeps // 5)]
    if is_searched := searches and seed % searches == 0:
        found["search"], runs["search"] = zip(
            *(searched(population, PRECISION, rng) for _ in range(sweeps // 5)), strict=True
        )
    truths = dict.fromkeys(found, population.truth())
    if is_searched and (truth := population.truth(SOLVE.chance)) is not None:
        answers, runs["solve"] = zip(*(searched(population, SOLVE, rng) for _ in range(sweeps // 10)), strict=True)
        *found["solve"], exact = (in_whole_people(each, population.size) for each in [*answers, Estimate(truth)])
        truths["solve"] = exact.f_star
    return [
        {"method": name, "keys": " ".join(population.keys), "runs": np.median(runs[name]) if name in runs else None}
        | scores(list(each), truths[name])
        for name, each in found.items()
    ]


def summary(rows: list[dict[str, Any]]) -> pl.DataFrame:
    """A configuration is short if its coverage is under LEAST beyond its sampling error (one-sided, at 2.5%)."""
    table = pl.DataFrame(rows, infer_schema_length=None).drop_nulls("coverage")
    held = (table["coverage"] * table["answers"]).round().to_numpy()
    table = table.with_columns(short=bdtr(held, table["answers"].to_numpy(), LEAST) < 0.025)
    overall = table.filter(pl.col("method").str.starts_with("crossing")).with_columns(method=pl.lit("crossing"))
    return (
        pl.concat([overall, table])
        .group_by("method")
        .agg(
            pl.len().alias("configurations"),
            pl.mean("coverage", "held or warned"),
            pl.min("coverage").alias("lowest"),
            pl.sum("short"),
            pl.median("width").alias("width / spread"),
            pl.median("runs"),
        )
        .sort("method")
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--configurations", type=int, default=120)
    parser.add_argument("--sweeps", type=int, default=200, help="independent sweeps of each configuration")
    parser.add_argument("--trials", type=int, default=2000, help="real runs behind each mean near the crossing")
    parser.add_argument("--seed", type=int, default=2000, help="the method was developed on lower ones")
    flags = parser.parse_args()
    with get_context("spawn").Pool() as pool:
        one = partial(measure, sweeps=flags.sweeps, many=flags.trials, searches=3)
        rows = [row for own in pool.imap(one, range(flags.seed, flags.seed + flags.configurations)) for row in own]
    print_table(summary(rows))
    print("\nThe lowest coverages, logistic aside:")
    table = pl.DataFrame(rows, infer_schema_length=None).filter(pl.col("method") != "logistic")
    print_table(table.drop_nulls("coverage").sort("coverage").head(8).select("method", "answers", "coverage", "keys"))
