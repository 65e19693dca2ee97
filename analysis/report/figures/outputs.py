"""Figures for any model."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tipping_analysis.columns import parameters, varying
from tipping_analysis.report.figures.style import Figure, literal, panels, series
from tipping_core.declaration import Declaration

MOST_SERIES = 8


def output_means(points: pl.DataFrame, outputs: Sequence[str], model: Declaration) -> Figure:
    """A panel for each output, against the parameter with the most values."""
    across = max(varying(points, model) or parameters(points), key=lambda name: points[name].n_unique())
    others = [name for name in parameters(points) if name != across]
    points = points.drop_nulls(across).sort(*others, across)
    groups = (points.partition_by(others) if others else [points])[:MOST_SERIES]
    figure, axes = panels(len(outputs), height=2.4)
    for ax, name in zip(axes, outputs, strict=True):
        for index, group in enumerate(groups):
            x = group[across] if group[across].dtype.is_numeric() else [literal(str(v), 14) for v in group[across]]
            mean, low, high = (
                group.get_column(f"{name}_{end}", default=group[f"{name}_mean"]).to_numpy()
                for end in ("mean", "low", "high")
            )
            held = model.describe(
                group.row(0, named=True), [other for other in varying(points, model) if other != across]
            )
            ax.errorbar(x, mean, abs(np.array([low, high]) - mean), lw=0.9, label=literal(held, 30), **series(index))
        ax.set(xlabel=literal(model.label(across)), ylabel=literal(model.label(name), 30))
    if len(groups) > 1:
        axes[0].legend()
    return figure
