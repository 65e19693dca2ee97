"""`tipping curves`: what a store's runs did over time, and whether one can tell early."""

import polars as pl

from sweeps.execution.pool import RaySettings
from sweeps.planning.points import merge_points
from sweeps.store.store import Store
from sweeps.workflows.steps.replays import replay
from sweeps.workflows.steps.summary import Summary
from tipping_analysis.columns import parameters
from tipping_analysis.estimates.early_warning import score_warnings
from tipping_analysis.estimates.series import series_curves
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Table
from tipping_analysis.report.over_time import BAND_CAUTION, TITLE, OverTime, time_section
from tipping_analysis.report.samples import some_points
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError, SweepError, warn
from tipping_core.values import counted

_MOST_SCORED_RUNS, _MOST_SCORED_TRIALS = 100_000, 10_000
_REPORT_SIZES = (2_000, 200), (400, 40)
"""The most runs that a report scores, and the most trials of a point. It takes the first that it can afford."""
_REPORT_AGENT_STEPS = 2e9
"""Some seconds of work."""


def curves(summary: Summary, ray: RaySettings) -> Answer:
    """Write `curves.csv`; and for runs that can be replayed, `warnings.csv` and a figure of each."""
    points = summary.points
    lead = f"Curves of {counted(len(points), 'point')}, from {counted(int(points['trials'].sum()), 'run')}."
    if not summary.model.horizon:
        lead += " They are the series that your model returned. Early warning needs a built-in model."
        return Answer(blocks=[lead], extras=[Table("curves", "", returned_curves(summary))]).saved(summary.out)
    found = over_time(summary, ray)
    answer = time_section(found, some_points(points), len(points), summary.model)
    answer.blocks.insert(0, f"{lead}\n{BAND_CAUTION}")
    answer.extras += [
        Table("curves", "", found.curves),
        *[Table("warnings", "", found.warnings)] * found.warnings.is_empty(),
    ]
    return answer.saved(summary.out, replacing=["warnings.png", "warnings.pdf"])


def returned_curves(summary: Summary) -> pl.DataFrame:
    """A model that declares no horizon has no steps to replay, so its curves are the series that it returned."""
    out, names = summary.out, [each.name for each in summary.model.outputs if each.kind == "curve"]
    if not names:
        raise InputError(
            f"out={out}: only a built-in model's runs can be replayed. For curves of your own model, have it return "
            'a list with a number for each step, such as {"adoption_by_step": [0.1, 0.3, 0.8]}.'
        )
    curves = pl.concat(series_curves(part, names) for part in summary.runs().parts(*map(pl.col, names)))
    keys = parameters(curves)
    for name in names:
        counts = curves.group_by(keys).agg(pl.col(f"{name}_trials").drop_nulls().n_unique())
        if counts[f"{name}_trials"].gt(1).any():
            warn(f"The series {name} differ in length, so later steps are means over the runs that lasted.")
    return curves.sort(*keys, "step")


def _level(store: Store, asked: Declaration) -> float:
    """Return the threshold's level, unless the user has named another output for it."""
    own = store.manifest.model.threshold
    return asked.threshold.level if asked.threshold.output == own.output else own.level


def _divided(store: Store, points: pl.DataFrame, level: float) -> pl.DataFrame:
    """Find the points at which some runs tip and some do not."""
    output = store.manifest.model.threshold.output
    keys, tips, parts = parameters(points), pl.col(output) >= level, store.scan(points, outputs=[output])
    found = pl.concat(part.filter(tips.n_unique().over(keys) == 2).select(keys).unique() for part in parts)
    return points.join(found, on=keys, how="semi", nulls_equal=True).sort(keys)


def _at_most(points: pl.DataFrame, trials: int) -> pl.DataFrame:
    return points.with_columns(pl.col("trials").clip(upper_bound=trials))


def _sample(points: pl.DataFrame, runs: int, trials: int) -> pl.DataFrame:
    """Pick about so many runs at most. Points are drawn at random, as equal strides can fall in step with a grid."""
    points = _at_most(points, trials)
    return points.sample(fraction=1, shuffle=True, seed=0).filter(pl.col("trials").cum_sum() <= runs)


def _plan(drawn: pl.DataFrame, scored: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    return merge_points([drawn, scored], model).sort(parameters(drawn))


def _replayed(
    store: Store, plan: pl.DataFrame, scored: pl.DataFrame, divided: pl.DataFrame, level: float, ray: RaySettings
) -> OverTime:
    curves, signs = replay(store, plan, scored, level, ray)
    notes = []
    if scored["trials"].sum() < divided["trials"].sum():
        notes.append(
            f"The scores rest on {len(scored):,} of the {len(divided):,} points where some runs tip and some do not, "
            f"with up to {max(scored['trials']):,} trials each."
        )
    return OverTime(curves, score_warnings(signs), level, len(divided), notes)


def over_time(summary: Summary, ray: RaySettings) -> OverTime:
    """Replay all the runs of a summary."""
    if not summary.model.horizon:
        raise InputError(f"out={summary.out}: early warning needs a built-in model, whose runs can be replayed.")
    store = Store.open(summary.out)
    points, level = store.points(summary.covered), _level(store, summary.model)
    divided = _divided(store, points, level)
    scored = _sample(divided, _MOST_SCORED_RUNS, _MOST_SCORED_TRIALS)
    return _replayed(store, _plan(points, scored, summary.model), scored, divided, level, ray)


def _agent_steps(plan: pl.DataFrame, points: pl.DataFrame, model: Declaration) -> float:
    """Return an upper bound on the agent steps, since a run that goes quiet counts to its horizon."""
    length = pl.col(f"{model.time.name}_restricted_mean" if model.time else str(model.horizon)).cast(pl.Float64)
    size = pl.col(model.threshold.among) if model.threshold.among else 1
    known = plan.join(points.drop("trials"), on=parameters(plan), nulls_equal=True)
    return known.select((length * size * pl.col("trials")).sum()).item()


def report_section(store: Store, summary: Summary) -> Answer:
    """Replay a few points, in this process. A user's series have a section of their own."""
    model = summary.model
    if not model.horizon:
        return Answer(TITLE)
    points, level = summary.points.select(summary.covered.columns), _level(store, model)
    drawn, divided = some_points(points), _divided(store, points, level)
    for runs, trials in _REPORT_SIZES:
        plan = _plan(_at_most(drawn, trials), scored := _sample(divided, runs, trials), model)
        if _agent_steps(plan, summary.points, model) <= _REPORT_AGENT_STEPS:
            break
    else:
        return Answer(TITLE, lacks=["These runs are too long for a report to replay. “tipping curves” draws them."])
    try:
        found = _replayed(store, plan, scored, divided, level, RaySettings("off"))
    except (InputError, SweepError) as error:
        warn(str(error))
        return Answer(TITLE, lacks=[f"There are no curves over time. {error}"])
    section = time_section(found, drawn, len(points), model)
    if plan["trials"].sum() < points["trials"].sum():
        section.blocks.append(
            f"The report replays only what it draws: {len(plan):,} of {len(points):,} points, with up to "
            f"{max(plan['trials']):,} trials each. “tipping curves” replays every run."
        )
    return section
