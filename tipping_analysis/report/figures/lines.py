"""The general figure: a measure against a parameter, with a line for each setting of the others."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tipping_analysis.estimates.lines import is_geometric
from tipping_analysis.report.figures.style import (
    Figure,
    legend_below,
    level_ticks,
    literal,
    log_scale,
    panels,
    series,
    title_width,
)

_MOST_BARS, _LEAST_BINNED, _WIDE = 40, 10, 30
"""A longer line has a band for its intervals. Scattered points are summed up from so many on. Values that span this
factor get a logarithmic axis, if they crowd at its low end."""
_MARKS: dict[str, dict[str, Any]] = {
    "at least: some runs did not finish": {"marker": "^", "mfc": "white", "ms": 5.5},
    "interval in doubt": {"marker": "o", "mfc": "white", "ms": 4.5},
    "some runs failed or gave no finite number": {"marker": "x", "ms": 7, "mew": 0.8},
    "no estimate": {"marker": "X", "ms": 5, "mew": 0},
}


class Line(NamedTuple):
    """A line has a measure's facts at each x. Lines of one number look alike in every panel."""

    number: int
    label: str
    x: np.ndarray
    facts: pl.DataFrame


class Panel(NamedTuple):
    """A panel is one pair of axes, and its lines."""

    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    levels: list[str] | None = None
    """If x has no scale: the names of the levels, which stand at 0, 1, 2 and so on."""
    is_scattered: bool = False
    """Whether its points differ in other parameters too, and so are not to be joined."""
    people: tuple[int, str] | None = None
    """If y is a share of so many people: their number, and a label for a second axis."""


def _line(ax: Axes, line: Line, panel: Panel, aside: float) -> list[str]:
    """Draw a line, and return the names of the marks that it needed."""
    x, look, facts = line.x + aside, series(line.number), line.facts
    y, low, high = (facts[name].to_numpy() for name in ("value", "low", "high"))
    label = literal(line.label, 36)
    if panel.is_scattered and panel.levels is None and np.isfinite(y).sum() >= _LEAST_BINNED:
        ax.plot(x, y, ".", color=look["color"], alpha=0.35, mew=0, ms=4, rasterized=True)
        parts = np.array_split(np.flatnonzero(np.isfinite(y)), min(10, np.isfinite(y).sum() // 5))
        ax.plot([x[part].mean() for part in parts], [y[part].mean() for part in parts], label=label, **look)
    elif len(x) > _MOST_BARS and panel.levels is None:
        ax.fill_between(x, low, high, color=look["color"], alpha=0.2, lw=0)
        ax.plot(x, y, ("-", "--", ":")[line.number % 3], color=look["color"], label=label)
    else:
        arms, is_joined = abs(np.array([low, high]) - y), panel.levels is None and not panel.is_scattered
        ax.errorbar(x, y, np.where(np.isinf(arms), 0, arms), lw=0.9, ls="-" if is_joined else "", label=label, **look)
        for side, at in np.argwhere(np.isinf(arms)):
            arrow = {"arrowstyle": "<-", "color": look["color"], "lw": 0.9, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", (x[at], y[at]), (0, (-18, 18)[side]), textcoords="offset points", arrowprops=arrow)
    is_known = np.isfinite(y)
    censored, noted, lacking = (facts[name].to_numpy() > 0 for name in ("censored", "has_note", "lacking"))
    marked = dict(zip(_MARKS, [censored & is_known, noted & is_known, lacking & is_known, ~is_known], strict=True))
    for name, places in marked.items():
        places = np.flatnonzero(places)
        places = places if panel.is_scattered else places[:: max(1, len(places) // _MOST_BARS)]
        # What has no height is marked at the foot of the panel.
        foot: dict[str, Any] = {"transform": ax.get_xaxis_transform()} if name == "no estimate" else {}
        heights = np.full(len(places), 0.03 + 0.035 * line.number) if foot else y[places]
        if len(places):
            ax.plot(x[places], heights, ls="", color=look["color"], zorder=3, **_MARKS[name], **foot)
    return [name for name, places in marked.items() if places.any()]


def _scales(ax: Axes, panel: Panel) -> None:
    x = np.unique(np.concatenate([line.x for line in panel.lines]))
    y = np.sort(np.concatenate([line.facts["value"].drop_nulls().to_numpy() for line in panel.lines]))
    if panel.levels is not None:
        level_ticks(ax.xaxis, panel.levels, 30)
        ax.set_xlim(-0.5, len(panel.levels) - 0.5)
        if len(panel.levels) * max(min(len(name), 18) for name in panel.levels) > 44:
            for text in ax.get_xticklabels():
                text.set(rotation=40, ha="right", rotation_mode="anchor")
    elif is_geometric(x):
        log_scale(ax.xaxis)
    elif len(x) > 3 and x[0] == 0 and is_geometric(x[1:]):
        ax.set_xscale("symlog", linthresh=x[1], linscale=0.5)
        ticks = [0, *x[1 :: -(-len(x) // 6)]]
        ax.set_xticks(ticks, [f"{float(f'{tick:.3g}'):,.10g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    elif (x == x.round()).all():
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if len(y) > 2 and y[0] > 0 and y[-1] > max(_WIDE * y[0], 1) and np.median(y) < y[-1] / 3:
        log_scale(ax.yaxis)


def _panel(ax: Axes, panel: Panel, count: int) -> list[str]:
    marks, numbers = [], 1 + max(line.number for line in panel.lines)
    for line in panel.lines:
        aside = (line.number - (numbers - 1) / 2) * 0.5 / numbers if panel.levels is not None else 0
        marks += _line(ax, line, panel, aside)
    _scales(ax, panel)
    ax.set(xlabel=literal(panel.x_label, 40), ylabel=literal(panel.y_label, 30))
    if panel.title:
        ax.set_title(literal(panel.title, title_width(count)))
    if panel.people:
        agents, label = panel.people
        people = ax.secondary_yaxis(
            "right", functions=(lambda f: np.multiply(f, agents), lambda k: np.divide(k, agents))
        )
        people.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        people.set_ylabel(label)
    return marks


def draw(parts: Sequence[Panel], ax: Axes | None = None) -> Figure:
    """Draw the panels in a new figure, or the one panel into `ax`. Panels of one measure share their scale."""
    figure, axes = (ax.get_figure(root=True), [ax]) if ax else panels(len(parts), height=2.4)
    marks, handles, first = set[str](), dict[str, Any](), dict[str, Axes]()
    for own, panel in zip(axes, parts, strict=True):
        if (twin := first.setdefault(panel.y_label, own)) is not own:
            own.sharey(twin)
        marks.update(_panel(own, panel, len(parts)))
        handles |= {label: handle for handle, label in zip(*own.get_legend_handles_labels(), strict=True)}
    handles |= {name: Line2D([], [], ls="", color="0.3", **look) for name, look in _MARKS.items() if name in marks}
    if handles and ax:
        ax.legend(handles.values(), handles)
    elif handles:
        legend_below(figure, list(handles.values()), list(handles))  # type: ignore[arg-type]
    return figure  # type: ignore[return-value]
