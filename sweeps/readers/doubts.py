"""These checks doubt that a table's first two columns are the ends of edges. Each names the key that settles it."""

import re

from sweeps.readers.cells import Mask, Row, Table, distinct_pairs
from sweeps.readers.headings import HEADING, PERSON, TRAIT, names_no_person
from sweeps.readers.source import Source

MOMENT = r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{2,4}( .*)?|\d\d?:\d\d.*"
_MOST_LAYERS = 50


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
    advice = f"Say which do, with columns=[{first},{first + 1}] or columns=[{ends[0] + first},{ends[1] + first}]."
    odd = min({0, 1} - set(ends))
    if body.used(body.column(odd)).sum() <= min(_MOST_LAYERS, len(body) / 2):
        advice += f" If column {odd + first} names layers, add layers={odd + first}."
    source.refuse(int(body.lines[0]), f"the first two columns may not hold the ends of the edges. {advice}")


def check_is_no_node_table(source: Source, body: Table, header: Row | None, ends: tuple[int, int]) -> None:
    """Refuse a table that has a row for each person, and then their sex or class."""
    if len(body) < 3 or not body.is_key(ends[0]) or ends[1] != ends[0] + 1 or likelier_ends(body.after(ends[0])):
        return
    people, second = (body.used(body.column(end)) for end in ends)
    is_apart, kinds = not (people & second).any(), second.sum()
    if header and len(header.fields) > ends[1]:
        key, other = (header.fields[end] for end in ends)
        if HEADING.fullmatch(other) and other.lower() != "name":
            return
        is_id = PERSON.fullmatch(key) and re.search("(?i)id|name|label|node|vertex", key)
        if TRAIT.fullmatch(other) and (is_apart or other.lower() != "name"):
            _refuse_node_table(source, header.line, ends)
        if is_id and (is_apart or (body.width > 3 and 10 * kinds <= len(body))):
            _refuse_node_table(source, header.line, ends)
    further = body.used(body.column(ends[1] + 1))
    has_text = not body.is_number[second].any() and (further & ~body.is_number).any()
    is_mixed = body.is_number[people].all() and not body.is_number[second].any()
    if is_apart and 1 < kinds <= len(body) / 2 and (has_text or is_mixed):
        _refuse_node_table(source, int(body.lines[0]), ends)


def _refuse_node_table(source: Source, line: int, ends: tuple[int, int]) -> None:
    source.refuse(
        line,
        "this looks like a table of people and their attributes, not of ties. Give it as nodes=, and the ties as "
        f"path=. If it does list ties, say columns=[{ends[0] + 1},{ends[1] + 1}].",
    )
