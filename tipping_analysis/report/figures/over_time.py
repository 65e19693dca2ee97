"""Figures of replayed runs: their mean curves, and the scores of their early signs."""

from typing import Any

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import parameters, varying
from tipping_analysis.estimates.curves import EVERY_STEP_TO
from tipping_analysis.estimates.early_warning import COMBINED, INDICATORS
from tipping_analysis.report.figures.style import COLOURS, PAGE, Figure, legend_beside, literal, panels, series
from tipping_core.declaration import Declaration


def mean_curves(curves: pl.DataFrame, model: Declaration) -> Figure:
    """Draw a line and a band for each point."""
    name = curves.columns[-3].removesuffix("_mean")
    figure = Figure(figsize=(PAGE, 3.2), layout="constrained")
    ax, differing = figure.subplots(), varying(curves, model)
    for index, own in enumerate(words.in_order(curves, differing, model).partition_by(parameters(curves))):
        colour, label = (
            COLOURS[index % len(COLOURS)],
            literal(words.setting(model, own.row(0, named=True), differing), 36),
        )
        mean, low, high = (own[f"{name}_{end}"].to_numpy() for end in ("mean", "low", "high"))
        ax.fill_between(own["step"], low, high, color=colour, alpha=0.2, lw=0)
        ax.plot(own["step"], mean, ("-", "--", ":")[index % 3], color=colour, label=label)
    ax.locator_params("x", integer=True)
    if differing:
        legend_beside(figure)
    if max(curves["step"]) > EVERY_STEP_TO:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.xaxis.set_major_formatter("{x:,.0f}" if max(curves["step"]) < 10**6 else "{x:g}")
    ax.set(xlabel="step", ylabel="mean adoption", ylim=(0, 1.03), xlim=(0, None))
    return figure


def warning_scores(warnings: pl.DataFrame) -> Figure:
    figure, axes = panels(2, height=2.7)
    names, steps = [*INDICATORS, COMBINED], warnings["step"].unique().sort()
    for ax, score, guess, label in zip(
        axes, ("auc", "gain"), (0.5, 0), ("AUC, held out", "gain over the level alone"), strict=True
    ):
        ax.axhline(guess, color="0.6", lw=0.6)
        for index, name in enumerate(names):
            own = warnings.filter(indicator=name).drop_nulls(score)
            # Set side by side, so that their intervals can be told apart.
            x = steps.search_sorted(own["step"]).to_numpy() + (index - (len(names) - 1) / 2) * 0.09
            style: dict[str, Any] = series(index) | ({"color": "black"} if name == COMBINED else {})
            width = 1.4 if name in ("level", COMBINED) else 0.5
            ax.vlines(x, own[f"{score}_low"], own[f"{score}_high"], color=style["color"], lw=0.6)
            ax.plot(x, own[score], lw=width, label=name if score == "auc" else None, **style)
        ax.set_xticks(range(len(steps)), [f"{step:,}" for step in steps])
        ax.set(xlabel="step at which one looks", ylabel=label)
    figure.legend(loc="outside upper center", ncols=len(names))
    return figure
