"""This module reads node-link JSON. networkx's links give the nodes' ids, and d3's may give their places."""

import json
from typing import Any

from sweeps.readers.formats.records import Records
from sweeps.readers.listing import Listing
from sweeps.readers.source import Source, listed

_ENDS = "source", "target"


def read_node_link(source: Source) -> Listing:
    data = _parsed(source)
    lists = [key for key in ("links", "edges") if isinstance(data, dict) and isinstance(data.get(key), list)]
    if len(lists) != 1 or not isinstance(data.get("nodes"), list):
        source.refuse(None, "this JSON is not node-link data, which has a list of nodes, and one of links or edges.")
    if unused := [key for key in data if key not in ("nodes", "directed", "multigraph", *lists) and data[key]]:
        source.notes.append(f"its {listed(unused)} went unused")
    nodes, links = [each if isinstance(each, dict) else {"id": each} for each in data["nodes"]], data[lists[0]]
    key = next((key for key in ("id", "key", "name", "label") if all(key in node for node in nodes)), None)
    for number, link in enumerate(links, 1):
        if not isinstance(link, dict) or any(link.get(end) is None for end in _ENDS):
            source.refuse(None, f"link {number} of this JSON needs a source and a target.")
    # Once d3 has laid a network out, its links hold the nodes themselves.
    ends = [
        _name(end.get(key or "index") if isinstance(end := link[at], dict) else end) for link in links for at in _ENDS
    ]
    places = list(map(str, range(len(nodes))))
    names = [_name(node[key]) for node in nodes] if key else places
    by_place = _gives_places(source, names, places, set(ends), "multigraph" in data)
    source.notes.append(f"its links give {'places in the list of nodes' if by_place else f'the {key} of each node'}")
    if len(set(names)) < len(names):
        if not by_place:
            source.refuse(None, f"two nodes have the {key} {next(n for n in names if names.count(n) > 1)}.")
        source.warnings.append(f"two nodes have the same {key}, so all go by their places")
        names, key = places, None
    if by_place:
        name_at = dict(zip(places, names, strict=True))
        ends = [name_at[end] for end in ends]
    records = Records(source)
    for name, node in zip(names, nodes, strict=True):
        records.node(name, {each: value for each, value in node.items() if each != key})
    for link, u, v in zip(links, ends[::2], ends[1::2], strict=True):
        records.edge(0, (u, v), None, {each: value for each, value in link.items() if each not in (*_ENDS, "index")})
    return records.listing(directed=data["directed"] if isinstance(data.get("directed"), bool) else None)


def _parsed(source: Source) -> Any:
    try:
        data = json.loads(source.text)
        # Half of a surrogate pair is valid JSON, but no text.
        if "\\ud" in source.text.lower():
            json.dumps(data, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        source.refuse(error.lineno, f"this is not valid JSON ({error.msg}).")
    except (ValueError, RecursionError):
        source.refuse(None, "this JSON is nested too deeply, or holds a number or a character that cannot be read.")
    return data


def _name(value: Any) -> str:
    """Write an id as networkx would. It saves a tuple as a list."""
    return str(tuple(value) if isinstance(value, list) else value)


def _gives_places(source: Source, names: list[str], places: list[str], ends: set[str], is_networkx: bool) -> bool:
    """Tell whether the links give places in the list of nodes, and not names."""
    by_name, by_place = ends <= set(names), ends <= set(places)
    if source.hints.format == "d3" and not by_place:
        source.refuse(None, f"a link leads to {min(ends - set(places))!r}, which is no place in the list of nodes.")
    if source.hints.format:
        return source.hints.format == "d3"
    if by_name and by_place and not is_networkx and any(names[int(end)] != end for end in ends):
        source.ask(
            None,
            "its links may give the nodes' ids, or their places in the list.",
            {"format": "json"},
            {"format": "d3"},
        )
    # Links that miss numbered nodes are more likely faulty than places.
    if by_place and not by_name and ends & set(names):
        source.ask(None, f"a link leads to {min(ends - set(names))}, which is no node's id.", {"format": "d3"})
    return by_place and (not by_name or names == places)
