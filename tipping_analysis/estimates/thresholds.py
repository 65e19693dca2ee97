"""The threshold of each configuration: which estimator it gets, and what must be said of it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from tipping_analysis.columns import Groups, locate, outputs, parameters
from tipping_analysis.estimates.crossing import crossing
from tipping_analysis.estimates.estimators import (
    ESTIMATORS,
    Estimate,
    Question,
    crossing_threshold,
    logistic_threshold,
    whole_number,
)
from tipping_analysis.estimates.logistic import fit_logistic
from tipping_analysis.estimates.refinement import Goal
from tipping_analysis.estimates.samples import Floats, Samples
from tipping_analysis.estimates.survival import Z
from tipping_analysis.runs import Runs
from tipping_core.declaration import Declaration, Point
from tipping_core.values import head_count

Key = frozenset[tuple[str, Any]]

ESTIMATES = (*Estimate._fields, "f_star_runs", "f_star_definition")
"""The columns that follow a configuration's parameters. They keep these names, whichever parameter is turned."""
LOGISTIC_CAUTION = (
    "A logistic interval covers sampling error, but not the misfit of its curve. estimator=crossing assumes no shape."
)
_HARDLY = 1 / 6
"""With fewer of the ordinary agents converted, the minority is over four fifths of the half that has adopted."""
VARIANCE = (
    pl.max_horizontal(pl.col("f_star_high") - pl.col("f_star"), pl.col("f_star") - pl.col("f_star_low")) / Z
) ** 2
"""This is a threshold's variance, from the longer arm of its interval."""


def symbol(model: Declaration) -> str:
    return f"{model.key(model.threshold.parameter)}*"


def definition(model: Declaration) -> str:
    threshold = model.threshold
    return f"{model.key(threshold.parameter)} at which mean {threshold.output} crosses {threshold.level:g}"


def levels_share_trials(model: Declaration) -> bool:
    """Tell whether one trial's runs share a world or random numbers, across the values of the turned parameter."""
    turned = model.threshold.parameter
    return turned in model.including([turned]).sharing("streams", "world")


def failure_note(count: int) -> str | None:
    return f"some runs failed, which may bias the estimate: {count:,} are left out" if count else None


def people_columns(model: Declaration) -> list[str]:
    return [f"{model.threshold.people}{end}" for end in ("", "_low", "_high")] if model.threshold.people else []


def question_at(model: Declaration, configuration: Point) -> Question:
    threshold = model.threshold
    least, most = threshold.bounds
    return Question(
        model.key(threshold.parameter),
        threshold.output,
        threshold.level,
        1 / configuration[threshold.among] if threshold.among else threshold.grain,
        -math.inf if least is None else least,
        math.inf if most is None else most,
        threshold.rising,
    )


@dataclass(frozen=True)
class Estimation:
    """This says how a model's thresholds are to be estimated."""

    model: Declaration
    estimator: str = ESTIMATORS[0]
    chosen: Mapping[Key, str] = field(default_factory=dict)
    """The estimators that were asked for particular configurations."""
    goals: Mapping[Key, Goal] = field(default_factory=dict)
    """What searches aimed at."""
    has_design: bool = False
    """Whether some points were listed row by row."""
    failed: Mapping[Key, int] = field(default_factory=dict)
    """How many runs of each configuration raised or timed out."""

    def key(self, configuration: Point) -> Key:
        """Name a configuration, whichever columns its store has."""
        named = ((name.removeprefix("model."), value) for name, value in configuration.items())
        return frozenset((name, value) for name, value in named if value != self.model.defaults.get(name))

    def method(self, configuration: Point) -> str:
        return self.chosen.get(self.key(configuration), self.estimator) if self.chosen else self.estimator

    def failure_note(self, configuration: Point) -> str | None:
        return failure_note(self.failed.get(self.key(configuration), 0))

    def samples(self, configuration: Point, runs: pl.DataFrame) -> Samples:
        """Gather one configuration's `outcomes`."""
        given = runs.filter(pl.col("value").is_finite())
        trials = given["trial"].to_numpy() if levels_share_trials(self.model) else None
        found = Samples.of(given["f"].to_numpy(), given["value"].to_numpy(), trials)
        return self.gathered(configuration, replace(found, left_out=len(runs) - len(given)))

    def gathered(self, configuration: Point, samples: Samples) -> Samples:
        """Return the samples as this configuration's estimator takes them."""
        return samples if self.method(configuration) == "logistic" else self._whole(configuration, samples)

    def _whole(self, configuration: Point, samples: Samples) -> Samples:
        """Shares that come to the same number of people are pooled there."""
        if not (among := self.model.threshold.among):
            return samples
        size = configuration[among]
        return samples.pooled(np.array([head_count(level, size) / size for level in samples.f.tolist()]))

    def point(self, configuration: Point, samples: Samples) -> float:
        """Return the threshold alone, which is far quicker than with its interval, or the end that it lies beyond."""
        question = question_at(self.model, configuration)
        samples = question.upright(samples)
        f, means, weights = samples.f, samples.means, samples.counts.astype(float)
        if not means.min() < question.level <= means.max():
            return float(f[0 if means.min() >= question.level else -1])
        if self.method(configuration) == "logistic":
            return float(fit_logistic(f, means[None], weights[None])[0, 2].clip(f[0], f[-1]))
        return float(np.clip(crossing(f, means, weights, question.level), f[0], f[-1]))

    def threshold(self, configuration: Point, samples: Samples, is_bounded: bool = False) -> Estimate:
        """Estimate f*. With `is_bounded`, the minority is all placed and stays true, so reaches the level by itself."""
        question = question_at(self.model, configuration)
        question = question._replace(most=question.level) if is_bounded else question
        found = crossing_threshold(self._whole(configuration, samples), question)
        if self.method(configuration) == "logistic":
            found = logistic_threshold(samples, found)
        goal = self.goals.get(self.key(configuration)) if self.goals else None
        given = int(samples.counts.sum())
        found = found.noting(goal.shortfall(found, given) if goal else None)
        return found.noting(self.lack_note(samples.left_out, given))

    def lack_note(self, count: int, given: int) -> str | None:
        output = self.model.threshold.output
        return f"some runs are left out: {count:,} of {count + given:,} gave no {output}" if count else None


def _counts_adopters(model: Declaration) -> bool:
    """Tell whether the output is a share of the people, among whom the minority counts."""
    return bool(model.threshold.people and model.threshold.rising)


def has_thresholds(schema: pl.Schema, model: Declaration) -> bool:
    runs = pl.DataFrame(schema=schema)
    turned, output = model.threshold.parameter, model.threshold.output
    return (
        turned in parameters(runs)
        and output in outputs(runs)
        and runs[turned].dtype.is_numeric()
        and runs[output].dtype.is_numeric()
    )


def configuration_columns(frame: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the parameters of a configuration, which is a point without the parameter that is turned."""
    return [name for name in parameters(frame) if name != model.threshold.parameter]


def has_curves(points: pl.DataFrame, model: Declaration) -> bool:
    """Tell whether some configuration has several values of the parameter that is turned."""
    return points.n_unique(configuration_columns(points, model)) < len(points)


def outcomes(runs: Runs, rows: pl.DataFrame, model: Declaration) -> Iterator[pl.DataFrame]:
    """Yield parts with each run's `row` among these, its `trial`, its `f` and its `value`, which may be null."""
    f, value = (pl.col(name).cast(pl.Float64) for name in (model.threshold.parameter, model.threshold.output))
    for part in runs.numbered(rows, f=f, value=pl.when(value.is_finite()).then(value)):
        yield part.filter(pl.col("f").is_finite())


def outcomes_by_configuration(runs: Runs, configurations: pl.DataFrame, model: Declaration) -> dict[int, pl.DataFrame]:
    """Gather the `outcomes` of each configuration that has some value, by its row and in order."""
    pieces: dict[int, list[pl.DataFrame]] = {}
    for part in outcomes(runs, configurations, model):
        for (row,), own in part.partition_by("row", as_dict=True, include_key=False).items():
            pieces.setdefault(row, []).append(own)
    whole = ((row, pl.concat(pieces.pop(row))) for row in sorted(pieces))
    return {row: own.sort("f", "trial") for row, own in whole if own["value"].count()}


def threshold_moments(model: Declaration) -> dict[str, pl.Expr]:
    """Return all that `crossing` needs of a point's runs, and a hash that tells whether they have changed."""
    threshold, every = model.threshold, pl.col(model.threshold.output).cast(pl.Float64)
    values = pl.when(every.is_finite()).then(every)
    moments = {
        "n": values.count().cast(pl.Int64),
        "mean": values.mean(),
        "variance": values.var(ddof=0),
        "least": values.min(),
    }
    if _counts_adopters(model):
        converts = every * pl.col(str(threshold.among)) - pl.col(str(threshold.people))
        moments["converts"] = converts.clip(0).round().mean()
    moments["hash"] = (values.hash() // 2**24).sum()
    return moments


def _nothing_tipped(model: Declaration, configuration: Point, f_star: float, own: Mapping[str, Floats]) -> str | None:
    """Say so if hardly anyone converted, judging by the first runs at which the level has been reached."""
    threshold = model.threshold
    size = configuration[str(threshold.among)]
    counts = (own["f"] * size).round()
    first = counts[counts >= min(f_star * size - 1e-6, counts.max())].min()
    ordinary = size - first - sum(head_count(configuration.get(name, 0), size) for name in threshold.besides)
    if (share := np.average(own["converts"], weights=own["n"] * (counts == first)) / max(ordinary, 1)) >= _HARDLY:
        return None
    return (
        f"nothing tipped: only {share:.0%} of the ordinary agents convert, and the {threshold.people} make up the rest"
    )


def _estimate(
    estimation: Estimation, configuration: Point, runs: int, own: Mapping[str, Floats], samples: Samples | None
) -> Estimate:
    model, given = estimation.model, int(own["n"].sum())
    if not given:
        return Estimate(method=estimation.method(configuration), why=estimation.lack_note(runs, 0))
    samples = samples or Samples(
        own["f"], own["n"].astype(np.int64), own["mean"], own["variance"], left_out=runs - given
    )
    size = configuration[str(model.threshold.among)] if "converts" in own else None
    is_bounded = bool(size and ((own["least"] * size).round() >= np.round(own["f"] * size, 6).round()).all())
    found = estimation.threshold(configuration, samples, is_bounded)
    if size and found.f_star is not None:
        return found.noting(_nothing_tipped(model, configuration, found.f_star, own))
    return found


def threshold_table(
    configurations: pl.DataFrame, found: Sequence[Estimate], runs: Sequence[int], model: Declaration
) -> pl.DataFrame:
    schema = dict(zip(Estimate._fields, [pl.Float64] * 3 + [pl.String] * 2, strict=True))
    rows = configurations.iter_rows(named=True)
    found = [each.noting("; ".join(model.cautions_at(row))) for each, row in zip(found, rows, strict=True)]
    estimates = pl.DataFrame(found, schema, orient="row").with_columns(pl.col(pl.Float64).round_sig_figs(8))
    how: dict[str, Any] = {
        "f_star_runs": pl.Series(runs, dtype=pl.Int64),
        "f_star_definition": pl.lit(definition(model)),
    }
    table = configurations.hstack(estimates).with_columns(**how)
    if not (names := people_columns(model)):
        return table
    sizes = table[str(model.threshold.among)]
    people = [[whole_number(f, size) for f in each[:3]] for each, size in zip(found, sizes, strict=True)]
    return table.hstack(pl.DataFrame(people, dict.fromkeys(names, pl.Int64), orient="row"))


def configurations_of(moments: Groups, estimation: Estimation) -> Groups:
    """Gather points' moments by configuration.

    The facts are its `runs`, its points' moments as `levels`, whether it `needs_runs` too, and a `key` for all that its
    threshold rests on.
    """
    keys, turned = configuration_columns(moments.rows, estimation.model), estimation.model.threshold.parameter
    rows = moments.rows.filter(pl.col(turned).cast(pl.Float64).is_finite()).select(keys).unique().sort(keys)
    points = moments.facts.select(
        "trials",
        row=locate(moments.rows, rows),
        level=pl.col("threshold").struct.with_fields(f=moments.rows[turned].cast(pl.Float64)),
    )
    level, known = pl.col("level"), points.filter(pl.col("level").struct["f"].is_finite())
    facts = known.sort(level.struct["f"]).group_by("row")
    gathered = facts.agg(
        runs=pl.sum("trials"), levels=level.filter(level.struct["n"] > 0), key=(level.hash() // 2**24).sum()
    ).sort("row")
    if estimation.chosen or estimation.goals:
        asked = [
            f"{estimation.method(row)} {estimation.goals.get(estimation.key(row))}" for row in rows.rows(named=True)
        ]
        how = pl.Series(asked, dtype=pl.String)
    else:
        how = pl.repeat(f"{estimation.estimator} None", len(rows), eager=True)
    key = gathered.select("runs", "key", how=how, row=rows.hash_rows()).hash_rows()
    needs_runs = how.str.starts_with("logistic") | levels_share_trials(estimation.model)
    return Groups(rows, gathered.select("runs", "levels", needs_runs=needs_runs, key=key))


def estimate_thresholds(
    configurations: Groups, estimation: Estimation, runs: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Make rows of `thresholds.csv`. The configurations whose estimator `needs_runs` must come with just those."""
    table, facts = configurations.rows, configurations.facts
    found = {} if runs is None else outcomes_by_configuration(Runs.of(runs), table, estimation.model)
    # Older versions of polars make a null of an empty list.
    levels = facts["levels"].filter(facts["levels"].list.len() > 0).explode().struct.unnest().drop("hash")
    arrays, ends = {column.name: column.to_numpy() for column in levels}, facts["levels"].list.len().cum_sum()
    estimates = []
    for at, (row, span) in enumerate(zip(table.iter_rows(named=True), pairwise([0, *ends]), strict=True)):
        moments = {name: values[slice(*span)] for name, values in arrays.items()}
        samples = estimation.samples(row, found[at]) if at in found else None
        estimates.append(_estimate(estimation, row, facts["runs"][at], moments, samples))
    return threshold_table(table, estimates, facts["runs"].to_list(), estimation.model)
