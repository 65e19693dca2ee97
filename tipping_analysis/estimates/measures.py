"""Anything that can stand on a figure's vertical axis, with its interval at each point."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import Groups, locate, parameters, spread
from tipping_analysis.estimates.points import LONG_TAIL, WITH_INTERVAL, has_long_tail, interval, moments_of
from tipping_analysis.estimates.samples import Floats
from tipping_analysis.estimates.series import mean_series
from tipping_analysis.estimates.survival import restricted, wilson
from tipping_analysis.estimates.thresholds import VARIANCE, Estimation, symbol
from tipping_analysis.runs import Runs
from tipping_core.declaration import Declaration, Output
from tipping_core.values import head_count

THRESHOLD, FINISHING = "f_star", "finish_chance"
MOST_SERIES = 48
"""A series is read at so many points."""
_PAIRED_TRIALS = 500
"""So many trials tell how two points' errors go together."""
_NARROW = 0.05
"""An interval under this share of its mean is too small to see, and so is not marked for a long tail."""
_FACTS: dict[str, pl.Expr] = {
    **dict.fromkeys(["value", "low", "high"], pl.lit(None, pl.Float64)),
    "variance": pl.lit(None, pl.Float64),  # of the value
    "freedom": pl.lit(None, pl.Float64),
    "spread": pl.lit(0.0),  # from the least run to the greatest
    "censored": pl.lit(0.0),  # the share of runs that are counted at their horizon
    "lacking": pl.lit(0, pl.Int64),  # the runs that failed, or gave no number
    "has_note": pl.lit(False),
}


@dataclass(frozen=True)
class Measure:
    """A measure is an output's mean, the chance of finishing or the threshold, wherever it was estimated."""

    name: str
    kind: Literal["mean", "time", "threshold", "series"]
    label: str
    """For an axis."""
    noun: str
    """For a sentence."""
    points: Groups
    """Their facts are those of `_FACTS`. A series has a row for each `step` of a point."""
    of_run: pl.Expr | None = None
    stored: pl.DataFrame | None = None
    """The points as the runs have them, if `points` has them otherwise."""

    @property
    def doubt(self) -> str:
        """This is what it means that a point `has_note`."""
        return "the threshold has a note in its table" if self.kind == "threshold" else LONG_TAIL

    @cached_property
    def varies(self) -> bool:
        return self.points.facts["value"].drop_nulls().n_unique() > 1


def with_facts(facts: pl.DataFrame, *more: str) -> pl.DataFrame:
    """Return all of a measure's facts, given some, and these columns besides."""
    facts = facts.with_columns(each.alias(name) for name, each in _FACTS.items() if name not in facts)
    return facts.select(*_FACTS, *more).with_columns(pl.col("value", "low", "high").cast(pl.Float64))


@dataclass(frozen=True)
class Study:
    """A study is some runs and their thresholds. It works out each measure when that is first asked for."""

    runs: Runs
    thresholds: pl.DataFrame
    """Those of configurations that have several points."""
    estimation: Estimation
    barren: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The points at which every run failed."""
    _known: dict[str, Measure] = field(default_factory=dict, init=False)

    @cached_property
    def model(self) -> Declaration:
        """Any count of people is among its parameters, as it may stand in for their share."""
        model = self.estimation.model
        return model.including([str(model.threshold.people)] if model.threshold.among else [])

    @cached_property
    def is_counted(self) -> bool:
        """Tell whether the sweep held a count of people, so that their share only follows from the network's size."""
        threshold, rows = self.model.threshold, self.runs.points.rows
        return (
            bool(threshold.among)
            and _counts(rows, self.model).n_unique() < rows[threshold.parameter].n_unique()
            and self.thresholds.is_empty()
        )

    def in_people(self, measure: Measure) -> Measure:
        """Put a count of people in place of the share that was turned, if the measure has that."""
        threshold, rows = self.model.threshold, measure.points.rows
        if not threshold.among or threshold.parameter not in rows:
            return measure
        counted = rows.with_columns(_counts(rows, self.model)).rename({threshold.parameter: str(threshold.people)})
        return replace(measure, points=Groups(counted, measure.points.facts), stored=rows)

    @cached_property
    def outputs(self) -> dict[str, Output]:
        return {each.name: each for each in self.model.outputs if each.name in self.runs.schema}

    @property
    def names(self) -> list[str]:
        """These are the names of its measures."""
        ours = [*[FINISHING] * bool(self.model.time), *[THRESHOLD] * bool(len(self.thresholds))]
        return list(dict.fromkeys([*self.outputs, *ours]))

    def measure(self, name: str) -> Measure:
        if name not in self._known:
            self._known[name] = self._measure(name)
        return self._known[name]

    def _measure(self, name: str) -> Measure:
        model, output = self.model, self.outputs.get(name)
        if not output and name == THRESHOLD:
            return Measure(name, "threshold", f"threshold {symbol(model)}", symbol(model), self._thresholds())
        if not output:
            assert model.time
            finished, label = pl.col(model.time.name).is_not_null().cast(pl.Float64), "chance of finishing"
            return Measure(name, "mean", label, f"the {label}", self._means(finished), finished)
        label, noun = f"mean {output.label}", f"mean {words.noun(model, name)}"
        if output.kind == "curve":
            return Measure(name, "series", label, noun, self._series(name))
        if output.kind == "time":
            values = restricted(model).cast(pl.Float64)
            return Measure(name, "time", f"{label} (steps)", noun, self._means(values, pl.col(name).is_null()), values)
        values = pl.when(pl.col(name).cast(pl.Float64).is_finite()).then(pl.col(name).cast(pl.Float64))
        return Measure(name, "mean", label, noun, self._means(values, is_tabled="low" in output.statistics), values)

    def _means(self, values: pl.Expr, is_censored: pl.Expr | None = None, is_tabled: bool = False) -> Groups:
        """Estimate means. One that `is_tabled` keeps the interval that it has in `points.csv`."""
        facts = moments_of(values, WITH_INTERVAL) | ({} if is_censored is None else {"censored": is_censored.mean()})
        moments, counts, trials = self.runs.reduced(facts).facts, self.runs.points.facts, pl.col("trials")
        moments = moments.with_columns(
            **interval(moments),
            value="mean",
            variance=pl.col("sd") ** 2 / trials,
            freedom=trials - 1.0,
            spread=pl.col("max") - pl.col("min"),
            lacking=counts["trials"] + counts["failed"] - moments["trials"],
            has_note=has_long_tail(moments) & (pl.lit(True) if is_censored is None else pl.col("censored") == 0),
        )
        if not is_tabled:
            moments = moments.with_columns(pl.when(pl.min("min") >= 0).then(pl.col("low").clip(0)).otherwise("low"))
            is_wide = pl.col("high") - pl.col("low") > _NARROW * pl.col("mean").abs()
            moments = moments.with_columns(pl.col("has_note") & is_wide.fill_null(False))
        if not is_tabled and moments.select((pl.min("min") >= 0) & (pl.max("max") <= 1)).item():
            # However long a share's tail, it varies no more than a chance does.
            is_long, (low, high) = pl.col("has_note"), wilson(pl.col("mean") * trials, trials)
            moments = moments.with_columns(
                low=pl.when(is_long).then(pl.min_horizontal("low", low)).otherwise("low"),
                high=pl.when(is_long).then(pl.max_horizontal("high", high)).otherwise("high"),
                has_note=False,
            )
        found = Groups(self.runs.points.rows, with_facts(moments))
        if self.barren.is_empty():
            return found
        rows = pl.concat([found.rows, self.barren.select(parameters(self.barren))], how="diagonal_relaxed")
        none = with_facts(pl.DataFrame({"lacking": np.ones(len(self.barren), np.int64)}))
        return Groups(rows.select(found.rows.columns), pl.concat([found.facts, none], how="vertical_relaxed"))

    def _thresholds(self) -> Groups:
        rows = self.thresholds.select(parameters(self.thresholds))
        facts = self.thresholds.select(
            value=THRESHOLD,
            low=f"{THRESHOLD}_low",
            high=f"{THRESHOLD}_high",
            variance=VARIANCE,
            freedom=np.inf,
            has_note=pl.col("why").is_not_null(),
        )
        return Groups(rows, with_facts(facts))

    def _series(self, name: str) -> Groups:
        means = pl.concat(
            mean_series(part, name)
            for part in self.runs.at(spread(self.runs.points.rows, MOST_SERIES)).parts(pl.col(name))
        )
        rows = means.select(parameters(means))
        ends = {fact: f"{name}_{end}" for fact, end in zip(["value", "low", "high"], WITH_INTERVAL, strict=False)}
        given = means[f"{name}_trials"].cast(pl.Int64)
        rows.columns = self.runs.points.rows.columns
        lacking = self.runs.points.facts["trials"].gather(locate(rows, self.runs.points.rows)) - given
        return Groups(rows, with_facts(means.select("step", **ends, lacking=lacking), "step"))

    def correlations(self, measure: Measure, places: list[int]) -> Floats:
        """Return how the errors of these points go together. They do where their trials share random numbers."""
        rows = (measure.points.rows if measure.stored is None else measure.stored)[places]
        shared = self.model.sharing("streams", "world")
        blocks = locate(apart := rows.drop(shared, strict=False), apart.unique()).to_numpy()
        if measure.of_run is None or len(set(blocks)) == len(blocks):
            return np.eye(len(places))
        parts = self.runs.numbered(rows, value=measure.of_run)
        runs = pl.concat(part.filter(pl.col("trial") < _PAIRED_TRIALS).drop_nulls() for part in parts)
        row, trial, swing = runs.select("row", "trial", pl.col("value") - pl.mean("value").over("row"))
        swings = np.zeros((_PAIRED_TRIALS, len(places)))
        swings[trial, row] = swing
        swings /= np.maximum(np.linalg.norm(swings, axis=0), 1e-300)
        # A few trials that agree do not show that the next would, so one more is taken to be unrelated.
        trust = np.sqrt((counts := np.bincount(row, minlength=len(places))) / (counts + 1))
        found = swings.T @ swings * np.outer(trust, trust) * (blocks[:, None] == blocks)
        np.fill_diagonal(found, 1)
        return found


def _counts(rows: pl.DataFrame, model: Declaration) -> pl.Series:
    pairs = rows.select(model.threshold.parameter, model.threshold.among).iter_rows()
    return pl.Series(model.threshold.parameter, [head_count(*each) for each in pairs])
