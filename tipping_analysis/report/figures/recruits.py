"""The people to recruit: where they are, whom they convert and when, and what other ways of choosing come to."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from tipping_analysis.estimates.measures import with_facts
from tipping_analysis.report.figures.lines import Line, Panel, draw
from tipping_analysis.report.figures.run import positions_of
from tipping_analysis.report.figures.style import COLOURS, PAGE, Figure, literal
from tipping_core.declaration import NEVER
from tipping_core.networks.graph import Nodes
from tipping_core.replay import Replay

_RECRUIT, _OTHER, _NEVER = COLOURS[1], "#9DB8CC", "0.45"
_MOST_NAMED, _MOST_ON_A_LATTICE = 40, 10_000


class Campaign(NamedTuple):
    """A campaign is one run with the recruits, whose `names` go by node."""

    replay: Replay
    names: Mapping[int, str]
    given: Nodes
    excluded: Nodes


def _network(ax: Axes, campaign: Campaign, positions: np.ndarray, edges: np.ndarray) -> None:
    """Draw people where they start, coloured by the step at which they first convert."""
    times, area = campaign.replay.lives().converted_at, min(45, 6000 / len(positions))
    (x, y), is_recruit = positions.T, np.isin(np.arange(len(times)), list(campaign.names))
    converts, never = ~is_recruit & (times != NEVER), ~is_recruit & (times == NEVER)
    ax.add_collection(LineCollection(list(positions[edges]), color="0.8", lw=0.4))
    if converts.any():
        scale = Normalize(0.5, times[converts].max() + 0.5)
        dots = ax.scatter(x[converts], y[converts], c=times[converts], norm=scale, s=area, lw=0, zorder=2)
        ticks = MaxNLocator(6, integer=True, min_n_ticks=1)
        ax.figure.colorbar(dots, ax=ax, label="step of first conversion", ticks=ticks, shrink=0.6, aspect=25)
    marks: list[tuple[Any, str, dict[str, Any]]] = [
        (is_recruit, "recruits", {"color": _RECRUIT, "marker": "D", "s": 1.4 * area}),
        (campaign.given, "given", {"facecolor": "none", "edgecolor": "black", "marker": "D", "s": 1.4 * area}),
        (never, "never reached", {"facecolor": "white", "edgecolor": _NEVER, "s": 0.8 * area}),
        (campaign.excluded, "excluded", {"color": "black", "marker": "x", "s": 0.35 * area}),
    ]
    for who, label, look in (each for each in marks if len(positions[each[0]])):
        ax.scatter(x[who], y[who], label=f"{label} ({len(x[who]):,})", zorder=3, lw=0.7, **look)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, markerscale=(30 / area) ** 0.5)
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()


def _name(ax: Axes, positions: np.ndarray, names: Mapping[int, str]) -> None:
    """Each name goes above its node, or below if that is nearer to no name yet written."""
    span, taken = np.ptp(positions, axis=0).max() or 1, [np.full(2, np.inf)]
    for node, name in names.items():
        spots = {side: positions[node] / span * (1, 4) + (0, 0.1 * side) for side in (1, -1)}
        side = max(spots, key=lambda side: min(0.15, np.linalg.norm(taken - spots[side], axis=1).min()))
        taken.append(spots[side])
        label = ax.annotate(literal(name, 20), positions[node], (0, 9 * side), textcoords="offset points")
        label.set(ha="center", va="center", size=7, path_effects=[withStroke(linewidth=2, foreground="white")])


def _by_degree(ax: Axes, campaign: Campaign) -> None:
    """Plot people by their degree, for a network too large to draw."""
    never = np.flatnonzero(campaign.replay.lives().converted_at == NEVER)
    looks: list[tuple[Any, str, dict[str, Any]]] = [
        (slice(None), "everyone", {"color": _OTHER, "s": 36, "lw": 0}),
        (never, "never reached", {"facecolor": "white", "edgecolor": _NEVER, "s": 14, "lw": 0.6}),
        (list(campaign.names), "recruits", {"color": _RECRUIT, "marker": "D", "s": 10, "lw": 0}),
    ]
    for nodes, label, look in looks:
        degrees, counts = np.unique(campaign.replay.graph.degrees[nodes], return_counts=True)
        ax.scatter(degrees, counts, label=f"{label} ({counts.sum():,})", **look)
    ax.set_xscale("symlog", linthresh=1)
    ax.set(yscale="log", xlabel="degree", ylabel="people", xlim=(-0.2, None))
    ax.legend()


def recruits_figure(title: str, campaign: Campaign, sizes: Mapping[str, float], measure: str) -> Figure:
    """`sizes` say what each way of choosing comes to in this measure, theirs first."""
    figure, replay, graph = Figure(figsize=(PAGE, 6.8), layout="constrained"), campaign.replay, campaign.replay.graph
    grid = figure.add_gridspec(2, height_ratios=(7, 2))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    network, (course, bars) = above.subplots(), below.subplots(1, 2)
    positions: np.ndarray | None
    if replay.is_lattice and graph.size <= _MOST_ON_A_LATTICE:
        rows, columns = np.divmod(np.arange(graph.size), math.isqrt(graph.size))
        positions, edges = np.column_stack([columns, -rows]), graph.edges()
        # Edges that wrap around would cross the whole picture.
        _network(network, campaign, positions, edges[np.ptp(positions[edges], axis=1).max(axis=1) <= 1])
    elif (positions := positions_of(graph)) is not None:
        _network(network, campaign, positions, graph.edges())
    else:
        _by_degree(network, campaign)
    if positions is not None and len(campaign.names) <= _MOST_NAMED:
        _name(network, positions, campaign.names)
    network.set_title(literal(title, 100))
    last = max(np.flatnonzero(np.diff(replay.adoption)), default=0) + 2
    course.plot(replay.adoption[: last + 1] * graph.size, color=COLOURS[0], drawstyle="steps-post")
    course.set(xlabel="step", ylabel="adopters", ylim=(0, 1.05 * graph.size))
    course.locator_params(integer=True)
    drawn = bars.barh(list(sizes), list(sizes.values()), color=[_RECRUIT, *[_OTHER] * (len(sizes) - 1)])
    bars.bar_label(drawn, [f"{round(size, 1):,.10g}" for size in sizes.values()], padding=3)
    bars.set(xlabel=measure, xlim=(0, 1.3 * max(sizes.values())))
    bars.invert_yaxis()
    return figure


def reach_figure(reach: pl.DataFrame, size: int) -> Figure:
    """Draw the frame of `reach.csv`."""
    ours = with_facts(reach.select("low", "high", value="reached"))
    theirs, x = with_facts(reach.select(value="by_degree")), reach["people"].to_numpy()
    lines = [Line(0, "best found", x, ours), Line(1, "highest degree first", x, theirs)]
    return draw([Panel("", "people recruited", f"people reached, of {size:,}", lines)])
