"""Delimited text as rows of fields: which delimiter it has, and which of its lines are comments."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from sweeps.networks.source import Source

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "space": " "}
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d{1,3})?")
MOST_PREAMBLE = 10
"""Rows of titles and headings."""

_WORDS = (
    "source|target|from|to|src|dst|dest|destination|origin|start|end|head|tail|node|vertex|id|name|ego|alter|sender|"
    "receiver|recipient|person|friend|user|actor|author|follower|followee|parent|child|first|second"
)
HEADING = re.compile(rf"[#%:\s]*((?:(?:{_WORDS})[\s_.:-]*)+[12ab]?|v[12])", re.IGNORECASE)
_COMMENT = ("#", "%", "//")
_SPACED = re.compile(r"""\s*(\d+\s+\d+(\s.*)?|\S+\s+\S+\s+(\{.*|-?\d+,\d+\s*))""")
_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")
_SAMPLE = 500


class Row(NamedTuple):
    line: int
    fields: list[str]


def all_numbers(fields: Iterable[str]) -> bool:
    return all(NUMBER.fullmatch(field) for field in fields)


def split(line: str, delimiter: str) -> list[str]:
    """Raises csv.Error for a quote that is not closed."""
    if delimiter == " ":
        quoted = '"' in line or "'" in line
        return ["".join(parts).replace('""', '"') for parts in _WORD.findall(line)] if quoted else line.split()
    if '"' in line:
        fields = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
        if fields[-1].endswith("\n"):
            raise csv.Error
    else:
        fields = line.split(delimiter)
    return [field.strip() for field in fields]


def _sniff(lines: list[str]) -> str:
    """The delimiter that splits most lines. Spaces come last, as names hold them, unless rows plainly use them."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[:: max(1, len(lines) // _SAMPLE)]]
    counts = {mark: sum(mark in line.strip(" ") for line in sample) for mark in "\t;,"}
    best = max(counts, key=lambda mark: counts[mark])
    if 2 * counts[best] < len(sample):
        return " "
    plainly_spaced = 2 * sum(bool(_SPACED.fullmatch(line)) for line in sample) > len(sample)
    return " " if plainly_spaced and (best == "," or counts[best] < len(sample)) else best


def read_rows(source: Source) -> tuple[list[Row], str]:
    """The rows that are neither empty nor comments, and the delimiter."""
    lines = [(number, line) for number, line in source.lines() if line.strip(' \t;,"')]
    delimiter = DELIMITERS.get(source.hints.delimiter or "")
    if lines and (excel := re.fullmatch(r"sep=(.) *", lines[0][1])):
        delimiter, lines = delimiter or excel[1], lines[1:]
    marked = {number for number, line in lines if line.lstrip().startswith(_COMMENT)}
    delimiter = delimiter or _sniff(
        [line for number, line in lines if number not in marked or len(marked) == len(lines)]
    )
    rows: list[Row] = []
    doubtful: list[Row] = []
    for number, line in lines:
        try:
            (doubtful if number in marked else rows).append(Row(number, split(line, delimiter)))
        except csv.Error:
            if number not in marked:
                source.refuse(number, "a quote is not closed.")
    return sorted(rows + _edges_among(source, doubtful, rows)), delimiter


def _edges_among(source: Source, marked: list[Row], rows: list[Row]) -> list[Row]:
    """Of the lines that begin like comments, those whose first name merely begins with such a mark: #tag,other."""
    if source.hints.comments is not None or not marked:
        return [] if source.hints.comments else marked
    widths = {len(row.fields) for row in rows} or {len(marked[-1].fields)}
    shaped = [
        row
        for row in marked
        if len(row.fields) in widths - {1}
        and re.match(r"[#%]\w", row.fields[0])
        and not HEADING.fullmatch(row.fields[0])
    ]
    if not shaped or (rows and all_numbers(field for row in rows[-_SAMPLE:][1:] or rows for field in row.fields[:2])):
        return []
    names = {field for row in rows for field in row.fields[:2]} | {row.fields[1] for row in shaped}
    if not any(name.startswith(("#", "%")) for name in names if name in {row.fields[0] for row in shaped[:_SAMPLE]}):
        source.refuse(
            shaped[0].line, "this may be a comment or an edge. Say which, with comments=true or comments=false."
        )
    return shaped
