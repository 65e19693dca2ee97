"""The keys of `topology=file`, turned into graphs."""

import sys
from pathlib import Path
from typing import Any

from sweeps.model import Axes
from sweeps.networks.reading import READERS, NetworkFile, read_kept_network, read_network
from sweeps.networks.rows import DELIMITERS
from sweeps.networks.source import Hints
from tipping_core.errors import InputError
from tipping_core.parameters import Choice, Flag

_HINTS: dict[str, Any] = {
    "format": Choice(tuple(READERS)),
    "header": Flag(),
    "delimiter": Choice(tuple(DELIMITERS)),
    "comments": Flag(),
    "encoding": None,
}


class NetworkFiles:
    """Reads each file once, however many grids name it."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._read: dict[tuple[str, Hints | None], NetworkFile] = {}

    @property
    def networks(self) -> list[NetworkFile]:
        return list(self._read.values())

    def resolve(self, axes: Axes) -> Axes:
        """The axes with `graph` as pairs of a hash and a size, which a manifest can plan from without the files."""
        if "file" not in axes["topology"]:
            return axes | {"graph": []}
        hints = _hints(axes)
        named = [(str(path), hints) for path in axes["path"] if path is not None]
        wanted = [*named, *((str(graph), None) for graph in axes["graph"] if graph is not None)]
        if not wanted:
            raise InputError("topology=file: give the file with path=.")
        for name, how in wanted:
            if (name, how) not in self._read:
                network = read_network(Path(name).expanduser(), how) if how else read_kept_network(self._out, name)
                print(f"Read {network.description}. It is graph={network.identity}.", file=sys.stderr)
                self._read[name, how] = network
        return axes | {"graph": [[self._read[key].identity, self._read[key].graph.size] for key in wanted]}


def check_files_are_used(grids: list[Axes]) -> None:
    if not any("file" in axes["topology"] for axes in grids):
        for key in "path", "graph", "columns", *_HINTS:
            if given := [value for axes in grids for value in axes[key] if value is not None]:
                raise InputError(f"{key}={given[0]}: this needs topology=file.")


def _hints(axes: Axes) -> Hints:
    hints = {}
    for key, kind in _HINTS.items():
        value, *more = axes[key]
        if more:
            raise InputError(f"{key}: give it one value.")
        hints[key] = None if value is None else kind.check(key, value) if kind else str(value)
    return Hints(**hints, columns=_columns(axes["columns"]))  # type: ignore[arg-type]


def _columns(values: list[Any]) -> tuple[int, int] | None:
    if values == [None]:
        return None
    if len(values) != 2 or values[0] == values[1] or not all(type(value) is int and value > 0 for value in values):
        raise InputError("columns: give the two that hold an edge's ends, counted from 1, such as columns=[2,3].")
    return values[0], values[1]
