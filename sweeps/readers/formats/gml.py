"""This module reads GML. networkx refuses what igraph and graph-tool write, such as NaN and keys that begin with _."""

import html
import re
from collections.abc import Iterator
from typing import Any

from sweeps.readers.formats.records import Records
from sweeps.readers.listing import Listing
from sweeps.readers.source import Source

_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_DEEPEST = 100


def read_gml(source: Source) -> Listing:
    graphs: list[tuple[Records, dict[str, Any]]] = []
    records, seen = Records(source), set[str]()
    for path, line, values in _lists(source):
        if path == ["graph"]:
            graphs.append((records, values))
            records, seen = Records(source), set()
        elif path in (["graph", "node"], ["graph", "edge"]):
            needed = ["id"] if path[1] == "node" else ["source", "target"]
            if lacking := [key for key in needed if key not in values]:
                source.refuse(line, f"this {path[1]} has no {lacking[0]}.")
            first, *rest = (values.pop(key) for key in needed)
            if rest:
                records.edge(line, (first, rest[0]), None, values)
            elif first in seen:
                source.refuse(line, f"two nodes have the id {first}.")
            else:
                seen.add(first)
                records.node(first, values)
    if not graphs:
        source.refuse(None, "this is not valid GML, as it has no graph.")
    records, values = graphs[source.choose([each.get("name", each.get("label", "")) for _, each in graphs], "network")]
    return records.listing("label", values.get("directed", "0") != "0")


def _lists(source: Source) -> Iterator[tuple[list[str], int, dict[str, Any]]]:
    """Yield each list as it closes: the keys that lead to it, its first line, and its plain values."""
    path: list[str] = []
    opened: list[tuple[int, dict[str, Any]]] = [(1, {})]
    key, line, position = None, 1, 0
    for found in _TOKEN.finditer(source.text):
        token = found[0]
        line, position = line + source.text.count("\n", position, found.start()), found.start()
        if token[0] == "#":
            continue
        if key is None and token == "]" and path:
            yield path, *opened.pop()
            path.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            source.refuse(line, f"this is not valid GML: {token[:40]} is not expected here.")
        elif token == "[":
            if len(path) == _DEEPEST:
                source.refuse(line, f"its lists are nested more than {_DEEPEST} deep, which no network needs.")
            path.append(key)
            opened.append((line, {}))
            key = None
        else:
            opened[-1][1][key], key = _value(token), None
    if path:
        source.refuse(opened[-1][0], f"this is not valid GML: the [ of this {path[-1]} is not closed.")


def _value(token: str) -> str:
    if token[0] == '"':
        return re.sub(r"&#?\w+;", lambda found: html.unescape(found[0]), re.sub(r"\s*\n\s*", " ", token[1:-1]))
    return re.sub(r"^\+?0*(?=\d+$)", "", token) if token[0] in "+0" else token
