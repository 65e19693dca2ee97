"""The threshold of each configuration: which estimator it gets, and what must be said of it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from tipping_analysis.columns import in_parts, outputs, parameters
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


def symbol(model: Declaration) -> str:
    return f"{model.key(model.threshold.parameter)}*"


def definition(model: Declaration) -> str:
    threshold = model.threshold
    return f"{model.key(threshold.parameter)} at which mean {threshold.output} crosses {threshold.level:g}"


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
    """How a model's thresholds are to be estimated."""

    model: Declaration
    estimator: str = ESTIMATORS[0]
    chosen: Mapping[Key, str] = field(default_factory=dict)
    """The estimators that were asked for particular configurations."""
    goals: Mapping[Key, Goal] = field(default_factory=dict)
    """What searches aimed at."""

    def key(self, configuration: Point) -> Key:
        """Names a configuration, whichever columns its store has."""
        named = ((name.removeprefix("model."), value) for name, value in configuration.items())
        return frozenset((name, value) for name, value in named if value != self.model.defaults.get(name))

    def method(self, configuration: Point) -> str:
        return self.chosen.get(self.key(configuration), self.estimator) if self.chosen else self.estimator

    def samples(self, configuration: Point, f: Floats, values: Floats) -> Samples:
        return Samples.of(f if self.method(configuration) == "logistic" else self._whole(configuration, f), values)

    def _whole(self, configuration: Point, f: Floats) -> Floats:
        """Shares that come to the same number of people are pooled there."""
        if not (among := self.model.threshold.among):
            return f
        size, (levels, where) = configuration[among], np.unique(f, return_inverse=True)
        return np.array([head_count(level, size) / size for level in levels.tolist()])[where]

    def point(self, configuration: Point, samples: Samples) -> float:
        """The threshold alone, which is far quicker than with its interval; or the end that it lies beyond."""
        question = question_at(self.model, configuration)
        f, means, weights = samples.f, question.upright(samples).means, samples.counts.astype(float)
        if not means.min() < question.level <= means.max():
            return float(f[0 if means.min() >= question.level else -1])
        if self.method(configuration) == "logistic":
            return float(fit_logistic(f, means[None], weights[None])[0, 2].clip(f[0], f[-1]))
        return float(np.clip(crossing(f, means, weights, question.level), f[0], f[-1]))

    def threshold(self, configuration: Point, samples: Samples) -> Estimate:
        whole = Samples.of(self._whole(configuration, np.repeat(samples.f, samples.counts)), samples.values)
        question = question_at(self.model, configuration)
        if _counts_adopters(self.model) and (whole.values >= np.repeat(whole.f, whole.counts)).all():
            # A minority that is all placed, and stays true, reaches the level by itself.
            question = question._replace(most=question.level)
        found = crossing_threshold(whole, question)
        if self.method(configuration) == "logistic":
            found = logistic_threshold(samples, found)
        goal = self.goals.get(self.key(configuration)) if self.goals else None
        return found.noting(goal.shortfall(found, len(samples.values)) if goal else None)


def _counts_adopters(model: Declaration) -> bool:
    """Whether the output is a share of the people, among whom the minority counts."""
    return bool(model.threshold.people and model.threshold.rising)


def has_thresholds(runs: pl.DataFrame, model: Declaration) -> bool:
    turned, output = model.threshold.parameter, model.threshold.output
    return (
        turned in parameters(runs)
        and output in outputs(runs)
        and runs[turned].dtype.is_numeric()
        and runs[output].dtype.is_numeric()
    )


def configuration_columns(frame: pl.DataFrame, model: Declaration) -> list[str]:
    """A configuration is a point without the parameter that is turned."""
    return [name for name in parameters(frame) if name != model.threshold.parameter]


def _grouped(runs: pl.DataFrame, model: Declaration, *more: pl.Expr) -> tuple[pl.DataFrame, Iterator[list[Floats]]]:
    """The configurations in order; and each one's turned parameter, output and more, as arrays."""
    keys, columns = configuration_columns(runs, model), pl.col(model.threshold.parameter, model.threshold.output)
    known = runs.lazy().drop_nulls(model.threshold.parameter)
    grouped = known.group_by(keys).agg(columns.cast(pl.Float64), *more).sort(keys).collect(engine="streaming")
    return grouped.select(keys), ([each.to_numpy() for each in row] for row in zip(*grouped.drop(keys), strict=True))


def samples_by_configuration(runs: pl.DataFrame, estimation: Estimation) -> tuple[pl.DataFrame, list[Samples]]:
    configurations, arrays = _grouped(runs.drop_nulls(estimation.model.threshold.output), estimation.model)
    each = zip(configurations.iter_rows(named=True), arrays, strict=True)
    return configurations, [estimation.samples(row, *columns) for row, columns in each]


def _nothing_tipped(model: Declaration, configuration: Point, f_star: float, f: Floats, converts: Floats) -> str | None:
    """Judged by the first runs at which the level has been reached."""
    threshold = model.threshold
    size = configuration[str(threshold.among)]
    counts = (f * size).round()
    first = counts[counts >= min(f_star * size - 1e-6, counts.max())].min()
    ordinary = size - first - sum(head_count(configuration.get(name, 0), size) for name in threshold.besides)
    if (share := converts[counts == first].mean() / max(ordinary, 1)) >= _HARDLY:
        return None
    return (
        f"nothing tipped: only {share:.0%} of the ordinary agents convert, and the {threshold.people} make up the rest"
    )


def _estimate(estimation: Estimation, configuration: Point, f: Floats, values: Floats, *converts: Floats) -> Estimate:
    model, given = estimation.model, np.isfinite(values)
    lacking = f"some runs are left out: {np.sum(~given):,} of {len(given):,} gave no {model.threshold.output}"
    if not given.any():
        return Estimate(method=estimation.method(configuration), why=lacking)
    found = estimation.threshold(configuration, estimation.samples(configuration, f[given], values[given]))
    if converts and found.f_star is not None:
        found = found.noting(_nothing_tipped(model, configuration, found.f_star, f, *converts))
    return found.noting(None if given.all() else lacking)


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


def find_thresholds(runs: pl.DataFrame, estimation: Estimation) -> pl.DataFrame:
    model, tables, more = estimation.model, [], []
    if _counts_adopters(model):
        adopters = pl.col(model.threshold.output) * pl.col(str(model.threshold.among))
        more.append((adopters - pl.col(str(model.threshold.people))).clip(0).alias("#converts"))
    keys = configuration_columns(runs, model)
    for part in in_parts(runs, keys):
        configurations, arrays = _grouped(part, model, *more)
        each = zip(configurations.iter_rows(named=True), arrays, strict=True)
        found = [(_estimate(estimation, row, *own), len(own[0])) for row, own in each]
        tables.append(threshold_table(configurations, [pair[0] for pair in found], [pair[1] for pair in found], model))
    return pl.concat(tables).sort(keys)
