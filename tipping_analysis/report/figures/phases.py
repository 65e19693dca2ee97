"""The phase diagram: an output over the parameter that is turned and a second one, with the threshold on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke

from tipping_analysis import words
from tipping_analysis.columns import parameters
from tipping_analysis.estimates.lines import is_geometric
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.report.figures.style import (
    Figure,
    level_ticks,
    literal,
    log_scale,
    panels,
    title_width,
)
from tipping_core.declaration import Declaration


def _cells(values: np.ndarray, row: int, is_log: bool) -> np.ndarray:
    """Return the corners of a cell for each value, which reaches half way to its neighbours."""
    middles = np.sqrt(values[1:] * values[:-1]) if is_log else (values[1:] + values[:-1]) / 2
    edges = np.concatenate([values[:1], middles, values[-1:]])
    x = np.column_stack([edges[:-1], edges[1:], edges[1:], edges[:-1]])
    return np.stack([x, np.broadcast_to(row + np.array([-0.5, -0.5, 0.5, 0.5]), x.shape)], axis=-1)


def _threshold(ax: Axes, own: pl.DataFrame, rows: list[int], is_ordered: bool) -> None:
    middle, low, high = (own[f"f_star{end}"].to_numpy() for end in ("", "_low", "_high"))
    look: dict[str, Any] = {"color": "white", "path_effects": [withStroke(linewidth=2.4, foreground="black")]}
    ax.hlines(rows, low.clip(*ax.get_xlim()), high.clip(*ax.get_xlim()), lw=1, **look)
    ax.plot(middle, rows, "o-" if is_ordered else "o", lw=1, ms=2.6, **look)


def phase_diagram(
    points: pl.DataFrame, groups: Sequence[pl.DataFrame], titles: Sequence[str], second: str, model: Declaration
) -> Figure:
    """Draw a panel for each group of thresholds, which differ only in `second`. `points` has their mean output."""
    turned, output, keys = model.threshold.parameter, model.threshold.output, parameters(groups[0])
    levels = words.levels(pl.concat(groups), second, model)
    values, means = points[turned].unique().sort().cast(pl.Float64).to_numpy(), points[output].to_numpy()
    is_share, is_log = means.min() >= 0 and means.max() <= 1 and np.ptp(means) > 0.5, is_geometric(values)
    colours = ScalarMappable(Normalize(0, 1) if is_share else Normalize(means.min(), means.max()), "viridis")
    figure, axes = panels(len(groups), height=2.3, sharex=True, sharey=True)
    if is_log:
        log_scale(axes[0].xaxis)
    axes[0].set(xlim=(values[0], values[-1]), ylim=(-0.5, len(levels) - 0.5))
    level_ticks(axes[0].yaxis, [words.level(model, second, level) for level in levels], 12)
    for ax, own, title in zip(axes, groups, titles, strict=True):
        own = words.in_order(own, [second], model)
        rows = points.join(own.select(keys), on=keys, nulls_equal=True).sort(turned).partition_by(second)
        cells = [_cells(row[turned].cast(pl.Float64).to_numpy(), levels.index(row[second][0]), is_log) for row in rows]
        if cells:
            shades = colours.to_rgba(pl.concat(rows)[output].to_numpy())
            ax.add_collection(PolyCollection(list(np.concatenate(cells)), color=shades, lw=0.2), autolim=False)
        _threshold(ax, own, [levels.index(level) for level in own[second]], own[second].dtype.is_numeric())
        ax.set_title(literal(title, title_width(len(groups))))
    figure.colorbar(colours, ax=axes, label=literal(f"mean {model.label(output)}", 36), aspect=25)
    x, y = f"{model.label(turned)}, with the threshold {symbol(model)} in white", model.label(second)
    figure.supxlabel(literal(x))
    figure.supylabel(literal(y))
    return figure
