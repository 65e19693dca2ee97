"""Is A better than B? Each level of one parameter against a baseline, with all the others held equal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
import scipy

from tipping_analysis.columns import Groups, locate, parameters, set_apart, varying
from tipping_analysis.estimates.differences import (
    Difference,
    Side,
    chance_difference,
    mean_difference,
    threshold_difference,
)
from tipping_analysis.estimates.estimators import whole_number
from tipping_analysis.estimates.survival import restricted
from tipping_analysis.estimates.thresholds import (
    Estimation,
    failure_note,
    has_thresholds,
    outcomes_by_configuration,
    people_columns,
    question_at,
    symbol,
)
from tipping_analysis.runs import Runs
from tipping_core.declaration import Declaration, Point
from tipping_core.errors import InputError, suggestion
from tipping_core.networks.keys import OF_VIEW
from tipping_core.values import head_count, shown

MEASURES = ("threshold", "finish_chance", "restricted_mean")
_COLUMNS = ("level", "baseline", "difference", "low", "high", "joint_low", "joint_high", "paired", "why")
_RUNS_HELD = 2_000_000
"""Pairs are compared in batches of at most so many runs, unless one pair has more."""


@dataclass(frozen=True)
class Contrast:
    """A contrast names the parameter whose levels are compared, and the level that is their baseline."""

    model: Declaration
    column: str
    baseline: Any
    """As it is called."""
    error_rate: float = 0.05
    """The chance that any of its joint intervals misses."""

    @classmethod
    def among(cls, points: pl.DataFrame, model: Declaration, key: str, baseline: Any = None) -> "Contrast":
        """By default the baseline is the parameter's own default, if that was run, and otherwise its lowest level."""
        swept = {model.key(name): name for name in varying(points, model)}
        column = swept.get(key.removeprefix("model.") if key not in swept else key, key)
        if column == "seed":
            raise InputError("by=seed: seeds differ by chance alone. Give more trials instead.")
        if column not in swept.values():
            advice = suggestion(key, swept) if swept else "Nothing was swept."
            raise InputError(f"by={key}: the runs do not differ in such a parameter. {advice}")
        contrast = cls(model, column, None)
        levels = contrast._levels(points)["level"].unique().sort().to_list()
        if baseline is None:
            default = model.by_column[column].default if column in model.by_column else None
            return replace(contrast, baseline=default if default in levels else levels[0])
        for level in levels:
            if shown(baseline) == shown(level) or _as_number(baseline) in (level, model.rounded(column, level)):
                return replace(contrast, baseline=level)
        raise InputError(
            f"baseline={baseline}: {key} has no such level. {suggestion(str(baseline), map(shown, levels), 20)}"
        )

    @property
    def is_paired(self) -> bool:
        """Tell whether runs that differ only in it draw the same random numbers."""
        return self.column in self.model.sharing("streams", "world")

    def _levels(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the number and the `level` of each `row` to which the parameter applies."""
        values, names = rows[self.column], self.model.names.get(self.column)
        levels = pl.DataFrame({"level": values.replace(names) if names else values}).with_row_index("row")
        applies = self.column in self.model.by_column and self.model.by_column[self.column].applies
        return levels.drop_nulls() if applies else levels

    def pairs(self, rows: pl.DataFrame) -> Groups:
        """Pair each row with its baseline's. A parameter that applies to only one of the two does not keep them apart.

        Each pair has the other parameters, `level` and `baseline`. Its facts are the numbers `row` and `row_0`.
        """
        sides, declared = self._levels(rows), self.model.by_column
        others = set_apart(rows.select(parameters(rows)).drop(self.column), _COLUMNS)
        implied = declared[self.column].implies if self.column in declared else ()
        loose = [name for name in others.columns if name in declared and self.column in declared[name].applies]
        equal = others.drop(*loose, *implied, strict=False)[sides["row"]]
        # A parameter that chooses what is used of a network changes its hash too.
        if self.column in (*self.model.sharing("streams"), *self.model.parts_of(OF_VIEW)):
            for name in self.model.origins.keys() & equal.columns:
                origins = [self.model.origins[name].get(value, [value]) for value in equal[name]]
                copies = np.repeat(np.arange(len(sides)), list(map(len, origins)))
                flat = pl.Series(name, list(chain(*origins)), pl.String)
                sides, equal = sides[copies], equal[copies].with_columns(flat)
        sides = sides.with_columns(equal=locate(equal, equal.unique()))
        is_baseline = pl.col("level").eq_missing(self.baseline)
        both = sides.filter(~is_baseline).join(sides.filter(is_baseline), on="equal", suffix="_0")
        both = both.drop("equal").unique()
        for name in loose:
            both = both.filter((others[name].gather(both["row"]) == others[name].gather(both["row_0"])).fill_null(True))
        if both.is_empty():
            raise InputError(
                f"by={self.model.key(self.column)}: no level was run with the same other parameters as "
                f"{shown(self.baseline)}, so there is nothing to compare."
            )
        both = both.sort("row", "row_0")
        held = [each.gather(both["row"]).fill_null(each.gather(both["row_0"])) for each in others]
        table = pl.DataFrame([*held, both["level"], both["level_0"].alias("baseline")])
        order = table.select(pl.arg_sort_by(table.columns, maintain_order=True)).to_series()
        return Groups(table, both.select("row", "row_0"))[order]


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def _batches(runs: Runs, rows: pl.DataFrame, pairs: pl.DataFrame) -> Iterator[tuple[pl.DataFrame, Runs]]:
    """Split the pairs, in order, and yield each batch with its runs. `row` and `row_0` are places in `rows`."""
    sizes = np.bincount(locate(runs.points.rows, rows).to_numpy(), runs.points.facts["trials"].to_numpy())
    start, held, size = 0, set[int](), 0.0
    for at, pair in enumerate(pairs.iter_rows()):
        if held and size + sum(sizes[row] for row in pair if row not in held) > _RUNS_HELD:
            yield pairs[start:at], runs.at(rows[list(held)])
            start, held, size = at, set(), 0.0
        size += sum(sizes[row] for row in pair if row not in held)
        held.update(pair)
    yield pairs[start:], runs.at(rows[list(held)])


def _paired_outcomes(
    runs: Runs, configurations: pl.DataFrame, pairs: pl.DataFrame, model: Declaration
) -> Iterator[tuple[list[Point], list[pl.DataFrame | None]]]:
    """Yield each pair's two configurations, and their outcomes."""
    for batch, own in _batches(runs, configurations, pairs):
        found = outcomes_by_configuration(own, configurations, model)
        for numbers in batch.iter_rows():
            yield [configurations.row(each, named=True) for each in numbers], [found.get(each) for each in numbers]
        found.clear()


def _table(contrast: Contrast, pairs: Groups, found: pl.DataFrame, freedom: Any = np.inf) -> pl.DataFrame:
    """Joint intervals are widened for their number, by Bonferroni's rule."""
    tail = contrast.error_rate / 2 / max(found["difference"].count(), 1)
    ratio = scipy.special.stdtrit(freedom, 1 - tail) / scipy.special.stdtrit(freedom, 0.975)
    widening = pl.Series(np.broadcast_to(ratio, len(found)))
    difference = pl.col("difference")
    joint = {f"joint_{end}": difference + (pl.col(end) - difference) * widening for end in ("low", "high")}
    found = found.with_columns(**joint, paired=contrast.is_paired).with_columns(pl.col(pl.Float64).round_sig_figs(8))
    return pairs.rows.hstack(found.select(_COLUMNS[2:]))


def compare_thresholds(runs: Runs | pl.DataFrame, estimation: Estimation, contrast: Contrast) -> pl.DataFrame:
    """Compare each threshold with its baseline's, always by `crossing`."""
    runs, model, threshold = Runs.of(runs), estimation.model, estimation.model.threshold
    if not has_thresholds(runs.schema, model) or contrast.column == threshold.parameter:
        raise InputError(f"by={model.key(contrast.column)}: there is no threshold {symbol(model)} to compare.")
    configurations = runs.points.rows.drop(threshold.parameter).unique().sort(pl.all())
    pairs, plain, found, people = contrast.pairs(configurations), Estimation(model), [], []
    for rows, frames in _paired_outcomes(runs, configurations, pairs.facts, model):
        sizes = [row.get(str(threshold.among)) for row in rows]
        if frames[0] is None or frames[1] is None:
            each = Difference(why=f"no run gave {threshold.output}")
        else:
            samples = [plain.samples(row, frame) for row, frame in zip(rows, (frames[0], frames[1]), strict=True)]
            sides = [
                Side(own, question_at(model, row), plain.threshold(row, own))
                for row, own in zip(rows, samples, strict=True)
            ]
            twins = _twins(frames[0] if contrast.is_paired else frames[0].clear(), frames[1], sizes[0])
            each = threshold_difference(sides[0], sides[1], twins)
            stars = [plain.point(row, side.samples) for row, side in zip(rows, sides, strict=True)]
        cautions = dict.fromkeys(
            caution for row in rows for caution in (*model.cautions_at(row), estimation.failure_note(row))
        )
        found.append(each._replace(why="; ".join(filter(None, [each.why, *cautions])) or None))
        people.append(
            _in_people(each, stars, sizes[0]) if each.difference is not None and sizes[0] == sizes[1] else [None] * 3
        )
    schema = dict(zip(Difference._fields, [pl.Float64] * 3 + [pl.String], strict=True))
    table = _table(contrast, pairs, pl.DataFrame(found, schema, orient="row"))
    names = people_columns(model)
    return table.hstack(pl.DataFrame(people, dict.fromkeys(names, pl.Int64), orient="row")) if names else table


def _twins(one: pl.DataFrame, other: pl.DataFrame, size: int | None) -> np.ndarray:
    """Pair the runs that share f and a trial, with f in whole people, as the samples have it."""
    joined = one.join(other, on=["f", "trial"]).select("f", "value", "value_right")
    twins = joined.drop_nulls().to_numpy(writable=True)
    if size:
        levels, places = np.unique(twins[:, 0], return_inverse=True)
        twins[:, 0] = np.array([head_count(level, size) / size for level in levels.tolist()])[places]
    return twins


def _in_people(found: Difference, stars: list[float], size: int | None) -> list[Any]:
    """The difference of two numbers that were each rounded up lies within one of theirs."""
    if not size or found.low is None or found.high is None:
        return [None] * 3
    needed, baseline = (whole_number(star, size) or 0 for star in stars)
    low, high = int(np.floor(found.low * size + 1e-6)), int(np.ceil(found.high * size - 1e-6))
    return [needed - baseline, min(low, needed - baseline), max(high, needed - baseline)]


def _time_moments(runs: pl.DataFrame, numbers: pl.DataFrame, is_paired: bool) -> pl.DataFrame:
    """Return the moments of both sides of each pair of points, and the covariance of the trials that they share."""
    runs = runs.sort("trial")
    sides = runs.group_by("row").agg(
        mean=pl.mean("value"),
        variance=pl.var("value").fill_null(0),
        n=pl.len().cast(pl.Float64),
        horizon=pl.first("horizon"),
        finished=pl.all("finished"),
    )
    twins = (numbers if is_paired else numbers.clear()).join(runs, on="row", maintain_order="left_right")
    twins = twins.join(runs, left_on=["row_0", "trial"], right_on=["row", "trial"], suffix="_0", maintain_order="left")
    shared = twins.group_by(numbers.columns).agg(pairs=pl.len().cast(pl.Float64), covariance=pl.cov("value", "value_0"))
    return (
        numbers.join(sides, on="row", maintain_order="left")
        .join(sides, left_on="row_0", right_on="row", suffix="_0", maintain_order="left")
        .join(shared, on=numbers.columns, how="left", maintain_order="left")
        .with_columns(pl.col("pairs", "covariance").fill_nan(0).fill_null(0))
    )


def compare_times(runs: Runs | pl.DataFrame, contrast: Contrast, measure: str) -> pl.DataFrame:
    """Compare each point with its baseline in the chance of finishing, or in the restricted mean time."""
    runs, model = Runs.of(runs), contrast.model
    if not model.time or not model.horizon:
        raise InputError(f"of={measure}: this model has no time at which a run finishes.")
    has_finished = pl.col(model.time.name).is_not_null()
    value = has_finished if measure == "finish_chance" else restricted(model)
    columns = {"horizon": pl.col(model.horizon), "value": value.cast(pl.Float64), "finished": has_finished}
    pairs = contrast.pairs(points := runs.points.rows)
    moments = pl.concat(
        _time_moments(pl.concat(own.numbered(points, **columns)), batch, contrast.is_paired)
        for batch, own in _batches(runs, points, pairs.facts)
    )
    # However alike these pairs were, the next may differ as runs do, or by much of the horizon if some do not finish.
    spread = pl.max_horizontal(pl.col("variance", "variance_0").sqrt(), 1)
    unseen = pl.when(pl.all_horizontal("^finished.*$")).then(spread).otherwise(pl.max_horizontal("^horizon.*$") / 2)
    found = (
        chance_difference(moments)
        if measure == "finish_chance"
        else mean_difference(moments.with_columns(unseen=unseen))
    )
    doubt = (
        pl.when(found["low"].is_null())
        .then(pl.lit("one trial gives no interval"))
        .when((moments["horizon"] != moments["horizon_0"]) & (measure == "restricted_mean"))
        .then(pl.lit("each mean is restricted to its own horizon"))
    )
    failed = runs.points.facts["failed"].gather(moments["row"]) + runs.points.facts["failed"].gather(moments["row_0"])
    notes = pl.Series(map(failure_note, failed), dtype=pl.String)
    why = pl.concat_str(doubt, notes, separator="; ", ignore_nulls=True).replace("", None)
    if measure == "finish_chance":
        return _table(contrast, pairs, found.with_columns(why=why)).with_columns(pl.col("^joint_.*$").clip(-1, 1))
    return _table(contrast, pairs, found.with_columns(why=why), moments.select("n", "n_0").to_numpy().min(axis=1) - 1)
