"""This module reads rows of text as a list of edges. It finds their header, and the columns of the two ends."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import polars as pl

from sweeps.readers.cells import NUMBER, Mask, Row, Table, all_numbers
from sweeps.readers.doubts import check_ends, check_is_no_node_table, likelier_ends
from sweeps.readers.edge_columns import EdgeColumns
from sweeps.readers.headings import MOST_PREAMBLE, PERSON, TRAIT, named_ends
from sweeps.readers.listing import Listing, among, ties_of, two_modes
from sweeps.readers.source import Source
from tipping_core.values import counted

Ends = tuple[int, int]


def read_edge_list(source: Source, table: Table, delimiter: str, comment: Row | None, konect: str | None) -> Listing:
    """Read the edges. `comment` is the last above the table, and `konect` the kind that KONECT's first line names."""
    table = _without_remarks(source, table)
    header, body, (u, v) = _find_body(source, table)
    if not len(body):
        source.refuse(int(table.lines[-1]), "there are no edges after this header.")
    body = _without_skipped(source, body, header)
    is_told = source.hints.columns or source.hints.format or konect
    if not is_told:
        check_is_no_node_table(source, body, header, (u, v))
    if not (source.hints.columns or konect or (header and named_ends(header))):
        check_ends(source, body, header, min(u, v))
    if (lacking := (body.column(u) == 0) | (body.column(v) == 0)).any():
        line, fields = body.first(lacking)
        found = [fields[end] for end in (u, v) if end < len(fields) and fields[end]]
        source.ask(
            line,
            f"an edge needs two names, and this has {found}. For no ties, give a name twice. Or each row may list a "
            "person and their ties.",
            {"format": "adjlist", "columns": (u + 1, v + 1)} if header and body.width > 2 else {"format": "adjlist"},
        )
    if delimiter == " " and not (source.hints.delimiter or source.hints.columns):
        _check_names_are_whole(source, body, header)
    # Files that were joined end to end repeat their header. Numbers that repeat it are an edge.
    if header and not all_numbers(header.fields[end] for end in (u, v) if end < len(header.fields)):
        repeats = _is(body, u, header) & _is(body, v, header)
        if repeats.any():
            source.notes.append(f"{counted(int(repeats.sum()), 'line')} that repeated the header went unused")
            body = body[~repeats]
    headings = header.fields if header else _headings_in(comment, body)
    return _listing(EdgeColumns(source, body, headings, (u, v)), konect)


def _listing(columns: EdgeColumns, konect: str | None) -> Listing:
    source, body = columns.source, columns.body
    sources, targets = (body.column(end) for end in columns.ends)
    source.notes.append("the ends are columns {} and {}".format(*map(columns.called, columns.ends)))
    is_missing = body.matching("NA|N/A|#N/A|NaN|nan|NULL|None")
    if (missing := is_missing[sources] | is_missing[targets]).any():
        line, fields = body.first(missing)
        name = next(fields[end] for end in columns.ends if is_missing[body.column(end)[missing.argmax()]])
        source.warnings.append(f"{name} (line {line}) was taken for a name, not for a missing value")
    directed = columns.directions() if konect is None else konect == "asym"
    layers = columns.layers()
    weights, fault = columns.weights(is_third=konect is not None)
    columns.account_for_the_rest()
    if konect == "bip":
        (rows, row), (others, other) = among(body, sources), among(body, targets)
        source.notes.append("it has two modes")
        ties = ties_of(row[sources], other[targets], weights, False, layers)
        return replace(two_modes(rows, others, ties), weights_fault=fault)
    names, place = among(body, sources, targets)
    return Listing(names, ties_of(place[sources], place[targets], weights, directed, layers), weights_fault=fault)


def _is(table: Table, column: int, header: Row) -> Mask:
    return (table.words == "".join(header.fields[column : column + 1])).to_numpy()[table.column(column)]


def _headings_in(comment: Row | None, body: Table) -> list[str]:
    """Return the headings in a comment such as `# source, target, weight`."""
    fields = [field.lstrip("#% ") for field in comment.fields] if comment else []
    fields = fields[1:] if fields and not fields[0] else fields
    return fields if len(fields) == body.width and named_ends(Row(0, fields)) else []


def _without_skipped(source: Source, body: Table, header: Row | None) -> Table:
    """Drop the rows that NodeXL leaves out of its graph. Those that it only hides are ties."""
    if header is None or not {"Vertex 1", "Visibility"} <= set(header.fields):
        return body
    skipped = body.matching("(?i)skip|0")[body.column(header.fields.index("Visibility"))]
    if skipped.any():
        source.notes.append(f"left out {counted(int(skipped.sum()), 'row')} whose Visibility is Skip, as NodeXL does")
    return body[~skipped]


def _without_remarks(source: Source, table: Table) -> Table:
    """Drop the remarks that follow two numbers, since they cannot be part of a name."""
    if not (is_remark := table.matching(r"\d+\s+# .*")).any():
        return table
    rows = (table.widths == 2) & table.matching(r"\d+")[table.column(0)] & is_remark[table.column(1)]
    if not rows.any():
        return table
    source.notes.append(f"{counted(int(rows.sum()), 'remark')} after # went unused")
    bare = table[rows].text(1).str.extract(r"^(\d+)").alias(table.words.name)
    words, cells = pl.concat([table.words, bare]).unique(maintain_order=True), table.cells.copy()
    cells[table.starts[rows] + 1] = bare.cast(pl.Enum(words)).to_physical().to_numpy()
    return replace(Table.of(words, cells, table.widths, table.lines), starts=table.starts)


def _find_body(source: Source, table: Table) -> tuple[Row | None, Table, Ends]:
    chosen, headed, first = source.hints.columns, source.hints.header, table.row(0)
    ends = (chosen[0] - 1, chosen[1] - 1) if chosen else (0, 1)
    if _has_row_names(source, table):
        header = Row(first.line, [""] * (int(table.widths[-1]) - len(first.fields)) + first.fields)
        if not chosen:
            source.notes.append("the first column was taken for row names")
            u, v = named_ends(Row(first.line, header.fields[1:])) or ends
            ends = u + 1, v + 1
        skipped = 1
    else:
        skipped, ends = _find_header(source, table, headed, ends)
        header = table.row(skipped - 1)
    if skipped:
        above = f", and the {counted(skipped - 1, 'line')} above it for a title" if skipped > 1 else ""
        source.notes.append(f"line {header.line} was taken for a header{above}")
    return header if skipped else None, table[skipped:], ends


def _has_row_names(source: Source, table: Table) -> bool:
    """Tell whether rows have names as pandas and R write them: under an empty heading, or under none."""
    header, body = table.row(0), table[1:]
    if source.hints.header is False or not len(body) or not body.is_key(0):
        return False
    if (body.widths == len(header.fields) + 1).all() and not all_numbers(header.fields):
        quoted = all(f'"{row.fields[0]}"' in source.text[:10_000] for row in table.head(2))
        return bool(body.is_number[body.column(0)].all()) and (quoted or likelier_ends(body) == (1, 2))
    return not header.fields[0] and len(header.fields) > 2


def _find_header(source: Source, table: Table, told: bool | None, ends: Ends) -> tuple[int, Ends]:
    """Find how many rows come before the first edge, and the columns of its ends."""
    if told is False:
        return 0, ends

    def at(row: Row, columns: Ends = ends) -> list[str]:
        return [row.fields[column] for column in columns if column < len(row.fields)]

    def names_in(rows: Table, columns: Ends = ends) -> pl.Series:
        return among(rows, *map(rows.column, columns))[0]

    rows = table.head(MOST_PREAMBLE)
    for index, row in enumerate(rows):
        if named := (named_ends(Row(0, at(row))) and ends) if source.hints.columns else named_ends(row):
            words = [*at(row, named), *(field for other in rows[:index] for field in at(other))]
            if told or not names_in(table[index + 1 :], named).is_in(words).any():
                return index + 1, named
            if index == 0:
                _ask(source, row.line, at(row))
    # Words above a list of numbers.
    wordy = len(list(takewhile(lambda row: not any(map(NUMBER.fullmatch, at(row))), rows)))
    if 0 < wordy < len(table) and not (table.used(*map(table[wordy:].column, ends)) & ~table.is_number).any():
        distinct = len({field for row in rows[:wordy] for field in at(row)}) == 2 * wordy
        if told or (distinct and wordy <= 2):
            return wordy, ends
    if told or (len(at(rows[0])) == 2 and PERSON.fullmatch(at(rows[0])[0]) and TRAIT.fullmatch(at(rows[0])[1])):
        return 1, ends
    first, rest = at(rows[0]), table[1:]
    is_name = table.used(*map(rest.column, ends))
    names = table.words.filter(pl.Series(is_name))
    recurs = names.is_in(first).any()
    # pandas heads unnamed columns with their numbers, and some files begin with their counts of nodes and edges.
    if first == [str(end) for end in ends] and len(rest) and not table.is_number[is_name].any():
        return 1, ends
    if first == [str(len(names)), str(len(rest))] and first[1] not in names:
        _ask(source, rows[0].line, first)
    after = max(ends) + 1
    heading, weights = table[:1].column(after)[0], rest.column(after)[rest.widths > after]
    if heading and len(weights) and table.is_number[weights].all() and (table.is_number[heading] or not recurs):
        return int(not table.is_number[heading]), ends
    if not recurs and not all_numbers(first):
        if not (source.hints.columns or source.hints.format):
            check_is_no_node_table(source, rest, rows[0], ends)
        _ask(source, rows[0].line, first)
    return 0, ends


def _ask(source: Source, line: int, fields: list[str]) -> None:
    source.ask(line, f"{fields} may be a header or an edge.", {"header": True}, {"header": False})


def _check_names_are_whole(source: Source, body: Table, header: Row | None) -> None:
    """Refuse a table parted by spaces if words after the second may be the rest of a name."""
    if body.width == 2 or (header and (body.widths == len(header.fields)).all()):
        return
    body = body[~(body.is_number[body.column(0)] & body.is_number[body.column(1)])]
    is_wordy, is_open = np.zeros(len(body), bool), np.ones(len(body), bool)
    ends_row = body.matching(r"#|\{.*")
    for column in range(2, min(body.width, 50)):
        is_open &= (body.widths > column) & ~ends_row[body.column(column)]
        is_wordy |= is_open & ~body.is_number[body.column(column)]
    if (body.widths == 3).all():
        is_wordy &= body.matching("#.*")[body.column(2)]
    if is_wordy.any():
        source.ask(
            body.first(is_wordy).line,
            "names with spaces need quotes, or commas or tabs between them. Or the first two words may be the names.",
            {"delimiter": "space"},
        )
