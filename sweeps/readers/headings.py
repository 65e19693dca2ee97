"""This module tells from their headings what a table's columns hold."""

import re

from sweeps.readers.cells import Row

MOST_PREAMBLE = 10
"""Rows of titles and headings."""

_WORDS = (
    "source|target|from|to|src|dst|dest|destination|origin|start|end|head|tail|node|vertex|id|name|ego|alter|sender|"
    "receiver|recipient|person|friend|user|actor|author|follower|followee|parent|child|first|second"
)
HEADING = re.compile(rf"[#%:\s]*((?:(?:{_WORDS})[\s_.:-]*)+[12ab]?|v[12])", re.IGNORECASE)
PERSON = re.compile(r"(?i)[#\s]*((node|vertex|person|actor|user|student|ego)?[\s_.-]*(id|name|label)?|index)")
WEIGHT = re.compile(r"(?i)((edge|tie|link)[\s_.-]*)?(weights?|w|wt|value|strength|count|freq(uency)?|sign)|ties?")
LAYER = re.compile(r"(?i)((edge|tie|link)[\s_.-]*)?(layer|relation(ship)?|type|kind)([\s_.-]*(id|name|type))?")
TIME = re.compile(r"(?i)(.*[\s_.-])?(t|ts|time|timestamp|date|datetime|day|week|month|year|wave|when|onset|terminus)")
TRAIT = re.compile(r"(?i)sex|gender|age|grade|race|ethnicity|class|status|role|name|label")
_PAIRS = ("source", "target"), ("from", "to"), ("ego", "alter"), ("sender", "receiver"), ("sender", "recipient")
_STEMS = ("send|source|src|from|ego|i$|u$", "rec[ei]|target|dst|dest|to(?![a-z])|alter|j$|v$")


def paired_ends(fields: list[str]) -> tuple[int, int] | None:
    words = [field.lower() for field in fields]
    for first, second in _PAIRS:
        if first in words and second in words:
            return words.index(first), words.index(second)
    return None


def named_ends(row: Row) -> tuple[int, int] | None:
    """Return the columns of an edge's two ends, if this row reads like a header."""
    if ends := paired_ends(row.fields):
        return ends
    columns = [column for column, field in enumerate(row.fields[:3]) if HEADING.fullmatch(field)]
    if columns == [0, 1] or (columns == [1, 2] and not row.fields[0]):
        return columns[0], columns[1]
    if len(row.fields) > 2 and any(map(names_no_person, row.fields[:2])):
        sources, targets = (
            [column for column, field in enumerate(row.fields) if re.match(stem, field, re.IGNORECASE)]
            for stem in _STEMS
        )
        if len(sources) == len(targets) == 1:
            return sources[0], targets[0]
    return None


def are_alike(headings: list[str]) -> bool:
    """Tell whether two headings differ only in a last number or letter, as those of an edge's ends often do."""
    stems = {re.sub(r"(?i)(\d+|(?<![a-z])[a-z]|(?-i:(?<=[a-z])[A-Z]))$", "", heading) for heading in headings}
    return len(headings) == 2 and len(stems) == 1


def names_no_person(heading: str) -> bool:
    return bool(TIME.fullmatch(heading) or LAYER.fullmatch(heading) or heading.lower() == "weight")


def numbered_groups(fields: list[str]) -> dict[str, list[int]]:
    """Return the columns of each family such as friend1, friend2."""
    groups: dict[str, list[int]] = {}
    for column, field in enumerate(fields):
        if found := re.fullmatch(r"(.*?[^\W\d_])[\s_.#-]*\d+", field):
            groups.setdefault(found[1], []).append(column)
    return {stem: columns for stem, columns in groups.items() if len(columns) > 1}
