"""Figures of how much things matter."""

from collections.abc import Mapping

import numpy as np

from tipping_analysis.estimates.shares import Shares
from tipping_analysis.report.figures.style import COLOURS, Figure, literal, panels


def variance_shares(shares: dict[str, Shares], labels: Mapping[str, str]) -> Figure:
    figure, axes = panels(len(shares), height=2.2)
    for ax, (name, each) in zip(axes, shares.items(), strict=True):
        at = np.arange(len(each.factors))
        for kind, offset, colour in ("first_order", -0.19, COLOURS[0]), ("total", 0.19, COLOURS[4]):
            share, low, high = (each.factors[f"{kind}_share{end}"].to_numpy() for end in ("", "_low", "_high"))
            errors = {"xerr": [share - low, high - share], "error_kw": {"lw": 0.8}}
            ax.barh(at + offset, share, 0.38, color=colour, label=kind.replace("_", " "), **errors)  # type: ignore[arg-type]
        ax.set_yticks(at, [literal(labels.get(factor, factor), 22) for factor in each.factors["factor"]])
        ax.set(xlabel=literal(f"share of the variance of {name}"), xlim=(0, 1), ylim=(len(at) - 0.5, -0.5))
    axes[-1].legend(loc="lower right")
    return figure
