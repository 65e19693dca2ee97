"""The structured formats: GraphML, GEXF, GML, Pajek and Matrix Market."""

import io
import re
from xml.parsers import expat

from sweeps.networks.rows import all_numbers, split
from sweeps.networks.source import Listing, Source
from tipping_core.values import MAX_AGENTS, MAX_EDGES


def read_xml(source: Source) -> Listing:
    """GraphML and GEXF. networkx refuses valid ones that mix directions, and cannot name a faulty line."""
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))
    parser, listing = expat.ParserCreate("utf-8"), Listing([])
    labels: dict[str, str] = {}
    lines: list[int] = []

    def refuse(reason: str) -> None:
        source.refuse(parser.CurrentLineNumber + skipped, reason)

    def element(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        for needed in {"node": ["id"], "edge": ["source", "target"]}.get(tag, []):
            if needed not in attributes:
                refuse(f"this {tag} has no {needed}.")
        if tag == "node":
            labels[attributes["id"]] = attributes.get("label", "")
        elif tag == "edge":
            listing.edges.append((attributes["source"], attributes["target"]))
            lines.append(parser.CurrentLineNumber + skipped)
        elif tag == "hyperedge":
            refuse("hyperedges are not supported.")
        directions = [attributes.get(name) for name in ("edgedefault", "defaultedgetype", "type", "directed")]
        listing.directed |= "directed" in directions or directions[-1] == "true"
        listing.weighted |= "weight" in attributes or attributes.get("attr.name", "").lower() == "weight"

    parser.StartElementHandler = element
    parser.EntityDeclHandler = lambda *_: refuse("entity declarations are not supported.")
    try:
        parser.Parse(text.encode(), True)
    except expat.ExpatError as error:
        source.refuse(error.lineno + skipped, f"this is not valid XML ({expat.ErrorString(error.code)}).")
    for line, edge in zip(lines, listing.edges, strict=True):
        if unknown := [end for end in edge if end not in labels]:
            source.refuse(line, f"this edge leads to {unknown[0]!r}, which is not a node.")
    listing.nodes = list(labels)
    return listing.relabelled(labels)


def read_gml(source: Source) -> Listing:
    import networkx as nx

    # networkx refuses a repeated edge unless the graph is declared to allow them.
    text = re.sub(r"(?m)^(\s*)multigraph\s+\d", r"\1", source.text)
    try:
        graph = nx.parse_gml(
            re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", text, count=1).split("\n"), label=None
        )
    except (nx.NetworkXError, TypeError, AttributeError, ValueError, IndexError, RecursionError) as error:
        source.refuse(_gml_line(source.text, str(error)), f"this is not valid GML ({str(error).splitlines()[0]}).")
    weighted = any({"weight", "value"} & set(data) for _, _, data in graph.edges(data=True))
    listing = Listing(
        [(str(u), str(v)) for u, v in graph.edges()], list(map(str, graph)), graph.is_directed(), weighted
    )
    return listing.relabelled({str(node): str(label) for node, label in graph.nodes(data="label", default="")})


def _gml_line(text: str, message: str) -> int | None:
    """networkx gives a position, or else the number of a node or an edge."""
    if position := re.search(r"\((\d+), \d+\)", message):
        return int(position[1])
    if item := re.match(r"(node|edge) #(\d+)", message):
        starts = [found.start() for found in re.finditer(rf"\b{item[1]}\s*\[", text)][int(item[2]) :]
        return text.count("\n", 0, starts[0]) + 1 if starts else None
    return None


def read_pajek(source: Source) -> Listing:
    """networkx's reader takes no preamble, no lists of arcs, and no vertices without lines of their own."""
    listing, section, row = Listing([]), "", 0
    labels: dict[str, str] = {}

    def vertex(line: int, field: str) -> str:
        if not re.fullmatch(r"[0-9]{1,9}", field) or not 1 <= int(field) <= len(listing.nodes):
            source.refuse(line, f"{field!r} is not a vertex from 1 to {len(listing.nodes)}.")
        return str(int(field))

    for line, text in source.lines():
        first, *rest = fields = split(text, " ")
        if first.startswith("%"):
            continue
        if first.startswith("*"):
            section, row = first.lower(), 0
            if section == "*vertices" and not listing.nodes:
                if not rest or not re.fullmatch(r"[0-9]{1,9}", rest[0]) or int(rest[0]) > MAX_AGENTS:
                    source.refuse(line, f"*Vertices needs their number, and the limit on that is {MAX_AGENTS:,}.")
                listing.nodes = [str(number + 1) for number in range(int(rest[0]))]
            elif section in ("*partition", "*vector", "*permutation", "*cluster"):
                break
            elif section not in ("*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
                source.refuse(line, f"a section {first} is not expected here.")
        elif section == "*vertices":
            labels[vertex(line, first)] = rest[0] if rest else ""
        elif section == "*matrix":
            row += 1
            if len(fields) != len(listing.nodes) or row > len(fields) or not all_numbers(fields):
                source.refuse(line, f"the matrix needs {len(listing.nodes)} rows of as many numbers.")
            cells = zip(listing.nodes, fields, strict=True)
            listing.edges += [(str(row), other) for other, cell in cells if float(cell.replace(",", "."))]
        elif section.endswith("list") or (section in ("*edges", "*arcs") and rest):
            others = rest if section.endswith("list") else rest[:1]
            listing.edges += [(vertex(line, first), vertex(line, other)) for other in others]
            listing.directed |= section.startswith("*arcs")
            listing.weighted |= len(others) < len(rest)
        elif section not in ("", "*network"):
            source.refuse(line, "an edge needs two vertices.")
    return listing.relabelled(labels)


def read_matrix_market(source: Source) -> Listing:
    from scipy import io as scipy_io
    from scipy import sparse

    lines = source.lines()
    content = "".join(f"{text.strip()}\n" for _, text in lines).encode()
    size_line = next((number for number, text in lines if not text.lstrip().startswith("%")), None)
    try:
        rows, columns, entries, _, _, symmetry = scipy_io.mminfo(io.BytesIO(content))
        if rows != columns or rows > MAX_AGENTS or entries > 2 * MAX_EDGES:
            raise OverflowError(f"it must be square, with at most {MAX_AGENTS:,} rows, and is {rows:,} × {columns:,}")
        matrix = sparse.coo_array(scipy_io.mmread(io.BytesIO(content)))
    except (ValueError, OverflowError, RuntimeError) as error:
        found = re.match(r"Line (\d+): (.*)", str(error))
        line = lines[min(int(found[1]), len(lines)) - 1][0] if found else size_line
        source.refuse(line, f"this matrix cannot be read ({(found[2] if found else str(error)).rstrip('.')}).")
    # scipy mirrors a symmetric matrix, and those copies are not repeats.
    kept = (matrix.data != 0) & ((symmetry == "general") | (matrix.row >= matrix.col))
    ends = [(ends[kept] + 1).astype(str).tolist() for ends in (matrix.row, matrix.col)]
    nodes = [str(number + 1) for number in range(rows)]
    return Listing(list(zip(*ends, strict=True)), nodes, symmetry == "general", bool((matrix.data[kept] != 1).any()))
