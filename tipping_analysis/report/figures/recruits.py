"""The people to recruit: where they are in their network, and how many other ways of choosing need."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from tipping_analysis.report.figures.run import positions_of
from tipping_analysis.report.figures.style import COLOURS, PAGE, Figure, literal
from tipping_core.networks.graph import Graph

_RECRUIT, _OTHER = COLOURS[1], "#9DB8CC"
_MOST_NAMED, _MOST_ON_A_LATTICE = 40, 10_000


def _network(ax: Axes, graph: Graph, positions: np.ndarray, edges: np.ndarray, recruits: list[int]) -> None:
    area, (x, y) = min(45, 6000 / graph.size), positions.T
    ax.add_collection(LineCollection(list(positions[edges]), color="0.8", lw=0.4))
    ax.scatter(x, y, color=_OTHER, s=area, lw=0, zorder=2)
    ax.scatter(x[recruits], y[recruits], color=_RECRUIT, s=1.6 * area, marker="D", lw=0, zorder=3)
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


def _by_degree(ax: Axes, graph: Graph, recruits: list[int]) -> None:
    """Plot people by their degree, for a network too large to draw."""
    for nodes, colour, area, label in (slice(None), _OTHER, 36, "everyone"), (recruits, _RECRUIT, 10, "recruits"):
        degrees, counts = np.unique(graph.degrees[nodes], return_counts=True)
        ax.scatter(degrees, counts, color=colour, s=area, lw=0, label=label)
    ax.set_xscale("symlog", linthresh=1)
    ax.set(yscale="log", xlabel="degree", ylabel="people", xlim=(-0.2, None))
    ax.legend()


def recruits_figure(
    title: str, graph: Graph, is_lattice: bool, names: Mapping[int, str], sizes: Mapping[str, int]
) -> Figure:
    """`names` are the recruits', by node. `sizes` are the people that each way of choosing needs, theirs first."""
    figure = Figure(figsize=(PAGE, 6.2), layout="constrained")
    network, bars = figure.subplots(2, height_ratios=(7, 1))
    positions: np.ndarray | None
    if is_lattice and graph.size <= _MOST_ON_A_LATTICE:
        rows, columns = np.divmod(np.arange(graph.size), math.isqrt(graph.size))
        positions, edges = np.column_stack([columns, -rows]), graph.edges()
        # Edges that wrap around would cross the whole picture.
        _network(network, graph, positions, edges[np.ptp(positions[edges], axis=1).max(axis=1) <= 1], list(names))
    elif (positions := positions_of(graph)) is not None:
        _network(network, graph, positions, graph.edges(), list(names))
    else:
        _by_degree(network, graph, list(names))
    if positions is not None and len(names) <= _MOST_NAMED:
        _name(network, positions, names)
    network.set_title(literal(f"{title}: {len(names):,} recruits among {graph.size:,}", 100))
    bars.bar_label(bars.barh(list(sizes), list(sizes.values()), color=[_RECRUIT, _OTHER, _OTHER]), padding=3)
    bars.set(xlabel="people needed", xlim=(0, 1.1 * graph.size))
    bars.invert_yaxis()
    return figure
