"""This section of a report shows the times collapse onto one curve, and how well the scaling law predicts them."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import FixedLocator

from tipping_analysis.paper.names import AXIS_LABELS
from tipping_analysis.paper.scaling_fit import LEGEND, LEVEL, Scaling, fit_scaling
from tipping_analysis.paper.scaling_law import PARAMETERS
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure
from tipping_analysis.report.figures import style
from tipping_core.declaration import Declaration

_MOST_NETWORKS = 12


def _fractions(points: pl.DataFrame) -> list[float]:
    """Choose three values of f, from the least at which most points have a mean, to about a half."""
    shares = points.group_by("f").agg(pl.col("observed").is_not_null().mean()).sort("f")
    levels = shares.filter(pl.col("observed") >= min(0.5, shares["observed"].to_numpy().max()))["f"].to_numpy()
    levels = levels[: max(3, np.count_nonzero(levels <= 0.55))]
    return np.unique(np.quantile(levels, [0, 0.5, 1], method="lower")).tolist()


def _curves(ax: Axes, points: pl.DataFrame, colours: ScalarMappable) -> None:
    """Draw one line for each m, all at one f."""
    means = points.group_by("mobility", "memory").agg(pl.mean("observed")).sort("mobility", "memory")
    clocked = means.select(
        "mobility", x=pl.col("mobility") * (pl.col("memory") + 1), y=pl.col("mobility") * pl.col("observed")
    )
    lines = clocked.partition_by("mobility")
    shades = colours.to_rgba(np.array([line["mobility"][0] for line in lines]))
    ax.add_collection(
        LineCollection([line.select("x", "y").to_numpy() for line in lines], colors=shades, lw=0.9), autolim=False
    )
    ax.update_datalim(clocked.select("x", "y").to_numpy())
    end = clocked.sort("x").row(-1)[1:]
    ax.annotate(f"{points['f'][0]:g}", end, (2, 0), textcoords="offset points", va="center", fontsize=7)


def _frame(titles: list[str]) -> tuple[style.Figure, list[Axes], Axes]:
    """Make titled panels, and room for a colour scale. Margins are in inches: a layout engine doubles the cost."""
    figure, axes = style.panels(len(titles), across=4, height=2, sharex=True, sharey=True)
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(style.literal(title, 20))
    (width, height), above = figure.get_size_inches(), 0.25 + 0.14 * max(ax.get_title().count("\n") for ax in axes)
    bottom, top = 0.5 / height, 1 - above / height
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.65 / width, bottom, 1 - 0.85 / width, top, wspace=0.1, hspace=(above + 0.15) / 1.5)
    return figure, axes, figure.add_axes((1 - 0.7 / width, bottom, 0.1 / width, top - bottom))


def collapse(networks: list[pl.DataFrame]) -> style.Figure:
    everyone = pl.concat(networks)
    mobilities, fractions = everyone["mobility"].unique().sort().to_numpy(), _fractions(everyone)
    colours = ScalarMappable(LogNorm(mobilities[0], mobilities[-1]), colormaps["viridis"])
    figure, axes, scale = _frame([points["network"][0] for points in networks])
    for ax, points in zip(axes, networks, strict=True):
        for own in points.drop_nulls("observed").filter(pl.col("f").is_in(fractions)).partition_by("f"):
            _curves(ax, own, colours)
    style.log_scale(axes[0].xaxis)
    style.log_scale(axes[0].yaxis)
    axes[0].set(xmargin=0.17)
    axes[0].autoscale_view()
    bar = figure.colorbar(colours, scale, label=AXIS_LABELS["mobility"])
    bar.set_ticks(FixedLocator(mobilities.tolist(), nbins=9))
    bar.ax.yaxis.set_major_formatter("{x:.3g}")
    bar.minorticks_off()
    figure.supxlabel("moves remembered, m·(M + 1)")
    figure.supylabel("moves until ubiquity, m·TTU")
    return figure


def _finding(scaling: Scaling) -> str:
    score = scaling.scores.row(-1, named=True)
    return (
        f"Our scaling law, with {len(PARAMETERS)} parameters for each network, misses the mean TTU at held-out levels "
        f"of m and M by {score['error']:.1%} (the median). Its {LEVEL:.0%} prediction intervals hold "
        f"{score['coverage']:.0%} of those {score['points']:,} points, and span a factor of {score['width']:.2f}."
    )


def _collapse_figure(scaling: Scaling) -> list[Figure]:
    if not scaling.points.select("network", "f", "mobility", "seed").is_duplicated().any():
        # Scattered points make no lines.
        return []
    caption = (
        "Mean TTU in moves: a line for each m, in a bundle for each of up to three f, whose value stands at its end. "
        "If mobility only sets the clock, a bundle is one curve. Where it fans out, the time goes into spreading, "
        "which needs no moves. Points where under half the runs finish are left out."
    )
    return [Figure("collapse", caption, lambda: collapse(scaling.networks))]


def scaling_section(points: pl.DataFrame, model: Declaration) -> Answer:
    scaling = fit_scaling(points, model, with_model_4=False, most=_MOST_NETWORKS)
    section = Answer("Mobility as a clock", lacks=scaling.lacks)
    if not scaling.networks:
        return section
    section.findings.append(" ".join([_finding(scaling), *scaling.doubts]))
    section.blocks += [
        "This analysis is ours, and not the paper's.",
        *_collapse_figure(scaling),
        scaling.account,
        scaling.table(
            f"{LEGEND}, for the law and for plain interpolation. “tipping fit --method scaling” gives the law's "
            "parameters, and the paper's model 4 fitted in the same way.",
            notes=[scaling.advice],
        ),
    ]
    return section
