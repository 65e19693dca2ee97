"""The section with the phase diagram."""

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import evenly, independent, parameters, varying
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure
from tipping_analysis.report.figures.phases import phase_diagram
from tipping_analysis.runs import Runs
from tipping_core.declaration import Declaration

_MOST_PANELS = 6


def _groups(thresholds: pl.DataFrame, second: str, model: Declaration) -> list[pl.DataFrame]:
    """Return the sets of two or more configurations that differ only in this parameter."""
    swept = varying(thresholds, model)
    others = [name for name in swept if name != second and name not in words.settled(model, second)]
    known = words.in_order(thresholds.drop_nulls(second), others, model)
    known = known.filter(pl.len().over(others or pl.lit(0)) > 1)
    return known.partition_by(others) if others or known.is_empty() else [known]


def _second(thresholds: pl.DataFrame, model: Declaration) -> str | None:
    """Return the parameter with the most levels when all else is held. A number is preferred to a name."""
    swept = [name for name in independent(thresholds, model) if name != "seed"]
    depths = {name: max(map(len, _groups(thresholds, name, model)), default=0) for name in swept}
    usable = [name for name in swept if depths[name]]
    return max(usable, key=lambda name: depths[name] + 1.5 * thresholds[name].dtype.is_numeric(), default=None)


def phase_figure(points: pl.DataFrame, thresholds: pl.DataFrame, second: str, model: Declaration) -> Figure:
    """Make the phase diagram, from the points of `mean_outputs`."""
    every = _groups(thresholds, second, model)
    groups = [every[at] for at in evenly(len(every), _MOST_PANELS)]
    keys, turned = parameters(thresholds), model.threshold.parameter
    held = [name for name in varying(thresholds, model) if name not in (second, *words.settled(model, second))]
    titles = [words.setting(model, group.row(0, named=True), held) for group in groups]
    drawn = points.join(pl.concat(groups).select(keys), on=keys, nulls_equal=True)
    caption = (
        f"Mean {words.noun(model, model.threshold.output)} over {words.noun(model, turned)} and "
        f"{words.noun(model, second)}, whose levels are spaced evenly. Each cell is a point that was run. The white "
        f"marks are {symbol(model)} and its 95% interval."
    )
    caption += " The panels share one colour scale." if len(groups) > 1 else ""
    caption += f" They are {len(groups)} of {len(every):,} settings." if len(groups) < len(every) else ""
    return Figure("phase_diagram", caption, lambda: phase_diagram(drawn, groups, titles, second, model))


def mean_outputs(runs: Runs, model: Declaration) -> pl.DataFrame:
    turned, output = (pl.col(name).cast(pl.Float64) for name in (model.threshold.parameter, model.threshold.output))
    points = runs.reduced({"mean": output.filter(output.is_finite()).mean()})
    means = points.rows.with_columns(points.facts["mean"].alias(model.threshold.output))
    return means.filter(turned.is_finite(), output.is_not_null())


def phase_section(runs: Runs, thresholds: pl.DataFrame, model: Declaration) -> Answer:
    section, points = Answer("Phase diagram"), mean_outputs(runs, model)
    keys, turned = parameters(thresholds), model.threshold.parameter
    curves = points.filter(pl.len().over(keys) > 1).select(keys).unique()
    thresholds = thresholds.join(curves, on=keys, how="semi", nulls_equal=True, maintain_order="left")
    if second := _second(thresholds, model):
        section.blocks.append(phase_figure(points, thresholds, second, model))
    else:
        section.lacks.append(f"A phase diagram needs several values of {model.key(turned)} and of a second parameter.")
    return section
