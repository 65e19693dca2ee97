"""Figures of what changes from step to step."""

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import parameters, varying
from tipping_analysis.report.figures.style import COLOURS, PAGE, Figure, legend_beside, literal
from tipping_core.declaration import Declaration


def bands(means: pl.DataFrame, name: str, model: Declaration) -> Figure:
    """Draw a line and a band for each point of `mean_series`."""
    figure = Figure(figsize=(PAGE, 3.2), layout="constrained")
    ax, differing = figure.subplots(), varying(means, model)
    for index, own in enumerate(words.in_order(means, differing, model).partition_by(parameters(means))):
        colour, label = (
            COLOURS[index % len(COLOURS)],
            literal(words.setting(model, own.row(0, named=True), differing), 36),
        )
        mean, low, high = (own[f"{name}_{end}"].to_numpy() for end in ("mean", "low", "high"))
        ax.fill_between(own["step"], low, high, color=colour, alpha=0.2, lw=0)
        ax.plot(own["step"], mean, ("-", "--", ":")[index % 3], color=colour, label=label)
    ax.locator_params("x", integer=True)
    ax.set(xlabel="step", ylabel=literal(model.label(name)))
    if differing:
        legend_beside(figure)
    return figure
