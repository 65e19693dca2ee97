"""From keys, or from a sweep's store, to one problem on one network."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.config.compose import compose
from sweeps.config.invocation import Invocation
from sweeps.config.keys import PEOPLE
from sweeps.config.request import Request, read_request
from sweeps.store.store import Store
from sweeps.workflows.recruiting.problem import Problem
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError, warn
from tipping_core.models import Cascading
from tipping_core.networks.generators import TOPOLOGIES
from tipping_core.networks.keys import draw_at
from tipping_core.streams import open_stream
from tipping_core.values import Number, shown

DEFAULTS = {"trials": 1000, "out": "results/recruit", "ray": "auto"}
_NOBODY = {"f": 0, "placement": "random"}
_CHOSEN = ("f", PEOPLE, "placement", "who", "by")
_IDLE = ("estimator", "on_error", "timeout", "verify", "threshold")


@dataclass(frozen=True)
class Question:
    """A question holds the problem to solve, the request that posed it, and the effort to spend on it."""

    problem: Problem
    request: Request
    effort: float
    name: str
    labels: list[str]
    inherited: Mapping[str, Any]
    """The keys that came from a store."""


def read_question(invocation: Invocation, store: Path | None, reach: float, chance: float, effort: float) -> Question:
    for flag, value, most in ("reach", reach, 1), ("chance", chance, 0.999), ("effort", effort, 1000):
        if not 0 < Number().check(flag, value) <= most:
            raise InputError(f"--{flag} {value:g}: it must be above 0, and at most {most}.")
    inherited = {} if store is None else _inherited(store, invocation.keys)
    request = _request(replace(invocation, defaults=DEFAULTS | inherited | _NOBODY | {**invocation.defaults}))
    model, point = request.model, request.points.drop("trials").row(0, named=True)
    assert isinstance(model, BuiltInModel)
    _check_fixed(point)
    # People are chosen on the whole network. Each trial then drops other ties, so its cascade is only a guide.
    view, code = draw_at(point | {"trial": 0, "drop": 0}, model.supplies.by_name)[0], model.code
    cascade = code.cascade(point, view, model.supplies.by_name) if isinstance(code, Cascading) else None
    if cascade and point.get("drop"):
        cascade = replace(cascade, is_exact=False)
    problem = Problem(model, point, view, cascade, reach, chance)
    if not problem.most or (reach < 1 and problem.goal > problem.most):
        others = model.declaration.describe(point, list(problem.others))
        raise InputError(f"--reach {reach:g}: with {others}, only {problem.most:,} of {problem.size:,} can ever adopt.")
    try:
        request.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"out={request.out}: it cannot be written ({error.strerror}).") from None
    idle = [f"{key} has no effect on recruit." for key in invocation.keys if key.startswith(_IDLE)]
    for warning in [*idle, *request.warnings]:
        warn(warning)
    own = next((each for each in model.supplies.networks if each.identity == point.get("graph")), None)
    name, labels = (own.name, own.labels) if own else (point["topology"], list(map(str, range(problem.size))))
    return Question(problem, request, effort, name, labels, inherited)


def _request(invocation: Invocation) -> Request:
    composed = compose(invocation)
    if composed[0].model is None or "graph" not in composed[0].model.by_column:
        raise InputError("model: recruit needs a built-in model, as it places people on that model's network.")
    for key in (key for key in (*_CHOSEN, "design", "precision") if any(key in each.given for each in composed)):
        if key in invocation.keys or key not in _NOBODY:
            raise InputError(f"{key}: recruit chooses the people itself, at one point. Leave {key} out.")
    request = read_request(invocation)
    if len(points := request.points) > 1:
        swept = [request.declaration.key(each.name) for each in points if each.n_unique() > 1]
        raise InputError(f"{', '.join(swept)}: recruit answers for one point, so give each key one value.")
    return request


def _check_fixed(point: Mapping[str, Any]) -> None:
    """A generator that draws no random number gives the same network in every trial."""
    if point.get("rewire"):
        raise InputError(
            f"rewire={shown(point['rewire'])}: each trial draws a new network, so there is none to choose people in. "
            "Give rewire=0, or ask `tipping solve` how many are needed."
        )
    topology, stream = TOPOLOGIES[point["topology"]], open_stream("", "")
    if topology.draw:
        topology.draw(stream, **{key: point.get(key) for key in topology.keys})
    if stream != open_stream("", ""):
        raise InputError(
            f"topology={point['topology']}: each trial draws a new network, so there are no people to name. Give one "
            "network as path=, or ask `tipping solve` how many are needed."
        )


def _named(model: Declaration, column: str, value: Any) -> str:
    """Write a value as it is typed, and beside a hash what it stands for."""
    return shown(value) if (name := model.called(column, value)) == value else f"{value} for {name}"


def _inherited(store: Path, typed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the one configuration of a store that the typed keys leave."""
    model = (source := Store.open(store)).model
    if "graph" not in model.by_column or source.is_empty:
        raise InputError(f"{store}: it holds no runs of a built-in model.")
    points = source.points().drop("trials")
    given = {model.key(key): value for key, value in typed.items()}
    given |= {key: None for key, other in [("steps", "horizon"), ("graph", "path")] if other in typed}
    for name in points.columns:
        if (value := given.get(model.key(name))) is not None:
            is_same = pl.Series([shown(each) == shown(value) for each in points[name]])
            points = points.filter(is_same) if is_same.any() else points
    # Who was placed, and by what, is part of a stored network's hash.
    for name in (name for name in ("by", "who") if name in points):
        points = points.filter(pl.col(name).eq_missing(points[name].sort()[0]))
    keys = {"model": model.name, "out": str(store)}
    for column in points.drop(_CHOSEN, strict=False):
        key, values = model.key(column.name), column.unique(maintain_order=True).drop_nulls().to_list()
        if key in given or not values or (key == "N" and "graph" in points and points["graph"].count()):
            continue
        if column.n_unique() > 1:
            listed = ", ".join(_named(model, column.name, each) for each in column.unique(maintain_order=True).head(8))
            raise InputError(f"{key}: {store} has several ({listed}). Choose one, as in {key}={shown(values[0])}.")
        keys[key] = values[0]
    if "graph" in keys and "out" in typed:
        raise InputError(f"out: the network is kept in {store}, so the files go there. Leave out out, or give path.")
    return keys
