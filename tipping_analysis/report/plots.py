"""Any measure against any parameter. What is not asked for is chosen from what was swept."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import evenly, independent, parameters
from tipping_analysis.estimates.lines import by_depth, held, lines, settings
from tipping_analysis.estimates.measures import MOST_SERIES, THRESHOLD, Measure, Study
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.report.blocks import Figure
from tipping_analysis.report.figures.lines import Line, Panel, draw
from tipping_core.declaration import PREFIX, Declaration
from tipping_core.errors import InputError, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES, _MOST_PANELS, LEAST_SAMPLED = 8, 12, 10
_STEP = "step"


@dataclass(frozen=True)
class Plot:
    """A plot is what a user asks to see, in keys and outputs as they are typed. Several x or y give a panel each."""

    x: tuple[str, ...] = ()
    y: tuple[str, ...] = ()
    hue: tuple[str, ...] = ()
    col: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def calls(self, out: str) -> list[str]:
        """Return the command and the Python that ask for it."""
        given = {name: each for name, each in vars(self).items() if each}
        flags = [word for name, each in given.items() for word in (f"--{name}", ",".join(each))]
        keywords = [f"{name}={each[0] if len(each) == 1 else list(each)!r}" for name, each in given.items()]
        return [shlex.join(["tipping", "plot", out, *flags]), f"results.plot({', '.join(keywords)})"]


def sampled_parameters(rows: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the numbers that vary, if the points are too scattered to be a grid."""
    names = [name for name in independent(rows, model) if rows[name].dtype.is_numeric() and name != "seed"]
    cells = np.prod([float(rows[name].n_unique()) for name in names])
    return names if len(rows) >= LEAST_SAMPLED and cells > 4 * len(rows) else []


def telling(study: Study) -> list[str]:
    """Return the measures that say most about a study, the most telling first."""
    model, outputs = study.model, study.outputs.values()
    own = [each for each in outputs if "low" in each.statistics or each.kind == "curve"]
    numbers, curves = ([each.name for each in own if (each.kind == "curve") == is_curve] for is_curve in (False, True))
    if own:
        return numbers or curves if len(study.runs.points) > 1 else curves or numbers
    names = [name for name in [model.threshold.output] if name in study.outputs]
    if model.time and model.time.name not in names:
        censored = study.measure(model.time.name).points.facts["censored"]
        if (censored < 1).any():
            names.insert(0 if (censored < 0.5).sum() >= len(censored) / 3 else 1, model.time.name)
    return [name for name in names if study.measure(name).varies] or names or study.names[:1]


def _measure(study: Study, name: str) -> Measure:
    name = THRESHOLD if name == symbol(study.model) else name
    if name not in study.names:
        turned = study.model.key(study.model.threshold.parameter)
        advice = (
            f"A threshold needs several values of {turned}." if name == THRESHOLD else suggestion(name, study.names)
        )
        raise InputError(f"y={name}: the runs have no such output. {advice}")
    return study.measure(name)


def _column(measure: Measure, model: Declaration, role: str, key: str) -> str:
    rows = measure.points.rows
    known = {name: name for name in rows.columns} | {model.key(name): name for name in rows.columns}
    for name in key, key.removeprefix(PREFIX), {"path": "graph"}.get(key, key):
        if name in known:
            return known[name]
    if measure.kind == "threshold" and key in (model.key(model.threshold.parameter), model.threshold.people):
        raise InputError(f"{role}={key}: {symbol(model)} is one value of it. Give another {role}, or another y.")
    swept = [model.key(name) for name in independent(rows, model)]
    raise InputError(
        f"{role}={key}: the runs have no such parameter. {suggestion(key, swept) if swept else ''}".strip()
    )


class _Layout:
    """A layout deals one measure's points out to panels and lines. No two points are ever pooled."""

    def __init__(self, measure: Measure, model: Declaration, x: str | None, plot: Plot, most_panels: int) -> None:
        self._model, self.left_out = model, list[str]()
        self._x = None if x is None else _column(measure, model, "x", x)
        hue, col = ([_column(measure, model, role, key) for key in getattr(plot, role)] for role in ("hue", "col"))
        if self._x in (*hue, *col) or set(hue) & set(col):
            raise InputError("x, hue and col: each must be a different parameter.")
        points, x_values = measure.points, measure.points.rows[self._x] if self._x else measure.points.facts[_STEP]
        if x_values.dtype.is_numeric() and len(kept := x_values.is_finite().arg_true()) < len(points):
            self.left_out.append(
                f"{len(points) - len(kept):,} of {len(points):,} points have no finite {x}, and are left out."
            )
            points = points[kept]
        if not len(points):
            raise InputError(f"{f'x={x}' if x else f'y={measure.name}'}: no run has a value for it.")
        self._measure, rows = replace(measure, points=points), points.rows
        across = [self._x] if self._x else []
        rest = sorted(held(rows, [*across, *hue, *col], model), key=lambda name: -rows[name].n_unique())
        self.is_scattered = bool(self._x and rest and 2 * len(lines(rows, self._x, model)) > len(rows) > 1)
        for name in [] if self.is_scattered else rest:
            has_room = not plot.col and len(settings(rows, [*col, name], model)[0]) <= most_panels
            is_crowded = len(settings(rows, [*hue, name], model)[0]) > _MOST_LINES
            (col if most_panels > 1 and hue and (has_room or is_crowded) else hue).append(name)
        self._hue, self._col = ([name for name in rows.columns if name in each] for each in (hue, col))
        self._most_panels = most_panels

    def _some(self, columns: Sequence[str], most: int, kind: str) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the name of each setting that there is room for, and which points have it."""
        model, rows = self._model, self._measure.points.rows
        distinct, numbers = settings(rows, columns, model)
        if len(distinct) > most:
            keys = words.listed(map(model.key, columns))
            self.left_out.append(f"The {kind} show {most} of the {len(distinct):,} settings of {keys}, spread evenly.")
        for number in evenly(len(distinct), most):
            row = distinct.row(number, named=True)
            name = words.setting(model, row, columns) or ", ".join(words.phrase(model, key, None) for key in columns)
            yield name, numbers == number

    def _positions(self) -> tuple[np.ndarray, list[str] | None]:
        points = self._measure.points
        if self._x is None or (self._x != "seed" and points.rows[self._x].dtype.is_numeric()):
            return (points.rows[self._x] if self._x else points.facts[_STEP]).cast(pl.Float64).to_numpy(), None
        levels, places = settings(points.rows, [self._x], self._model)
        return places.astype(float), [words.level(self._model, self._x, each) for each in levels[self._x]]

    def _people(self, places: np.ndarray) -> tuple[int, str] | None:
        threshold = self._model.threshold
        if self._measure.kind != "threshold" or not threshold.among:
            return None
        size, *others = self._measure.points.rows[threshold.among].filter(places).unique()
        return None if others else (size, f"{threshold.people}, of {size:,} agents")

    def panels(self) -> Iterator[Panel]:
        (x, levels), facts = self._positions(), self._measure.points.facts
        hues = list(self._some(self._hue, _MOST_LINES, "lines"))
        labels = self._model.label(self._x) if self._x else _STEP, self._measure.label
        for title, in_panel in self._some(self._col, self._most_panels, "panels"):
            drawn = []
            for number, (name, in_line) in enumerate(hues):
                if len(places := np.flatnonzero(in_panel & in_line)):
                    places = places[np.argsort(x[places], kind="stable")]
                    drawn.append(Line(number, name, x[places], facts[places]))
            if drawn:
                yield Panel(title, *labels, drawn, levels, self.is_scattered, self._people(in_panel))


def _across(study: Study, measure: Measure, plot: Plot) -> Sequence[str | None]:
    """Return the keys for the horizontal axes. None stands for the steps of a series."""
    model, rows = study.model, measure.points.rows
    if measure.kind == "series":
        if set(plot.x) - {_STEP}:
            raise InputError(f"x={plot.x[0]}: {measure.name} is a series, which is drawn against x={_STEP}.")
        return [None]
    if plot.x:
        return plot.x
    taken = [_column(measure, model, role, key) for role in ("hue", "col") for key in getattr(plot, role)]
    sampled = sampled_parameters(rows, model) if study.estimation.has_design else []
    fixed = [name for name in (model.threshold.parameter, *parameters(rows)) if name in rows and rows[name].count()]
    chosen = [name for name in sampled if name not in taken][:_MOST_PANELS]
    chosen = (
        chosen
        or [name for name in (*by_depth(rows, model), *independent(rows, model), *fixed) if name not in taken][:1]
    )
    return [model.key(name) for name in chosen]


def _caption(
    model: Declaration, measures: list[Measure], pairs: list[tuple[Measure, str | None]], is_scattered: bool
) -> str:
    """Say what is drawn against what, and what an open circle means."""
    what = words.listed(each.noun for each in measures)
    across = words.listed(
        dict.fromkeys(words.noun(model, _column(each, model, "x", x)) if x else _STEP for each, x in pairs)
    )
    caption = f"{what if measures[0].kind == 'threshold' else what[0].upper() + what[1:]} against {across}"
    if is_scattered:
        caption += ". The points differ in other parameters too. Any line joins the means of equal groups of them."
    else:
        caption += ", with 95% intervals."
    noted = (each for each in measures if each.points.facts.filter(pl.col("value").is_not_null())["has_note"].any())
    return caption + "".join(f" At an open circle, {doubt}." for doubt in dict.fromkeys(each.doubt for each in noted))


def plotted(study: Study, plot: Plot, name: str = "", ax: "Axes | None" = None) -> Figure:
    """Make the figure. If `ax` is given, it is drawn into that."""
    model, people = study.model, study.model.threshold.people
    is_sampled = not plot.x and study.estimation.has_design and sampled_parameters(study.runs.points.rows, model)
    y = plot.y or telling(study)[: 1 if ax or is_sampled or plot.col or len(plot.x) > 1 else _MOST_PANELS]
    measures = [_measure(study, each) for each in y]
    keys = {*plot.x, *plot.hue, *plot.col}
    if people in keys or (study.is_counted and model.threshold.parameter not in keys):
        measures = list(map(study.in_people, measures))
    pairs = [(each, x) for each in measures for x in _across(study, each, plot)[: 1 if ax and not plot.x else None]]
    if ax and (len(pairs) > 1 or plot.col):
        raise InputError("ax: it holds one panel. Give one x and one y, and no col.")
    room = 1 if ax or (len(pairs) > 3 and not plot.col) else max(1, _MOST_PANELS // len(pairs))
    layouts = [_Layout(measure, model, x, plot, room) for measure, x in pairs]
    parts = [panel for each in layouts for panel in each.panels()]
    caption = _caption(model, measures, pairs, any(each.is_scattered for each in layouts))
    left_out = list(dict.fromkeys(note for each in layouts for note in each.left_out))
    if len(study.runs.points) > MOST_SERIES and any(each.kind == "series" for each in measures):
        left_out.append(f"Series are read at {MOST_SERIES} of the {len(study.runs.points):,} points.")
    redrawn = replace(plot, x=tuple(dict.fromkeys(x for _, x in pairs if x)), y=tuple(y))
    return Figure(name, caption, partial(draw, parts, ax), left_out, redrawn.calls)
