"""Edge lists and adjacency matrices in delimited text. What cannot be told for sure is refused, not guessed."""

import re
from itertools import takewhile

from sweeps.networks.rows import HEADING, NUMBER, Row, all_numbers, read_rows
from sweeps.networks.source import Listing, Source

_MOST_PREAMBLE = 10
_END_WORDS = ("source", "target"), ("from", "to")


def read_table(source: Source) -> Listing:
    rows, delimiter = read_rows(source)
    titles = list(takewhile(lambda row: sum(map(bool, row.fields)) < 2, rows[:_MOST_PREAMBLE]))
    if len(titles) == len(rows) or len(titles) == _MOST_PREAMBLE:
        source.refuse(rows[0].line if rows else None, "no edges were found. Each line needs two names.")
    rows = rows[len(titles) :]
    if all(len(row.fields) > 3 and not row.fields[-1] for row in rows):
        rows = [Row(line, fields[:-1]) for line, fields in rows]
    if titles:
        source.notes.append(f"line {titles[0].line} was taken for a title")
    if source.hints.format == "adjacency" or (source.hints.format is None and _is_matrix(source, rows)):
        return _matrix(source, rows)
    return _edge_list(source, rows, delimiter)


def _named_ends(row: Row) -> tuple[int, int] | None:
    """The columns of an edge's two ends, if this row reads like a header."""
    words = [field.lower() for field in row.fields]
    for first, second in _END_WORDS:
        if first in words and second in words:
            return words.index(first), words.index(second)
    columns = [column for column, field in enumerate(row.fields[:3]) if HEADING.fullmatch(field)]
    return (columns[-2], columns[-1]) if columns == [0, 1] or (columns == [1, 2] and not row.fields[0]) else None


def _find_header(source: Source, rows: list[Row]) -> tuple[int, tuple[int, int]]:
    """How many rows come before the first edge, and the columns of its ends."""
    told = source.hints.header
    if told is False:
        return 0, (0, 1)
    for index, row in enumerate(rows[:_MOST_PREAMBLE]):
        if ends := _named_ends(row):
            names = {other.fields[end] for other in rows[index + 1 :] for end in ends if end < len(other.fields)}
            above = {field for other in rows[:index] for field in other.fields[:2]}
            if told or not names & {*above, *(row.fields[end] for end in ends)}:
                return index + 1, ends
            if index == 0:
                _ask(source, row)
    # Words above a list of numbers.
    wordy = len(list(takewhile(lambda row: not any(map(NUMBER.fullmatch, row.fields[:2])), rows[:_MOST_PREAMBLE])))
    if 0 < wordy < len(rows) and all(all_numbers(row.fields[:2]) for row in rows[wordy:]):
        distinct = len({field for row in rows[:wordy] for field in row.fields[:2]}) == 2 * wordy
        if told or (distinct and wordy <= 2):
            return wordy, (0, 1)
    if told:
        return 1, (0, 1)
    first, *rest = rows
    recurs = bool({field for row in rest for field in row.fields[:2]} & set(first.fields[:2]))
    weights = [row.fields[2] for row in rest if len(row.fields) > 2]
    if len(first.fields) > 2 and first.fields[2] and weights and all_numbers(weights):
        if all_numbers(first.fields[2:3]):
            return 0, (0, 1)
        if not recurs:
            return 1, (0, 1)
    if not recurs and not all_numbers(first.fields[:2]):
        _ask(source, first)
    return 0, (0, 1)


def _ask(source: Source, row: Row) -> None:
    source.refuse(
        row.line, f"{row.fields[:2]} may be a header or an edge. Say which, with header=true or header=false."
    )


def _edge_list(source: Source, rows: list[Row], delimiter: str) -> Listing:
    for row in rows:
        # A remark after two numbers cannot be part of a name.
        if len(row.fields) == 2 and "#" in row.fields[1] and row.fields[0].isdigit():
            row.fields[1] = re.sub(r"^(\d+)\s+# .*", r"\1", row.fields[1])
    skipped, (u, v) = _find_header(source, rows)
    if skipped:
        source.notes.append(f"line {rows[skipped - 1].line} was taken for a header")
    header, body = rows[skipped - 1] if skipped else None, rows[skipped:]
    if not body:
        source.refuse(rows[-1].line, "there are no edges after this header.")
    for line, fields in body:
        if len(fields) <= max(u, v) or not fields[u] or not fields[v]:
            source.refuse(line, f"an edge needs two names, and this line has {[field for field in fields if field]}.")
    if delimiter == " " and not source.hints.delimiter:
        _check_names_are_whole(source, body, header)
    # Files that were joined end to end repeat their header.
    edges = [(fields[u], fields[v]) for _, fields in body if not header or fields != header.fields]
    return Listing(edges, weighted=any(sum(map(bool, fields)) > 2 for _, fields in body))


def _check_names_are_whole(source: Source, rows: list[Row], header: Row | None) -> None:
    """Where spaces part the columns, words after the second may be the rest of a name."""
    widths = {len(row.fields) for row in rows}
    if widths == {2} or (header and widths == {len(header.fields)}):
        return
    for line, fields in rows:
        further = list(takewhile(lambda field: field != "#" and not field.startswith("{"), fields[2:]))
        if not all_numbers(further) and not all_numbers(fields[:2]) and (widths != {3} or further[0].startswith("#")):
            source.refuse(
                line,
                "names with spaces need quotes, or commas or tabs between them. If the first two words are the "
                "names, say delimiter=space.",
            )


def _is_matrix(source: Source, rows: list[Row]) -> bool:
    first, *rest = rows
    width = len(rows[-1].fields)
    if _named_ends(first) or not rest:
        return False
    labels = [row.fields[0] for row in rest]
    if len(rest) > 1 and width == len(rest) + 1 and set(labels) == set(first.fields[-len(rest) :]):
        # Unlabelled numbers can look like this by chance, so they need an empty or wordy corner.
        corner = first.fields[: -len(rest)]
        if not (corner and all_numbers(first.fields)) and all_numbers(filter(None, rest[0].fields[1:])):
            return True
    if (
        len(first.fields) > 3
        and "" in first.fields
        and not any(map(NUMBER.fullmatch, first.fields))
        and width == len(rows)
    ):
        return True
    if len(first.fields) > 3 and not first.fields[0]:
        return True
    body = rows if all_numbers(first.fields) else rest
    cells = [field for row in body[:50] for field in row.fields]
    if width < 3 or not all_numbers(filter(None, cells)):
        return False
    if set(cells) <= {"0", "1", "0.0", "1.0", ""} and len(body) > 2:
        return True
    if width not in (len(body), len(rest)) or any(len(row.fields) != width for row in rows[-width:]):
        return False
    square = [row.fields for row in rows[-width:]]
    hollow = not any(_weight(square[node][node]) for node in range(width))
    if width > 6 or (hollow and square == [list(column) for column in zip(*square, strict=True)]):
        return True
    if hollow:
        source.refuse(
            first.line, "this may be a matrix or a list. Say which, with format=adjacency or format=edgelist."
        )
    return False


def _weight(cell: str) -> float:
    return float(cell.replace(",", ".") or 0)


def _matrix(source: Source, rows: list[Row]) -> Listing:
    """With or without labels above it, and to its left."""
    headed = source.hints.header
    if headed is None:
        first = rows[0].fields
        headed = not all_numbers(filter(None, first)) or not first[0] or len(rows) == len(first) + 1
    body = rows[headed:]
    size = len(body)
    if not body:
        source.refuse(rows[0].line, "there is no matrix after this header.")
    sided = not all_numbers(filter(None, (row.fields[0] for row in body))) or (headed and len(body[0].fields) > size)
    names = [row.fields[0] for row in body] if sided else rows[0].fields if headed else list(map(str, range(size)))
    columns = rows[0].fields[-size:] if headed else names
    edges, weighted = [], False
    for index, (line, fields) in enumerate(body):
        cells = fields[sided:]
        if len(cells) != size:
            source.refuse(line, f"a matrix of {size} rows needs {size} entries in each, and this has {len(cells)}.")
        if index == 0 and (sorted(columns) != sorted(names) or len(set(names)) != size):
            source.refuse(rows[0].line, "the rows and columns of a matrix need the same labels, each once.")
        for other, cell in zip(columns, cells, strict=True):
            if cell not in ("", "0"):
                if not NUMBER.fullmatch(cell):
                    source.refuse(line, f"{cell!r} is not a number.")
                edges += [(names[index], other)] * (_weight(cell) != 0)
                weighted |= _weight(cell) not in (0, 1)
    directed = set(edges) != {(v, u) for u, v in edges}
    return Listing(edges if directed else [(u, v) for u, v in edges if u <= v], names, directed, weighted)
