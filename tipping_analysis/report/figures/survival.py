"""Figures of a time that may be censored."""

import numpy as np

from tipping_analysis.report.figures.style import COLOURS, PAGE, Figure, legend_beside, literal


def survival_curves(curves: dict[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    figure = Figure(figsize=(PAGE, 3), layout="constrained")
    ax = figure.subplots()
    for index, (name, (times, unfinished)) in enumerate(curves.items()):
        style = ("-", "--", ":")[index % 3]
        ax.step(times, unfinished, style, where="post", color=COLOURS[index % len(COLOURS)], label=literal(name, 42))
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="step t", ylabel="share of runs still unfinished", xlim=(0, None), ylim=(0, 1.03))
    legend_beside(figure)
    return figure
