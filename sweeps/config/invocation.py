"""What was asked for, as keys and values: parsed from a command line, or passed from Python."""

import copy
import os
import shlex
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sweeps.adapters.free_values import verbatim, whole
from sweeps.config.commas import check_commas
from sweeps.config.overrides import parse, value_of
from tipping_core.declaration import PREFIX
from tipping_core.errors import InputError
from tipping_core.values import shown

REMOVED = object()
"""The value of `~preset`."""


@dataclass(frozen=True)
class Invocation:
    """An invocation holds the keys of one command or call, not yet checked."""

    keys: Mapping[str, Any]
    """A list is swept."""
    command: str = ""
    """For the record."""
    config_dir: str | None = None
    config_name: str = "config"
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """A command's own, which what was asked for may override."""
    added: frozenset[str] = frozenset()
    """The keys that were typed with a +."""
    warnings: Sequence[str] = ()
    texts: Mapping[str, str] | None = None
    """On the command line: each key's argument."""
    flags: Sequence[str] = ()
    """From Python: the call's keywords that are no keys."""

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Invocation":
        """Return it with further defaults, which give way to those that it has."""
        return replace(self, defaults={**defaults, **self.defaults})

    @classmethod
    def typed(
        cls,
        overrides: Sequence[str],
        multirun: bool = True,
        config_dir: str | None = None,
        config_name: str = "config",
        defaults: Mapping[str, Any] | None = None,
    ) -> "Invocation":
        """Parse the `key=value` arguments of a command line. With `multirun`, even `m=0,1` is a list."""
        keys, texts, added, warnings = {}, dict[str, str](), set(), []
        for text in overrides:
            override = parse(text)
            key = override.key_or_group
            warnings += check_commas(text, multirun)
            if override.package:
                raise InputError(f"{text}: {key} can be set, but not moved.")
            if getattr(override.value(), "tags", None):
                warnings.append(
                    f"{text}: the tag has no effect, and a range stays linear. logrange(start,stop,count) is not."
                )
            if (
                key.startswith(PREFIX)
                and isinstance(listed := override.value(), list)
                and not any(isinstance(each, list | dict) for each in listed)
            ):
                warnings.append(
                    f"{text} is swept, one value at a time. For one list, write {key}=[{text.partition('=')[2]}]."
                )
            if texts.get(key, text) != text:
                warnings.append(f"{texts[key]} has no effect, as {text} follows it.")
            keys[key], texts[key] = REMOVED if override.is_delete() else value_of(override), text
            added |= {key} if override.is_add() else set()
        flags = ["-m"] if multirun else []
        flags += ["--config-dir", config_dir] if config_dir else []
        flags += ["--config-name", config_name] if config_name != "config" else []
        command = shlex.join(["tipping", "sweep", *flags, *overrides])
        return cls(keys, command, config_dir, config_name, defaults or {}, frozenset(added), warnings, texts)

    @classmethod
    def passed(cls, arguments: Mapping[str, Any], call: str = "study", **flags: Any) -> "Invocation":
        """Take the keywords of a call from Python. Its `flags` are no keys, and only go on record."""
        words = (f"{key}={_brief(value)}" for key, value in {**flags, **arguments}.items())
        command, defaults = f"sweeps.{call}({', '.join(words)})", {"ray": "auto"}
        keys: dict[str, Any] = {}
        for key, value in arguments.items():
            if key == "parameters" and not isinstance(value, Mapping):
                raise InputError('parameters: give a dict, such as {"beta": [0.1, 0.2]}.')
            if key in ("parameters", "ray", "threshold") and isinstance(value, Mapping):
                prefix = PREFIX if key == "parameters" else f"{key}."
                keys |= {
                    f"{prefix}{name}": _as_given(_plain(inner)) if key == "parameters" else _plain(inner)
                    for name, inner in value.items()
                }
            elif key == "graph" and isinstance(value, Mapping) and not hasattr(value, "edges"):
                keys[key] = _named_graphs(value)
            elif key == "who" and isinstance(value, Iterable) and not isinstance(value, str):
                # A node may be any object, such as a tuple, and a set has no order that lasts.
                labels = list(map(str, value))
                keys[key] = sorted(labels) if isinstance(value, set | frozenset) else labels
            else:
                keys[key] = (
                    value if (key == "model" and callable(value)) or key in ("design", "nodes") else _plain(value)
                )
        config_dir = keys.pop("config_dir", None)
        for key in {"graph", "path"} & {key for key, value in keys.items() if value is not None}:
            for graph in keys[key] if isinstance(keys[key], list) else [keys[key]]:
                if not isinstance(graph, str | Mapping) and not hasattr(graph, "edges") and not callable(graph):
                    raise InputError(
                        f"{key}: give a networkx graph as graph, or a file as path, not a {type(graph).__name__}."
                    )
        return cls(keys, command, config_dir, defaults=defaults, flags=[*flags, "parameters", "config_dir"])


def _named_graphs(graphs: Mapping[Any, Any]) -> list[Any]:
    """Return shallow copies that carry these names. Any functions stay in a dict, which comes last."""
    named: list[Any] = []
    functions = {name: graph for name, graph in graphs.items() if callable(graph)}
    for name, graph in ((name, graph) for name, graph in graphs.items() if name not in functions):
        if not hasattr(graph, "edges") or not str(name).strip():
            raise InputError(f'graph: at {name!r}, give a name and a networkx graph, as in {{"club": G, "ring": H}}.')
        named.append(copy.copy(graph))
        named[-1].graph = {**graph.graph, "name": str(name)}
    return [*named, functions] if functions else named


def _plain(value: Any) -> Any:
    """Convert to Python's own types, with a list for whatever is swept."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, str | bytes) or hasattr(value, "edges"):
        return value
    if type(value).__name__ in ("MaskedConstant", "NAType"):
        return None
    if getattr(value, "ndim", None) == 0:
        # Through its text, so that a float32 of 0.1 is 0.1.
        return float(str(value)) if value.dtype.kind == "f" else value.item()
    return [_plain(each) for each in value] if isinstance(value, Iterable) else value


def _as_given(value: Any) -> Any:
    """From Python, None is a value like any other, and text is only text."""
    kept = [whole(None) if each is None else verbatim(each) for each in (value if isinstance(value, list) else [value])]
    return kept if isinstance(value, list) else kept[0]


def _brief(value: Any) -> str:
    """Write a value as it could be typed, but give objects by their names and skip the middle of a long list."""
    if callable(value) or hasattr(value, "edges") or hasattr(value, "columns"):
        return str(getattr(value, "__name__", f"<{type(value).__name__}>"))
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{name!r}: {_brief(inner)}' for name, inner in value.items())}}}"
    if isinstance(value, list | tuple | set | frozenset) or getattr(value, "ndim", 0) > 0:
        items = list(value)
        texts = [*map(_brief, items)] if len(items) <= 50 else [*map(_brief, items[:3]), "…", _brief(items[-1])]
        return f"[{', '.join(texts)}]"
    plain = _plain(value) if isinstance(value, os.PathLike) or hasattr(value, "ndim") else value
    return shown(plain) if isinstance(plain, float) else textwrap.shorten(repr(plain), 1000, placeholder="…")
