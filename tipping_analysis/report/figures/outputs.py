"""Figures for any model."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import evenly, independent, parameters
from tipping_analysis.report.figures.style import (
    Figure,
    is_geometric,
    legend_below,
    level_ticks,
    literal,
    log_scale,
    panels,
    series,
)
from tipping_core.declaration import Declaration

MOST_SERIES = 8


def _finite(column: pl.Series) -> np.ndarray:
    values = column.cast(pl.Float64).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def output_means(points: pl.DataFrame, outputs: Sequence[str], model: Declaration) -> Figure:
    """Draw a panel for each output, against the parameter with the most values."""
    swept = independent(points, model) or parameters(points)
    across = max(swept, key=lambda name: points[name].n_unique())
    others = [name for name in swept if name != across]
    points = words.in_order(points.drop_nulls(across), [*others, across], model)
    every = points.partition_by(others) if others else [points]
    groups = [every[at] for at in evenly(len(every), MOST_SERIES)]
    levels, is_number = words.levels(points, across, model), points[across].dtype.is_numeric()
    figure, axes = panels(len(outputs), height=2.4)
    for ax, name in zip(axes, outputs, strict=True):
        for index, group in enumerate(groups):
            aside = (index - (len(groups) - 1) / 2) * 0.5 / len(groups)
            x = group[across] if is_number else [levels.index(level) + aside for level in group[across]]
            mean, low, high = (
                _finite(group.get_column(f"{name}_{end}", default=group[f"{name}_mean"]))
                for end in ("mean", "low", "high")
            )
            held = literal(words.setting(model, group.row(0, named=True), others), 36)
            arms = abs(np.array([low, high]) - mean)
            ax.errorbar(x, mean, arms, lw=0.9, ls="-" if is_number else "", label=held, **series(index))
        ax.set(xlabel=literal(model.label(across)), ylabel=literal(f"mean {model.label(name)}", 30))
        if not is_number:
            level_ticks(ax.xaxis, [words.level(model, across, level) for level in levels])
            ax.set_xlim(-0.5, len(levels) - 0.5)
        elif is_geometric(np.array(levels)):
            log_scale(ax.xaxis)
    if len(groups) > 1:
        legend_below(figure, axes[0])
    return figure
