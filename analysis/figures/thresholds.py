"""Figures of the threshold f*."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.bootstrap import Samples
from analysis.columns import KEY_OF, label, shown, varying, with_network_names
from analysis.crossing import monotone
from analysis.figures.style import AXIS_LABELS, COLOURS, COLUMN, PAGE, literal, panels, series
from analysis.laws import LAWS, FittedLaw
from analysis.logistic import curve, fit_logistic

_MOST_DOTS = 2000


def names(thresholds: pl.DataFrame) -> list[str]:
    """What tells each configuration from the others; for a lone one, its main parameters."""
    main = [name for name in ("topology", "N", "mobility", "memory", "steps") if name in thresholds]
    return [label(row, varying(thresholds) or main) for row in thresholds.iter_rows(named=True)]


def adoption_fits(thresholds: pl.DataFrame, samples: Sequence[Samples]) -> Figure:
    titles = [literal(name, 32 if len(thresholds) not in (1, 2, 4) else 42) for name in names(thresholds)]
    height = 2.1 + 0.13 * max(title.count("\n") for title in titles)
    figure, axes = panels(len(thresholds), height=height, sharex=True, sharey=True)
    for ax, row, name, own in zip(axes, thresholds.iter_rows(named=True), titles, samples, strict=True):
        every = -(-len(own.values) // _MOST_DOTS)
        f = np.repeat(own.f, own.counts)[::every]
        dots: dict[str, Any] = {"color": "0.6", "alpha": 0.5} if own.counts.max() > 1 else {"color": "0.2", "ms": 5}
        ax.plot(f, own.values[::every], ".", mew=0, label="runs", rasterized=True, **dots)
        if own.counts.max() > 1:
            ax.plot(own.f, own.means, "o", color=COLOURS[0], ms=2.2, label="means")
        ax.axhline(0.5, color="0.8", lw=0.6, zorder=0)
        title = f"{name}\n" if name else ""
        if row["f_star"] is None:
            ax.set_title(f"{title}no f*")
            continue
        ax.plot(*_fitted(own, row["method"]), color=COLOURS[1], label="fit")
        ax.axvspan(row["f_star_low"], row["f_star_high"], color="black", alpha=0.15, lw=0)
        ax.axvline(row["f_star"], color="black", ls=":", lw=0.8, label="f*")
        ax.set_title(f"{title}f* = {row['f_star']:.3f}")
    axes[0].legend(loc="best")
    figure.supxlabel(AXIS_LABELS["f"])
    figure.supylabel("final adoption A")
    return figure


def _fitted(samples: Samples, method: str) -> tuple[np.ndarray, np.ndarray]:
    weights = samples.counts.astype(float)
    if method == "crossing":
        return samples.f, monotone(samples.means, weights)
    fine = np.linspace(samples.f[0], samples.f[-1], 600)
    slope, middle, _ = fit_logistic(samples.f, samples.means[None], weights[None])[0]
    return fine, curve(fine, slope, middle)


def ranking(thresholds: pl.DataFrame, agents: int | None) -> Figure:
    """The lowest threshold first. If all have the same number of `agents`, a second axis counts people."""
    ranked = thresholds.with_columns(pl.Series("#name", names(thresholds))).drop_nulls("f_star").sort("f_star")
    labels = [literal(name, 55) for name in ranked["#name"]]
    width = COLUMN if max(map(len, labels)) < 22 else PAGE
    figure = Figure(figsize=(width, 1.2 + 0.27 * len(ranked)), layout="constrained")
    ax = figure.subplots()
    middle, low, high = (ranked[column].to_numpy() for column in ("f_star", "f_star_low", "f_star_high"))
    ax.errorbar(middle, range(len(ranked)), xerr=[middle - low, high - middle], ls="", **series(0))
    ax.set_yticks(range(len(ranked)), labels)
    ax.set(xlabel="threshold f*, with 95% interval", xlim=(0, 1.08 * high.max()), ylim=(len(ranked) - 0.5, -0.5))
    ax.grid(axis="y", color="0.9", lw=0.6)
    if agents:
        people = ax.secondary_xaxis("top", functions=(lambda f: np.multiply(f, agents), lambda k: np.divide(k, agents)))
        people.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        people.set_xlabel(f"influencers, of {agents:,} agents")
    return figure


def heatmaps(thresholds: pl.DataFrame, factors: Sequence[str]) -> Figure:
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
            axis.set_ticks(ticks, [literal(shown(levels[tick]), 18) if outer else "" for tick in ticks])
            axis.set_label_text(literal(AXIS_LABELS.get(name, name)) if outer else "")
        ax.tick_params(axis="x", labelrotation=90 if side > 2 else 0)
    figure.suptitle("mean threshold f*", fontsize=8)
    return figure


def against_mobility(thresholds: pl.DataFrame) -> Figure:
    """A panel for each horizon and a line for each memory, averaged over whatever else varies."""
    means = thresholds.drop_nulls("f_star").group_by("steps", "memory", "mobility").agg(pl.mean("f_star"))
    horizons, memories = (_spread(means[name].unique().sort().to_list(), 6) for name in ("steps", "memory"))
    figure, axes = panels(len(horizons), sharey=True)
    for ax, steps in zip(axes, horizons, strict=True):
        for index, memory in enumerate(memories):
            line = means.filter(steps=steps, memory=memory).sort("mobility")
            ax.plot(line["mobility"], line["f_star"], label=f"M = {memory}", **series(index))
        ax.set(title=f"{steps:,} steps", xlabel=AXIS_LABELS["mobility"])
    axes[0].set(ylabel="mean threshold f*", ylim=(0, None))
    axes[-1].legend()
    return figure


def _spread(levels: list[int], most: int) -> list[int]:
    return [levels[round(at)] for at in np.linspace(0, len(levels) - 1, min(most, len(levels)))]


def laws(fitted: dict[str, list[FittedLaw]]) -> Figure:
    figure, axes = panels(len(fitted), height=2.5)
    for ax, (factor, fits) in zip(axes, fitted.items(), strict=True):
        firsts = pl.concat([each.thresholds.head(1).drop(factor) for each in fits])
        for index, (each, name) in enumerate(zip(fits, names(firsts), strict=True)):
            x = each.thresholds[factor].to_numpy()
            fine = (np.geomspace if factor == "steps" else np.linspace)(x[0], x[-1], 200)
            _intervals(ax, x, each.thresholds, index, literal(f"{name}, R² = {each.fit['r2']:.3f}", 45))
            ax.plot(fine, each.fit["a"] * LAWS[factor].shape(fine, each.fit["b"]), color=series(index)["color"])
        ax.set(title=f"f* = {LAWS[factor].formula}", xlabel=AXIS_LABELS[factor], ylabel=AXIS_LABELS["f_star"])
        ax.set_xscale("log" if factor == "steps" else "linear")
        ax.legend()
    return figure


def _intervals(ax: Axes, x: np.ndarray, table: pl.DataFrame, index: int, name: str, column: str = "f_star") -> None:
    middle, low, high = (table[column + end].to_numpy() for end in ("", "_low", "_high"))
    ax.errorbar(x, middle, [middle - low, high - middle], ls="", lw=0.9, label=name, **series(index))


def beside_published(both: pl.DataFrame) -> Figure:
    """Our thresholds and the paper's, with a panel for each mobility."""
    groups = with_network_names(both).sort("mobility", "topology", "k", "moore", "torus").partition_by("mobility")
    figure, axes = panels(len(groups), height=2.7, sharey=True)
    for ax, group in zip(axes, groups, strict=True):
        at = np.arange(len(group))
        _intervals(ax, at - 0.15, group, 0, "ours")
        _intervals(ax, at + 0.15, group, 1, "published", "published")
        ax.set_xticks(at, group["network"], rotation=45, ha="right", rotation_mode="anchor")
        ax.set(title=f"{KEY_OF['mobility']} = {group['mobility'][0]:g}", xlabel="network")
    axes[0].set(ylabel="threshold f*, with 95% interval", ylim=(0, None))
    axes[-1].legend()
    return figure
