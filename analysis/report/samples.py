"""The sections on series, and on points that were sampled rather than laid on a grid."""

from functools import partial

import numpy as np
import polars as pl
from scipy.special import ndtri

from tipping_analysis import words
from tipping_analysis.columns import parameters, spread, varying
from tipping_analysis.estimates.series import mean_series
from tipping_analysis.report.document import Figure, Section, Table
from tipping_analysis.report.figures import style
from tipping_analysis.report.figures.series import bands
from tipping_analysis.tables import labelled
from tipping_core.declaration import Declaration

_MOST_LINES, _MOST_PANELS, _LEAST_SAMPLED = 8, 12, 10


def some_points(points: pl.DataFrame) -> pl.DataFrame:
    """Few enough for one figure, spread evenly."""
    return spread(points, _MOST_LINES)


def series_figures(runs: pl.DataFrame, points: pl.DataFrame, model: Declaration) -> list[Figure]:
    figures, chosen = [], some_points(points)
    for number, name in enumerate((each.name for each in model.outputs if each.kind == "curve"), 1):
        own = runs.join(chosen, on=parameters(points), how="semi", nulls_equal=True)
        if len(means := mean_series(own, name)):
            caption = f"Mean {name}, with a 95% band, at {len(chosen)} of {len(points):,} points."
            if own.group_by(parameters(own)).agg(pl.col(name).list.len().n_unique())[name].gt(1).any():
                caption += " The series differ in length, so later steps are means over the runs that lasted."
            figures.append(Figure(f"series_{number}", caption, partial(bands, means, name, model)))
    return figures


def sampled_parameters(points: pl.DataFrame, model: Declaration) -> list[str]:
    """The numbers that vary, if the points are too scattered to be a grid."""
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


def design_section(points: pl.DataFrame, model: Declaration) -> Section:
    section, names, rows = Section("The sampled design"), sampled_parameters(points, model), []
    outputs = [each.name for each in model.outputs if each.kind != "time" and f"{each.name}_mean" in points]
    outputs = [name for name in outputs if model.is_open or name == model.threshold.output]
    for number, output in enumerate(outputs[:_MOST_LINES] if names else [], 1):
        standing = []
        for name in names:
            known = points.select(name, f"{output}_mean").drop_nulls()
            rho = known.select(pl.corr(*known.columns, method="spearman")).item()
            if len(known) < _LEAST_SAMPLED or rho is None or np.isnan(rho):
                continue
            z, error = np.arctanh(np.clip(rho, -0.999999, 0.999999)), np.sqrt((1 + rho**2 / 2) / (len(known) - 3))
            rows.append(
                (output, model.key(name), rho, np.tanh(z - 1.96 * error), np.tanh(z + 1.96 * error), len(known))
            )
            if abs(z) > ndtri(1 - 0.025 / len(names)) * error:
                standing.append(
                    (abs(rho), f"{'rises' if rho > 0 else 'falls'} with {words.noun(model, name)} (ρ = {rho:.2f})")
                )
        trends = ", and ".join(text for _, text in sorted(standing, reverse=True))
        section.findings.append(
            f"Mean {output} {trends or 'has no trend in any parameter that stands out from noise'}."
        )
        caption = f"Mean {output} at each point, against each parameter. The line joins the means of equal groups."
        if points[f"{output}_mean"].count():
            section.blocks.append(
                Figure(f"design_{number}", caption, partial(_scatter, points, names[:_MOST_PANELS], output, model))
            )
    if rows:
        table = pl.DataFrame(rows, ["output", "parameter", "rho", "low", "high", "n"], orient="row")
        caption = "Spearman's ρ, with its 95% interval. It misses effects that rise and then fall."
        formats = {name: labelled(name, model) for name in ("output", "parameter")}
        section.blocks.append(Table("design", caption, table, formats))
    return section
