"""This module reads GraphML, GEXF and XGMML. networkx refuses mixed directions, and cannot name a faulty line."""

from typing import NoReturn
from xml.parsers import expat

from sweeps.readers.formats.records import Records
from sweeps.readers.listing import Listing
from sweeps.readers.source import Source

_DIRECTED = {"directed": True, "true": True, "1": True} | dict.fromkeys(["undirected", "mutual", "false", "0"], False)
_ROOTS = "graphml", "gexf", "graph"


def read_xml(source: Source) -> Listing:
    return _Reader(source).read()


class _Reader:
    """This turns the elements of an XML file into records, as the parser meets them."""

    def __init__(self, source: Source) -> None:
        self._source, self._text = source, source.text.lstrip()
        self._skipped = source.text.count("\n", 0, len(source.text) - len(self._text))
        self._parser = expat.ParserCreate("utf-8")
        self._graphs, self._names = [Records(source)], list[str]()
        self._open: list[tuple[str, dict[str, str], int]] = []
        self._items: list[dict[str, str]] = []
        """The attributes of the nodes and edges that are open."""
        self._titles: dict[tuple[str, str], str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._directed: list[bool | None] = [None]
        self._root, self._class, self._characters = "", "node", list[str]()

    def read(self) -> Listing:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters.append
        parser.EntityDeclHandler = lambda *_: self._refuse("entity declarations are not supported.")
        try:
            parser.Parse(self._text.encode(), True)
        except expat.ExpatError as error:
            self._source.refuse(
                error.lineno + self._skipped, f"this is not valid XML ({expat.ErrorString(error.code)})."
            )
        if self._root not in _ROOTS[:2] and not any(map(len, self._graphs)):
            self._refuse_kind()
        return self._graphs[self._source.choose(self._names or [""], "network")].listing("label")

    def _refuse_kind(self) -> NoReturn:
        self._source.refuse(
            None, f"this is XML of a kind that is not read (<{self._root}>). Save it as GraphML or GEXF."
        )

    def _refuse(self, reason: str) -> NoReturn:
        if self._root not in ("", *_ROOTS):
            self._refuse_kind()
        self._source.refuse(self._parser.CurrentLineNumber + self._skipped, reason)

    def _start(self, tag: str, own: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._root = self._root or tag
        self._characters.clear()
        for needed in {"node": ["id"], "edge": ["source", "target"]}.get(tag, []):
            if needed not in own:
                self._refuse(f"this {tag} has no {needed}.")
        if tag in ("node", "edge"):
            plain = {name: own[name] for name in ("label", "weight", "kind") if name in own}
            self._items.append(self._defaults[tag] | plain)
        elif tag == "graph":
            self._start_graph(own)
        elif tag == "attributes":
            self._class = own.get("class", "node")
        elif tag in ("key", "attribute"):
            for kind in self._kinds(tag, own):
                self._titles[kind, own.get("id", "")] = own.get("attr.name") or own.get("title") or ""
        elif tag == "attvalue":
            self._set(own.get("for") or own.get("id", ""), own.get("value", ""))
        elif tag == "att" and self._items and "name" in own and "value" in own:
            self._items[-1][own["name"]] = own["value"]
        elif tag == "hyperedge":
            self._refuse("hyperedges are not supported.")
        self._open.append((tag, own, self._parser.CurrentLineNumber + self._skipped))

    def _start_graph(self, own: dict[str, str]) -> None:
        if len(self._directed) == 1:
            if self._names:
                self._graphs.append(Records(self._source))
            self._names.append(own.get("id", ""))
        said = own.get("edgedefault") or own.get("defaultedgetype") or own.get("directed", "")
        self._directed.append(_DIRECTED.get(said, False if self._root == "gexf" else self._directed[-1]))

    def _kinds(self, tag: str, own: dict[str, str]) -> list[str]:
        """Say what a declared attribute belongs to."""
        owner = own.get("for", "all") if tag == "key" else self._class
        return [kind for kind in self._defaults if owner in (kind, "all")]

    def _set(self, key: str, value: str) -> None:
        owner = next((tag for tag, *_ in reversed(self._open) if tag in ("node", "edge", "graph")), "graph")
        if owner != "graph" and (title := self._titles.get((owner, key), key)):
            self._items[-1][title] = value

    def _end(self, _: str) -> None:
        tag, own, line = self._open.pop()
        if tag == "node":
            attributes = self._items.pop()
            # A label that is only data has never numbered the nodes, and a network's identity must last.
            if "label" in own:
                attributes["label"] = own["label"]
            elif "label" in attributes:
                attributes.setdefault("name", attributes.pop("label"))
            self._graphs[-1].node(own["id"], attributes)
        elif tag == "edge":
            directed = _DIRECTED.get(own.get("directed") or own.get("type", ""), self._directed[-1])
            self._graphs[-1].edge(line, (own["source"], own["target"]), directed, self._items.pop())
        elif tag == "graph":
            self._directed.pop()
        elif tag == "data":
            self._set(own.get("key", ""), "".join(self._characters).strip())
        elif tag == "default" and self._open:
            parent, declared, _line = self._open[-1]
            for kind in self._kinds(parent, declared):
                if title := self._titles.get((kind, declared.get("id", ""))):
                    self._defaults[kind][title] = "".join(self._characters).strip()
