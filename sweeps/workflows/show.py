"""`tipping show`: pictures of one run, and a page that plays a run for each setting."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.adapters.errors import RunError
from sweeps.config.compose import compose
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from sweeps.execution.calls import Calls
from sweeps.execution.executor import Executor
from sweeps.execution.pool import RaySettings
from sweeps.execution.progress import progress
from sweeps.execution.runs import Runs
from sweeps.planning.points import MAX_RUNS
from tipping_analysis.files import make_folder, write_whole
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Block, Figure, Table
from tipping_analysis.report.figures.run import Scene, adoption_curves, animation, positions_of, snapshots
from tipping_analysis.report.figures.style import journal_style
from tipping_analysis.report.player.film import Film, record
from tipping_analysis.report.player.page import FRAME_BYTES, MOST_SETTINGS, Setting, player
from tipping_core.declaration import NEVER, Declaration, Point
from tipping_core.errors import InputError, SweepError, warn
from tipping_core.networks.graph import Graph
from tipping_core.replay import Replay
from tipping_core.values import Whole, shown

DEFAULTS = {"f": 0.15, "out": "results/show", "ray": "auto"}
_IDLE = ("trials", "estimator", "on_error", "timeout", "verify", "threshold")
_RUNS = "show_runs"


def _people(replay: Replay, labels: Sequence[str] | None) -> pl.DataFrame:
    """List who converted, and when, earliest first."""
    lives = replay.lives()
    people = pl.DataFrame(
        {
            "node": labels or range(replay.graph.size),
            "converted_at": lives.converted_at,
            "last_switched_at": lives.switched_at,
            "in_the_end": pl.Series(list(replay.legend))[lives.role],
        }
    )
    steps = pl.col("converted_at", "last_switched_at").replace(NEVER, None)
    return people.with_columns(steps).sort("converted_at", nulls_last=True, maintain_order=True)


def _replay(model: BuiltInModel, point: Point) -> Replay:
    replay = model.code.replay(point, model.supplies.by_name)
    # After rewiring, a grid would show neighbours who no longer are.
    return replace(replay, is_lattice=False) if point.get("rewire") else replay


def _film(model: BuiltInModel, point: Point, room: int) -> Film:
    return record(_replay(model, point), room)


def _layout(model: BuiltInModel, graph: Graph) -> np.ndarray | None:
    return positions_of(graph)


def _filmed(
    model: BuiltInModel, points: Sequence[Point], first: Scene, ray: RaySettings
) -> list[tuple[Film, np.ndarray | None]]:
    """Return each point's film and its nodes' positions. A network is laid out once, however many runs share it."""

    def each(unit: str, function: Callable[..., Any], calls: list[tuple[Any, ...]]) -> list[Any]:
        with progress(len(calls), quietly=True, unit=unit) as report:
            batches = dict(executor.results([(function, arguments) for arguments in calls], report))
        return [result for start in sorted(batches) for result in batches[start]]

    with Executor(Calls((model,), Runs(model)), ray) as executor:
        films = each("runs", _film, [(point, FRAME_BYTES // len(points)) for point in points])
        keys = [
            None if film.graph is None or film.is_lattice else tuple(part.tobytes() for part in film.graph)
            for film in films
        ]
        graphs = {key: (film.graph,) for key, film in zip(keys, films, strict=True) if key not in (None, keys[0])}
        layouts: dict[Any, np.ndarray | None] = {keys[0]: first.positions, None: None}
        layouts |= dict(zip(graphs, each("layouts", _layout, list(graphs.values())), strict=True))
    return [(film, layouts[key]) for key, film in zip(keys, films, strict=True)]


def _departures(model: Declaration, point: Point) -> list[str]:
    """List the columns that name a run: its topology, and whatever is not at its default."""
    return [
        name
        for name, each in model.by_column.items()
        if name in point and (name == "topology" or point[name] != each.default)
    ]


def _slider_values(model: Declaration, points: Sequence[Point]) -> list[dict[str, Any]]:
    """Return each point's values in the columns that tell the points apart, but for any that do not apply to it."""

    def applies(column: str, point: Point) -> bool:
        condition = model.by_column[column].applies if column in model.by_column else {}
        return all({**model.defaults, **point}[name] in allowed for name, allowed in condition.items())

    def kinds(rows: list[dict[str, Any]], but: str = "") -> int:
        return len({tuple(item for item in row.items() if item[0] != but) for row in rows})

    rows = [{name: model.called(name, point[name]) for name in point if applies(name, point)} for point in points]
    if kinds(rows) < len(points):
        # Networks may share a name.
        for row, point in zip(rows, points, strict=True):
            row |= {name: f"{row[name]} {point[name][:6]}" for name in model.names if name in row}
    # A file's N follows from its graph, and needs no slider of its own.
    implied = {name for each in model.parameters for name in each.implies if kinds(rows, but=name) == len(points)}
    varied = {name for name in points[0] if len({row[name] for row in rows if name in row}) > 1} - implied
    return [{name: value for name, value in row.items() if name in varied} for row in rows]


def _runs_table(settings: Sequence[Setting], keys: Sequence[str]) -> Table:
    rows = [{key: each.values.get(key) for key in keys} | dict(each.film.outputs) for each in settings]
    return Table(_RUNS, "Each setting's run", pl.DataFrame(rows, infer_schema_length=None))


def _trials(given: Any) -> list[int]:
    trials = [Whole(0, MAX_RUNS).check("trial", each) for each in (given if isinstance(given, list) else [given])]
    if not trials:
        raise InputError("trial: give it at least one value.")
    return list(dict.fromkeys(trials))


def show(invocation: Invocation) -> Answer:
    """Write a page that plays each setting that the keys name, and pictures and tables of the first, into `out`."""
    invocation = invocation.with_defaults(DEFAULTS)
    keys = dict(invocation.keys)
    trials, invocation = _trials(keys.pop("trial", 0)), replace(invocation, keys=keys)
    if "precision" in keys or compose(invocation)[0].model is None:
        raise InputError(f"{'precision' if 'precision' in keys else 'model'}: show draws one run of a built-in model.")
    request = read_request(invocation)
    model, out = request.model, request.out
    assert isinstance(model, BuiltInModel)
    for key in (key for key in keys if key.startswith(_IDLE)):
        warn(f"{key} has no effect, as show draws one run of each setting, which trial= chooses.")
    for warning in request.warnings:
        warn(warning)
    make_folder(out)

    rows = request.points.drop("trials").head(MOST_SETTINGS).to_dicts()
    points: Sequence[Point] = [row | {"trial": trial} for row in rows for trial in trials[:MOST_SETTINGS]][
        :MOST_SETTINGS
    ]
    names = {"graph": {each.identity: each.name for each in model.supplies.networks}}
    labels = {each.identity: each.labels for each in model.supplies.networks}
    declaration, first = replace(request.declaration.including(rows[0]), names=names), points[0]
    try:
        replay = _replay(model, first)
    except RunError as error:
        raise SweepError(str(error)) from None
    scene = Scene(declaration.describe(first, _departures(request.declaration, first)), replay)
    with journal_style():
        write_whole(out / "animation.gif", animation(scene))

    values = _slider_values(declaration, points)
    varied = [name for name in first if any(name in each for each in values)]
    settings = [
        Setting(
            {declaration.key(name): value for name, value in own.items()},
            declaration.describe(point, list(point)),
            film,
            positions,
            labels.get(point.get("graph", "")),
        )
        for point, own, (film, positions) in zip(
            points, values, _filmed(model, points, scene, request.ray), strict=True
        )
    ]
    sliders = {declaration.key(name): declaration.label(name) for name in varied}
    page, left_out = player(settings, sliders, asked=len(request.points) * len(trials))

    outputs = " ".join(f"{name}={shown(value)}" for name, value in replay.outputs.items())
    several: list[Block] = [
        _runs_table(settings, list(sliders)),
        "show.html plays these. The pictures and other tables are of the first:",
    ]
    return Answer(
        blocks=[
            *(several if len(settings) > 1 else []),
            f"{settings[0].name}\n{outputs}",
            Figure(
                "snapshots",
                "The run's start, middle and end",
                lambda: snapshots([scene], [0, replay.end // 2, replay.end]),
            ),
            Figure("adoption", "Adoption at each step", lambda: adoption_curves([scene])),
        ],
        lacks=left_out,
        extras=[
            Table("adoption", "", pl.DataFrame({"adoption": replay.adoption}).with_row_index("step")),
            Table("people", "", _people(replay, settings[0].labels)),
        ],
        pages={"show.html": page},
        files=["animation.gif"],
    ).saved(out, replacing=[f"{_RUNS}.csv"])
