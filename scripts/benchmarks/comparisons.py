"""How often the intervals of `tipping compare` hold the true difference, on pairs of configurations drawn at random.

The truth comes from very many paired runs on a fine grid. Each sweep draws whole pairs from them, on a coarser one.
For a true difference of zero, the
two sides of each pair are put in random order.
"""

import argparse
import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from populations import random_keys

from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from tipping_analysis.estimates.comparisons import Contrast, compare_thresholds, compare_times
from tipping_analysis.estimates.thresholds import Estimation
from tipping_analysis.report.terminal import print_table
from tipping_core.errors import InputError
from tipping_core.models.tipping import DECLARATION as TIPPING

CONTRASTS = {
    "placement": ["random,degree", "exact,random", "random,cluster"],
    "m": ["0.05,0.06", "0,0.05", "0.2,0.3"],
    "M": ["5,6", "0,5"],
    "steps": ["50,60", "20,100"],
    "entrenched": ["0,0.1"],
    "resistance": ["0.5,0.52"],
}
ESTIMATION = Estimation(TIPPING)


def population(rng: np.random.Generator, folder: Path, many: int) -> tuple[pl.DataFrame, Contrast]:
    """Paired runs on an even grid. Drawn again until both levels have a threshold."""
    while True:
        key, keys = str(rng.choice(list(CONTRASTS))), random_keys(rng, folder)
        grid = "f=range(0.02,0.61,0.01)"
        with contextlib.suppress(InputError), contextlib.redirect_stderr(io.StringIO()):
            request = read_request(Invocation.typed([*keys, f"{key}={rng.choice(CONTRASTS[key])}", grid, "seed=3"]))
            if request.points["N"][0] > 100:
                continue
            batch = request.points.drop("trials").join(pl.DataFrame({"trial": range(many)}), how="cross")
            runs = batch.hstack(request.model.outputs(list(request.model.run(batch))))
            contrast = Contrast.among(request.points, TIPPING, key)
            if compare_thresholds(runs, ESTIMATION, contrast)["difference"].count():
                return runs, contrast


def measures(runs: pl.DataFrame, contrast: Contrast) -> dict[str, pl.DataFrame]:
    times = {name: compare_times(runs, contrast, name) for name in ("finish_chance", "restricted_mean")}
    return {"threshold": compare_thresholds(runs, ESTIMATION, contrast), **times}


def drawn(runs: pl.DataFrame, contrast: Contrast, trials: int, is_null: bool, rng: np.random.Generator) -> pl.DataFrame:
    """`runs` must be sorted by level, f and trial."""
    many, levels = runs["trial"].n_unique(), runs["f"].n_unique()
    rows = (np.arange(levels)[:, None] * many + rng.integers(many, size=(levels, trials))).ravel()
    first = rng.integers(2, size=len(rows)) if is_null else 0
    sides = []
    for side, level in enumerate(runs[contrast.column].unique(maintain_order=True)):
        own = runs[rows + (side ^ first) * levels * many]
        sides.append(
            own.with_columns(
                pl.lit(level, own[contrast.column].dtype).alias(contrast.column), trial=np.arange(len(rows)) % trials
            )
        )
    return pl.concat(sides)


def scores(seed: int, folder: Path, many: int, sweeps: int) -> Iterator[dict[str, Any]]:
    rng = np.random.default_rng([1, seed])
    runs, contrast = population(rng, folder, many)
    runs, trials = runs.sort(contrast.column, "f", "trial"), int(rng.choice([3, 5, 10, 20, 50]))
    fine = compare_thresholds(runs, ESTIMATION, contrast)
    runs = runs.filter(pl.col("f").is_in(runs["f"].unique().sort()[:: int(rng.choice([1, 2, 4]))].implode()))
    truths = measures(runs, contrast) | {"threshold": fine}
    # With two horizons, swapping sides would not make the restricted means equal.
    for is_null in (False, True) if contrast.column != "steps" else (False,):
        found = [measures(drawn(runs, contrast, trials, is_null, rng), contrast) for _ in range(sweeps)]
        for name, truth in truths.items():
            true = truth["difference"].to_numpy() * (not is_null)
            low, high, joint_low, joint_high = np.array(
                [each[name].select("^(joint_)?(low|high)$").to_numpy().T for each in found]
            ).transpose(1, 0, 2)
            # Points at which every run ends alike hold the truth for nothing.
            tried = ~np.isnan(low) & (np.nanstd(low, axis=0) > 0)
            if tried.any():
                held = (low - 1e-9 <= true) & (true <= high + 1e-9)
                jointly = ((joint_low - 1e-9 <= true) & (true <= joint_high + 1e-9) | ~tried).all(axis=1)
                # Where the sides hardly ever differ, any interval that holds 0 is right.
                is_plain = tried & (abs(true) > np.nanmedian(high - low, axis=0) / 8)
                yield {
                    "of": name,
                    "true difference": "0" if is_null else "any",
                    "coverage": held[tried].mean(),
                    "jointly": jointly.mean(),
                    "sizeable": held[is_plain].mean() if is_plain.any() else None,
                }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=40)
    parser.add_argument("--first", type=int, default=100, help="the first pair's seed")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(flags.first, flags.first + flags.pairs)
        table = pl.DataFrame(
            [row for seed in seeds for row in scores(seed, Path(folder), 200, 25)], infer_schema_length=None
        )
    summary = table.group_by("of", "true difference", maintain_order=True).agg(
        pairs=pl.len(),
        coverage=pl.mean("coverage"),
        lowest=pl.min("coverage"),
        jointly=pl.mean("jointly"),
        sizeable=pl.mean("sizeable"),
    )
    print_table(summary.with_columns(pl.col(pl.Float64).round(3)))
