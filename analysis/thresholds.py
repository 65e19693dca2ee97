"""The tipping threshold f* of each configuration: which estimator it gets, and what must be said of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from analysis.bootstrap import Floats, Samples
from analysis.columns import in_parts, parameters
from analysis.crossing import crossing
from analysis.estimators import ESTIMATORS, HALF, Threshold, crossing_threshold, logistic_threshold, whole_number
from analysis.logistic import fit_logistic
from analysis.search import Goal
from tipping_core.parameters import head_count
from tipping_core.placement import BY_LABEL

Configuration = Mapping[str, Any]
Key = frozenset[tuple[str, Any]]

PEOPLE = ("influencers", "influencers_low", "influencers_high")
ESTIMATES = (*Threshold._fields, "runs", *PEOPLE)
"""The columns that follow a configuration's parameters."""
LOGISTIC_CAUTION = (
    "A logistic interval covers sampling error, but not the misfit of its curve. estimator=crossing assumes no shape."
)
_HARDLY = 1 / 6
"""With fewer of the ordinary agents converted, influencers are over four fifths of the half that has adopted."""


@dataclass(frozen=True)
class Estimation:
    """How f* is to be estimated."""

    estimator: str = ESTIMATORS[0]
    tipping: bool = True
    """False for a user's model, of which only `f` and `adoption` are known."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    chosen: Mapping[Key, str] = field(default_factory=dict)
    """The estimators that were asked for particular configurations."""
    goals: Mapping[Key, Goal] = field(default_factory=dict)
    """What searches aimed at."""

    def key(self, configuration: Configuration) -> Key:
        """Names a configuration, whichever columns its store has."""
        named = ((name.removeprefix("model."), value) for name, value in configuration.items())
        return frozenset((name, value) for name, value in named if value != self.defaults.get(name))

    def method(self, configuration: Configuration) -> str:
        return self.chosen.get(self.key(configuration), self.estimator)

    def samples(self, configuration: Configuration, f: Floats, values: Floats) -> Samples:
        return Samples.of(f if self.method(configuration) == "logistic" else self._whole(configuration, f), values)

    def _whole(self, configuration: Configuration, f: Floats) -> Floats:
        """Values of f that place the same number of influencers are pooled there."""
        if not self.tipping:
            return f
        size, (levels, where) = configuration["N"], np.unique(f, return_inverse=True)
        return np.array([head_count(level, size) / size for level in levels.tolist()])[where]

    def point(self, configuration: Configuration, samples: Samples) -> float | None:
        """f* alone, which is far quicker than with its interval."""
        f, means, weights = samples.f, samples.means, samples.counts.astype(float)
        if not means.min() < HALF <= means.max():
            return None
        logistic = self.method(configuration) == "logistic"
        f_star = fit_logistic(f, means[None], weights[None])[0, 2] if logistic else crossing(f, means, weights, HALF)
        return float(f_star) if f[0] <= f_star <= f[-1] else None

    def threshold(self, configuration: Configuration, samples: Samples) -> Threshold:
        whole = Samples.of(self._whole(configuration, np.repeat(samples.f, samples.counts)), samples.values)
        # Influencers who are all placed and never tire reach the level by themselves.
        bounded = self.tipping and (whole.values >= np.repeat(whole.f, whole.counts)).all()
        found = crossing_threshold(whole, 1 / configuration["N"] if self.tipping else 0, most=HALF if bounded else 1)
        if self.method(configuration) == "logistic":
            found = logistic_threshold(samples, found)
        goal = self.goals.get(self.key(configuration))
        return found.noting(goal.shortfall(found, len(samples.values)) if goal else None)


def has_thresholds(runs: pl.DataFrame) -> bool:
    names = parameters(runs)
    return "f" in names and runs["f"].dtype.is_numeric() and "adoption" in set(runs.columns) - set(names)


def _grouped(runs: pl.DataFrame, *outputs: str | pl.Expr) -> tuple[pl.DataFrame, Iterator[list[Floats]]]:
    """The configurations (points without f) in order, and each one's f and outputs as arrays."""
    keys = [name for name in parameters(runs) if name != "f"]
    known = runs.lazy().drop_nulls(["f", "adoption"])
    grouped = known.group_by(keys).agg(pl.col("f").cast(pl.Float64), *outputs).sort(keys).collect(engine="streaming")
    return grouped.select(keys), ([each.to_numpy() for each in row] for row in zip(*grouped.drop(keys), strict=True))


def samples_by_configuration(runs: pl.DataFrame, estimation: Estimation) -> tuple[pl.DataFrame, list[Samples]]:
    configurations, arrays = _grouped(runs, "adoption")
    each = zip(configurations.iter_rows(named=True), arrays, strict=True)
    return configurations, [estimation.samples(row, *columns) for row, columns in each]


def _nothing_tipped(configuration: Configuration, found: Threshold, f: Floats, converts: Floats) -> str | None:
    """Judged by the first runs at which adoption has reached the level."""
    if found.f_star is None:
        return None
    size = configuration["N"]
    counts = (f * size).round()
    first = counts[counts >= min(found.f_star * size - 1e-6, counts.max())].min()
    ordinary = size - first - head_count(configuration.get("holdouts", 0), size)
    if (share := converts[counts == first].mean() / max(ordinary, 1)) >= _HARDLY:
        return None
    return f"nothing tipped: only {share:.0%} of the ordinary agents convert, and the influencers make up the rest"


def threshold_table(
    configurations: pl.DataFrame, found: Sequence[Threshold], runs: Sequence[int], tipping: bool = True
) -> pl.DataFrame:
    schema = dict(zip(Threshold._fields, [pl.Float64] * 3 + [pl.String] * 2, strict=True))
    if tipping:
        spread = (pl.col("topology") == "file") & pl.col("placement").is_in(["exact", "rounded"])
        by_label = configurations.select(spread).to_series()
        found = [each.noting(BY_LABEL if doubt else None) for each, doubt in zip(found, by_label, strict=True)]
    estimates = pl.DataFrame(found, schema, orient="row").with_columns(pl.col(pl.Float64).round(8))
    table = configurations.hstack(estimates).with_columns(runs=pl.Series(runs, dtype=pl.Int64))
    if not tipping:
        return table
    people = [[whole_number(f, size) for f in each[:3]] for each, size in zip(found, table["N"], strict=True)]
    return table.hstack(pl.DataFrame(people, dict.fromkeys(PEOPLE, pl.Int64), orient="row"))


def find_thresholds(runs: pl.DataFrame, estimation: Estimation) -> pl.DataFrame:
    keys, tables = [name for name in parameters(runs) if name != "f"], []
    converts = (pl.col("adoption") * pl.col("N") - pl.col("influencers")).clip(0).alias("converts")
    for part in in_parts(runs, keys):
        configurations, arrays = _grouped(part, "adoption", *([converts] if estimation.tipping else []))
        found, counts = [], []
        for row, (f, adoption, *more) in zip(configurations.iter_rows(named=True), arrays, strict=True):
            threshold = estimation.threshold(row, estimation.samples(row, f, adoption))
            found.append(threshold.noting(_nothing_tipped(row, threshold, f, *more) if more else None))
            counts.append(len(f))
        tables.append(threshold_table(configurations, found, counts, estimation.tipping))
    return pl.concat(tables).sort(keys)


def interval_text(row: Mapping[str, Any]) -> str | None:
    return None if row["f_star"] is None else f"{row['f_star_low']:.4f} to {row['f_star_high']:.4f}"


def people_text(row: Mapping[str, Any]) -> str | None:
    needed, low, high = (row[name] for name in PEOPLE)
    if needed is None:
        return None
    return f"{needed:,} of {row['N']:,}" + (f" ({low:,} to {high:,})" if low < high else "")
