"""The keys of `topology=file`, and the networks that they name."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from sweeps.readers.network import NetworkFile
from sweeps.readers.network_files import READERS, from_networkx, read_network
from sweeps.readers.rows import DELIMITERS
from sweeps.readers.source import Hints
from sweeps.store.manifest import Axes
from tipping_core.declaration import Parameter
from tipping_core.errors import InputError, warn
from tipping_core.system import user_path
from tipping_core.values import Choice, Flag, Kind, Unchecked

_KEYS: list[tuple[str, Kind, str]] = [
    ("path", Unchecked("a file"), "with topology=file: the network"),
    ("format", Choice(tuple(READERS)), "its format, if that cannot be told"),
    ("header", Flag(), "whether its first row is a header"),
    ("delimiter", Choice(tuple(DELIMITERS)), "what parts its columns"),
    ("comments", Flag(), "whether lines that begin with # or % are comments"),
    ("title_lines", Unchecked("0 or more"), "how many lines of title it begins with"),
    ("decimal_mark", Choice(("point", "comma")), "its decimal mark; the other groups thousands"),
    ("encoding", Unchecked("any that Python knows"), "its code page"),
    ("columns", Unchecked("such as [2,3]"), "an edge's ends, or a person and those they name, counted from 1"),
    ("weights", Unchecked("a heading, a column's number, none"), "the column or edge attribute that holds weights"),
    ("layers", Unchecked("a heading, a column's number, none"), "the column or edge attribute that names layers"),
    ("network", Unchecked("a name or a number"), "which of a file's networks, or of a workbook's sheets"),
    ("nodes", Unchecked("a file"), "a table of the people and their attributes; from Python, a frame"),
]
FILE_KEYS = {key: Parameter(key, kind, None, key, help) for key, kind, help in _KEYS}
_MISTAKEN_FOR = {"network": "topology", "nodes": "N"}
_HINTS = {key: each.kind for key, each in FILE_KEYS.items() if key not in ("path", "columns", "nodes")}


class NetworkFiles:
    """This reads each file once, however many grids name it."""

    def __init__(self) -> None:
        self._read: dict[tuple[Any, Hints, str | int], NetworkFile] = {}

    def named_in(self, axes: Axes) -> list[NetworkFile]:
        """Return the networks of `path`, and the networkx graphs of `graph`."""
        hints, nodes = _hints(axes), _nodes(axes["nodes"])
        names = [str(path) for path in axes["path"] if path is not None]
        names += [graph for graph in axes["graph"] if hasattr(graph, "edges")]
        if nodes is not None and any(isinstance(graph, str) for graph in axes["graph"]):
            raise InputError("nodes: a stored network cannot take a table. Give its file as path.")
        table = str(nodes) if isinstance(nodes, Path) else id(nodes)
        for name in names:
            if (name, hints, table) not in self._read:
                if isinstance(name, str):
                    network = read_network(user_path(name), hints, nodes)
                else:
                    network = from_networkx(name, hints, nodes)
                print(f"Read {network.description}. It is graph={network.identity}.", file=sys.stderr)
                for warning in network.warnings:
                    warn(warning)
                self._read[name, hints, table] = network
        return [self._read[name, hints, table] for name in names]


def check_files_are_used(grids: list[Axes]) -> None:
    if not any("file" in axes["topology"] for axes in grids):
        for key in "path", "graph", "columns", "nodes", *_HINTS:
            if given := [value for axes in grids for value in axes[key] if value is not None]:
                value = "<frame>" if hasattr(given[0], "columns") else given[0]
                other = f" For a generated network, write {_MISTAKEN_FOR[key]}=." if key in _MISTAKEN_FOR else ""
                raise InputError(f"{key}={value}: this needs topology=file.{other}")


def _hints(axes: Axes) -> Hints:
    hints: dict[str, Any] = {}
    for key, kind in _HINTS.items():
        value, *more = axes[key]
        if more:
            raise InputError(f"{key}: give it one value.")
        if value is not None:
            hints[key] = str(value) if isinstance(kind, Unchecked) else kind.check(key, value)
    if (lines := hints.get("title_lines")) is not None:
        if not re.fullmatch(r"[0-9]{1,9}", lines):
            raise InputError(f"title_lines={lines}: give a number of lines, 0 or more.")
        hints["title_lines"] = int(lines)
    return Hints(**hints, columns=_columns(axes["columns"]))


def _nodes(values: list[Any]) -> Any:
    """Return the nodes as a path, a frame or None."""
    value, *more = values
    if not more and isinstance(value, str | os.PathLike):
        return user_path(value)
    if more or not (value is None or hasattr(value, "columns")):
        raise InputError("nodes: give one file, or from Python a polars or pandas frame.")
    return value


def _columns(values: list[Any]) -> tuple[int, ...] | None:
    if values == [None]:
        return None
    if not all(type(value) is int and 0 < value < 2**31 for value in values) or not 1 < len(values) == len(set(values)):
        raise InputError(
            "columns: give the two that hold an edge's ends, counted from 1, such as columns=[2,3]; or a person's, and "
            "then those of the people whom they name."
        )
    return tuple(values)
