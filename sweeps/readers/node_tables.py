"""This module reads the table of `nodes=`: which column names its people, and how they join the network."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.readers.cells import MISSING, Table, thousands_doubt, ungrouped
from sweeps.readers.formats.workbooks import read_text_or_sheet
from sweeps.readers.headings import PERSON, TRAIT
from sweeps.readers.layouts import count_titles
from sweeps.readers.listing import Listing, counting, typed
from sweeps.readers.rows import read_rows, split
from sweeps.readers.source import Hints, Source, decoded, listed

_INDEX = "pandas' index"


def bare(names: pl.Series) -> pl.Series:
    """Drop the .0 that spreadsheets add to a whole number, so as to match names, unless that would confuse two."""
    plain = names.str.replace(r"^(-?\d+)[.,]00?$", "${1}")
    return plain if plain.equals(names) or plain.n_unique() == names.n_unique() else names


def with_nodes(network: Source, listing: Listing, nodes: Any) -> Listing:
    """Join a table of people, a path or a frame, to a listing whose names are all different."""
    spellings = [bare(names) for names in (listing.names, listing.ids) if names is not None]
    from_one = [counting(len(listing.names))] if listing.is_unlabelled else []
    known = pl.concat([each.alias("") for each in (*spellings, *from_one)]).implode()
    source = read_text_or_sheet(nodes, Hints(), "nodes") if isinstance(nodes, Path) else _of_frame(nodes)
    headings, body = _rows(source, known)
    key = _key(headings, body, known)
    is_nameless = listing.is_unlabelled and len(body) == len(listing.names) and _is_attribute(headings, body, key)
    for rival in [] if is_nameless else _rivals(headings, body, known, key)[:1]:
        network.warnings.append(
            f"column {headings[key]} of {source.path.name} was taken to name the people, but column {headings[rival]} "
            "matches them as well. Head the right one id"
        )
    if len(body) > 1 and re.fullmatch("(?i)totals?:?", last := body[-1:].text(key)[0]) and last not in known[0]:
        source.notes.append(f"line {body.lines[-1]} was taken for totals")
        body = body[:-1]
    filled = [at for at, heading in enumerate(headings) if heading != _INDEX and body.column(at).any()]
    mark = network.hints.decimal_mark
    columns = {headings[at]: ungrouped(body.text(at), mark) for at in filled if at != key or is_nameless}
    for heading, words in columns.items():
        if doubt := thousands_doubt(words, mark):
            network.warnings.append(f"in column {heading} of {source.path.name}, {doubt}")
    people = listing.names.head(len(body)) if is_nameless else _people(source, body, key)
    # A person may be listed twice, but only in the same words.
    is_first = pl.DataFrame(
        [people.alias("person"), *(each.alias(f"{at}") for at, each in enumerate(columns.values()))]
    )
    kept = is_first.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    for at in (kept & ~people.is_first_distinct()).arg_true():
        source.refuse(int(body.lines[at]), f"{people[at]} has a second row, with other values.")
    people, table = people.filter(kept), typed({name: each.filter(kept) for name, each in columns.items()})
    if listing.is_unlabelled:
        listing = _lined_up(network, source, listing, people)
        spellings = [listing.names]
    names = max(spellings, key=lambda each: int(each.is_in(people.implode()).sum()))
    added = people.filter(~people.is_in(names.implode()))
    _report(
        network,
        source,
        "the order" if is_nameless else f"column {headings[key]}",
        names.filter(~names.is_in(people.implode())),
        len(names),
        added,
    )
    rows = pl.concat([names.alias(""), added.alias("")]).cast(pl.Enum(people), strict=False).to_physical()
    own = listing.attributes.drop(table.columns, strict=False)
    own = pl.concat([own, own.clear(len(added))]) if own.width else own
    attributes = pl.DataFrame([*own, *(column.gather(rows) for column in table)])
    order = None if listing.order is None else pl.concat([listing.order.alias(""), added.alias("")])
    unlisted = listing.names.filter(~names.is_in(people.implode())).to_list()
    names = pl.concat([listing.names.alias(""), added.alias("")])
    return replace(listing, names=names, attributes=attributes, ids=None, order=order, unlisted=unlisted)


def _is_attribute(headings: list[str], body: Table, key: int) -> bool:
    """Tell whether the column that best names the people does not: it repeats itself, or is a number such as age."""
    if PERSON.fullmatch(headings[key]):
        return False
    values = body.values[body.column(key)]
    is_count = any(set(values) == set(range(start, start + len(body))) for start in (0, 1))
    is_measure = TRAIT.fullmatch(headings[key]) or (values % 1 > 0).any() or len(headings) == 1
    return not body.is_key(key) or bool(body.is_number[body.column(key)].all() and is_measure and not is_count)


def _lined_up(network: Source, table: Source, listing: Listing, people: pl.Series) -> Listing:
    """Name the rows of a matrix that has no labels: by the table's numbers, from 0 or from 1, or else in its order."""
    size, name = len(listing.names), table.path.name
    if listing.names[0] != "0" and people.is_in(listing.names.implode()).any():
        return listing
    counts = [counting(size, start) for start in (0, 1)]
    fits = [each for each in counts if people.is_in(each.implode()).all() or each.is_in(people.implode()).all()]
    if len(fits) == 1 or (fits and "0" in people):
        network.notes.append(f"its rows have no labels, and were counted from {fits[0][0]} to match {name}")
        return replace(listing, names=fits[0])
    if len(people) != size:
        network.refuse(
            None, f"its {size:,} rows have no labels, so {name} needs a row for each, in order. It has {len(people):,}."
        )
    network.warnings.append(f"its rows have no labels, and were taken to be the people of {name}, in that order")
    return replace(listing, names=people, order=listing.names)


def _of_frame(frame: Any) -> Source:
    if isinstance(frame, pl.DataFrame):
        text = frame.select(name for name, kind in frame.schema.items() if not kind.is_nested()).write_csv(
            separator="\t"
        )
    else:
        text = frame.reset_index(names=frame.index.name or _INDEX, allow_duplicates=True).to_csv(sep="\t", index=False)
    return decoded(Path("nodes"), text.encode(), Hints(header=True, delimiter="tab", comments=False))


def _rows(source: Source, known: pl.Series) -> tuple[list[str], Table]:
    """Return the table's headings and its body. Columns without a heading go by their numbers."""
    table, comments, delimiter = read_rows(source)
    lines = pl.Series(source.text[:100_000].split("\n")).str.strip_chars()
    if delimiter == " " and (lines.is_in(known) & lines.str.contains(" ")).any():
        table = split(source, "\t")
    if not len(table):
        source.refuse(None, "a table of people needs a row for each.")
    if (
        table.width > 1
        and (titles := count_titles(table)) < len(table)
        and not bare(table[:titles].text(0)).is_in(known).any()
    ):
        source.notes.extend(f"line {line} was taken for a title" for line in table.lines[:titles])
        table = table[titles:]
    # Headings may be grouped under a row of others.
    has_ids = [any(field and PERSON.fullmatch(field) for field in row.fields) for row in table.head(2)]
    if has_ids == [False, True] and _is_headed(table, known) and _is_headed(table[1:], known):
        source.notes.append(f"line {table.lines[0]} was taken for a title")
        table = table[1:]
    headings: list[str] = []
    if source.hints.header or _is_headed(table, known):
        headings, table = table.row(0).fields, table[1:]
        # R leaves out the heading of its row names.
        headings = [""] * bool(len(table) and (table.widths == len(headings) + 1).all()) + headings
        table = table[(table.text(0) != headings[0]).to_numpy() | (table.text(1) != "".join(headings[1:2])).to_numpy()]
    elif len(above := comments[comments.lines < table.lines[0]]) and above.widths[-1] == table.width > 1:
        headings = [field.lstrip("#% ") for field in above.row(-1).fields]
    if not len(table):
        source.refuse(None, "a table of people needs a row for each.")
    width = len(headings) or int(table.widths[0] if delimiter == " " else table.width)
    rows, codes = table.after(width).flat()
    for row in rows[codes != 0]:
        source.refuse(
            int(table.lines[row]), f"this has more than {width} cells. A cell that holds the delimiter needs quotes."
        )
    headings = [heading or str(at + 1) for at, heading in enumerate(headings or [""] * width)]
    for at, heading in enumerate(headings):
        if heading in headings[:at]:
            headings[at] = f"{heading}.{at + 1}"
    return headings, table


def _is_headed(table: Table, known: pl.Series) -> bool:
    first, body = table.row(0).fields, table[1:]
    if bare(pl.Series(first[:1])).is_in(known).any():
        return False
    if PERSON.fullmatch(first[0]):
        return True
    alike = []
    for at, code in enumerate(table[:1].flat()[1]):
        below = body.used(body.column(at))
        is_word = not table.is_number[code] and not re.fullmatch(MISSING, first[at])
        if is_word and below.any() and table.is_number[below].all():
            return True
        alike.append(code and (below[code] or table.is_number[code]))
    return not any(alike)


def _key(headings: list[str], body: Table, known: pl.Series) -> int:
    """Find the column that names the people. Ages and row numbers may match by chance, so headings and order count."""
    is_known = bare(body.words).is_in(known).to_numpy()
    found = [body.used(body.column(at)) for at in range(len(headings))]
    counts = [int((used & is_known).sum()) for used in found]
    named = [at for at, heading in enumerate(headings) if PERSON.fullmatch(heading)]
    if any(counts[at] for at in named):
        return max(named, key=lambda at: counts[at])
    first = int(headings[0] == _INDEX and len(headings) > 1)
    # R numbers the rows in a first column without a heading.
    if (
        headings[0] == "1"
        and headings[1:2] != ["2"]
        and _counts_rows(body)
        and (rivals := _rivals(headings, body, known, 0))
    ):
        return rivals[0]
    is_measure = body.values % 1 > 0
    possible = [
        at
        for at, used in enumerate(found)
        if 2 * used.sum() > len(body) and body.column(at).all() and not (used & is_measure).any()
    ]
    best = max(possible, key=lambda at: counts[at], default=first)
    if named:
        return named[0] if headings[best] == _INDEX or not counts[best] else best
    return first if first in possible and 2 * counts[first] >= counts[best] else best


def _counts_rows(body: Table) -> bool:
    return any(
        body.text(0).equals(pl.int_range(start, start + len(body), eager=True).cast(pl.String)) for start in (0, 1)
    )


def _rivals(headings: list[str], body: Table, known: pl.Series, key: int) -> list[int]:
    """Find the other columns that would name as many of the network's people, in another order."""
    ours = bare(body.text(key))
    if PERSON.fullmatch(headings[key]) or not (matched := ours.is_in(known).sum()):
        return []
    others = {at: bare(body.text(at)) for at, heading in enumerate(headings) if at != key and heading != _INDEX}
    return [
        at
        for at, theirs in others.items()
        if theirs.n_unique() == len(body) and theirs.is_in(known).sum() >= matched and not theirs.equals(ours)
    ]


def _people(source: Source, body: Table, key: int) -> pl.Series:
    if (blank := body.column(key) == 0).any():
        source.refuse(body.first(blank).line, f"this row has no name in column {key + 1}.")
    return bare(body.text(key))


def _report(network: Source, table: Source, column: str, absent: pl.Series, size: int, added: pl.Series) -> None:
    matched, name = size - len(absent), table.path.name
    said = f"{column} of {name} matched {matched:,} of its {size:,} people, and added {len(added):,} with no ties"
    said += f" ({listed(added.to_list(), 3)})" if len(added) else ""
    network.notes.extend([said, *(f"in {name}, {note}" for note in table.notes)])
    theirs = f", which has {listed(added[:3].to_list())}" if len(added) else ""
    if not matched:
        ours = listed(absent[:3].to_list())
        network.warnings.append(f"none of its people, such as {ours}, is in {name}{theirs}. Spell them alike")
    elif len(absent):
        ours = listed(absent[:3].to_list())
        network.warnings.append(
            f"{name} lacks {len(absent):,} of its people, such as {ours}, who get no attributes from it"
        )
