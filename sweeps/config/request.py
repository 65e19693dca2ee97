"""A validated request: which runs of which model, where to keep them, and what to run them on."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.adapters.named import refuse_while_importing
from sweeps.adapters.protocol import Model
from sweeps.axes import DESIGN, PREFIX, TARGET, Axes, Grid, cautions, check_axes
from sweeps.config.compose import Composed, Config, compose
from sweeps.config.design import with_design
from sweeps.config.file_keys import check_files_are_used
from sweeps.config.ignored import ignored
from sweeps.config.invocation import Invocation
from sweeps.config.keys import SETTINGS
from sweeps.config.networks import Networks
from sweeps.config.overrides import axis
from sweeps.config.own_model import own_model
from sweeps.config.question import NAMED, search_goal, turned_key, with_threshold
from sweeps.execution.worker import RaySettings
from sweeps.plan import MAX_RUNS, plan_points
from tipping_analysis.estimates.estimators import ESTIMATORS
from tipping_analysis.estimates.refinement import Goal
from tipping_core.declaration import Declaration, Threshold
from tipping_core.errors import InputError
from tipping_core.networks.keys import NAMED as NAMED_PEOPLE


@dataclass(frozen=True)
class Request:
    command: str
    model: Model
    declaration: Declaration
    """The model's, with the threshold that is asked for."""
    named: Mapping[str, Any]
    """What of that threshold the user named."""
    grids: list[Grid]
    points: pl.DataFrame
    """One row for each point, with the number of its `trials`."""
    out: Path
    ray: RaySettings
    on_error: str
    timeout: float | None
    estimator: str
    goal: Goal | None
    """With a goal, a search chooses values and trials, and `points` has one row for each configuration."""
    warnings: list[str]


def read_request(invocation: Invocation) -> Request:
    refuse_while_importing()
    composed = compose(invocation)
    configs = [each.values for each in composed]
    out, ray, estimator = _out(_setting(configs, "out")), _ray(configs), _setting(configs, "estimator") or ESTIMATORS[0]
    named = {part: value for part in NAMED if (value := _setting(configs, f"threshold.{part}")) is not None}
    model, axes, notes = _model(composed, out, invocation)
    declaration, trials = with_threshold(model.declaration, named), [each["trials"][0] for each in axes]
    turned, designed = turned_key(declaration), axes[0].get(DESIGN, [{}])[0]
    if goal := _goal(configs, invocation, declaration, axes):
        if turned in designed:
            raise InputError(f"design: it has {turned}, which the search for a precision chooses itself.")
        if any(each.get("placement") == [NAMED_PEOPLE] for each in axes) and not goal.span:
            raise InputError(
                f"who: it sets {turned}, which a search chooses itself. `tipping recruit` searches for people."
            )
        start = goal.span[0] if goal.span else 0
        axes, trials, estimator = [each | {turned: [start]} for each in axes], [1] * len(axes), ESTIMATORS[0]
    elif named and turned not in designed and not any(turned in each for each in axes):
        raise InputError(f"threshold.parameter={declaration.threshold.parameter}: give that parameter its values.")
    threshold = declaration.threshold
    if estimator == "logistic" and Threshold(threshold.parameter, threshold.output, threshold.level) != Threshold():
        raise InputError("estimator=logistic: its curve is only for where adoption crosses 0.5 in f.")
    grids = [Grid(check_axes(declaration, each), count) for each, count in zip(axes, trials, strict=True)]
    points = plan_points(declaration, grids)
    if named and threshold.parameter in points and not points[threshold.parameter].dtype.is_numeric():
        raise InputError(f"threshold.parameter={threshold.parameter}: its values must be numbers.")
    if goal and len(points) * goal.budget > MAX_RUNS:
        raise InputError(
            f"budget={goal.budget}: {len(points):,} configurations could then pass the limit of {MAX_RUNS:,} runs. "
            f"Give a budget of {MAX_RUNS // len(points)} or less."
        )
    idle = [warning for config in composed for warning in ignored(config, declaration, points)]
    warnings = list(dict.fromkeys([*invocation.warnings, *idle, *notes, *cautions(declaration, points)]))
    on_error, timeout = _setting(configs, "on_error"), _setting(configs, "timeout")
    if timeout is not None and timeout <= 0:
        raise InputError(f"timeout={timeout:g}: give the seconds that one run may take, above 0.")
    return Request(
        invocation.command,
        model,
        declaration,
        named,
        grids,
        points,
        out,
        ray,
        on_error,
        timeout,
        estimator,
        goal,
        warnings,
    )


def _goal(configs: list[Config], invocation: Invocation, model: Declaration, axes: list[Axes]) -> Goal | None:
    precision, budget, typed = _setting(configs, "precision"), _setting(configs, "budget"), invocation.keys
    if precision is None:
        if "budget" in typed:
            raise InputError(f"budget={budget}: a budget needs precision=.")
        return None
    goal = search_goal(model, precision, budget, axes)
    key = turned_key(model)
    if "trials" in typed or (key in typed and (goal.span is None or len(axes[0][key]) < 2)):
        culprit = "trials" if "trials" in typed else key
        raise InputError(f"{culprit}: the search for a precision chooses {key} and trials itself.")
    if typed.get("estimator") == "logistic":
        raise InputError("estimator=logistic: a search crowds its samples, so it needs the crossing estimator.")
    return goal


def _model(composed: list[Composed], out: Path, invocation: Invocation) -> tuple[Model, list[Axes], list[str]]:
    """The model, its grids, and warnings."""
    configs = [each.values for each in composed]
    grids = [
        {key: axis(key, value) for key, value in config.items() if key != DESIGN}
        | {"trials": [_setting([config], "trials")]}
        for config in configs
    ]
    given, target = _setting(configs, "model"), _setting(configs, TARGET)
    if (declaration := composed[0].model) is None:
        key, value = ("model", given) if target is None else (TARGET, target)
        model = own_model(key, value, grids[0]["files"], out)
        return model, *with_design(configs[0][DESIGN], model.declaration, grids, invocation.keys)
    for key in (key for axes in grids for key in axes if key.startswith(PREFIX) and key != TARGET):
        raise InputError(
            f"{key}: this needs a model of your own, given as {TARGET}=my_model.run, or from Python as model=."
        )
    designed, notes = with_design(configs[0][DESIGN], declaration, grids, invocation.keys)
    design, networks = designed[0].get(DESIGN, [{}]), Networks(out, declaration)
    if "graph" in declaration.by_column:
        check_files_are_used(grids)
        designed = [
            {key: values for key, values in resolved.items() if key not in design[0]}
            for whole, axes, each in zip(grids, designed, composed, strict=True)
            for resolved in networks.resolve(whole | axes, each.given, design[0])
        ]
    notes += [warning for each in networks.used for warning in each.warnings]
    return BuiltInModel(declaration.name, networks.used, _departures(declaration, designed)), designed, notes


def _departures(model: Declaration, grids: list[Axes]) -> list[str]:
    """The optional parameters that some run departs from, and those that vary within a world."""
    columns = []
    for each in model.parameters:
        values = {
            repr(value)
            for axes in grids
            for value in (axes[each.key] if each.key in axes else [row[each.key] for row in axes[DESIGN]])
        }
        if (each.optional and values != {repr(each.default)}) or (each.shares == "world" and len(values) > 1):
            columns.append(each.column)
    return columns


def read_ray(invocation: Invocation) -> RaySettings:
    """For work on runs that are stored already."""
    return _ray([each.values for each in compose(invocation)])


def _ray(configs: list[Config]) -> RaySettings:
    mode, workers, address = (_setting(configs, f"ray.{key}") for key in ("mode", "workers", "address"))
    if mode != "cluster":
        if address is not None:
            raise InputError(f"ray.address={address}: an address needs ray=cluster.")
    elif not (found := re.fullmatch(r"auto|(?:[\w.-]+|\[[\w:]+\]):(\d+)", str(address))) or int(found[1] or 0) > 65535:
        raise InputError(f"ray.address={address}: give the head's HOST:PORT, as for `ray start --address`, or auto.")
    return RaySettings(mode, workers, address)


def _setting(configs: list[Config], key: str) -> Any:
    """The one value that all of a multirun must share, checked."""
    values = [value for config in configs for value in axis(key, config[key])]
    if any(value != values[0] for value in values):
        raise InputError(f"{key}: one command takes one {key}, but this has several. Give {key}= one value.")
    is_unset = values[0] is None and (SETTINGS[key].default is None or key == "estimator")
    return None if is_unset else SETTINGS[key].kind.check(key, values[0])


def _out(value: Any) -> Path:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError("out: it must name a folder.")
    return Path(str(value)).expanduser()
