"""A validated request: which runs of which model, where to keep them, and what to run them on."""

import json
import re
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.adapters.named import refuse_while_importing
from sweeps.adapters.protocol import Model
from sweeps.adapters.stored_model import stored_model
from sweeps.adapters.supplies import Supplies
from sweeps.adapters.user import WITH_WORLD, UserModel
from sweeps.config.compose import Composed, compose
from sweeps.config.design import with_design
from sweeps.config.file_keys import check_files_are_used
from sweeps.config.head_counts import with_shares
from sweeps.config.ignored import ignored
from sweeps.config.invocation import Invocation
from sweeps.config.keys import SETTINGS
from sweeps.config.networks import Networks
from sweeps.config.overrides import argument
from sweeps.config.own_model import has_functions, own_model, own_parts
from sweeps.config.rule_keys import carried_defaults, misfits, values_of
from sweeps.execution.pool import RaySettings
from sweeps.planning.points import DESIGN, MAX_RUNS, TARGET, cautions, check_axes, designed_keys, own_keys, plan_points
from sweeps.planning.question import (
    NAMED,
    check_points,
    check_threshold,
    search_goal,
    start_of_search,
    turned_key,
    with_threshold,
)
from sweeps.store.manifest import Axes, Command, Grid
from sweeps.store.store import Store
from tipping_analysis.estimates.estimators import ESTIMATORS
from tipping_analysis.estimates.refinement import Goal
from tipping_core.declaration import PREFIX, Declaration
from tipping_core.errors import InputError
from tipping_core.system import user_path

RUNNING = ("ray", "on_error", "timeout", "verify")
"""Keys that begin so say how runs are made, and change none."""


@dataclass(frozen=True)
class Request:
    """A request is an invocation whose every key has been checked."""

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
    design_labels: Mapping[str, Any]
    verify: int | str = "auto"

    @property
    def record(self) -> Command:
        """This is what a store's manifest keeps of it: enough to resume it."""
        settings: dict[str, Any] = {"out": str(self.out), "ray": asdict(self.ray), "estimator": self.estimator}
        settings |= {"threshold": self.named} if self.named else {}
        settings |= {"functions": versions} if (versions := self.model.supplies.versions) else {}
        settings |= {"design": self.design_labels} if self.design_labels else {}
        settings |= {"on_error": self.on_error} if self.on_error != "stop" else {}
        settings |= {"timeout": self.timeout} if self.timeout else {}
        settings |= {"verify": self.verify} if self.verify != "auto" else {}
        if self.goal:
            settings |= {"search": json.loads(json.dumps(asdict(self.goal))), "search_version": self.goal.version}
        return Command(self.command, self.grids, settings)


def read_request(invocation: Invocation) -> Request:
    """Check every key, read the user's files and plan the points. This writes nothing."""
    refuse_while_importing()
    configs = compose(invocation, WITH_WORLD)
    out, ray, estimator = _out(_setting(configs, "out")), _ray(configs), _setting(configs, "estimator") or ESTIMATORS[0]
    named = {part: value for part in NAMED if (value := _setting(configs, f"threshold.{part}")) is not None}

    # The model decides which keys there are, and its functions may bring defaults, so the keys are composed again.
    model = _model(configs, out)
    if len(model.declaration.parameters) == 1:
        configs = compose(invocation)
    parts = own_parts(_grids(configs), model.declaration, out)[1]
    if defaults := carried_defaults(parts, configs, model.declaration):
        invocation = replace(invocation, defaults={**invocation.defaults, **defaults})
        configs = compose(invocation, configs[0].model)

    axes, labels, notes = _supplied(model, configs, out, invocation)
    declaration = with_threshold(model.declaration, named, [key.removeprefix(PREFIX) for key in _own_keys(axes)])
    if goal := _goal(configs, invocation, declaration, axes):
        axes, estimator = start_of_search(declaration, goal, axes), ESTIMATORS[0]
    check_threshold(declaration, bool(named), estimator, axes)
    grids = [Grid(check_axes(declaration, each), each["trials"][0]) for each in axes]
    points = plan_points(declaration, grids)
    check_points(declaration, bool(named), goal, points)

    brought = [argument(key, each) for key, each in defaults.items() if values_of(key, points, declaration) == [each]]
    if brought:
        print(f"The function brings the defaults {' '.join(brought)}.", file=sys.stderr)
    notes += misfits(model.supplies.parts, points, declaration)
    model = model.ready_for(points)
    idle = [warning for config in configs for warning in ignored(config, declaration, points, model.has_users_code)]
    return Request(
        command=invocation.command,
        model=model,
        declaration=declaration,
        named=named,
        grids=grids,
        points=points,
        out=out,
        ray=ray,
        on_error=_setting(configs, "on_error"),
        timeout=_timeout(configs),
        estimator=estimator,
        goal=goal,
        warnings=list(dict.fromkeys([*invocation.warnings, *idle, *notes, *cautions(declaration, points)])),
        design_labels=labels,
        verify=_verify(configs),
    )


def _goal(configs: list[Composed], invocation: Invocation, model: Declaration, axes: list[Axes]) -> Goal | None:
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


def _model(configs: list[Composed], out: Path) -> Model:
    if (declaration := configs[0].model) and declaration is not WITH_WORLD:
        return BuiltInModel(declaration.name, given={key for each in configs for key in each.given})
    given, target = _setting(configs, "model"), _setting(configs, TARGET)
    return own_model(*(("model", given) if target is None else (TARGET, target)), configs[0].axis("files"), out)


def _own_keys(grids: list[Axes]) -> list[str]:
    return own_keys(dict.fromkeys(key for axes in grids for key in (*axes, *designed_keys(axes))))


def _grids(configs: list[Composed]) -> list[Axes]:
    return [
        {key: config.axis(key) for key in config.values if key != DESIGN} | {"trials": [_setting([config], "trials")]}
        for config in configs
    ]


def _supplied(
    model: Model, configs: list[Composed], out: Path, invocation: Invocation
) -> tuple[list[Axes], dict[str, Any], list[str]]:
    """Give the model the networks and functions that are named. Return its grids, any design's labels, and warnings."""
    grids = _grids(configs)
    declaration, is_own = model.declaration, not model.declaration.outputs
    has_own_code = is_own or has_functions(grids, declaration)
    designed, labels, notes = with_design(configs[0].values[DESIGN], declaration, grids, invocation.keys, has_own_code)
    if isinstance(model, UserModel):
        model.answer_to(labels.get("names", []))
    designed, parts = own_parts(designed, declaration, out)
    for key in _own_keys(designed) if not (is_own or parts) else []:
        raise InputError(
            f"{key}: this needs a model of your own, given as {TARGET}=my_model.run, or from Python as model=. A "
            "function for update= or graph= can take it too."
        )
    design, networks = designed[0].get(DESIGN, [{}]), Networks(out, declaration, parts)
    if "graph" in declaration.by_column:
        check_files_are_used(grids)
        designed = [
            grid
            for whole, axes, each in zip(grids, designed, configs, strict=True)
            for resolved in networks.resolve(whole | axes, each.given, design[0])
            for grid in with_shares({key: resolved[key] for key in resolved if key not in design[0]}, each, declaration)
        ]
    model.supplies = Supplies(networks.used, parts)
    return designed, labels, [*notes, *(warning for each in networks.used for warning in each.warnings)]


def _timeout(configs: list[Composed]) -> float | None:
    if (timeout := _setting(configs, "timeout")) is not None and timeout <= 0:
        raise InputError(f"timeout={timeout:g}: give the seconds that one run may take, above 0.")
    return timeout


def _verify(configs: list[Composed]) -> int | str:
    value = _setting(configs, "verify")
    # YAML reads off as false.
    if isinstance(value, bool):
        return "auto" if value else "off"
    if value not in ("auto", "off") and not (isinstance(value, int) and 0 < value <= MAX_RUNS):
        raise InputError(f"verify={value}: give auto, off, or a number of runs from 1 to {MAX_RUNS:,}.")
    return value


def resumed_request(store: Store, invocation: Invocation) -> Request:
    """Make a store's latest request again. The invocation may change how it runs, and nothing else."""
    for key in (key for key in invocation.keys if not key.startswith(RUNNING)):
        raise InputError(f"{key}: resume takes only ray, on_error, timeout and verify. A sweep takes all.")
    if not store.manifest.commands:
        raise InputError(f"out={store.out}: it has no record of a sweep. Give the sweep's keys again.")
    last, configs = store.manifest.commands[-1], compose(invocation)
    settings, typed = last.settings, {key.partition(".")[0] for key in invocation.keys}
    try:
        declaration = with_threshold(store.manifest.model, settings.get("threshold", {}))
        points, goal = (
            plan_points(declaration, last.config),
            Goal(**settings["search"]) if "search" in settings else None,
        )
        ray = _ray(configs) if "ray" in typed else RaySettings(**settings["ray"])
    except (KeyError, TypeError):
        raise InputError(f"out={store.out}: its manifest has no readable plan. Give the sweep's keys again.") from None
    return Request(
        command=last.command,
        model=stored_model(store, points),
        declaration=declaration,
        named=settings.get("threshold", {}),
        grids=last.config,
        points=points,
        out=store.out,
        ray=ray,
        on_error=_setting(configs, "on_error") if "on_error" in typed else settings.get("on_error", "stop"),
        timeout=_timeout(configs) if "timeout" in typed else settings.get("timeout"),
        estimator=settings.get("estimator") or ESTIMATORS[0],
        goal=goal,
        warnings=[],
        design_labels=settings.get("design", {}),
        verify=_verify(configs) if "verify" in typed else settings.get("verify", "auto"),
    )


def read_ray(invocation: Invocation) -> RaySettings:
    """Read where to work on runs that are stored already."""
    return _ray(compose(invocation))


def _ray(configs: list[Composed]) -> RaySettings:
    mode, workers, address = (_setting(configs, f"ray.{key}") for key in ("mode", "workers", "address"))
    if mode != "cluster":
        if address is not None:
            raise InputError(f"ray.address={address}: an address needs ray=cluster.")
    elif not (found := re.fullmatch(r"auto|(?:[\w.-]+|\[[\w:]+\]):(\d+)", str(address))) or int(found[1] or 0) > 65535:
        raise InputError(f"ray.address={address}: give the head's HOST:PORT, as for `ray start --address`, or auto.")
    return RaySettings(mode, workers, address)


def _setting(configs: list[Composed], key: str) -> Any:
    """Return the one value that all of a multirun must share, checked."""
    values = [value for config in configs for value in config.axis(key)]
    if any(value != values[0] for value in values):
        raise InputError(f"{key}: one command takes one {key}, but this has several. Give {key}= one value.")
    is_unset = values[0] is None and (SETTINGS[key].default is None or key == "estimator")
    return None if is_unset else SETTINGS[key].kind.check(key, values[0])


def _out(value: Any) -> Path:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError("out: it must name a folder.")
    return user_path(str(value))
