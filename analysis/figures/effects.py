"""Figures of how much things matter: shares of variance, and the effects behind a verdict."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from analysis.figures.style import COLOURS, PAGE, literal, panels
from analysis.sobol import Shares
from analysis.verdicts import Effect

_BEARINGS = {"supports": (COLOURS[0], "o"), "contradicts": (COLOURS[1], "X"), "leaves open": (COLOURS[7], "s")}


def variance_shares(shares: dict[str, Shares]) -> Figure:
    figure, axes = panels(len(shares), height=2.2)
    for ax, (name, each) in zip(axes, shares.items(), strict=True):
        at = np.arange(len(each.factors))
        for kind, offset, colour in ("first_order", -0.19, COLOURS[0]), ("total", 0.19, COLOURS[4]):
            share, low, high = (each.factors[f"{kind}_share{end}"].to_numpy() for end in ("", "_low", "_high"))
            errors = {"xerr": [share - low, high - share], "error_kw": {"lw": 0.8}}
            ax.barh(at + offset, share, 0.38, color=colour, label=kind.replace("_", " "), **errors)  # type: ignore[arg-type]
        ax.set_yticks(at, [literal(factor, 20) for factor in each.factors["factor"]])
        ax.set(xlabel=f"share of the variance of {name}", xlim=(0, 1), ylim=(len(at) - 0.5, -0.5))
    axes[-1].legend(loc="lower right")
    return figure


def claim_effects(effects: Sequence[Effect]) -> Figure:
    """A scale for each effect, since their units differ. The claim's region is shaded."""
    figure = Figure(figsize=(PAGE, 0.5 * len(effects) + 0.35), layout="constrained")
    for ax, effect in zip(figure.subplots(len(effects), squeeze=False).flat, effects, strict=True):
        marks = [x for x in (effect.low, effect.high, *(effect.region or ())) if math.isfinite(x)] or [0]
        margin = 0.15 * (max(marks) - min(marks)) or 0.1
        left, right = min(marks) - margin, max(marks) + margin
        if effect.region:
            ax.axvspan(max(effect.region[0], left), min(effect.region[1], right), color="0.86", lw=1.5)
        colour, marker = _BEARINGS[effect.bearing]
        ax.plot([effect.low, effect.high], [0, 0], color=colour)
        ax.plot(effect.value, 0, marker, color=colour, ms=5)
        ax.set(xlim=(left, right), ylim=(-1, 1))
        ax.set_yticks([0], [effect.name])
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.text(1.01, 0.5, effect.bearing, transform=ax.transAxes, va="center", fontsize=7)
    figure.supxlabel("effect, with 95% interval (shaded: what the claim requires)")
    return figure
