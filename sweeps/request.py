"""A validated request: which runs of which model, where to keep them, and what to run them on."""

import re
import shlex
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from analysis.estimators import ESTIMATORS
from analysis.search import Goal
from analysis.thresholds import Estimation
from sweeps.compose import Config, Invocation, compose, typed_keys
from sweeps.ignored import ignored
from sweeps.model import Axes, Grid, Model
from sweeps.networks.keys import NetworkFiles, check_files_are_used
from sweeps.overrides import axis
from sweeps.plan import MAX_RUNS, plan_points
from sweeps.tipping_model import KEYS, TippingModel
from sweeps.user_model import PREFIX, TARGET, UserModel
from tipping_core.errors import InputError
from tipping_core.parameters import PAPER, SHARE, Choice, Whole


@dataclass(frozen=True)
class RaySettings:
    mode: str
    workers: int | None = None
    address: str | None = None
    """Set for a cluster, and only then."""


@dataclass(frozen=True)
class Request:
    command: str
    model: Model
    grids: list[Grid]
    points: pl.DataFrame
    """One row for each point, with the number of its `trials`."""
    out: Path
    ray: RaySettings
    on_error: str
    estimation: Estimation
    goal: Goal | None
    """With a goal, a search chooses f and trials, and `points` has one row for each configuration."""
    warnings: list[str]


def read_request(invocation: Invocation) -> Request:
    composed = compose(invocation)
    configs = [each.values for each in composed]
    out, ray = _out(_setting(configs, "out")), _ray(configs)
    estimator = _setting(configs, "estimator")
    estimator = ESTIMATORS[0] if estimator is None else Choice(ESTIMATORS).check("estimator", estimator)
    on_error = Choice(("stop", "continue")).check("on_error", _setting(configs, "on_error"))
    command = shlex.join(["tipping", "sweep", *_flags(invocation), *invocation.overrides])
    trials = [Whole(1, MAX_RUNS).check("trials", _setting([config], "trials")) for config in configs]
    axes = [{key: axis(key, value) for key, value in config.items()} for config in configs]
    target, goal = _setting(configs, TARGET), _goal(configs, invocation)
    if goal:
        axes, trials, estimator = [each | {"f": [0]} for each in axes], [1] * len(axes), "crossing"
    model, axes = _tipping_model(axes, out) if target is None else (_user_model(target, invocation), axes)
    grids = [Grid(model.check(each), count) for each, count in zip(axes, trials, strict=True)]
    estimation = Estimation(estimator, tipping=target is None)
    points = plan_points(model, grids)
    if goal and len(points) * goal.budget > MAX_RUNS:
        raise InputError(
            f"budget={goal.budget}: {len(points):,} configurations could then pass the limit of {MAX_RUNS:,} runs. "
            f"Give a budget of {MAX_RUNS // len(points)} or less."
        )
    warnings = ignored(invocation, composed, points)
    return Request(command, model, grids, points, out, ray, on_error, estimation, goal, warnings)


def _goal(configs: list[Config], invocation: Invocation) -> Goal | None:
    precision, typed = _setting(configs, "precision"), typed_keys(invocation)
    budget = Whole(100, MAX_RUNS).check("budget", _setting(configs, "budget"))
    if precision is None:
        if "budget" in typed:
            raise InputError(f"budget={budget}: a budget needs precision=.")
        return None
    if SHARE.check("precision", precision) == 0:
        raise InputError("precision=0: it must be above 0, such as 0.002.")
    for key in {"f", "trials"} & set(typed):
        raise InputError(f"{key}: the search for a precision chooses f and trials itself.")
    if _setting(configs, "estimator") == "logistic" and "estimator" in typed:
        raise InputError("estimator=logistic: a search crowds its samples, so it needs the crossing estimator.")
    if _setting(configs, TARGET) is not None:
        raise InputError("precision: a search counts influencers, so it works with the tipping model only.")
    return Goal(float(precision), budget)


def _tipping_model(grids: list[Axes], out: Path) -> tuple[Model, list[Axes]]:
    for key in (key for axes in grids for key in axes if key.startswith(PREFIX) and key != TARGET):
        raise InputError(f"{key}: this needs a model of your own, given as {TARGET}=my_model.run.")
    check_files_are_used(grids)
    files = NetworkFiles(out)
    grids = [files.resolve(axes) for axes in grids]
    with_rules = any(axes[key] != [default] for axes in grids for key, default in asdict(PAPER).items())
    return TippingModel(files.networks, with_rules), grids


def _user_model(target: Any, invocation: Invocation) -> Model:
    for key in typed_keys(invocation):
        if key != "seed" and key in (*KEYS, "path", "mobility", "memory", "horizon"):
            raise InputError(f"{key}: this key is the tipping model's. Give yours its parameters as +model.{key}=….")
    return UserModel.find(target)


def _ray(configs: list[Config]) -> RaySettings:
    mode, workers, address = (_setting(configs, f"ray.{key}") for key in ("mode", "workers", "address"))
    if Choice(("local", "cluster", "off")).check("ray.mode", mode) != "cluster":
        if address is not None:
            raise InputError(f"ray.address={address}: an address needs ray=cluster.")
    elif not (found := re.fullmatch(r"auto|(?:[\w.-]+|\[[\w:]+\]):(\d+)", str(address))) or int(found[1] or 0) > 65535:
        raise InputError(f"ray.address={address}: give the head's HOST:PORT, as for `ray start --address`, or auto.")
    return RaySettings(mode, None if workers is None else Whole(1, 100_000).check("ray.workers", workers), address)


def _flags(invocation: Invocation) -> list[str]:
    flags = ["-m"] if invocation.multirun else []
    flags += ["--config-dir", invocation.config_dir] if invocation.config_dir else []
    return flags + (["--config-name", invocation.config_name] if invocation.config_name != "config" else [])


def _setting(configs: list[Config], key: str) -> Any:
    """The one value that all of a multirun must share."""
    values = [value for config in configs for value in axis(key, config.get(key))]
    if any(value != values[0] for value in values):
        raise InputError(f"{key}: one command takes one {key}, but this has several. Give {key}= one value.")
    return values[0]


def _out(value: Any) -> Path:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError("out: it must name a folder.")
    return Path(str(value)).expanduser()
