"""Figures for any model."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from analysis.columns import label, parameters, varying
from analysis.figures.style import literal, panels, series

MOST_SERIES = 8


def output_means(points: pl.DataFrame, outputs: Sequence[str]) -> Figure:
    """A panel for each output, against the parameter with the most values."""
    across = max(varying(points), key=lambda name: points[name].n_unique())
    others = [name for name in parameters(points) if name != across]
    points = points.drop_nulls(across).sort(*others, across)
    groups = (points.partition_by(others) if others else [points])[:MOST_SERIES]
    figure, axes = panels(len(outputs), height=2.4)
    for ax, name in zip(axes, outputs, strict=True):
        for index, group in enumerate(groups):
            x = group[across] if group[across].dtype.is_numeric() else [literal(str(v), 14) for v in group[across]]
            mean, low, high = (group[f"{name}_{end}"].to_numpy() for end in ("mean", "low", "high"))
            held = label(group.row(0, named=True), [other for other in varying(points) if other != across])
            ax.errorbar(x, mean, abs(np.array([low, high]) - mean), lw=0.9, label=literal(held, 30), **series(index))
        ax.set(xlabel=literal(across), ylabel=literal(name, 30))
    if len(groups) > 1:
        axes[0].legend()
    return figure
