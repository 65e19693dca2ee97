"""Grids whose networks are files, turned into grids of hashes, which a manifest can plan from without the files."""

import itertools
import json
import sys
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from sweeps.adapters.parts import Graph, Part
from sweeps.config.file_keys import NetworkFiles
from sweeps.planning.points import DESIGN, designed_keys, own_keys
from sweeps.readers.network import NetworkFile
from sweeps.readers.views import NamedView, view_of
from sweeps.store.manifest import Axes
from sweeps.store.networks import view_of_copy
from tipping_core.declaration import PREFIX, Declaration
from tipping_core.errors import InputError
from tipping_core.networks.generators import TOPOLOGIES
from tipping_core.networks.keys import NAMED, OF_VIEW, check_placement, names_in, numbered, who_text
from tipping_core.values import clean, shown


class Networks:
    """This reads the networks that grids name, and keeps each view of them that is used."""

    def __init__(self, out: Path, model: Declaration, parts: Sequence[Part] = ()) -> None:
        self._drawing = {part.label.partition("=")[2]: part for part in parts if isinstance(part, Graph)}
        self._out, self._model, self._files = out, model, NetworkFiles()
        self._keys = [model.by_column[name] for name in model.parts_of(OF_VIEW)]
        self._views: dict[tuple[NetworkFile | str, str], NamedView] = {}

    @property
    def used(self) -> list[NamedView]:
        return list(self._views.values())

    def resolve(self, axes: Axes, given: Collection[str], designed: Collection[str]) -> Iterator[Axes]:
        """Yield a grid for each view that is asked for. `graph` becomes pairs of a hash and a size."""
        # A stored row may be typed back with its f, which must then be the share of the people named.
        is_stated = "f" in given and ("placement" not in given or axes["placement"] == [NAMED])
        stated, axes = axes["f"] if is_stated else [], self._with_who(axes, given, designed)
        self._check(axes, designed)
        for placements in _apart(axes["placement"]):
            own = axes | {"placement": placements}
            if generated := [name for name in axes["topology"] if name != "file"]:
                yield from self._generated(own | {"topology": generated, "graph": []}, stated)
            if "file" in axes["topology"]:
                yield from self._supplied(own | {"topology": ["file"]}, stated, "N" in given, designed)

    def _supplied(self, axes: Axes, stated: list[Any], has_size: bool, designed: Collection[str]) -> Iterator[Axes]:
        drawn = [name for name in axes["graph"] if isinstance(name, str) and name in self._drawing]
        others = [each for each in axes["graph"] if not any(each is name for name in drawn)]
        if not drawn or any(each is not None for each in (*others, *axes["path"])):
            for own, uses in self._by_use(axes | {"graph": others or [None]}):
                yield from self._from_files(own, stated, uses)
        if drawn and "N" in designed:
            raise InputError("design: it cannot have N with a function for graph=. Sweep N as a key.")
        for name in drawn:
            for own, size in self._sizes(self._drawing[name], axes, has_size):
                own = own | {"graph": [[name, size]]}
                is_named = axes["placement"] == [NAMED]
                yield _with_share(own, len(names_in(axes["who"][0])), size, stated) if is_named else own

    def _by_use(self, axes: Axes) -> Iterator[tuple[Axes, list[str]]]:
        """Split a grid by what its runs use of a file, as that may make it another network to the store."""

        def used(key: str, value: Any) -> set[str]:
            return {each.what for each in self._model.uses if each.key == key and each.holds(value)}

        rows = axes.get(DESIGN, [{}])
        keys = list(dict.fromkeys(each.key for each in self._model.uses))
        designed = {what for row in rows for key in keys if key in row for what in used(key, row[key])}
        runs = [
            [(key, list(values), uses) for uses, values in itertools.groupby(axes[key], partial(used, key))]
            for key in keys
            if key not in rows[0]
        ]
        for chosen in itertools.product(*runs):
            own = axes | {key: values for key, values, _ in chosen}
            yield own, sorted(designed.union(*(uses for _, _, uses in chosen)))

    def _sizes(self, graph: Graph, axes: Axes, has_size: bool) -> Iterator[tuple[Axes, int]]:
        """Yield grids, each with its N. Unless that is given, a graph is drawn for each setting that it reads."""
        if has_size:
            yield from ((axes, self._model.by_column["N"].checked(size)) for size in axes["N"])
            return
        columns = {each.key: each.column for each in self._model.parameters if each.key not in ("N", "graph")}
        columns |= {key: key.removeprefix(PREFIX) for key in own_keys([*axes, *designed_keys(axes)])}
        first = {key: values[0] for key, values in axes.items() if values} | axes.get(DESIGN, [{}])[0]
        size, read = graph.size_at({column: first[key] for key, column in columns.items() if key in first})
        swept = next((key for key in columns if key.removeprefix(PREFIX) in read and len(axes.get(key, [])) > 1), None)
        if swept is None:
            yield axes, size
        for value in axes[swept] if swept else []:
            yield from self._sizes(graph, axes | {str(swept): [value]}, False)

    def _with_who(self, axes: Axes, given: Collection[str], designed: Collection[str]) -> Axes:
        if axes["who"] == [None]:
            is_implied = axes["by"] != [None] and "placement" not in given
            return axes | {"placement": ["attribute"]} if is_implied else axes
        if "placement" in given and NAMED not in axes["placement"]:
            raise InputError(f"who: it names the people, so leave out placement, or add {NAMED} to its values.")
        for key in {"f", "placement", "N"}.intersection(designed):
            raise InputError(f"who: it cannot go with a design that has {key}.")
        placements = axes["placement"] if "placement" in given else [NAMED]
        return axes | {"who": [who_text(axes["who"])], "placement": placements}

    def _check(self, axes: Axes, designed: Collection[str]) -> None:
        for each in (each for each in self._keys if each.key in designed):
            raise InputError(f"design: it cannot have {each.key}, which changes the network. Sweep that as a key.")
        for placement, who, by in itertools.product(axes["placement"], axes["who"], axes["by"]):
            check_placement(placement, who, by)
        if "attribute" in axes["placement"] and axes["topology"] != ["file"]:
            raise InputError("placement=attribute: only a network of your own has attributes. Give topology=file.")
        if "file" not in axes["topology"]:
            for each in (each for each in self._keys if each.key != "who"):
                for value in (value for value in axes[each.key] if value not in (None, each.default)):
                    raise InputError(f"{each.key}={shown(value)}: this needs topology=file.")

    def _generated(self, axes: Axes, stated: list[Any]) -> Iterator[Axes]:
        axes = axes | {each.key: [each.default] for each in self._keys if not each.applies}
        if axes["placement"] != [NAMED]:
            yield axes
            return
        for size in axes["N"]:
            size = self._model.by_column["N"].checked(size)
            yield _with_share(axes | {"N": [size]}, len(numbered(axes["who"][0], size)), size, stated)

    def _from_files(self, axes: Axes, stated: list[Any], uses: list[str]) -> Iterator[Axes]:
        sources: list[NetworkFile | str] = [*self._files.named_in(axes)]
        sources += [str(graph) for graph in axes["graph"] if graph is not None and not hasattr(graph, "edges")]
        for name in (each for each in axes["graph"] if isinstance(each, str) and each in TOPOLOGIES):
            raise InputError(f"graph={name}: for a generated network, write topology={name}.")
        if not sources:
            raise InputError("topology=file: give the file with path=, or from Python a graph=.")
        choices = {
            each.key: [each.checked(each.default if value is None else value) for value in axes[each.key]]
            for each in self._keys
            if not each.applies or axes["placement"][0] in each.applies["placement"]
        }
        for values in itertools.product(*choices.values()):
            chosen = dict(zip(choices, values, strict=True))
            keys = {key: value for key, value in chosen.items() if value != self._model.by_column[key].default}
            views = [self._view(source, keys, uses) for source in sources]
            own = axes | {key: [value] for key, value in chosen.items()}
            if "who" not in keys:
                yield own | {"graph": [[each.identity, each.view.graph.size] for each in views]}
            for each in (each for each in views if each.view.named is not None):
                size, count = each.view.graph.size, len(each.arrays["named"])
                yield _with_share(own | {"graph": [[each.identity, size]]}, count, size, stated)

    def _view(self, source: NetworkFile | str, keys: dict[str, Any], uses: list[str]) -> NamedView:
        if (key := (source, json.dumps([keys, uses]))) not in self._views:
            if isinstance(source, str):
                self._views[key] = view_of_copy(self._out, source, keys, uses)
            else:
                self._views[key] = view = view_of(source, keys, uses)
                if view.identity != source.identity:
                    print(f"As these runs use it, {view.name} is graph={view.identity}.", file=sys.stderr)
        return self._views[key]


def _apart(placements: list[Any]) -> list[list[Any]]:
    """Group the placements, so that those that use more of a network each stand alone."""
    special = [name for name in (NAMED, "attribute") if name in placements]
    plain = [name for name in placements if name not in special]
    return [each for each in (plain, *([name] for name in special)) if each]


def _with_share(axes: Axes, count: int, size: int, stated: list[Any]) -> Axes:
    share = clean(count / size)
    for value in stated:
        if not isinstance(value, int | float) or clean(value) != share:
            raise InputError(f"f={shown(value)}: who names the people, and f is their share. Leave f out.")
    return axes | {"f": [share]}
