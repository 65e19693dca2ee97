"""The paper's figures of the threshold f*."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from tipping_analysis.paper.laws import LAWS, FittedLaw
from tipping_analysis.paper.names import AXIS_LABELS, TIPPING, with_network_names
from tipping_analysis.report.figures.style import Figure, literal, panels, series
from tipping_analysis.report.figures.thresholds import names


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
        for index, (each, name) in enumerate(zip(fits, names(firsts, TIPPING), strict=True)):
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
        ax.set(title=f"m = {group['mobility'][0]:g}", xlabel="network")
    axes[0].set(ylabel="threshold f*, with 95% interval", ylim=(0, None))
    axes[-1].legend()
    return figure
