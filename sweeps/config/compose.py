"""Compose a whole multirun with Hydra: once for each combination of groups, not once for each job.

Hydra's own sweeper takes about 0.2 s a job. Here a key's several values stay a list inside one config.
"""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Glob
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sweeps.adapters.parts import PARTS
from sweeps.config.file_keys import FILE_KEYS
from sweeps.config.invocation import REMOVED, Invocation
from sweeps.config.keys import keys_of, owner_of
from sweeps.config.overrides import NAMES, axis, parse, value_of
from sweeps.config.spelling import SYNONYMS, from_python, keys_like
from sweeps.planning.points import TARGET
from tipping_core import models
from tipping_core.declaration import PREFIX, Declaration
from tipping_core.errors import InputError, did_you_mean, suggestion
from tipping_core.values import Choice, Number, Share, Whole, names_a_function

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_SET_BY = {"topology": "topology", "mobility": "m", "memory": "M", "horizon": "steps"}
"""The presets that set one key."""
_ONLY_WARNED = FILE_KEYS.keys() - {"path"}

Config = dict[str, Any]
"""A resolved config, flattened: {"m": [0, 0.05], "ray.workers": None, …}."""


@dataclass(frozen=True)
class Composed:
    """This is one composed config, with its model and the keys that were given."""

    values: Config
    given: set[str]
    """The keys that were typed or set by a file, as against left at their defaults."""
    model: Declaration | None
    """For a user's: what `compose` was told of it, or None."""
    typed: set[str]
    literal: set[str]
    """The keys whose text is only text, and never a range or a reference."""

    def axis(self, key: str) -> list[Any]:
        """Return the values that it gives a key."""
        return axis(key, self.values[key], key in self.literal)


def compose(invocation: Invocation, own: Declaration | None = None) -> list[Composed]:
    """Return one config for each combination of presets, and each of an experiment's parts.

    `own` has the keys of a user's model, if it takes any beside its own parameters.
    """
    with _explained(invocation):
        loader = loader_for(invocation.config_dir)
        groups: dict[str, list[str]] = {}
        typed: Config = {}
        for key, value in {**invocation.defaults, **invocation.keys}.items():
            if key.startswith(("hydra.", "hydra/")):
                continue
            if (options := loader.get_group_options(key, ObjectType.CONFIG)) and not _is_plain(
                key, value, options, invocation
            ):
                groups[key] = _group_choices(key, value, options, key in invocation.added)
            elif value is REMOVED or isinstance(value, Glob):
                raise InputError(f"{key}: it can be set to a value, a list or a range, but not removed or globbed.")
            else:
                typed[key] = value
        configs = []
        for choices in map(list, itertools.product(*groups.values())):
            cfg = loader.load_configuration(invocation.config_name, choices, RunMode.RUN)
            hydras = set(_hydra_settings(loader, invocation, choices))
            configs += [_completed(written, typed, hydras, cfg, invocation, loader, own) for written in _parts(cfg)]
    if _implies_file(invocation, configs):
        return compose(replace(invocation, defaults={**invocation.defaults, "topology": "file"}), own)
    return configs


def _implies_file(invocation: Invocation, configs: list[Composed]) -> bool:
    """Tell whether a network is given that no topology uses. A typed one wins over an experiment's topology."""
    if "topology" in invocation.keys or invocation.defaults.get("topology") == "file":
        return False
    networked = [each for each in configs if "path" in keys_of(each.model)]
    return not any("file" in each.axis("topology") for each in networked) and any(
        each.values[key] is not None and (key in each.typed or "topology" not in each.given)
        for each in networked
        for key in ("path", "graph")
    )


def _is_plain(key: str, value: Any, options: list[str], invocation: Invocation) -> bool:
    """Tell whether a key that is also a group of presets needs none of them: mobility=0.1, or topology=lattice."""
    values = value if isinstance(value, list) else [value]
    if key == "topology" and invocation.config_dir is None:
        return all(isinstance(each, str) and each in options for each in values)
    return (
        key in _SET_BY
        and key != "horizon"
        and all(isinstance(each, int | float) and str(each) not in options for each in values)
    )


def _built_in(config: Config) -> Declaration | None:
    name = config.get("model") or models.DEFAULT
    if isinstance(name, list):
        raise InputError("model: one command takes one model, as each needs its own out.")
    if config.get(TARGET) is not None and name != models.DEFAULT:
        raise InputError(f"model: give it or {TARGET}, not both.")
    if config.get(TARGET) is not None or callable(name) or "." in str(name):
        return None
    return models.load(Choice(tuple(models.names())).check("model", name)).DECLARATION


def _completed(
    written: Config,
    typed: Config,
    hydras: set[str],
    cfg: DictConfig,
    invocation: Invocation,
    loader: ConfigLoaderImpl,
    own: Declaration | None,
) -> Composed:
    """Lay what was typed over what files say, and that over the defaults."""
    model = (built_in := _built_in(written | typed)) or own
    keys = keys_of(model)
    written, typed = (_by_keys(each, model) for each in (written, typed))
    for key in [*typed, *written, *(_SET_BY[group] for group in _SET_BY if group in invocation.keys)]:
        if key not in keys and not key.startswith(PREFIX):
            is_asked = key in typed or any(_SET_BY.get(group) == key for group in invocation.keys)
            _check_unknown(key, keys, invocation, built_in is None, is_asked and key not in invocation.defaults)
    defaults = {key: each.default for key, each in keys.items()}
    config = defaults | written | typed
    if config["out"] in (None, "results/${hydra:runtime.choices.experiment}") and "out" not in typed:
        config["out"] = f"results/{_folder_name(config['model'], cfg.hydra.runtime.choices.get('experiment'))}"
    changed = {
        key
        for key, value in written.items()
        if value != defaults.get(key, REMOVED if key.startswith(PREFIX) else None)
        and (value is not None or key.startswith(PREFIX))
    }
    asked = {key for key in typed if key in invocation.keys or key not in invocation.defaults}
    changed |= {key for group, key in _SET_BY.items() if group in invocation.keys}
    # From Python only a number can be written as text. On the command line, all but names and paths can.
    numeric = {key for key, each in keys.items() if isinstance(each.kind, Share | Whole | Number)}
    literal = {key for key in typed.keys() - numeric if key in NAMES or key not in (invocation.texts or {})}
    return Composed(_interpolate(config, literal), changed | asked | hydras, model, asked, literal)


def _by_keys(config: Config, model: Declaration | None) -> Config:
    """A column's name serves for its key, given numbers."""
    renamed: Config = {}
    for name, value in config.items():
        is_named = isinstance(value, str) and not value.startswith(("range(", "logrange("))
        key = model.key(name) if model and not is_named else name
        if key in renamed:
            raise InputError(f"{key}: it is given twice, once as its column's name.")
        renamed[key] = value
    return renamed


def _folder_name(model: Any, experiment: str | None) -> str:
    if experiment not in (None, "threshold") or model in (None, models.DEFAULT):
        return experiment or "threshold"
    return str(getattr(model, "__name__", model if isinstance(model, str) else type(model).__name__)).strip("<>")


def _hydra_settings(loader: ConfigLoaderImpl, invocation: Invocation, choices: list[str]) -> Iterator[str]:
    """Yield the Hydra settings that were typed, or that a user's files make."""
    yield from (key for key in invocation.keys if key.startswith(("hydra.", "hydra/")))
    if invocation.config_dir is None:
        return
    for entry in loader.compute_defaults_list(invocation.config_name, choices, RunMode.RUN).defaults:
        if not (path := str(entry.config_path)).startswith("hydra/"):
            keys = _flatten(_plain(loader._load_single_config(entry, loader.repository).config))
            yield from (
                key
                for key in keys
                if key.startswith("hydra.")
                and not key.startswith(("hydra.sweeper.params", "hydra.help", "hydra.searchpath"))
            )
        elif not path.endswith(("/config", "/default", "/basic")):
            yield path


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
        raise InputError(f"Cannot compose `{invocation.command}`: {reason}") from None


def loader_for(config_dir: str | None) -> ConfigLoaderImpl:
    """A loader of our own, unlike hydra.initialize, also works inside a user's Hydra app."""
    version.setbase("1.3")
    search_path = create_config_search_path(str(CONF))
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"--config-dir {config_dir}: there is no such folder.")
        folder = f"file://{Path(config_dir).resolve()}"
        search_path.prepend("command-line", folder, SearchPathQuery(provider="schema"))
    return ConfigLoaderImpl(search_path)


def presets(loader: ConfigLoaderImpl) -> dict[str, list[str]]:
    """Return the names of the presets in each group."""
    groups = sorted(set(loader.list_groups("")) - {"hydra", "__pycache__"})
    return {group: loader.get_group_options(group, ObjectType.CONFIG) for group in groups}


def _group_choices(group: str, value: Any, options: list[str], is_added: bool) -> list[str]:
    if value is REMOVED:
        return [f"~{group}"]
    value = value.filter(options) if isinstance(value, Glob) else value
    names = [str(name) for name in (value if isinstance(value, list) else [value])]
    if not names:
        raise InputError(f"{group}=[]: the list is empty. Give {group} at least one value.")
    for name in names:
        if name not in options:
            is_number = group in _SET_BY and re.fullmatch(r"[\d.e-]+", name)
            advice = f"For a number, write {_SET_BY[group]}={name}." if is_number else None
            raise InputError(
                f"{group}={name}: there is no such {group}. {advice or suggestion(name, options, synonyms=SYNONYMS)}"
            )
    prefix = "+" if is_added and not (CONF / group).is_dir() else ""
    return [after_the_experiment(f"{prefix}{group}={name}") for name in dict.fromkeys(names)]


def after_the_experiment(argument: str) -> str:
    """Hydra merges an experiment last, unless a group is appended. A typed preset must win over it."""
    return re.sub(r"^(topology|mobility|memory|horizon)=", r"+\1@_global_=", argument)


def _check_unknown(key: str, keys: Mapping[str, Any], invocation: Invocation, own_model: bool, is_asked: bool) -> None:
    """Another model's key is let through from a file, which may serve several. It gets a warning."""
    groups, (group, _, inner) = presets(loader_for(invocation.config_dir)), key.partition(".")
    is_call = invocation.texts is None
    own = f'parameters={{"{key}": …}}' if is_call else f"+{PREFIX}{key}=…"
    has_code = own_model or any(callable(each) or names_a_function(each) for each in map(invocation.keys.get, PARTS))
    advice = f"For a parameter of your {'model' if own_model else 'function'}, write {own}." if has_code else ""
    if owner := owner_of(key):
        if is_asked and not (own_model and key in _ONLY_WARNED):
            raise InputError(f"{key}: this key is the {owner} model's. {advice}".strip())
    elif key in groups:
        raise InputError(
            f"{key}: a file chooses this preset with `defaults: [{{override /{key}: NAME}}]`, not as a key."
        )
    elif group in groups and inner in keys and not is_asked:
        raise InputError(f"{key}: to set {inner}, a file in {group}/ must begin with the line `# @package _global_`.")
    else:
        alike = keys_like(key, dict.fromkeys([*keys, *groups, *invocation.flags]))
        meant = did_you_mean([from_python(each) if is_call else each for each in alike])
        advice = f"{meant} {advice}".strip() or "`tipping help sweep` lists the keys."
        raise InputError(f"{key}: there is no such key. {advice}")


def _plain(cfg: Any, resolve: bool = False) -> Config:
    raw = OmegaConf.to_container(cfg, resolve=resolve)
    assert isinstance(raw, dict)
    return {str(key): value for key, value in raw.items()}


def _flatten(nested: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in nested.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def _parts(cfg: DictConfig) -> Iterator[Config]:
    written = _flatten({key: value for key, value in _plain(cfg).items() if key != "hydra"})
    for key, value in (cfg.hydra.sweeper.get("params") or {}).items():
        written[key.lstrip("+")] = value_of(parse(f"{key}={value}"))
    parts = written.pop("parts", [{}])
    if not isinstance(parts, list) or not parts or not all(isinstance(part, dict) for part in parts):
        raise InputError("parts: it must be a list of mappings from keys to values.")
    return (written | _flatten(part) for part in parts)


def _escaped(value: Any) -> Any:
    """Write text so that OmegaConf finds no reference in it."""
    if isinstance(value, dict):
        return {name: _escaped(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def nested(config: Config, literal: Collection[str]) -> DictConfig:
    """Return a config as OmegaConf holds it, but for `model`, whose name its parameters have taken."""
    tree = OmegaConf.create(flags={"allow_objects": True})
    for key, value in config.items():
        if key != "model":
            OmegaConf.update(tree, key, _escaped(value) if key in literal else value)
    return tree


def _interpolate(config: Config, literal: Collection[str]) -> Config:
    """Resolve ${key}, which must lead to a single value: lists would be crossed, not kept in step."""
    linked = [
        key
        for key, value in config.items()
        if key not in literal and isinstance(value, str | list) and "${" in str(value)
    ]
    if not linked:
        return config
    for key in linked:
        for other in re.findall(r"\$\{([\w.]+)\}", str(config[key])):
            is_range = other not in literal and str(config.get(other)).startswith(("range(", "logrange("))
            if is_range or isinstance(config.get(other), list):
                raise InputError(f"{key}={config[key]}: {key} cannot refer to {other}, which is swept.")
    tree = nested(
        {key: value for key, value in config.items() if key not in ("design", "nodes") or key in linked}, literal
    )
    resolved = _flatten(_plain(tree, resolve=True))
    return config | {key: resolved[key] for key in linked}
