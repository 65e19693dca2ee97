"""Compose a whole multirun with Hydra: once for each combination of groups, not once for each job.

Hydra's own sweeper takes about 0.2 s a job. Here a key's several values stay a list inside one config.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sweeps.overrides import parse, swept_values
from tipping_core.errors import InputError, suggestion

_PACKAGE = Path(__file__).resolve().parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_NEAR_MISSES = {"mobility": "m", "memory": "M", "horizon": "steps"}

Config = dict[str, Any]
"""A resolved config, flattened: {"m": [0, 0.05], "ray.workers": None, …}."""


@dataclass(frozen=True)
class Composed:
    values: Config
    given: set[str]
    """The keys that were typed or set by a file, as against left at their defaults."""


@dataclass(frozen=True)
class Invocation:
    """What was typed."""

    overrides: Sequence[str]
    multirun: bool = True
    config_dir: str | None = None
    config_name: str = "config"
    defaults: Sequence[str] = ()
    """A command's own, which what was typed may override."""


def typed_keys(invocation: Invocation) -> list[str]:
    return [parse(override).key_or_group for override in invocation.overrides]


def compose(invocation: Invocation) -> list[Composed]:
    """One config for each combination of groups, and each of an experiment's parts."""
    with _explained(invocation):
        loader = _loader(invocation.config_dir)
        known = _known_keys()
        groups: dict[str, list[str]] = {}
        typed: Config = {}
        for override in map(parse, [*invocation.defaults, *invocation.overrides]):
            key = override.key_or_group
            if override.is_sweep_override() and not invocation.multirun:
                raise InputError(f"{override.input_line}: to sweep several values of {key}, add -m.")
            if override.is_hydra_override():
                continue
            if options := loader.get_group_options(key, ObjectType.CONFIG):
                groups[key] = _group_choices(override, options)
            elif override.is_delete() or override.package:
                raise InputError(f"{override.input_line}: {key} can be set, but not removed or moved.")
            else:
                _check_known(key, known, loader, override.is_add() and "model._target_" in typed_keys(invocation))
                typed[key] = _value(override)
        configs = []
        for choices in itertools.product(*groups.values()):
            cfg = loader.load_configuration(invocation.config_name, list(choices), RunMode.RUN)
            given = {*_set_by_files(loader, invocation.config_name, list(choices)), *typed_keys(invocation)}
            for config in _resolve(cfg, typed):
                for key in config:
                    _check_known(key, known, loader)
                configs.append(Composed(config, given))
        return configs


def _set_by_files(loader: ConfigLoaderImpl, name: str, choices: list[str]) -> Iterator[str]:
    for entry in loader.compute_defaults_list(name, choices, RunMode.RUN).defaults:
        if str(entry.config_path).startswith("hydra/"):
            if not str(entry.config_path).endswith(("/config", "/default", "/basic")):
                yield str(entry.config_path)
            continue
        loaded = loader._load_single_config(entry, loader.repository)
        if loaded.provider == "main" and str(entry.config_path).startswith(("config", "ray/", "experiment/threshold")):
            continue
        for key, value in _flatten(OmegaConf.to_container(loaded.config)).items():  # type: ignore[arg-type]
            if key == "parts" and isinstance(value, list):
                yield from (inner for part in value if isinstance(part, dict) for inner in _flatten(part))
            else:
                yield key.removeprefix("hydra.sweeper.params.").lstrip("+")


@contextmanager
def _explained(invocation: Invocation) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"{mark.name}, line {mark.line + 1}" if mark else invocation.config_dir
        raise InputError(f"{place}: this is not valid YAML ({error.problem}).") from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        reason = " ".join(str(error).split("\n\n")[0].split())
        raise InputError(f"Cannot compose {' '.join(invocation.overrides)}: {reason}") from None


def _loader(config_dir: str | None) -> ConfigLoaderImpl:
    """A loader of our own, unlike hydra.initialize, also works inside a user's Hydra app."""
    version.setbase("1.3")
    search_path = create_config_search_path(str(CONF))
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"--config-dir {config_dir}: there is no such folder.")
        folder = f"file://{Path(config_dir).resolve()}"
        search_path.prepend("command-line", folder, SearchPathQuery(provider="schema"))
    return ConfigLoaderImpl(search_path)


def _known_keys() -> set[str]:
    primary, ray = (yaml.safe_load((CONF / name).read_bytes()) for name in ("config.yaml", "ray/local.yaml"))
    return {key for key in _flatten(primary | {"ray": ray}) if key != "defaults" and not key.startswith("hydra.")}


def _group_choices(override: Override, options: list[str]) -> list[str]:
    group = override.key_or_group
    if override.is_delete():
        return [str(override.input_line)]
    given = override.value()
    value = given.filter(options) if isinstance(given, Glob) else _value(override)
    names = [str(name) for name in (value if isinstance(value, list) else [value])]
    if not names:
        raise InputError(f"{override.input_line}: the list is empty. Give {group} at least one value.")
    for name in names:
        if name not in options:
            is_number = group in _NEAR_MISSES and re.fullmatch(r"[\d.e-]+", name)
            advice = f"For a number, write {_NEAR_MISSES[group]}={name}." if is_number else None
            raise InputError(f"{group}={name}: there is no such {group}. {advice or suggestion(name, options)}")
    prefix = "+" if override.is_add() and not (CONF / group).is_dir() else ""
    return [after_the_experiment(f"{prefix}{group}={name}") for name in dict.fromkeys(names)]


def after_the_experiment(argument: str) -> str:
    """Hydra merges an experiment last, unless a group is appended. A typed preset must win over it."""
    return re.sub(r"^(topology|mobility|memory|horizon)=", r"+\1@_global_=", argument)


def _value(override: Override) -> Any:
    return swept_values(override) if override.is_sweep_override() else override.value()


def _check_known(key: str, known: set[str], loader: ConfigLoaderImpl, own_model: bool = False) -> None:
    if key in known or key.startswith("model."):
        return
    groups = [group for group in loader.list_groups("") if group not in ("hydra", "__pycache__")]
    group, _, inner = key.partition(".")
    if key in groups:
        raise InputError(
            f"{key}: a file chooses this preset with `defaults: [{{override /{key}: NAME}}]`, not as a key."
        )
    if group in groups and inner in known:
        raise InputError(f"{key}: to set {inner}, a file in {group}/ must begin with the line `# @package _global_`.")
    advice = f"For a parameter of your model, write +model.{key}=…." if own_model else None
    raise InputError(f"{key}: there is no such key. {advice or suggestion(key, sorted({*known, *groups}))}")


def _raw(cfg: DictConfig) -> Config:
    raw = OmegaConf.to_container(cfg, resolve=False)
    assert isinstance(raw, dict)
    return {str(key): value for key, value in raw.items() if key != "hydra"}


def _flatten(nested: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in nested.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def _resolve(cfg: DictConfig, typed: Config) -> Iterator[Config]:
    composed = _flatten(_raw(cfg))
    for key, value in (cfg.hydra.sweeper.get("params") or {}).items():
        composed[key] = _value(parse(f"{key}={value}"))
    if composed.get("out") == "results/${hydra:runtime.choices.experiment}":
        composed["out"] = f"results/{cfg.hydra.runtime.choices.get('experiment') or 'threshold'}"
    parts = composed.pop("parts", [{}])
    if not isinstance(parts, list) or not parts or not all(isinstance(part, dict) for part in parts):
        raise InputError("parts: it must be a list of mappings from keys to values.")
    for part in parts:
        yield _interpolate(composed | _flatten(part) | typed)


def _interpolate(config: Config) -> Config:
    """Resolve ${key}, which must lead to a single value: lists would be crossed, not kept in step."""
    linked = [key for key, value in config.items() if "${" in str(value)]
    if not linked:
        return config
    nested = OmegaConf.create()
    for key, value in config.items():
        OmegaConf.update(nested, key, value)
    for key in linked:
        for other in re.findall(r"\$\{([\w.]+)\}", str(config[key])):
            if isinstance(config.get(other), list) or str(config.get(other)).startswith("range("):
                raise InputError(f"{key}={config[key]}: {key} cannot refer to {other}, which is swept.")
    OmegaConf.resolve(nested)
    return _flatten(_raw(nested))
