"""The keys of `topology=file`, and the networks that they name."""

import sys
from pathlib import Path
from typing import Any

from sweeps.axes import Axes
from sweeps.networks.network import NetworkFile
from sweeps.networks.reading import READERS, from_networkx, read_network
from sweeps.networks.rows import DELIMITERS
from sweeps.networks.source import Hints
from tipping_core.declaration import Parameter
from tipping_core.errors import InputError
from tipping_core.values import Choice, Flag, Kind, Unchecked

_KEYS: list[tuple[str, Kind, str]] = [
    ("path", Unchecked("a file"), "with topology=file: the network"),
    ("format", Choice(tuple(READERS)), "its format, if that cannot be told"),
    ("header", Flag(), "whether its first row is a header"),
    ("delimiter", Choice(tuple(DELIMITERS)), "what parts its columns"),
    ("comments", Flag(), "whether lines that begin with # or % are comments"),
    ("encoding", Unchecked("any that Python knows"), "its code page"),
    ("columns", Unchecked("two, such as [2,3]"), "the columns of an edge's ends, counted from 1"),
]
FILE_KEYS = {key: Parameter(key, kind, None, key, help) for key, kind, help in _KEYS}
_HINTS = {key: FILE_KEYS[key].kind for key in ("format", "header", "delimiter", "comments", "encoding")}


class NetworkFiles:
    """Reads each file once, however many grids name it."""

    def __init__(self) -> None:
        self._read: dict[tuple[Any, Hints], NetworkFile] = {}

    def named_in(self, axes: Axes) -> list[NetworkFile]:
        """Those of `path`, and the networkx graphs of `graph`."""
        hints = _hints(axes)
        names = [str(path) for path in axes["path"] if path is not None]
        names += [graph for graph in axes["graph"] if hasattr(graph, "edges")]
        for name in names:
            if (name, hints) not in self._read:
                is_path = isinstance(name, str)
                network = read_network(Path(name).expanduser(), hints) if is_path else from_networkx(name)
                print(f"Read {network.description}. It is graph={network.identity}.", file=sys.stderr)
                self._read[name, hints] = network
        return [self._read[name, hints] for name in names]


def check_files_are_used(grids: list[Axes]) -> None:
    if not any("file" in axes["topology"] for axes in grids):
        for key in "path", "graph", "columns", *_HINTS:
            if given := [value for axes in grids for value in axes[key] if value is not None]:
                raise InputError(f"{key}={given[0]}: this needs topology=file.")


def _hints(axes: Axes) -> Hints:
    hints: dict[str, Any] = {}
    for key, kind in _HINTS.items():
        value, *more = axes[key]
        if more:
            raise InputError(f"{key}: give it one value.")
        hints[key] = None if value is None else str(value) if key == "encoding" else kind.check(key, value)
    return Hints(**hints, columns=_columns(axes["columns"]))


def _columns(values: list[Any]) -> tuple[int, int] | None:
    if values == [None]:
        return None
    if len(values) != 2 or values[0] == values[1] or not all(type(value) is int and value > 0 for value in values):
        raise InputError("columns: give the two that hold an edge's ends, counted from 1, such as columns=[2,3].")
    return values[0], values[1]
