"""This module draws the figures of the time to ubiquity."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize

from tipping_analysis.paper.names import AXIS_LABELS, with_network_names
from tipping_analysis.paper.ttu_fit import Comparison
from tipping_analysis.report.figures.style import COLOURS, PAGE, Figure, literal, log_scale, panels
from tipping_core.declaration import Declaration

MOST_NETWORKS = 12


def _jittered(values: pl.Series) -> np.ndarray:
    """Spread each level a little sideways, so that dots on a grid do not hide each other."""
    gaps = np.diff(np.unique(values.to_numpy()))
    width = min(gaps.min() / 3, gaps.sum() / 30) if len(gaps) else 0
    return values.to_numpy() + np.random.default_rng(0).uniform(-width, width, len(values))


def _area(degree: np.ndarray, everyone: pl.DataFrame) -> np.ndarray:
    return 20 * (degree / everyone["degree_mean"].to_numpy().max()) ** 1.5


def _scatter(ax: Axes, points: pl.DataFrame, everyone: pl.DataFrame) -> PathCollection:
    points = points.sample(fraction=1, shuffle=True, seed=0)
    memories = everyone["memory"].to_numpy()
    colours: dict[str, Any] = {"c": points["memory"], "norm": Normalize(memories.min(), memories.max())}
    colours = colours | {"cmap": "viridis"} if np.ptp(memories) else {"color": COLOURS[0]}
    log_scale(ax.yaxis)
    return ax.scatter(
        _jittered(points["f"]),
        points["ttu_mean"],
        s=_area(points["degree_mean"].to_numpy(), everyone),
        **colours,
        alpha=0.75,
        lw=0,
        rasterized=True,
    )


def _memory_scale(figure: Figure, dots: PathCollection, axes: list[Axes]) -> None:
    if dots.get_array() is not None:
        figure.colorbar(dots, ax=axes, label=AXIS_LABELS["memory"], alpha=1, aspect=25)


def mean_ttu(points: pl.DataFrame) -> Figure:
    figure = Figure(figsize=(PAGE, 3.4), layout="constrained")
    ax = figure.subplots()
    _memory_scale(figure, _scatter(ax, points, points), [ax])
    degrees = points["degree_mean"].to_numpy()
    for degree in np.unique(np.quantile(degrees, [0, 0.5, 1], method="nearest").round(1)):
        ax.scatter([], [], s=_area(degree, points), color="0.3", lw=0, label=f"{degree:g}")
    ax.set(xlabel=AXIS_LABELS["f"], ylabel=AXIS_LABELS["ttu_mean"])
    ax.legend(title="mean degree", loc="upper right")
    return figure


def mean_ttu_by_network(points: pl.DataFrame, model: Declaration) -> Figure:
    groups = with_network_names(points, model).partition_by("network")[:MOST_NETWORKS]
    figure, axes = panels(len(groups), across=4, height=1.8, sharex=True, sharey=True)
    for ax, group in zip(axes, groups, strict=True):
        dots = _scatter(ax, group, points)
        ax.set_title(literal(group["network"][0], 18))
    _memory_scale(figure, dots, axes)
    figure.supxlabel(AXIS_LABELS["f"])
    figure.supylabel(AXIS_LABELS["ttu_mean"])
    return figure


def residuals(comparison: Comparison, number: int) -> Figure:
    points = comparison.points
    misses = points["ttu_mean"].to_numpy() - comparison.predicted(number)
    name = "observed − predicted (steps)"
    columns = [column for column in ("f", "memory", "mobility", "degree_mean") if points[column].n_unique() > 1]
    dots: dict[str, Any] = {"ms": 2.5, "alpha": 0.4} if len(points) > 500 else {"ms": 6, "alpha": 0.7}
    figure, (histogram, *axes) = panels(1 + len(columns))
    histogram.hist(misses, bins=min(60, max(5, len(misses) // 5)), histtype="stepfilled", color=COLOURS[0])
    if len(points) > 500:
        log_scale(histogram.yaxis)
    histogram.set(xlabel=name, ylabel="configurations", title=f"model {number}")
    for ax, column in zip(axes, columns, strict=True):
        ax.plot(_jittered(points[column]), misses, ".", mew=0, color=COLOURS[0], rasterized=True, **dots)
        ax.axhline(0, color="black", lw=0.6)
        ax.set(xlabel=AXIS_LABELS[column], ylabel=name)
    return figure
