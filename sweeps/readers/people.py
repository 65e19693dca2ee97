"""A network's people and their attributes, as a user's function gets them, in values that a store can keep as JSON."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from sweeps.readers.network import NetworkFile

People = list[tuple[Hashable, dict[str, Any]]]


def _plain(value: Any) -> Any:
    """A sequence becomes a tuple, so that it can be a node. What JSON cannot hold becomes text."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Mapping):
        return {str(name): _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)


def plain_people(people: Iterable[Any]) -> People:
    return [(_plain(node), _plain(attributes)) for node, attributes in people]


def people_of(network: NetworkFile) -> People:
    """Return a graph's own nodes, or else the labels. Labels, or a column, that are all whole numbers become ints."""
    table = network.attributes
    whole = [each.name for each in table if each.dtype.is_float() and ((each % 1 == 0) & (each.abs() < 2**53)).all()]
    rows = table.with_columns(pl.col(whole).cast(pl.Int64)).to_dicts() if table.width else [{}] * len(network.labels)
    are_whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in network.labels)
    people = []
    for label, row in zip(network.labels, rows, strict=True):
        node, own = network.originals.get(label, (int(label) if are_whole else label, {}))
        people.append((node, {name: value for name, value in row.items() if value is not None} | dict(own)))
    return plain_people(people)
