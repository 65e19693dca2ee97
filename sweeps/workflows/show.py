"""`tipping show`: pictures of one run."""

from dataclasses import replace

import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.config.compose import compose
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from sweeps.planning.points import MAX_RUNS
from tipping_analysis.files import write_whole
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures.run import Scene, adoption_curves, animation, snapshots
from tipping_analysis.report.figures.style import journal_style
from tipping_core.declaration import NEVER
from tipping_core.errors import InputError, warn
from tipping_core.replay import Replay
from tipping_core.values import Whole, shown

DEFAULTS = {"f": 0.15, "out": "results/show"}
_IDLE = ("trials", "estimator", "on_error", "ray", "threshold")


def _people(replay: Replay, labels: list[str] | None) -> pl.DataFrame:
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


def show(invocation: Invocation) -> Answer:
    """Draw the one run that the keys name, and write its pictures and tables into `out`."""
    invocation = invocation.with_defaults(DEFAULTS)
    keys = dict(invocation.keys)
    trial, invocation = Whole(0, MAX_RUNS).check("trial", keys.pop("trial", 0)), replace(invocation, keys=keys)
    if "precision" in keys or compose(invocation)[0].model is None:
        raise InputError(f"{'precision' if 'precision' in keys else 'model'}: show draws one run of a built-in model.")
    request = read_request(invocation)
    model, declaration, out = request.model, request.declaration, request.out
    assert isinstance(model, BuiltInModel)
    if len(request.points) > 1:
        swept = {key for grid in request.grids for key, values in grid.axes.items() if len(values) > 1}
        raise InputError(f"{', '.join(sorted(swept)) or 'topology'}: show draws one run, so give each key one value.")
    for key in (key for key in keys if key.startswith(_IDLE)):
        warn(f"{key} has no effect, as show draws one run, which trial= chooses, in this process.")
    for warning in request.warnings:
        warn(warning)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"out={out}: it cannot be written ({error.strerror}).") from None

    point = request.points.drop("trials").row(0, named=True) | {"trial": trial}
    replay = model.code.replay(point, model.supplies.by_name)
    if point.get("rewire"):
        replay = replace(replay, is_lattice=False)  # A grid would show neighbours who no longer are.
    departures = [
        name
        for name, each in declaration.by_column.items()
        if name == "topology" or point.get(name, each.default) != each.default
    ]
    with_names = replace(declaration, names={"graph": {each.identity: each.name for each in model.supplies.networks}})
    scene = Scene(with_names.describe(point, [name for name in departures if name in point]), replay)
    with journal_style():
        write_whole(out / "animation.gif", animation(scene))
    labels = next((each.labels for each in model.supplies.networks if each.identity == point.get("graph")), None)
    outputs = " ".join(f"{name}={shown(value)}" for name, value in replay.outputs.items())
    return Answer(
        blocks=[
            f"{with_names.describe(point, list(point))}\n{outputs}",
            Figure(
                "snapshots",
                "The run's start, middle and end",
                lambda: snapshots([scene], [0, replay.end // 2, replay.end]),
            ),
            Figure("adoption", "Adoption at each step", lambda: adoption_curves([scene])),
        ],
        extras=[
            Table("adoption", "", pl.DataFrame({"adoption": replay.adoption}).with_row_index("step")),
            Table("people", "", _people(replay, labels)),
        ],
        files=["animation.gif"],
    ).saved(out)
