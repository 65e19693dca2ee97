"""This module reads rows that each give a person and those whom they name: nomination tables and adjacency lists."""

import re

import numpy as np
import polars as pl

from sweeps.readers.cells import MISSING, Codes, Row, Table, distinct_pairs
from sweeps.readers.doubts import ask_about_people, has_row_for_each, is_header, naming_columns
from sweeps.readers.headings import PERSON, numbered_groups, paired_ends
from sweeps.readers.listing import Listing, among, joined, ties_of, typed, warn_of_unused
from sweeps.readers.matrices import is_labelled_square
from sweeps.readers.source import Source, listed
from tipping_core.values import counted

_NOMINEE = re.compile(r"(?i)friend|nom|alter|choice|contact|peer|neighbou?r|advi[cs]|partner|named|tie|pick")


def are_names(table: Table, count: int) -> bool:
    """Tell whether the first rows begin with numbers, or with words that recur."""
    firsts = table[:count].column(0)
    return bool(table.is_number[firsts].all() or table.used(table[count:].flat()[1])[firsts].all())


def read(source: Source, table: Table, told: bool) -> Listing | None:
    """Read a table of nominations, or return None if it is something else."""
    if not len(table) or not (told or (table.width > 2 and len(table) > 2 and has_row_for_each(table[1:]))):
        return None
    first, body, headed = table.row(0), table[1:], source.hints.header
    if not told and (paired_ends(first.fields) or is_labelled_square(table)):
        return None
    chosen = [column - 1 for column in source.hints.columns or ()]
    if not chosen and headed is not False and (groups := _nominee_columns(first, body, told)):
        return _read_table(source, first, body, 0, groups)
    header = first if (is_header(first, body) if headed is None else headed) else None
    rows = body if header else table
    if not len(rows):
        source.refuse(first.line, "there is nobody after this header.")
    if chosen:
        if max(chosen) >= table.width:
            source.refuse(None, f"columns= names column {max(chosen) + 1}, and it has {table.width}.")
        return _read_table(source, header, rows, chosen[0], {"": chosen[1:]})
    if not told and (verdict := _is_adjacency_list(rows)) is False:
        return None
    _check_all_columns_name(source, header, rows, told)
    if not told and verdict is None:
        source.ask(
            int(rows.lines[0]),
            "each row may be a person and those whom they name, or an edge with further columns.",
            {"format": "adjlist"},
            {"columns": (1, 2)},
        )
    if header:
        source.notes.append(f"line {first.line} was taken for a header")
    source.notes.append("column 1 was taken for a person, and the other columns for those whom they name")
    return _listing(source, rows, 0, {None: rows.after(1).flat()})


def _check_all_columns_name(source: Source, header: Row | None, rows: Table, told: bool) -> None:
    """Refuse rows of nominations in which some columns may be attributes, such as a pupil's form."""
    naming, people = naming_columns(rows), rows.used(rows.column(0))
    is_named = header is not None and len(header.fields) >= rows.width
    others = [rows.column(at) for at in range(1, min(rows.width, 200)) if at not in naming]
    if told or not is_named:
        others = [codes for codes in others if codes.all() and not people[codes].any() and naming and len(rows) > 3]
    # Ages and grades may well be among the ids, so numbers under headings of their own prove nothing.
    if any(codes.any() for codes in others) or (is_named and not told and rows.is_number[people].all()):
        everything = {"format": "adjlist", "columns": tuple(range(1, rows.width + 1))}
        may_all_name = told or all(people[codes].any() for codes in others if codes.any())
        ask_about_people(source, rows, header, 0, *[everything] * may_all_name)


def _nominee_columns(header: Row, body: Table, told: bool) -> dict[str, list[int]]:
    """Find families of columns, such as friend1 and friend2, that hold the people of the first."""
    people, missing, found = body.used(body.column(0)), body.matching(MISSING), dict[str, list[int]]()
    for stem, columns in numbered_groups(header.fields).items():
        is_plain = bool(_NOMINEE.search(stem))
        if columns[0] == 0 or not (is_plain or found or columns[0] == 1):
            continue
        cells = np.column_stack([body.column(column) for column in columns])
        named = body.used(cells.ravel()) & ~missing & ~(body.values <= 0)
        ordered = np.sort(cells)
        repeats = ((ordered[:, 1:] == ordered[:, :-1]) & named[ordered[:, 1:]]).any(axis=1).mean()
        overlap = (named & people).sum() / max(1, named.sum())
        # Two full columns after an id are the ends of edges.
        has_shape = len(columns) > 2 or missing[cells].any()
        follows_person = columns[0] == 1 or PERSON.fullmatch(header.fields[0])
        by_heading = is_plain and follows_person and (has_shape or overlap > 0.9)
        by_content = has_shape and overlap > 0.5 and repeats < 0.1 and named.sum() > max(2, 0.2 * len(body))
        if told or by_heading or by_content:
            found[stem] = columns
    return found


def _is_adjacency_list(table: Table) -> bool | None:
    """Tell whether each row is a person and those whom they name, or return None if that cannot be told."""
    rows, codes = table.flat()
    present = ~table.matching(MISSING)[codes]
    rows, codes = rows[present], codes[present]
    further = table.used(table.after(2).flat()[1]) & ~table.matching(MISSING)
    names = table.used(table.column(0), table.column(1))
    if not further.any() or not (table.is_key(0) or len(np.unique(table.widths)) > 2):
        return False
    known, widths = (further & names).sum() / further.sum(), np.bincount(rows, minlength=len(table))
    repeats = 1 - distinct_pairs(rows, codes) / len(codes)
    is_numeric, kinds = table.is_number[further].all(), len(np.unique(widths))
    if repeats > 0.05 or not known or (is_numeric and (table.values[further] % 1).any()):
        return False
    if kinds == 1 and not (further & table.used(table.column(0))).any():
        return False
    if known >= 0.5 and (kinds > 2 and widths.max() > 3 if is_numeric else kinds > 1 or widths.max() > 3):
        return True
    is_varied = known == 1 and not repeats and further.sum() >= max(4, 0.5 * len(table))
    return None if is_varied or (kinds > 1 and widths.max() > 3 and known >= 0.25) else False


def _read_table(source: Source, header: Row | None, body: Table, key: int, groups: dict[str, list[int]]) -> Listing:
    taken, fields = [column for columns in groups.values() for column in columns], header.fields if header else []
    names = ["".join(fields[at : at + 1]) or str(at + 1) for at in range(max(body.width, len(fields)))]
    if header:
        source.notes.append(f"line {header.line} was taken for a header")
    headings = listed([names[column] for column in taken], 6)
    source.notes.append(
        f"column {key + 1} ({names[key]}) was taken for a person, and {headings} for those whom they name"
    )
    layers: dict[str | None, tuple[Codes, Codes]] = {
        stem if len(groups) > 1 else None: (
            np.repeat(np.arange(len(body), dtype=np.uint32), len(columns)),
            np.column_stack([body.column(column) for column in columns]).ravel(),
        )
        for stem, columns in groups.items()
    }
    rest = [at for at in range(len(names)) if at != key and at not in taken]
    for at in set(rest).intersection(naming_columns(body, key)):
        if not body.is_number[body.column(at)].any():
            source.warnings.append(f"column {names[at]} names people, but gave no ties. columns= can include it")
    if rest and not body.is_key(key):
        source.notes.append(f"column {listed([names[at] for at in rest])} was not used, as some people have two rows")
        for at in rest:
            warn_of_unused(source, f"column {names[at]}", body.values[body.column(at)], None)
        rest = []
    return _listing(source, body, key, layers, typed({names[at]: body.text(at) for at in rest}) if rest else None)


def _listing(
    source: Source,
    table: Table,
    key: int,
    layers: dict[str | None, tuple[Codes, Codes]],
    attributes: pl.DataFrame | None = None,
) -> Listing:
    """Make the listing from layers, each of which has the row and the code of every nomination."""
    egos = table.column(key)
    if not egos.all():
        source.refuse(table.first(egos == 0).line, f"this row needs a person in column {key + 1}.")
    is_ego, is_code = table.used(egos), table.values <= 0
    for rows, codes in layers.values():
        # Nobody is named twice in a row, so a 99 that is stands for no answer.
        again = codes[1:][(codes[1:] == codes[:-1]) & (rows[1:] == rows[:-1])]
        is_code |= table.used(again) & table.is_number
    named = table.used(*(codes for _, codes in layers.values()))
    # In a list that counts from 0, that person may well have no row.
    if not any(((table.values[codes[1:]] == 0) & (codes[1:] == codes[:-1])).any() for _, codes in layers.values()):
        is_code &= (table.values != 0) | (attributes is not None) | (len(np.unique(table.widths)) == 1)
    is_nobody = (table.matching(MISSING) | is_code) & ~is_ego
    if codes_met := table.words.filter(pl.Series(named & is_nobody & is_code)).to_list():
        source.warnings.append(f"{listed(codes_met)} was taken for no answer, not for a person")
    if strangers := table.words.filter(pl.Series(named & ~is_nobody & ~is_ego)).to_list():
        source.notes.append(f"{counted(len(strangers), 'node')} named by others had no row ({listed(strangers, 5)})")
    names, place = among(table, egos, np.flatnonzero(named & ~is_nobody).astype(np.uint32))
    ties = joined(
        [
            ties_of(place[egos[rows[~is_nobody[codes]]]], place[codes[~is_nobody[codes]]], layer=layer)
            for layer, (rows, codes) in layers.items()
        ]
    )
    if attributes is None:
        return Listing(names, ties)
    row_of = pl.Series([None], dtype=pl.UInt32).new_from_index(0, len(names)).scatter(place[egos], np.arange(len(egos)))
    return Listing(names, ties, attributes.select(pl.all().gather(row_of)))
