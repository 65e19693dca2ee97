"""This module reads rows of text as a matrix: of adjacency, of two modes, or in RSiena's codes."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.readers.cells import MISSING, NUMBER, Codes, Row, Table, all_numbers, thousands_doubt
from sweeps.readers.headings import named_ends, numbered_groups, paired_ends
from sweeps.readers.listing import Listing, counting, matrix_ties, ties_of, two_modes, typed
from sweeps.readers.source import Source, listed

_ENTRY = re.compile(rf"{NUMBER.pattern}|(?i:true|false)|{MISSING}")
"""One that is missing is no tie."""


def _are_entries(cells: Iterable[str]) -> bool:
    return all(map(_ENTRY.fullmatch, cells))


def _weight(cell: str) -> float:
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else float(cell.lower() == "true")


def _are_ties(cells: list[str]) -> bool:
    return _are_entries(cells) and set(map(_weight, cells)) <= {0, 1}


def _counts_columns(headings: list[str]) -> bool:
    """Tell whether the headings are those that R gives to unnamed columns: V1, V2, …"""
    return headings == [f"V{number + 1}" for number in range(len(headings))]


def _folded(label: str) -> str:
    """Drop the case and punctuation that people and R change in a heading, and R's X before a number."""
    return re.sub(r"^x(?=\d)|[\W_]", "", label.casefold()) or label


def is_labelled_square(table: Table) -> bool:
    """Tell whether the headings are the rows' labels, or are as many as the rows and numbered: id1, id2…"""
    first, size = table.row(0), len(table) - 1
    if size < 2 or table.width < size or len(first.fields) < size:
        return False
    rows = table[1:].head(50)
    labels, headings = set(map(_folded, table[1:].text(0))), list(map(_folded, first.fields))
    if len(labels) == size and labels <= set(headings) and table.width > size:
        # Unlabelled numbers can look like this by chance, so they need an empty or wordy corner.
        cells = rows[0].fields[1:]
        is_bare = len(first.fields) > size and all_numbers(first.fields)
        return not is_bare and sum(map(bool, map(_ENTRY.fullmatch, cells))) >= size
    is_numbered = size > 2 and size in map(len, numbered_groups(first.fields[-size:]).values())
    return is_numbered and table.width <= size + 1 and all(_are_entries(row.fields[-size:]) for row in rows)


def is_matrix(source: Source, table: Table) -> bool:
    first, size, width = table.row(0), len(table) - 1, int(table.widths[-1])
    if not size or paired_ends(first.fields):
        return False
    if is_labelled_square(table):
        return True
    # A matrix labelled id1, id2… that is not square is refused as one.
    is_family = any(len(columns) > 3 and columns[0] < 2 for columns in numbered_groups(first.fields).values())
    if named_ends(first) and not is_family:
        return False
    return _is_labelled(first, table[1:], width) or _is_bare(source, table, width)


def _is_labelled(first: Row, rest: Table, width: int) -> bool:
    """Tell whether this is a matrix with labels. One that is ill formed is then refused, and not misread as a list."""
    if len(first.fields) <= 3:
        return False
    is_square = width == len(rest) + 1
    if is_square and "" in first.fields and not any(map(NUMBER.fullmatch, first.fields)):
        return True
    cells = [field for row in rest.head(50) for field in row.fields[1:]]
    return (
        (len(rest) <= 2 * width and not first.fields[0] and not named_ends(Row(0, first.fields[1:])))
        or ((len(rest) > 2 or width == len(rest) + 2) and _are_ties(cells))
        or (is_square and width > 6 and _are_entries(cells))
    )


def _is_bare(source: Source, table: Table, width: int) -> bool:
    body = table if _are_entries(table.row(0).fields) else table[1:]
    cells = [field for row in body.head(50) for field in row.fields]
    if width < 3 or not _are_entries(cells):
        return False
    if (
        _are_ties(cells)
        and len(body) > 2
        and (width > 3 or len(body) <= 50 or np.nanmax(body.values[body.flat()[1]]) <= 1)
    ):
        return True
    if width not in (len(body), len(table) - 1) or (table.widths[-width:] != width).any():
        return False
    if width > 6:
        return True
    square = [row.fields for row in table[-width:].head(width)]
    if any(_weight(square[node][node]) for node in range(width)):
        return False
    if square != [list(column) for column in zip(*square, strict=True)]:
        formats = ["adjacency", "edgelist"] + ["siena"] * ({1} < set(map(_weight, cells)) - {0} <= {1, 9, 10, 11})
        source.ask(int(table.lines[0]), "this may be a matrix or a list.", *({"format": each} for each in formats))
    return True


def read_matrix(source: Source, table: Table) -> Listing:
    """Read a matrix, with or without labels above it and to its left."""
    first, headed, is_two_mode = table.row(0), source.hints.header, source.hints.format == "incidence"
    if headed is None:
        headed = not _are_entries(first.fields) or not first.fields[0] or len(first.fields) == table.width - 1
        headed |= len(table) == len(first.fields) + 1 and not (is_two_mode and _are_ties(first.fields))
        is_row = len(first.fields) == len(table) + 1 and first.fields[0] and _are_ties(first.fields[1:])
        headed = headed and not is_row
    body = table[int(headed) :]
    if not len(body):
        source.refuse(first.line, "there is no matrix after this header.")
    side = body.text(0)
    sided = not _are_entries(side.unique()) or (headed and body.widths[0] > len(body) and body.is_key(0))
    if is_two_mode:
        sided = not _are_entries(side.unique()) or (headed and body.is_key(0) and len(body) > 2)
    entries = body.after(int(sided))
    width = len(body) if not (is_two_mode or (headed and sided)) else int(entries.widths[0])
    if (uneven := entries.widths != width).any():
        fault = f"a matrix of {len(body)} rows needs {width} entries in each, and this has {entries.widths[uneven][0]}"
        if is_two_mode:
            source.refuse(body.first(uneven).line, f"{fault}.")
        _ask(source, body.first(uneven).line, fault)
    if not width or (headed and len(first.fields) < width):
        source.refuse(first.line, f"this has {len(first.fields)} headings, above rows of {width} entries.")
    headings = first.fields[-width:] if headed else counting(width, 0).to_list()
    names = side.to_list() if sided else headings if not is_two_mode else counting(len(body), 0).to_list()
    codes = entries.flat()[1].reshape(len(body), width)
    _check_once(source, first.line, names, "rows")
    source.notes.append("it is a matrix, with ties from each row to its columns")
    if is_two_mode:
        _check_once(source, first.line, headings, "columns")
        return two_modes(pl.Series(names), pl.Series(headings), ties_of(*_entries(source, body, codes)))
    order = _columns_of(source, first.line, names, headings if headed else names)
    extra = {headings[at]: body.words.gather(codes[:, at]) for at in sorted(set(range(width)) - set(order))}
    rows, columns, weights = _entries(source, body, codes[:, order])
    weights = _decoded(source, rows[rows != columns], weights, rows != columns, len(body), headed)
    doubt = thousands_doubt(body.distinct(codes[:, order].ravel()), source.hints.decimal_mark)
    listing = Listing(
        pl.Series(names),
        matrix_ties(rows, columns, weights),
        weights_fault=doubt and f"in {source.path.name}, the weight {doubt}.",
        is_unlabelled=not (headed or sided),
    )
    return replace(listing, attributes=typed({name: words for name, words in extra.items() if name}))


def _check_once(source: Source, line: int, labels: list[str], what: str) -> None:
    for label, count in Counter(labels).items():
        if count > 1 or not label:
            fault = f"{label!r} is there {count} times" if label else "one has none"
            source.refuse(line, f"the {what} of a matrix each need a label of their own, but {fault}.")


def _columns_of(source: Source, line: int, names: list[str], headings: list[str]) -> list[int]:
    """Find the column of each row's person. Any others hold attributes or totals."""
    for spelling in str, _folded:
        wanted, found = list(map(spelling, names)), list(map(spelling, headings))
        counts, column = Counter(found), {label: at for at, label in enumerate(found)}
        if len(set(wanted)) == len(wanted) and all(counts[label] == 1 for label in wanted):
            return [column[label] for label in wanted]
    numbers = [re.sub(r"^\D+", "", heading) for heading in headings]
    if len(headings) == len(names) and (_counts_columns(headings) or numbers == names):
        return list(range(len(names)))
    lacking = [repr(name) for name in names if counts[_folded(name)] != 1] or [repr(names[0])]
    spare = [repr(heading) for heading in headings if _folded(heading) not in set(wanted)]
    fault = f"a matrix of {len(names)} rows needs one column for each, which row {listed(lacking, 3)} lacks"
    fault += f"; column {listed(spare, 3)} has no row" if spare else ""
    _ask(source, line, fault)


def _ask(source: Source, line: int, fault: str) -> NoReturn:
    source.ask(
        line,
        f"{fault}. It may instead be a table of people, for nodes=; or of people and events; or a list of edges.",
        {"format": "incidence"},
        {"format": "edgelist"},
    )


def _entries(source: Source, body: Table, codes: Codes) -> tuple[Codes, Codes, NDArray[np.float64]]:
    """Return the rows, columns and values of the entries that are neither 0 nor missing."""
    is_wrong = ~body.matching(_ENTRY.pattern)[codes]
    if is_wrong.any():
        row, column = np.unravel_index(is_wrong.argmax(), codes.shape)
        source.refuse(int(body.lines[row]), f"{body.words[int(codes[row, column])]!r} is not a number.")
    rows, columns = np.nonzero((np.nan_to_num(body.values) != 0)[codes])
    return rows.astype(np.uint32), columns.astype(np.uint32), body.values[codes[rows, columns]]


def _decoded(
    source: Source, rows: Codes, weights: NDArray[np.float64], is_tie: NDArray[np.bool_], size: int, headed: bool
) -> NDArray[np.float64]:
    """Decode RSiena's entries, where 9 is usually missing, 10 is a tie that cannot be, and 11 one that must."""
    if source.hints.format == "siena":
        source.notes.append("9 and 10 were taken for no tie, and 11 for a tie")
        return np.where(np.isin(weights, (9, 10)), 0, np.where(weights == 11, 1, weights))
    if source.hints.format:
        return weights
    values = set(np.unique(weights[is_tie]).tolist())
    filling = [code for code in (6, 9, 10, 99) if size > 3 and size - 1 in np.bincount(rows[weights[is_tie] == code])]
    if 1 in values and {1} < values <= {1, 9, 10, 11} and (filling or (size > 6 and not headed)):
        source.ask(
            None,
            "its 9, 10 or 11 may be weights, or RSiena's codes for a missing tie, an impossible one and a certain one.",
            {"format": "adjacency"},
            {"format": "siena"},
        )
    if filling and len(values) > 1:
        source.warnings.append(
            f"a whole row holds {filling[0]}, which was taken for a weight. If it is a code for no answer, put NA "
            "there, or for 9 and 10 say format=siena"
        )
    return weights
