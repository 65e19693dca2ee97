"""Figures of the threshold f*."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.gridspec import GridSpec

from tipping_analysis import words
from tipping_analysis.columns import varying
from tipping_analysis.estimates.crossing import monotone
from tipping_analysis.estimates.estimators import Question
from tipping_analysis.estimates.lines import is_geometric
from tipping_analysis.estimates.logistic import curve, fit_logistic
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.estimates.thresholds import question_at, symbol
from tipping_analysis.report.figures.style import (
    COLOURS,
    COLUMN,
    PAGE,
    Figure,
    level_ticks,
    literal,
    log_scale,
    panels,
    title_width,
)
from tipping_core.declaration import Declaration

_MOST_DOTS = 2000


def names(thresholds: pl.DataFrame, model: Declaration) -> list[str]:
    """Return what tells each configuration from the others."""
    columns = varying(thresholds, model)
    return [words.setting(model, row, columns) for row in thresholds.iter_rows(named=True)]


def curves(thresholds: pl.DataFrame, samples: Sequence[Samples], model: Declaration, titles: Sequence[str]) -> Figure:
    """Draw the runs and their means against the parameter that is turned, with a panel for each configuration."""
    star, level = literal(symbol(model)), model.threshold.level
    if thresholds.is_empty():
        figure, (ax,) = panels(1)
        ax.set_axis_off()
        ax.text(0.5, 0.5, literal(f"No run gave a number for {model.threshold.output}.", 40), ha="center")
        return figure
    titles = [literal(name, title_width(len(thresholds))) for name in titles]
    height = 2.1 + 0.13 * max(title.count("\n") for title in titles)
    figure, axes = panels(len(thresholds), height=height, sharex=True, sharey=True)
    for ax, row, name, own in zip(axes, thresholds.iter_rows(named=True), titles, samples, strict=True):
        assert own.values is not None
        every = -(-len(own.values) // _MOST_DOTS)
        f = np.repeat(own.f, own.counts)[::every]
        dots: dict[str, Any] = {"color": "0.6", "alpha": 0.5} if own.counts.max() > 1 else {"color": "0.2", "ms": 5}
        ax.plot(f, own.values[::every], ".", mew=0, label="runs", rasterized=True, **dots)
        if own.counts.max() > 1:
            ax.plot(own.f, own.means, "o", color=COLOURS[0], ms=2.2, label="means")
        ax.axhline(level, color="0.8", lw=0.6, zorder=0)
        title = f"{name}\n" if name else ""
        if row["f_star"] is None:
            ax.set_title(f"{title}no {star}")
            continue
        ax.plot(*_fitted(own, row["method"], question_at(model, row)), color=COLOURS[1], label="fit")
        ax.axvspan(
            max(row["f_star_low"], own.f[0]), min(row["f_star_high"], own.f[-1]), color="black", alpha=0.15, lw=0
        )
        ax.axvline(row["f_star"], color="black", ls=":", lw=0.8, label=star)
        ax.set_title(f"{title}{star} = {row['f_star']:.3g}")
    if is_geometric(np.unique(np.concatenate([own.f for own in samples]))):
        log_scale(axes[0].xaxis)
    axes[0].legend(loc="best")
    figure.supxlabel(literal(model.label(model.threshold.parameter)))
    figure.supylabel(literal(model.label(model.threshold.output)))
    return figure


def _fitted(samples: Samples, method: str, question: Question) -> tuple[np.ndarray, np.ndarray]:
    weights = samples.counts.astype(float)
    if method == "crossing":
        stretch = question.stretches(samples)[0]
        own = question.upright(samples, stretch)
        fitted = monotone(own.means, own.counts.astype(float))
        return own.f, fitted if stretch.rises else 2 * question.level - fitted
    fine = np.linspace(samples.f[0], samples.f[-1], 600)
    slope, middle, _ = fit_logistic(samples.f, samples.means[None], weights[None])[0]
    return fine, curve(fine, slope, middle)


def _pair_means(thresholds: pl.DataFrame, across: str, down: str, levels: dict[str, list[Any]]) -> np.ndarray:
    table = np.full((len(levels[down]), len(levels[across])), np.nan)
    means = thresholds.drop_nulls([across, down, "f_star"]).group_by(across, down).agg(pl.mean("f_star"))
    for x, y, mean in means.iter_rows():
        table[levels[down].index(y), levels[across].index(x)] = mean
    return table


def heatmaps(thresholds: pl.DataFrame, factors: Sequence[str], model: Declaration, own_scales: bool = False) -> Figure:
    """Draw mean f* for each pair of factors. With `own_scales`, each panel's title gives the range of its colours."""
    side = len(factors) - 1
    size = (COLUMN, 2.6) if side == 1 else (PAGE, min(1.55 * side + 1.2, 6.6))
    figure = Figure(figsize=size, layout="constrained")
    grid, levels = figure.add_gridspec(side, side), {name: words.levels(thresholds, name, model) for name in factors}
    tables = {pair: _pair_means(thresholds, *pair, levels) for pair in itertools.combinations(factors, 2)}
    shared = _range_of(np.concatenate([table.ravel() for table in tables.values()]))
    for (across, down), table in tables.items():
        column, row, scale = factors.index(across), factors.index(down), _range_of(table) if own_scales else shared
        ax = figure.add_subplot(grid[row - 1, column])
        ax.pcolormesh(*(np.arange(count + 1) - 0.5 for count in table.shape[::-1]), table, norm=scale, cmap="viridis")
        if own_scales:
            ax.set_title(f"{scale.vmin:.3f} to {scale.vmax:.3f}", fontsize=7, pad=2)
        # Missing thresholds are the extreme ones, so a mean without them can mislead.
        lacking = thresholds.drop_nulls([across, down]).filter(pl.col("f_star").is_null()).select(across, down)
        if cells := sorted({(levels[across].index(x), levels[down].index(y)) for x, y in lacking.rows()}):
            ax.plot(*zip(*cells, strict=True), "X", ms=4, color="black", mec="white", mew=0.4, ls="")
        for axis, name, is_outer in (ax.xaxis, across, row == side), (ax.yaxis, down, column == 0):
            if is_outer:
                level_ticks(axis, [words.level(model, name, level) for level in levels[name]])
                axis.set_label_text(literal(model.label(name), 24))
            else:
                axis.set_ticks([])
        ax.tick_params(axis="x", labelrotation=90 if side > 2 else 0)
    figure.align_labels()
    _colour_bar(figure, grid, None if own_scales else shared, literal(f"mean threshold {symbol(model)}"))
    return figure


def _range_of(means: np.ndarray) -> Normalize:
    known = means[np.isfinite(means)]
    return Normalize(known.min(), known.max()) if len(known) else Normalize(0, 1)


def _colour_bar(figure: Figure, grid: GridSpec, scale: Normalize | None, label: str) -> None:
    """Put the colour bar in the corner that the panels leave empty, if they leave one."""
    colours = ScalarMappable(scale or Normalize(0, 1), "viridis")
    if grid.ncols == 1:
        bar = figure.colorbar(colours, ax=figure.axes, label=label)
    else:
        corner = figure.add_subplot(grid[0, -1])
        corner.set_axis_off()
        bar = figure.colorbar(colours, corner.inset_axes((0.12, 0.6, 0.76, 0.08)), label=label, location="bottom")
    if scale is None:
        bar.set_ticks([0, 1], labels=["lowest", "highest"])
