"""Figures of the threshold f*."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.ticker import MaxNLocator

from tipping_analysis.columns import parameters, varying
from tipping_analysis.estimates.crossing import monotone
from tipping_analysis.estimates.estimators import Question
from tipping_analysis.estimates.logistic import curve, fit_logistic
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.estimates.thresholds import question_at, symbol
from tipping_analysis.report.figures.style import COLOURS, COLUMN, PAGE, Figure, literal, panels, series
from tipping_core.declaration import Declaration
from tipping_core.values import shown

_MOST_DOTS = 2000


def names(thresholds: pl.DataFrame, model: Declaration) -> list[str]:
    """What tells each configuration from the others; for a lone one, the parameters that it has."""
    columns = varying(thresholds, model) or [
        name for name in parameters(thresholds)[:-1] if name not in model.by_column or not model.by_column[name].applies
    ]
    return [model.describe(row, columns) for row in thresholds.iter_rows(named=True)]


def curves(thresholds: pl.DataFrame, samples: Sequence[Samples], model: Declaration, titles: Sequence[str]) -> Figure:
    """The runs and their means against the parameter that is turned, with a panel for each configuration."""
    star, level = literal(symbol(model)), model.threshold.level
    titles = [literal(name, 32 if len(thresholds) not in (1, 2, 4) else 42) for name in titles]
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
    axes[0].legend(loc="best")
    figure.supxlabel(literal(model.label(model.threshold.parameter)))
    figure.supylabel(literal(model.label(model.threshold.output)))
    return figure


def _fitted(samples: Samples, method: str, question: Question) -> tuple[np.ndarray, np.ndarray]:
    weights = samples.counts.astype(float)
    if method == "crossing":
        upright = question.upright(samples)
        fitted = monotone(upright.means, weights)
        return samples.f, fitted if upright is samples else 2 * question.level - fitted
    fine = np.linspace(samples.f[0], samples.f[-1], 600)
    slope, middle, _ = fit_logistic(samples.f, samples.means[None], weights[None])[0]
    return fine, curve(fine, slope, middle)


def ranking(thresholds: pl.DataFrame, model: Declaration) -> Figure:
    """The lowest threshold first. If all have the same number of agents, a second axis counts people."""
    ranked = thresholds.with_columns(pl.Series("#name", names(thresholds, model))).drop_nulls("f_star").sort("f_star")
    labels = [literal(name, 55) for name in ranked["#name"]]
    width = COLUMN if max(map(len, labels)) < 22 else PAGE
    figure = Figure(figsize=(width, 1.2 + 0.27 * len(ranked)), layout="constrained")
    ax = figure.subplots()
    middle, low, high = (ranked[column].to_numpy() for column in ("f_star", "f_star_low", "f_star_high"))
    ax.errorbar(middle, range(len(ranked)), xerr=[middle - low, high - middle], ls="", **series(0))
    ax.set_yticks(range(len(ranked)), labels)
    ax.set_xlim(left=0 if model.threshold.among else None)
    ax.set(xlabel=literal(f"threshold {symbol(model)}, with 95% interval"), ylim=(len(ranked) - 0.5, -0.5))
    ax.grid(axis="y", color="0.9", lw=0.6)
    if (among := model.threshold.among) and thresholds[among].n_unique() == 1:
        agents = thresholds[among][0]
        people = ax.secondary_xaxis("top", functions=(lambda f: np.multiply(f, agents), lambda k: np.divide(k, agents)))
        people.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        people.set_xlabel(f"{model.threshold.people}, of {agents:,} agents")
    return figure


def heatmaps(thresholds: pl.DataFrame, factors: Sequence[str], model: Declaration) -> Figure:
    """Mean f* for each pair of factors. Each panel has its own colour scale, so weak effects show too."""
    side = len(factors) - 1
    size = (COLUMN, 2.6) if side == 1 else (PAGE, min(1.55 * side + 1.2, 6.6))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(side, side)
    for (column, across), (row, down) in itertools.combinations(enumerate(factors), 2):
        xs, ys = (thresholds[name].drop_nulls().unique().sort().to_list() for name in (across, down))
        table = np.full((len(ys), len(xs)), np.nan)
        means = thresholds.drop_nulls([across, down, "f_star"]).group_by(across, down).agg(pl.mean("f_star"))
        for x, y, mean in means.iter_rows():
            table[ys.index(y), xs.index(x)] = mean
        ax = figure.add_subplot(grid[row - 1, column])
        image = ax.imshow(table, cmap="viridis", origin="lower", aspect="auto", interpolation="nearest")
        # Missing thresholds are the extreme ones, so a mean without them can mislead.
        lacking = thresholds.drop_nulls([across, down]).filter(pl.col("f_star").is_null())
        cells = sorted({(xs.index(x), ys.index(y)) for x, y in lacking.select(across, down).rows()})
        ax.plot([x for x, _ in cells], [y for _, y in cells], "X", ms=4, color="black", mec="white", mew=0.4, ls="")
        bar = figure.colorbar(image, ax=ax, pad=0.02, aspect=14, format="%.3f")
        bar.set_ticks(np.unique([np.nanmin(table), np.nanmax(table)]).tolist() if len(means) else [])
        for axis, levels, name, outer in ((ax.xaxis, xs, across, row == side), (ax.yaxis, ys, down, column == 0)):
            ticks = range(0, len(levels), -(-len(levels) // 8))
            axis.set_ticks(
                ticks, [literal(shown(model.called(name, levels[tick])), 18) if outer else "" for tick in ticks]
            )
            axis.set_label_text(literal(model.label(name)) if outer else "")
        ax.tick_params(axis="x", labelrotation=90 if side > 2 else 0)
    figure.suptitle(literal(f"mean threshold {symbol(model)}"), fontsize=8)
    return figure
