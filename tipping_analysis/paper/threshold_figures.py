"""This module draws the paper's figures of the threshold f*."""

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.paper.laws import LAWS, FittedLaw
from tipping_analysis.paper.names import AXIS_LABELS, TIPPING, with_network_names
from tipping_analysis.report.figures.style import Figure, legend_below, literal, log_scale, panels, series
from tipping_analysis.report.figures.thresholds import names
from tipping_core.declaration import Declaration


def against_mobility(thresholds: pl.DataFrame) -> Figure:
    """Draw a panel for each horizon and a line for each memory, averaged over whatever else varies."""
    means = thresholds.drop_nulls("f_star").group_by("steps", "memory", "mobility").agg(pl.mean("f_star"))
    horizons, memories = (_spread(means[name].unique().sort().to_list(), 6) for name in ("steps", "memory"))
    figure, axes = panels(len(horizons), sharey=True)
    for ax, steps in zip(axes, horizons, strict=True):
        for index, memory in enumerate(memories):
            line = means.filter(steps=steps, memory=memory).sort("mobility")
            ax.plot(line["mobility"], line["f_star"], label=words.phrase(TIPPING, "memory", memory), **series(index))
        ax.set(title=words.phrase(TIPPING, "steps", steps), xlabel=AXIS_LABELS["mobility"])
    axes[0].set(ylabel="mean threshold f*", ylim=(0, None))
    legend_below(figure, *axes[-1].get_legend_handles_labels())
    return figure


def _spread(levels: list[int], most: int) -> list[int]:
    return [levels[round(at)] for at in np.linspace(0, len(levels) - 1, min(most, len(levels)))]


def laws(fitted: dict[str, list[FittedLaw]], model: Declaration) -> Figure:
    figure, axes = panels(len(fitted), height=2.9)
    for ax, (factor, fits) in zip(axes, fitted.items(), strict=True):
        firsts = pl.concat([each.thresholds.head(1).drop(factor) for each in fits])
        for index, (each, name) in enumerate(zip(fits, names(firsts, model), strict=True)):
            x = each.thresholds[factor].to_numpy()
            fine = (np.geomspace if factor == "steps" else np.linspace)(x[0], x[-1], 200)
            label = literal(f"{name}, R² = {each.fit['r2']:.3f}".removeprefix(", "), 55)
            ax.errorbar(x, *_with_arms(each.thresholds), ls="", lw=0.9, label=label, **series(index))
            ax.plot(fine, each.fit["a"] * LAWS[factor].shape(fine, each.fit["b"]), color=series(index)["color"])
        ax.set(title=f"f* = {LAWS[factor].formula}", xlabel=AXIS_LABELS[factor], ylabel=AXIS_LABELS["f_star"])
        if factor == "steps":
            log_scale(ax.xaxis)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22))
    return figure


def _with_arms(table: pl.DataFrame, column: str = "f_star") -> tuple[np.ndarray, np.ndarray]:
    middle, low, high = (table[column + end].to_numpy() for end in ("", "_low", "_high"))
    return middle, np.array([middle - low, high - middle])


def beside_published(both: pl.DataFrame) -> Figure:
    """Draw our thresholds and the paper's, with a panel for each mobility."""
    named = with_network_names(both).sort("topology", "k", "moore", "torus")
    networks = named["network"].unique(maintain_order=True).to_list()
    groups = named.sort("mobility").partition_by("mobility")
    figure, axes = panels(len(groups), height=2.2, sharex=True, sharey=True)
    for ax, group in zip(axes, groups, strict=True):
        at = np.array([networks.index(name) for name in group["network"]])
        for index, (name, column) in enumerate({"ours": "f_star", "published": "published"}.items()):
            middle, arms = _with_arms(group, column)
            ax.errorbar(middle, at + 0.34 * index - 0.17, xerr=arms, ls="", lw=0.9, label=name, **series(index))
        ax.set_title(words.phrase(TIPPING, "mobility", group["mobility"][0]))
        ax.grid(axis="y", color="0.92", lw=0.6)
    axes[0].set_yticks(range(len(networks)), networks)
    axes[0].set(xlim=(0, None), ylim=(len(networks) - 0.5, -0.5))
    axes[-1].legend(loc="upper right", frameon=True, edgecolor="none", framealpha=1)
    figure.supxlabel("threshold f*, with 95% interval")
    return figure
