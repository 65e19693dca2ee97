"""Delimited text as a table: which delimiter it has, where its fields part, and which of its lines are comments."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.readers.cells import NUMBER, Table, all_numbers, numbers_in, ungrouped
from sweeps.readers.headings import HEADING
from sweeps.readers.source import Source
from tipping_core.values import MAX_EDGES

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "space": " "}
_COMMENT = r"^\s*(#|%|//)"
_TAG = r"[#%]\w.*"
_SPACED = re.compile(r"""\s*(\d+\s+\d+(\s.*)?|\S+\s+\S+\s+\{.*|[^\s,]+\s+[^\s,]+\s+-?\d+,\d+\s*)""")
_QUOTED = r'"(?:[^"]|"")*"'
_BREAK = "\0"
"""Stands for a line break within quotes. No source holds one."""
_SAMPLE = 500
_CHUNK = 2**20
"""Characters that are split at once. Only their codes are kept, so memory follows the cells."""


def _chunks(text: str, line: int = 1) -> Iterator[pl.DataFrame]:
    """The lines that are neither blank nor a Markdown fence, with their numbers."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        chunk = text[start:end]
        lines = pl.Series("text", [chunk]).str.split("\n")[0].alias("text").to_frame().with_row_index("line", line)
        if _BREAK in chunk:
            breaks = pl.col("text").str.count_matches(_BREAK, literal=True)
            lines = lines.with_columns(
                pl.col("line") + breaks.cum_sum() - breaks, pl.col("text").str.replace_all(_BREAK, " ", literal=True)
            )
        yield lines.filter(pl.col("text").str.contains(r'[^\s;,"]') & ~pl.col("text").str.starts_with("```"))
        start, line = end, line + chunk.count("\n") + chunk.count(_BREAK)


def _fields(lines: pl.Series, delimiter: str) -> tuple[pl.Series, pl.Series]:
    """The fields of all the lines, end to end, and how many each line has. A quote that is not closed gives null."""
    has_quotes = lines.str.contains("[\"']" if delimiter == " " else '"').any()
    if delimiter == " ":
        if has_quotes:
            rows = lines.str.extract_all(rf"(?:{_QUOTED}|'[^']*')(?:\s|$)|\S+")
        elif lines.str.contains(r"[^\S ]|  |^ | $").any():
            rows = lines.str.replace_all(r"\s+", " ").str.strip_chars().str.split(" ")
        else:
            rows = lines.str.split(" ")
    elif has_quotes:
        mark = rf"\x{{{ord(delimiter):x}}}"
        rows = (lines + delimiter).str.extract_all(rf"(?: *{_QUOTED})?[^{mark}]*{mark}")
    else:
        rows = lines.str.split(delimiter)
    field = pl.col("text").explode()
    if has_quotes and delimiter == " ":
        field = field.str.strip_chars_end().str.replace(r"""^(?:"((?:[^"]|"")*)"|'([^']*)')$""", "${1}${2}")
        field = field.str.replace_all('""', '"', literal=True)
    elif has_quotes:
        field = field.str.strip_suffix(delimiter).str.strip_chars_start(" ")
        inner = field.str.replace(r'^"((?:[^"]|"")*)"', "${1}").str.replace_all('""', '"', literal=True)
        is_closed = field.str.contains(rf'^{_QUOTED}(?:[^"]|$)')
        field = pl.when(~field.str.starts_with('"')).then(field).when(is_closed).then(inner).str.strip_chars()
    elif delimiter != " ":
        field = field.str.strip_chars()
    return rows.to_frame().select(field).to_series(), rows.list.len()


def split(source: Source, delimiter: str, text: str | None = None, line: int = 1) -> Table:
    """Every line that is not blank, of the source or of a part that begins at this line."""
    return _split(source, delimiter, source.text if text is None else text, line)[0]


def _split(source: Source, delimiter: str, text: str, line: int = 1) -> tuple[Table, NDArray[np.bool_]]:
    """Also which rows begin like comments."""
    words = pl.Categories.random()
    # The empty word gets the code 0, and this series keeps the codes alive between chunks.
    blank = pl.Series([""], dtype=pl.Categorical(words))
    # These grow in place, where joining a list of arrays would need twice the memory.
    buffers, count = [bytearray() for _ in range(4)], 0
    for lines in _chunks(text, line):
        if lines.is_empty():
            continue
        if (count := count + len(lines)) > MAX_EDGES:
            source.refuse(None, f"the limit on a table is {MAX_EDGES:,} rows.")
        fields, widths = _fields(lines["text"], delimiter)
        marked = lines["text"].str.contains(_COMMENT).to_numpy()
        unclosed = np.searchsorted(widths.cum_sum().to_numpy(), fields.is_null().arg_true().to_numpy(), "right")
        for row in unclosed[~marked[unclosed]]:
            if _BREAK in text or _BREAK not in (joined := _join_quoted_lines(text, delimiter)):
                source.refuse(lines["line"][int(row)], "a quote is not closed.")
            return _split(source, delimiter, joined, line)
        codes = fields.fill_null("").cast(blank.dtype).to_physical()
        for buffer, part in zip(buffers, (codes, widths, lines["line"], marked), strict=True):
            buffer += np.asarray(part).tobytes()
    cells, sizes, numbers = (np.frombuffer(buffer, np.uint32) for buffer in buffers[:3])
    used = pl.Series(np.arange(cells.max(initial=0) + 1, dtype=np.uint32))
    # Polars 2 refuses the cast, and 1.36 has nothing else.
    vocabulary = used.cat.to(blank.dtype) if hasattr(used.cat, "to") else used.cast(blank.dtype)
    return Table.of(vocabulary.cast(pl.String), cells, sizes, numbers), np.frombuffer(buffers[3], bool)


def _join_quoted_lines(text: str, delimiter: str) -> str:
    mark = re.escape(delimiter)
    quoted = rf'(?<![^{mark}\n]) *"(?:[^"]++|"")*+"(?= *(?:{mark}|\n|\Z))'
    return re.sub(quoted, lambda found: found[0].replace("\n", _BREAK), text)


def _sample(text: str) -> list[str]:
    """Lines from all over the text, with comments only if there is nothing else."""
    if len(text) > _CHUNK:
        pieces = (text[start : start + 2**16] for start in range(0, len(text), len(text) // 16))
        middles = (piece.partition("\n")[2].rpartition("\n")[0] for piece in pieces)
        text = "\n".join([text[: 2**16], *middles])
    lines = re.findall(r'(?m)^[ \t;,"]*+[^\s].*', text)
    return [line for line in lines if not re.match(_COMMENT, line)] or lines


def _sniff(lines: list[str], has_names: bool) -> str:
    """Find the delimiter that splits most lines. Spaces come last, as names hold them, unless rows plainly use them."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[:: max(1, len(lines) // _SAMPLE)]]
    counts = {mark: sum(mark in line.strip(" ") for line in sample) for mark in ("\t;|," if has_names else "\t;,")}
    if has_names:
        # A comma may be a decimal one, so it comes last. A table of one column has no delimiter.
        is_one_column = "," not in "".join(sample[:1]) and all(map(NUMBER.fullmatch, map(str.strip, sample[1:])))
        return next(
            (mark for mark in counts if 2 * counts[mark] > len(sample) and not is_one_column),
            "\t" if is_one_column else ",",
        )
    best = max(counts, key=lambda mark: counts[mark])
    if 2 * counts[best] < len(sample):
        return " "
    plainly_spaced = 2 * sum(bool(_SPACED.fullmatch(line)) for line in sample) > len(sample)
    return " " if plainly_spaced and (best == "," or counts[best] < len(sample)) else best


def read_rows(source: Source, has_names: bool = False) -> tuple[Table, Table, str]:
    """Return the rows that are neither empty nor comments; the comments; and the delimiter.

    A table that `has_names` above its columns is never parted by spaces.
    """
    delimiter, text = DELIMITERS.get(source.hints.delimiter or ""), source.text
    if excel := re.match(r"(\s*)sep=(.) *(?=\n|\Z)", text):
        delimiter, text = delimiter or excel[2], excel[1] + text[excel.end() :]
    delimiter = delimiter or _sniff(_sample(text), has_names)
    table, marked = _split(source, delimiter, text)
    if mark := source.hints.decimal_mark:
        values = numbers_in(ungrouped(table.words, mark)).to_numpy()
        table = replace(table, values=np.where(np.isinf(values), np.nan, values))
    if source.hints.comments is False or not marked.any():
        return table, table[:0], delimiter
    if source.hints.comments is None and table.matching(_TAG)[table.column(0)].any():
        marked[marked] = ~_are_edges(source, table[marked], table[~marked])
    return table[~marked], table[marked], delimiter


def _are_edges(source: Source, marked: Table, rows: Table) -> NDArray[np.bool_]:
    """Of the lines that begin like comments, those whose first name merely begins with such a mark: #tag,other."""
    widths = np.unique(rows.widths) if len(rows) else marked.widths[-1:]
    is_tag = marked.matching(_TAG) & ~marked.matching(f"(?i){HEADING.pattern}")
    shaped = np.isin(marked.widths, widths[widths > 1]) & is_tag[marked.column(0)]
    last = rows[-_SAMPLE:].head(_SAMPLE)
    if not shaped.any() or (last and all_numbers(field for row in last[1:] or last for field in row.fields[:2])):
        return np.zeros(len(marked), bool)
    if not rows.used(rows.column(0), rows.column(1), marked[shaped].column(1))[marked[shaped].column(0)].any():
        source.ask(
            marked[shaped].row(0).line, "this may be a comment or an edge.", {"comments": True}, {"comments": False}
        )
    return shaped
