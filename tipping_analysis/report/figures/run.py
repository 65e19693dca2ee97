"""Figures of single runs: snapshots, adoption curves and an animation."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from tipping_analysis.report.figures.style import COLOURS, PAGE, Figure, literal, panels
from tipping_core.networks.graph import Graph
from tipping_core.replay import Replay

MOST_NODES, MOST_EDGES = 2000, 20_000
_FRAMES = 50


def _laid_out(graph: nx.Graph) -> np.ndarray:
    """Lay out each component in a square of its own, with room for its nodes, and the squares in columns."""
    positions, height = np.zeros((len(graph), 2)), 1.1 * math.sqrt(len(graph))
    left = top = right = 0.0
    for nodes in sorted(nx.connected_components(graph), key=len, reverse=True):
        side, part = math.sqrt(len(nodes)), graph.subgraph(nodes).copy()
        left, top = (right, 0) if top + side > height else (left, top)
        if 2 < len(nodes) <= 500:
            layout = nx.kamada_kawai_layout(part, dict(nx.all_pairs_shortest_path_length(part)))
        else:
            layout = nx.spring_layout(part, seed=0)
        positions[list(layout)] = 0.45 * side * np.array(list(layout.values())) + (left + side / 2, -top - side / 2)
        top, right = top + side, max(right, left + side)
    return positions


def positions_of(graph: Graph) -> np.ndarray | None:
    """Return the nodes' positions, or None if there is too much to lay out."""
    if graph.size > MOST_NODES or len(graph.targets) > 2 * MOST_EDGES:
        return None
    drawn = nx.empty_graph(graph.size)
    drawn.add_edges_from(graph.edges().tolist())
    return _laid_out(drawn)


def cells_across(nodes: int) -> int:
    """Return the side of the square in which so many nodes are drawn as cells."""
    return math.isqrt(nodes - 1) + 1


@dataclass(frozen=True)
class Scene:
    """A scene draws a replayed run on its network, at any step."""

    name: str
    replay: Replay

    @cached_property
    def positions(self) -> np.ndarray | None:
        """Return positions, or None where nodes are drawn as cells, row by row: on a lattice, or if too many."""
        return None if self.replay.is_lattice else positions_of(self.replay.graph)

    def draw(self, ax: Axes, step: int) -> None:
        step = min(step, self.replay.end)
        roles, colours = self.replay.at(step).role, ListedColormap(list(self.replay.legend.values()))
        if self.positions is None:
            side = cells_across(len(roles))
            cells = np.append(roles, np.full(side * side - len(roles), np.nan)).reshape(side, side)
            ax.imshow(cells, cmap=colours, vmin=0, vmax=colours.N - 1, interpolation="nearest")
        else:
            ax.add_collection(LineCollection(list(self.positions[self.replay.graph.edges()]), color="0.75", lw=0.3))
            area = min(40, 2600 / len(roles))
            ax.scatter(self.positions[:, 0], self.positions[:, 1], c=colours(roles), s=area, lw=0, zorder=2)
            ax.set_aspect("equal", "datalim")
        ax.set(title=f"step {step:,}: A = {self.replay.adoption[step]:.2f}", xticks=[], yticks=[])
        ax.spines[:].set_visible(False)


def _legend(figure: Figure, scene: Scene) -> None:
    """Add a legend of the first three roles, and any other that is seen in the course of the run."""
    steps = {scene.replay.end * part // 8 for part in range(9)}
    present = {0, 1, 2}.union(*(np.unique(scene.replay.at(step).role).tolist() for step in steps))
    legend = enumerate(scene.replay.legend.items())
    handles = [Patch(label=name, color=colour) for role, (name, colour) in legend if role in present]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def snapshots(scenes: Sequence[Scene], steps: Sequence[int]) -> Figure:
    figure = Figure(figsize=(PAGE, 2.35 * len(scenes) + 0.3), layout="constrained")
    for row, scene in zip(figure.subplots(len(scenes), len(steps), squeeze=False), scenes, strict=True):
        for ax, step in zip(row, steps, strict=True):
            scene.draw(ax, step)
        row[0].set_ylabel(literal(scene.name, 34))
    _legend(figure, scenes[0])
    return figure


def _curve(ax: Axes, replay: Replay, index: int = 0) -> Line2D:
    ax.set(xlabel="step t", ylabel="adoption A(t)", ylim=(0, 1.03))
    style = "-" if replay.end else "o"
    return ax.plot(replay.adoption, "--" if index else style, color=COLOURS[index])[0]


def adoption_curves(scenes: Sequence[Scene]) -> Figure:
    figure, (ax,) = panels(1)
    lines = [_curve(ax, scene.replay, index) for index, scene in enumerate(scenes)]
    ax.legend(lines, [literal(scene.name, 34) for scene in scenes])
    return figure


def animation(scene: Scene) -> bytes:
    """Return a GIF of the network beside its adoption curve."""
    figure = Figure(figsize=(6, 3.1), dpi=120, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    network, curve = figure.subplots(1, 2)
    _curve(curve, scene.replay)
    _legend(figure, scene)
    now = curve.axvline(0, color="black", lw=0.8)
    frames = []
    for step in np.unique(np.linspace(0, scene.replay.end, _FRAMES).round().astype(int)).tolist():
        network.clear()
        scene.draw(network, step)
        now.set_xdata([step, step])
        canvas.draw()
        figure.set_layout_engine(None)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    gif = io.BytesIO()
    durations = [120] * (len(frames) - 1) + [1500]
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return gif.getvalue()
