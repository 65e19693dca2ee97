"""Figures of observed adoptions."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from tipping_analysis.estimates.adoption.futures import NO_INFLUENCE
from tipping_analysis.estimates.adoption.shapes import Interval
from tipping_analysis.report.figures.style import (
    COLOURS,
    COLUMN,
    Figure,
    level_ticks,
    literal,
    log_scale,
    panels,
    series,
)


def odds_ratios(estimates: Mapping[str, Interval], label: str) -> Figure:
    """Draw these estimates, which are in log odds, one below another."""
    figure = Figure(figsize=(COLUMN, 0.9 + 0.35 * len(estimates)), layout="constrained")
    ax, (middle, low, high) = figure.subplots(), np.exp(np.array(list(estimates.values()), float).T)
    ax.axvline(1, color="0.6", lw=0.8)
    ax.errorbar(middle, range(len(middle)), xerr=[middle - low, high - middle], ls="", **series(0))
    log_scale(ax.xaxis)
    ax.set_yticks(range(len(middle)), [literal(name, 20) for name in estimates])
    ax.set(xlabel=literal(label, 36), ylim=(len(middle) - 0.5, -0.5))
    return figure


def forecast_bands(forecast: pl.DataFrame, unit: str) -> Figure:
    """Each band starts from the last period that was fitted."""
    figure, (ax,) = panels(1)
    start, x = forecast["forecast"].null_count() - 1, np.arange(len(forecast))
    bands = {"with influence": ("forecast", "low", "high"), "with none": NO_INFLUENCE}
    for colour, style, (label, columns) in zip(COLOURS, ("-", "--"), bands.items(), strict=False):
        middle, low, high = forecast.select(pl.col(columns).fill_null(pl.col("observed")))[start:].to_numpy().T
        ax.fill_between(x[start:], low, high, color=colour, alpha=0.2, lw=0)
        ax.plot(x[start:], middle, style, color=colour, label=f"forecast {label}")
    ax.plot(x, forecast["observed"], "o", color="black", ms=2.5, label="observed")
    ax.axvline(start, color="0.6", lw=0.8, ls=":")
    names = forecast["period"].to_list()
    level_ticks(ax.xaxis, names, 7 if len(names[-1]) < 5 else 4)
    ax.set(xlabel=unit, ylabel="people who have adopted", ylim=(0, None))
    ax.legend(loc="upper left")
    return figure
