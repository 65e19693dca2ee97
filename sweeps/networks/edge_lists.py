"""Rows of text as a list of edges: which of them are a header, and which columns hold the two ends."""

import re
from itertools import takewhile

from sweeps.networks.rows import HEADING, MOST_PREAMBLE, NUMBER, Row, all_numbers
from sweeps.networks.source import Listing, Source

_END_WORDS = ("source", "target"), ("from", "to")
_MISSING = {"NA", "N/A", "#N/A", "NaN", "nan", "NULL", "None"}


def named_ends(row: Row) -> tuple[int, int] | None:
    """The columns of an edge's two ends, if this row reads like a header."""
    words = [field.lower() for field in row.fields]
    for first, second in _END_WORDS:
        if first in words and second in words:
            return words.index(first), words.index(second)
    columns = [column for column, field in enumerate(row.fields[:3]) if HEADING.fullmatch(field)]
    return (columns[-2], columns[-1]) if columns == [0, 1] or (columns == [1, 2] and not row.fields[0]) else None


def _likelier_ends(rows: list[Row]) -> list[int] | None:
    """The third column and an earlier one, if they hold the same names and the other holds ids, times or kinds."""
    if any(len(row.fields) < 3 for row in rows):
        return None
    first, second, third = ({row.fields[column] for row in rows} for column in range(3))
    numbering = len(first) == len(rows) >= 1.5 * len(second)
    for column, names, is_odd in (2, second, numbering), (1, first, False):
        if (is_odd or first.isdisjoint(second)) and len(names & third) >= max(5, 0.4 * len(names), 0.4 * len(third)):
            return [column, 3]
    return None


def _has_row_names(source: Source, rows: list[Row]) -> bool:
    """As pandas and R write them: under an empty heading, or under none."""
    header, *body = rows
    if source.hints.header is False or not body or len({row.fields[0] for row in body}) < len(body):
        return False
    widths = {len(row.fields) for row in body}
    if widths == {len(header.fields) + 1} and not all_numbers(header.fields):
        quoted = all(f'"{row.fields[0]}"' in source.text[:10_000] for row in rows[:2])
        return all_numbers(row.fields[0] for row in body) and (quoted or _likelier_ends(body) == [2, 3])
    return not header.fields[0] and len(header.fields) > 2


def _find_header(source: Source, rows: list[Row], told: bool | None) -> tuple[int, tuple[int, int]]:
    """How many rows come before the first edge, and the columns of its ends."""
    if told is False:
        return 0, (0, 1)
    for index, row in enumerate(rows[:MOST_PREAMBLE]):
        if ends := named_ends(row):
            names = {other.fields[end] for other in rows[index + 1 :] for end in ends if end < len(other.fields)}
            above = {field for other in rows[:index] for field in other.fields[:2]}
            if told or not names & {*above, *(row.fields[end] for end in ends)}:
                return index + 1, ends
            if index == 0:
                _ask(source, row)
    # Words above a list of numbers.
    wordy = len(list(takewhile(lambda row: not any(map(NUMBER.fullmatch, row.fields[:2])), rows[:MOST_PREAMBLE])))
    if 0 < wordy < len(rows) and all(all_numbers(row.fields[:2]) for row in rows[wordy:]):
        distinct = len({field for row in rows[:wordy] for field in row.fields[:2]}) == 2 * wordy
        if told or (distinct and wordy <= 2):
            return wordy, (0, 1)
    if told:
        return 1, (0, 1)
    first, *rest = rows
    names = {field for row in rest for field in row.fields[:2]}
    recurs = bool(names & set(first.fields[:2]))
    # pandas heads unnamed columns with their numbers, and some files begin with their counts of nodes and edges.
    if first.fields[:2] == ["0", "1"] and rest and not any(map(NUMBER.fullmatch, names)):
        return 1, (0, 1)
    if first.fields[:2] == [str(len(names)), str(len(rest))] and first.fields[1] not in names:
        _ask(source, first)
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


def read_edge_list(source: Source, rows: list[Row], delimiter: str) -> Listing:
    for row in rows:
        # A remark after two numbers cannot be part of a name.
        if len(row.fields) == 2 and "#" in row.fields[1] and row.fields[0].isdigit():
            row.fields[1] = re.sub(r"^(\d+)\s+# .*", r"\1", row.fields[1])
    headed, chosen, width = source.hints.header, source.hints.columns, len(rows[-1].fields)
    if _has_row_names(source, rows):
        headed, rows[0] = True, Row(rows[0].line, [""] * (width - len(rows[0].fields)) + rows[0].fields)
        if not chosen:
            rows = [Row(line, fields[1:]) for line, fields in rows]
            source.notes.append("the first column was taken for row names")
    if chosen:
        rows = [Row(line, [fields[end - 1] for end in chosen if end <= len(fields)]) for line, fields in rows]
    skipped, (u, v) = _find_header(source, rows, headed)
    if skipped:
        source.notes.append(f"line {rows[skipped - 1].line} was taken for a header")
    header, body = rows[skipped - 1] if skipped else None, rows[skipped:]
    if not body:
        source.refuse(rows[-1].line, "there are no edges after this header.")
    for line, fields in body:
        if len(fields) <= max(u, v) or not fields[u] or not fields[v]:
            found = [fields[end] for end in (u, v) if end < len(fields) and fields[end]]
            source.refuse(line, f"an edge needs two names, and this has {found}. For no ties, give a name twice.")
    if not (chosen or (header and named_ends(header))) and (ends := _likelier_ends(body)):
        advice = f"Say which do, with columns=[1,2] or columns=[{ends[0]},{ends[1]}]."
        source.refuse(body[0].line, f"the first two columns may not hold the ends of the edges. {advice}")
    if delimiter == " " and not source.hints.delimiter:
        _check_names_are_whole(source, body, header)
    # Files that were joined end to end repeat their header. Numbers that repeat it are an edge.
    repeated = header.fields if header and not all_numbers(header.fields) else None
    edges = [(fields[u], fields[v]) for _, fields in body if fields != repeated]
    _note_doubts(source, body, u, v)
    return Listing(edges, weighted=width > 2 if chosen else any(sum(map(bool, fields)) > 2 for _, fields in body))


def _note_doubts(source: Source, rows: list[Row], u: int, v: int) -> None:
    """What is read as written, though it may have been meant otherwise."""
    for line, fields in rows:
        if missing := _MISSING.intersection((fields[u], fields[v])):
            source.notes.append(f"{min(missing)} (line {line}) was taken for a name, not for a missing value")
            break
    after = max(u, v) + 1
    if zeros := [line for line, fields in rows if fields[after : after + 1] in (["0"], ["0.0"])]:
        source.notes.append(f"rows with a weight of 0 are edges like any other ({len(zeros):,}, from line {zeros[0]})")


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
