"""What a store's runs did over time: which of them to replay, and what comes of it."""

from pathlib import Path

import polars as pl

from sweeps.errors import SweepError
from sweeps.execution.worker import RaySettings
from sweeps.replaying import Replays, check_replayable
from sweeps.store.index import Index
from sweeps.summary import Summary, without_clashes
from sweeps.terminal import warn
from tipping_analysis.columns import parameters
from tipping_analysis.estimates.early_warning import score_warnings
from tipping_analysis.estimates.series import series_curves
from tipping_analysis.report.document import Section
from tipping_analysis.report.over_time import TITLE, OverTime, time_section
from tipping_analysis.report.samples import some_points
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

_MOST_SCORED_RUNS, _MOST_SCORED_TRIALS = 100_000, 10_000
_REPORT_SIZES = (2_000, 200), (400, 40)
"""The most runs that a report scores, and the most trials of a point. It takes the first that it can afford."""
_REPORT_AGENT_STEPS = 2e9
"""Some seconds of work."""


def own_curves(out: Path, index: Index, points: pl.DataFrame, summary: Summary) -> pl.DataFrame:
    """A user's model cannot be replayed, so its curves are the series that it returned."""
    names = [each.name for each in summary.estimation.model.outputs if each.kind == "curve"]
    if not names:
        raise InputError(
            f"out={out}: only a built-in model's runs can be replayed. For curves of your own model, have it return "
            'a list with a number for each step, such as {"adoption_by_step": [0.1, 0.3, 0.8]}.'
        )
    parts = (without_clashes(part, index.schema, summary.estimation) for part in index.parts(index.wanted(points)))
    curves = pl.concat(series_curves(part, names) for part in parts)
    keys = parameters(curves)
    for name in names:
        counts = curves.group_by(keys).agg(pl.col(f"{name}_trials").drop_nulls().n_unique())
        if counts[f"{name}_trials"].gt(1).any():
            warn(f"The series {name} differ in length, so later steps are means over the runs that lasted.")
    return curves.sort(*keys, "step")


def _level(index: Index, asked: Declaration) -> float:
    """The threshold's, unless the user has named another output for it."""
    own = index.model.threshold
    return asked.threshold.level if asked.threshold.output == own.output else own.level


def _divided(index: Index, points: pl.DataFrame, level: float) -> pl.DataFrame:
    """The points at which some runs tip and some do not."""
    keys, tips = index.points.columns, pl.col(index.model.threshold.output) >= level
    parts = index.parts(index.wanted(points))
    found = pl.concat(part.filter(tips.n_unique().over(keys) == 2).select(keys).unique() for part in parts)
    return points.join(found, on=keys, how="semi", nulls_equal=True).sort(keys)


def _at_most(points: pl.DataFrame, trials: int) -> pl.DataFrame:
    return points.with_columns(pl.col("trials").clip(upper_bound=trials))


def _sample(points: pl.DataFrame, runs: int, trials: int) -> pl.DataFrame:
    """About so many runs at most. The points are drawn at random, since equal strides can fall in step with a grid."""
    points = _at_most(points, trials)
    return points.sample(fraction=1, shuffle=True, seed=0).filter(pl.col("trials").cum_sum() <= runs)


def _plan(drawn: pl.DataFrame, scored: pl.DataFrame) -> pl.DataFrame:
    both = pl.concat(
        [
            drawn.with_columns(pl.lit(0, pl.Int64).alias("#scored")),
            scored.with_columns(pl.col("trials").alias("#scored")),
        ]
    )
    return both.group_by(parameters(both)).max().sort(parameters(both))


def _replayed(replays: Replays, ray: RaySettings, divided: pl.DataFrame) -> OverTime:
    curves, signs = replays.run(ray)
    scored = replays.points.filter(pl.col("#scored") > 0)["#scored"]
    notes = []
    if scored.sum() < divided["trials"].sum():
        notes.append(
            f"The scores rest on {len(scored):,} of the {len(divided):,} points where some runs tip and some do not, "
            f"with up to {max(scored):,} trials each."
        )
    return OverTime(curves, score_warnings(signs), replays.level, len(divided), notes)


def over_time(out: Path, index: Index, points: pl.DataFrame, model: Declaration, ray: RaySettings) -> OverTime:
    """Replay all the runs of these points. `model` has the threshold that was asked for."""
    check_replayable(out, index)
    points, level = index.admit(points), _level(index, model)
    divided = _divided(index, points, level)
    plan = _plan(points, _sample(divided, _MOST_SCORED_RUNS, _MOST_SCORED_TRIALS))
    return _replayed(Replays(out, index, plan, level), ray, divided)


def _agent_steps(plan: pl.DataFrame, points: pl.DataFrame, model: Declaration) -> float:
    """At most, since a run that goes quiet counts to its horizon."""
    length = pl.col(f"{model.time.name}_restricted_mean" if model.time else str(model.horizon)).cast(pl.Float64)
    size = pl.col(model.threshold.among) if model.threshold.among else 1
    known = plan.join(points.drop("trials"), on=parameters(plan), nulls_equal=True)
    return known.select((length * size * pl.col("trials")).sum()).item()


def report_section(out: Path, index: Index, summary: Summary) -> Section:
    """From a few points, replayed in this process. A user's series have a section of their own."""
    model = summary.estimation.model
    if model.is_open:
        return Section(TITLE)
    points, level = summary.points.select(*index.points.columns, "trials"), _level(index, model)
    drawn, divided = some_points(points), _divided(index, points, level)
    plans = (_plan(_at_most(drawn, trials), _sample(divided, runs, trials)) for runs, trials in _REPORT_SIZES)
    plan = next((each for each in plans if _agent_steps(each, summary.points, model) <= _REPORT_AGENT_STEPS), None)
    if plan is None:
        return Section(TITLE, lacks=["These runs are too long for a report to replay. “tipping curves” draws them."])
    try:
        check_replayable(out, index)
        found = _replayed(Replays(out, index, plan, level), RaySettings("off"), divided)
    except (InputError, SweepError) as error:
        warn(str(error))
        return Section(TITLE, lacks=[f"There are no curves over time. {error}"])
    section = time_section(found, drawn, len(points), model)
    if plan["trials"].sum() < points["trials"].sum():
        section.blocks.append(
            f"The report replays only what it draws: {len(plan):,} of {len(points):,} points, with up to "
            f"{max(plan['trials']):,} trials each. “tipping curves” replays every run."
        )
    return section
