"""A validated request: which runs of which model, where to keep them, and what to run them on."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.compose import Config, Invocation, compose
from sweeps.model import Grid, Model
from sweeps.overrides import axis
from sweeps.plan import MAX_RUNS, plan_points
from sweeps.tipping_model import TippingModel
from tipping_core.errors import InputError
from tipping_core.parameters import Choice, Whole

_SETTINGS = ("out", "trials", "on_error")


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


def read_request(invocation: Invocation, subcommand: str = "sweep") -> Request:
    configs = compose(invocation)
    model = TippingModel()
    grids = [_grid(model, config) for config in configs]
    on_error = Choice(("stop", "continue")).check("on_error", _setting(configs, "on_error"))
    command = shlex.join(["tipping", subcommand, *_flags(invocation), *invocation.overrides])
    out = _out(_setting(configs, "out"))
    return Request(command, model, grids, plan_points(model, grids), out, _ray(configs), on_error)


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


def _grid(model: Model, config: Config) -> Grid:
    keys = [key for key in config if key not in _SETTINGS and not key.startswith("ray.")]
    trials = Whole(1, MAX_RUNS).check("trials", _setting([config], "trials"))
    return Grid(model.check({key: axis(key, config[key]) for key in keys}), trials)
