"""The collapse of the times onto one curve, and how well the scaling law predicts them, as a section of a report."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import FixedLocator, LogLocator, NullLocator

from tipping_analysis.paper.names import AXIS_LABELS
from tipping_analysis.paper.scaling_fit import FORMATS, LEVEL, Scaling, fit_scaling
from tipping_analysis.paper.scaling_law import PARAMETERS
from tipping_analysis.paper.scaling_points import by_network, mobile_points
from tipping_analysis.report.document import Figure, Section, Table
from tipping_analysis.report.figures import style

_MOST_NETWORKS = 12
_PLAIN = "{x:,g}"


def _fractions(points: pl.DataFrame) -> list[float]:
    """Three values of f, from the least at which most points have a mean, to about a half."""
    shares = points.group_by("f").agg(pl.col("observed").is_not_null().mean()).sort("f")
    levels = shares.filter(pl.col("observed") >= min(0.5, shares["observed"].to_numpy().max()))["f"].to_numpy()
    levels = levels[: max(3, np.count_nonzero(levels <= 0.55))]
    return np.unique(np.quantile(levels, [0, 0.5, 1], method="lower")).tolist()


def _curves(ax: Axes, points: pl.DataFrame, colours: ScalarMappable) -> None:
    """One line for each m, all at one f."""
    means = points.group_by("mobility", "memory").agg(pl.mean("observed")).sort("mobility", "memory")
    clocked = means.select(
        "mobility", x=pl.col("mobility") * (pl.col("memory") + 1), y=pl.col("mobility") * pl.col("observed")
    )
    lines = clocked.partition_by("mobility")
    shades = colours.to_rgba(np.array([line["mobility"][0] for line in lines]))
    ax.add_collection(LineCollection([line.select("x", "y").to_numpy() for line in lines], colors=shades, lw=0.9))
    end = clocked.sort("x").row(-1)[1:]
    ax.annotate(f"{points['f'][0]:g}", end, (2, 0), textcoords="offset points", va="center", fontsize=7).set_in_layout(
        False
    )


def collapse(networks: list[pl.DataFrame]) -> style.Figure:
    everyone = pl.concat(networks)
    mobilities, fractions = everyone["mobility"].unique().sort().to_numpy(), _fractions(everyone)
    colours = ScalarMappable(LogNorm(mobilities[0], mobilities[-1]), colormaps["viridis"])
    figure, axes = style.panels(len(networks), across=4, height=2, sharex=True, sharey=True)
    axes[0].set(xscale="log", yscale="log", xmargin=0.12)
    for ax, points in zip(axes, networks, strict=True):
        for own in points.drop_nulls("observed").filter(pl.col("f").is_in(fractions)).partition_by("f"):
            _curves(ax, own, colours)
        ax.set_title(style.literal(points["network"][0].replace("=", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"), 24))
    axes[0].autoscale_view()
    for axis in axes[0].xaxis, axes[0].yaxis:
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=[1] if high > 100 * low else [1, 2, 5]))
        axis.set_major_formatter(_PLAIN)
        axis.set_minor_locator(NullLocator())
    bar = figure.colorbar(colours, ax=axes, label=AXIS_LABELS["mobility"], aspect=25)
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
        f"{score['coverage']:.0%} of those {score['held_out']:,} points."
    )


def scaling_section(points: pl.DataFrame) -> Section:
    section, networks = Section("Mobility as a clock"), by_network(mobile_points(points)[0])
    first = pl.concat(networks[:_MOST_NETWORKS]).drop("network") if networks[_MOST_NETWORKS:] else points
    scaling = fit_scaling(first, with_model_4=False)
    section.lacks += scaling.lacks
    if not scaling.networks:
        return section
    some = (
        f" Only the first {_MOST_NETWORKS} of {len(networks):,} networks are used here." if first is not points else ""
    )
    section.findings.append(" ".join([_finding(scaling) + some, *scaling.doubts]))
    section.blocks += [
        "This analysis is ours, and not the paper's. If mobility only sets the clock, then m·TTU depends on m and M "
        "through m·(M + 1) alone, and the lines of one f fall on one curve. Where they fan out, the time goes into "
        "spreading, which needs no moves.",
        Figure(
            "collapse",
            "Mean TTU in moves: a line for each m, in a bundle for each of up to three f, whose value stands at its "
            "end. Points where under half the runs finish are left out.",
            lambda: collapse(scaling.networks),
        ),
        scaling.account,
        Table(
            "ttu_scaling_scores",
            f"The law's median relative error on held-out points, and the coverage of its {LEVEL:.0%} intervals. "
            "“tipping fit --method scaling” gives its parameters, and the paper's model 4 fitted in the same way.",
            scaling.scores,
            FORMATS,
        ),
    ]
    return section
