"""Rows of text as an adjacency matrix."""

from collections.abc import Iterable

from sweeps.networks.edge_lists import named_ends
from sweeps.networks.rows import NUMBER, Row, all_numbers
from sweeps.networks.source import Listing, Source

_WORDS = {"true": 1.0} | dict.fromkeys(["false", "", "na", "nan", "-"], 0.0)
"""Entries other than numbers. One that is missing is no tie."""


def _are_entries(cells: Iterable[str]) -> bool:
    return all(cell.lower() in _WORDS or NUMBER.fullmatch(cell) for cell in cells)


def _weight(cell: str) -> float:
    return _WORDS[cell.lower()] if cell.lower() in _WORDS else float(cell.replace(",", "."))


def _are_ties(cells: list[str]) -> bool:
    return _are_entries(cells) and set(map(_weight, cells)) <= {0, 1}


def _counts_columns(headings: list[str]) -> bool:
    """R heads unnamed columns V1, V2, …"""
    return headings == [f"V{number + 1}" for number in range(len(headings))]


def is_matrix(source: Source, rows: list[Row]) -> bool:
    first, *rest = rows
    width = len(rows[-1].fields)
    if len(rest) > 3 and len(first.fields) - len(rest) in (0, 1) and _counts_columns(first.fields[-len(rest) :]):
        return True
    if named_ends(first) or not rest:
        return False
    return _is_labelled(first, rest, width) or _is_bare(source, rows, width)


def _is_labelled(first: Row, rest: list[Row], width: int) -> bool:
    labels, is_square = [row.fields[0] for row in rest], width == len(rest) + 1
    if len(rest) > 1 and is_square and set(labels) == set(first.fields[-len(rest) :]):
        # Unlabelled numbers can look like this by chance, so they need an empty or wordy corner.
        corner = first.fields[: -len(rest)]
        if not (corner and all_numbers(first.fields)) and _are_entries(rest[0].fields[1:]):
            return True
    if len(first.fields) <= 3:
        return False
    if is_square and "" in first.fields and not any(map(NUMBER.fullmatch, first.fields)):
        return True
    # The rest need not be well formed: they are refused as matrices, rather than misread as lists.
    cells = [field for row in rest[:50] for field in row.fields[1:]]
    is_wide = len(rest) <= 2 * width
    return (
        (is_wide and not first.fields[0])
        or (len(rest) > 2 and _are_ties(cells))
        or (is_square and width > 6 and _are_entries(cells))
    )


def _is_bare(source: Source, rows: list[Row], width: int) -> bool:
    body = rows if _are_entries(rows[0].fields) else rows[1:]
    cells = [field for row in body[:50] for field in row.fields]
    if width < 3 or not _are_entries(cells):
        return False
    if _are_ties(cells) and len(body) > 2:
        return True
    if width not in (len(body), len(rows) - 1) or any(len(row.fields) != width for row in rows[-width:]):
        return False
    if width > 6:
        return True
    square = [row.fields for row in rows[-width:]]
    if any(_weight(square[node][node]) for node in range(width)):
        return False
    if square != [list(column) for column in zip(*square, strict=True)]:
        source.refuse(
            rows[0].line, "this may be a matrix or a list. Say which, with format=adjacency or format=edgelist."
        )
    return True


def read_matrix(source: Source, rows: list[Row]) -> Listing:
    """With or without labels above it, and to its left."""
    headed = source.hints.header
    if headed is None:
        first = rows[0].fields
        headed = not _are_entries(first) or not first[0] or len(rows) == len(first) + 1
    body = rows[headed:]
    size = len(body)
    if not body:
        source.refuse(rows[0].line, "there is no matrix after this header.")
    sided = not _are_entries(row.fields[0] for row in body) or (headed and len(body[0].fields) > size)
    names = [row.fields[0] for row in body] if sided else rows[0].fields if headed else list(map(str, range(size)))
    columns = rows[0].fields[-size:] if headed else names
    # R also puts an X before a heading that is a number.
    if set(columns) != set(names) and (_counts_columns(columns) or columns == [f"X{name}" for name in names]):
        columns = names
    edges, weighted = [], False
    for index, (line, fields) in enumerate(body):
        cells = fields[sided:]
        if len(cells) != size:
            fault = f"a matrix of {size} rows needs {size} entries in each, and this has {len(cells)}"
            source.refuse(line, f"{fault}. If it is a list of edges, say format=edgelist.")
        if index == 0 and (sorted(columns) != sorted(names) or len(set(names)) != size):
            source.refuse(rows[0].line, "the rows and columns of a matrix need the same labels, each once.")
        for other, cell in zip(columns, cells, strict=True):
            if cell not in ("", "0"):
                if not _are_entries([cell]):
                    source.refuse(line, f"{cell!r} is not a number.")
                edges += [(names[index], other)] * (_weight(cell) != 0)
                weighted |= _weight(cell) not in (0, 1)
    directed = set(edges) != {(v, u) for u, v in edges}
    return Listing(edges if directed else [(u, v) for u, v in edges if u <= v], names, directed, weighted)
