"""The sections on series, and on points that were sampled rather than laid on a grid."""

from functools import partial

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import independent, parameters, spread, varying
from tipping_analysis.estimates import error_rates
from tipping_analysis.estimates.points import with_intervals
from tipping_analysis.estimates.series import mean_series
from tipping_analysis.estimates.thresholds import Estimation
from tipping_analysis.estimates.trends import Trend, trends
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures import style
from tipping_analysis.report.figures.series import bands
from tipping_analysis.runs import Runs
from tipping_analysis.tables import labelled
from tipping_core.declaration import Declaration

_MOST_LINES, _MOST_PANELS, _LEAST_SAMPLED = 8, 12, 10


def some_points(points: pl.DataFrame) -> pl.DataFrame:
    """Pick few enough points for one figure, spread evenly."""
    return spread(points, _MOST_LINES)


def series_figures(runs: Runs, points: pl.DataFrame, model: Declaration) -> list[Figure]:
    figures, chosen = [], some_points(points)
    for number, name in enumerate((each.name for each in model.outputs if each.kind == "curve"), 1):
        own = runs.at(chosen).read(name)
        if len(means := mean_series(own, name)):
            caption = f"Mean {name}, with a 95% band, at {len(chosen)} of {len(points):,} points."
            if own.group_by(parameters(own)).agg(pl.col(name).list.len().n_unique())[name].gt(1).any():
                caption += " The series differ in length, so later steps are means over the runs that lasted."
            figures.append(Figure(f"series_{number}", caption, partial(bands, means, name, model)))
    return figures


def sampled_parameters(points: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the numbers that vary, if the points are too scattered to be a grid."""
    names = [name for name in varying(points, model) if points[name].dtype.is_numeric() and name != "seed"]
    cells = np.prod([float(points[name].n_unique()) for name in names])
    return names if len(points) >= _LEAST_SAMPLED and cells > 4 * len(points) else []


def _scatter(points: pl.DataFrame, names: list[str], output: str, model: Declaration) -> style.Figure:
    figure, axes = style.panels(len(names), sharey=True)
    for ax, name in zip(axes, names, strict=True):
        x, y = points.select(name, f"{output}_mean").drop_nulls().sort(name).cast(pl.Float64).to_numpy().T
        ax.plot(x, y, ".", color="0.6", mew=0, ms=4, rasterized=True)
        parts = np.array_split(np.arange(len(x)), min(10, max(1, len(x) // 5)))
        ax.plot([x[part].mean() for part in parts], [y[part].mean() for part in parts], **style.series(0))
        ax.set_xlabel(style.literal(model.label(name), 30))
        if style.is_geometric(x):
            style.log_scale(ax.xaxis)
    figure.supylabel(style.literal(f"mean {model.label(output)}"))
    return figure


def _finding(output: str, found: list[Trend], model: Declaration) -> str:
    def noun(trend: Trend) -> str:
        return words.noun(model, trend.parameter)

    steady = sorted((each for each in found if each.direction), key=lambda each: -abs(each.rho or 0))
    said = [f"{'rises' if each.direction > 0 else 'falls'} with {noun(each)} (ρ = {each.rho:.2f})" for each in steady]
    for each in (each for each in found if each.matters and not each.direction):
        said.append(f"differs with {noun(each)}{'' if each.rho is None else ' in no one direction'}")
    if not (hidden := [noun(each) for each in found if each.matters is None]):
        nothing = "shows no effect of any one parameter that stands out from noise"
        return f"Mean {output} {', and '.join(said) or nothing}."
    doubt = f"These points cannot tell the effect of {words.listed(hidden)} on {output} from that of the others."
    return f"Mean {output} {', and '.join(said)}. {doubt}" if said else doubt


def design_section(points: pl.DataFrame, estimation: Estimation) -> Answer:
    """Build the section, which is empty unless points were listed row by row. Overlaid grids are no sample."""
    section, model, rows = Answer("The sampled design"), estimation.model, []
    numbers = sampled_parameters(points, model) if estimation.has_design else []
    names = [name for name in independent(points, model) if name != "seed"]
    outputs = [each.name for each in model.outputs if each.kind != "time" and f"{each.name}_mean" in points]
    outputs = with_intervals(points, model) or [name for name in outputs if name == model.threshold.output]
    for number, output in enumerate(outputs[:_MOST_LINES] if numbers else [], 1):
        known = points.filter(pl.col(f"{output}_mean").is_finite())
        if len(known) < _LEAST_SAMPLED:
            section.lacks.append(f"Only {len(known)} points gave {output} a number, which is too few for a trend.")
            continue
        found = list(trends(known, names, f"{output}_mean", error_rates.TRENDS / len(outputs[:_MOST_LINES])))
        section.findings.append(_finding(output, found, model))
        rows += [(output, model.key(each.parameter), *each[1:4], len(known)) for each in found if each.rho is not None]
        caption = f"Mean {output} at each point, against each number. The line joins the means of equal groups."
        draw = partial(_scatter, known, numbers[:_MOST_PANELS], output, model)
        section.blocks.append(Figure(f"design_{number}", caption, draw))
    if rows:
        table = pl.DataFrame(rows, ["output", "parameter", "rho", "low", "high", "n"], orient="row")
        caption = "Rank correlations with the other parameters allowed for, and their 95% intervals."
        formats = {name: labelled(name, model) for name in ("output", "parameter")}
        section.blocks.append(Table("design", caption, table, formats))
    return section
