"""These checks doubt that a table's first two columns are the ends of edges. Each names the key that settles it."""

import re
from typing import Any, NoReturn

from sweeps.readers.cells import MISSING, Mask, Row, Table, all_numbers, distinct_pairs
from sweeps.readers.headings import PERSON, TRAIT, are_alike, named_ends, names_no_person, paired_ends
from sweeps.readers.source import Source

MOMENT = r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{2,4}( .*)?|\d\d?:\d\d.*"
_MOST_LAYERS = 50
_MOST_COLUMNS = 200


def _overlap(one: Mask, other: Mask) -> float:
    return float((one & other).sum() / max(1, one.sum(), other.sum()))


def likelier_ends(body: Table) -> tuple[int, int] | None:
    """Return the third column and an earlier one, if they hold the same names and the other ids, times or layers."""
    if (body.widths < 3).any():
        return None
    columns = [body.column(column) for column in range(3)]
    names = [body.used(column) for column in columns]
    usual, loops = _overlap(names[0], names[1]), int((columns[0] == columns[1]).sum())
    numbering = names[0].sum() == len(body) >= 1.5 * names[1].sum()
    for end, odd in (1, 0), (0, 1):
        overlap, common = _overlap(names[end], names[2]), (names[end] & names[2]).sum()
        if overlap < 0.4 or common < 2:
            continue
        if common >= 5 and (not usual or (numbering and end == 1)):
            return end, 2
        # Weights and times that look like names meet their own row's name now and then. The other end seldom does.
        own_loops = int((columns[end] == columns[2]).sum())
        if own_loops > (0.2 * len(body) if common >= 20 and overlap >= 4 * usual else 0):
            continue
        values = body.values[columns[odd]]
        is_clock = names[odd].sum() > 2 and not (names[odd] & names[2]).any() and (values[1:] >= values[:-1]).all()
        is_untidy = loops or distinct_pairs(columns[0], columns[1]) < len(body)
        if overlap >= 1.5 * usual and (is_untidy or is_clock or not body.is_number[names[2]].any()):
            return end, 2
        if loops >= 3 and overlap >= 0.6 and len(body) >= 4 * common:
            return end, 2
    return None


def check_ends(source: Source, body: Table, header: Row | None, skipped: int) -> None:
    """Refuse a table whose first columns may not be the ends of edges. `skipped` is 1 after a column of row names."""
    body, first = body.after(skipped), skipped + 1
    if body.width < 3:
        return
    is_measure = body.matching(MOMENT) | (body.values % 1 > 0)
    headings = header.fields[skipped:] if header else []
    plausible = [
        column
        for column in range(min(body.width, 10))
        if not is_measure[body.column(column)].all() and not any(map(names_no_person, headings[column : column + 1]))
    ]
    ends = likelier_ends(body)
    if len(plausible) > 1 and plausible[:2] != [0, 1] and not (ends and set(ends) <= set(plausible)):
        shared = (body.used(body.column(0)) & body.used(body.column(1))).any()
        ends = None if shared and not headings and 0 in plausible else (plausible[0], plausible[1])
    if ends is None:
        return
    likelier: dict[str, Any] = {"columns": (ends[0] + first, ends[1] + first)}
    readings, odd = [{"columns": (first, first + 1)}, likelier], min({0, 1} - set(ends), default=0)
    if body.used(body.column(odd)).sum() <= min(_MOST_LAYERS, len(body) / 2):
        readings.append(likelier | {"layers": str(odd + first)})
    source.ask(int(body.lines[0]), "the first two columns may not hold the ends of the edges.", *readings)


def has_row_for_each(body: Table, column: int = 0) -> bool:
    """Tell whether nearly every row has a person of its own in this column."""
    return bool(body.used(body.column(column)).sum() >= 0.9 * len(body))


def naming_columns(body: Table, key: int = 0) -> list[int]:
    """Find the later columns that may name the people of the column `key`."""
    people, found = body.used(body.column(key)), []
    is_nobody = (body.matching(MISSING) | (body.values <= 0)) & ~people
    for column in range(key + 1, min(body.width, _MOST_COLUMNS)):
        codes = body.column(column)
        codes = codes[~is_nobody[codes]]
        named = body.used(codes)
        # A few small numbers, over and over, are codes such as those for sex, though some people have them as ids.
        is_code = body.is_number[named].all() and named.sum() <= max(0.2 * len(codes), 2 * (len(codes) > 4))
        if 2 * (named & people).sum() >= named.sum() > 0 and not is_code:
            found.append(column)
    return found


def check_is_no_node_table(source: Source, body: Table, header: Row | None, ends: tuple[int, int]) -> None:
    """Refuse a table that may have a row for each person, unless its headings or its names show that it lists ties."""
    headings = [header.fields[end] for end in ends if end < len(header.fields)] if header else []
    if len(body) < 3 or ends[1] != ends[0] + 1 or paired_ends(headings):
        return
    if header and are_alike(headings):
        if not are_alike(header.fields[ends[1] :][:2]):
            return
        headings = []  # V1, V2 and V3 say nothing.
    one, other = (body.used(body.column(end)) for end in ends)
    shared, kinds, further = (one & other).sum(), other.sum(), body.width - ends[1] - 1
    is_keyed, is_numeric = has_row_for_each(body, ends[0]), body.is_number[other].all()
    is_apart = 2 * shared < min(one.sum(), kinds)
    naming = [each for each in naming_columns(body, ends[0]) if each != ends[1]] if is_keyed else []
    if not is_numeric and not is_apart:
        is_doubtful = (bool(naming) and not all(body.is_number[body.column(each)].any() for each in naming)) or (
            is_keyed and len(headings) == 2 and all(map(PERSON.fullmatch, headings))
        )
    elif header and len(headings) == 2:
        has_id = PERSON.fullmatch(headings[0]) and re.search("(?i)id|name|label", headings[0])
        if named_ends(Row(0, headings)) and not all(map(PERSON.fullmatch, headings)) and not (has_id and is_apart):
            return
        has_traits = any(map(TRAIT.fullmatch, header.fields[: None if is_apart else ends[1] + 1]))
        is_panel = bool(has_id) and is_apart and further > 0
        # Each may name one other person. A trait would have few values, or others than the people's.
        names_one = not (is_apart or has_id or further) and 2 * kinds > len(body)
        is_doubtful = (
            (is_keyed and not names_one) or has_traits or is_panel or (further > 0 and has_row_for_each(body, ends[1]))
        )
        if is_keyed and not is_doubtful:
            source.warnings.append(
                f"each {headings[0]} has one row, and {headings[1]} was taken to name another person. If it is an "
                "attribute, give this table as nodes=, and the ties as path="
            )
    else:
        is_mixed = body.is_number[one].all() != is_numeric
        has_text = not is_numeric and (body.used(body.column(ends[1] + 1)) & ~body.is_number).any()
        is_long = len(body) >= 5 and (is_apart or further > 1 or 5 * kinds <= len(body))
        is_doubtful = bool(is_keyed and kinds > 1 and (is_long or (not shared and (is_mixed or has_text))))
    # A first column that numbers the ties, or times them, is left to `check_ends`.
    if is_doubtful and (header or naming or not likelier_ends(body.after(ends[0]))):
        ask_about_people(source, body, header, ends[0])


def ask_about_people(source: Source, body: Table, header: Row | None, key: int = 0, *more: dict[str, Any]) -> NoReturn:
    """Refuse a table with a row for each person, and offer the columns that may hold their ties."""
    # The people's own column may follow one of row numbers, or of classes.
    keyed = (each for each in range(key, key + 3) if has_row_for_each(body, each))
    ego, naming = next(((each, found) for each in keyed if (found := naming_columns(body, each))), (key, []))
    readings: list[dict[str, Any]] = [*more]
    if naming and naming != [key + 1]:
        readings.insert(0, {"format": "adjlist", "columns": tuple(column + 1 for column in (ego, *naming))})
    if likelier_ends(body.after(key)) == (1, 2):
        readings.append({"columns": (key + 2, key + 3)})
    if not naming or ego != key or key + 1 in naming:
        readings.append({"columns": (key + 1, key + 2)})
    if header and source.hints.header is None and not is_header(header, body):
        readings = [each | {"header": True} for each in readings]
    source.ask(
        header.line if header else int(body.lines[0]),
        "this looks like a table of people and their attributes. If so, give it as nodes=, and the ties as path=. "
        "If it does list ties, their columns must be named.",
        *readings,
    )


def is_header(row: Row | None, body: Table) -> bool:
    """Tell whether a row above lists of nominations is their header: it has words, and none of them recurs."""
    fields = list(filter(None, row.fields)) if row else []
    return len(fields) > 1 and not all_numbers(fields) and not body.distinct(body.flat()[1]).is_in(fields).any()
