"""The people whom `--given` and `--exclude` name: by their labels, or by a true/false attribute."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from sweeps.config.overrides import parse, value_of
from sweeps.readers.views import node_numbers
from tipping_core.errors import InputError, suggestion, warn
from tipping_core.networks.graph import Nodes
from tipping_core.values import counted

_WORDS = {"t": 1.0, "y": 1.0, "f": 0.0, "n": 0.0}
"""The readers have already taken true, yes, false and no for numbers."""


class Roster(NamedTuple):
    """A roster is a network's name, and its people's labels and attributes."""

    name: str
    labels: list[str]
    attributes: pl.DataFrame


def _listed(flag: str, who: Any) -> list[str]:
    if isinstance(who, str):
        who = value_of(parse(f"who={who}")) if who.strip() not in ("", "[]") else []
    if hasattr(who, "columns") or getattr(who, "ndim", 1) > 1:
        raise InputError(f"{flag}: give one column of names, not a table.")
    if isinstance(who, str) or not isinstance(who, Iterable):
        return [str(who)]
    labels = list(map(str, people := list(who)))
    if any(isinstance(each, bool | np.bool_) for each in people):
        raise InputError(f"{flag}: give people's names, or the name of a true/false attribute, and not its values.")
    return sorted(labels) if isinstance(who, set | frozenset) else labels


def _having(flag: str, attribute: str, roster: Roster) -> Nodes:
    given = roster.attributes[attribute]
    values = given.cast(pl.Float64).fill_nan(None) if given.dtype.is_numeric() else None
    if values is None:
        values = given.str.strip_chars().str.to_lowercase().replace_strict(_WORDS, default=2.0, return_dtype=pl.Float64)
        values = values.set(given.is_null(), None)
    for node in (~values.is_in([0.0, 1.0])).arg_true():
        raise InputError(
            f"{flag} {attribute}: it must be true or false, but {roster.labels[node]} has {given[node]!r}."
        )
    if lacking := values.null_count():
        some = counted(lacking, f"person of {roster.name} has", f"people of {roster.name} have")
        warn(f"{flag} {attribute}: {some} no value, which is taken for false.")
    if attribute in roster.labels:
        warn(f"{flag} {attribute}: that is taken for the attribute. For the person, write [{attribute}].")
    return (values == 1).arg_true().to_numpy().astype(np.uint32)


def chosen(flag: str, who: Any, rosters: Sequence[Roster]) -> list[Nodes]:
    """Return these people's nodes in each network. A name need be in only one of them."""
    if who is None:
        return [np.empty(0, np.uint32) for _ in rosters]
    if isinstance(who, str) and any(who in each.attributes for each in rosters):
        for roster in (each for each in rosters if who not in each.attributes):
            raise InputError(f"{flag} {who}: the people of {roster.name} have no such attribute.")
        return [_having(flag, who, each) for each in rosters]
    labels = _listed(flag, who)
    found = [node_numbers(labels, each.labels) for each in rosters]
    for label, *nodes in zip(labels, *found, strict=True):
        if all(node is None for node in nodes):
            first, is_word = rosters[0], isinstance(who, str) and label == who
            known = [*(first.attributes.columns if is_word else []), *first.labels[:10_000]]
            lack = " A store keeps no attributes: give path= and nodes=." * (is_word and not first.attributes.width)
            where = first.name if len(rosters) == 1 else "each network"
            what = "no attribute and nobody" if is_word else "nobody"
            raise InputError(f"{flag}: {where} has {what} called {label}. {suggestion(label, known, most=8)}{lack}")
    return [np.array([node for node in dict.fromkeys(nodes) if node is not None], np.uint32) for nodes in found]
