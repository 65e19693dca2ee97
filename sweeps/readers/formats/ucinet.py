"""This module reads UCINET's DL: matrices, half matrices, and lists of edges or of nodes, with one mode or two."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from sweeps.readers.cells import MISSING, Codes, Table
from sweeps.readers.listing import Listing, counting, joined, matrix_ties, ties_of, two_modes
from sweeps.readers.rows import split
from sweeps.readers.source import Source
from tipping_core.values import MAX_AGENTS, counted

_LAYOUTS = {
    "fullmatrix": "f(ull.*|m)",
    "lowerhalf": "l(ower.*|h)",
    "upperhalf": "u(pper.*|h)",
    "edgelist1": "(edgelist|el)1?",
    "edgelist2": "(edgelist|el)2",
    "nodelist1": "(nodelist|nl)1?",
    "nodelist1b": "(nodelist|nl)1b",
    "nodelist2": "(nodelist|nl)2",
}
_EMBEDDED = re.compile(r"(?i)\b(?:(row|col)\w*\s+)?labels\s*[=:]?\s*embedded\b:?|^\s*embedded\b:?", re.MULTILINE)
_LABELS = re.compile(r"(?i)\b(?:(row|col|level|matrix)[a-z]*\s+)?labels\s*:")
_SETTING = re.compile(r"(?i)\b(n|nr|nc|nm|nl|nrows?|ncols?|nmat|nrel)\s*[=\s]\s*(\d{1,12})\b")
_FORMAT = re.compile(r"(?i)\bformat\s*[=:\s]\s*(\w+)")


@dataclass(frozen=True)
class _Header:
    """A header says how the data of a DL file are laid out."""

    layout: str
    shape: tuple[int, int]
    is_two_mode: bool
    matrices: int
    has_diagonal: bool
    embedded: set[str]
    labels: dict[str, list[str]]  # Under row, col and level.


def read_dl(source: Source) -> Listing:
    # A label may hold the word too, so the start of a line comes first.
    data = re.search(r"(?im)^[ \t]*data[ \t]*(:|$)", source.text) or re.search(r"(?i)\bdata\s*:", source.text)
    if not data:
        source.refuse(None, "a DL file needs a line DATA: before its ties.")
    header, text = _header(source, source.text[: data.start()]), source.text[data.end() :]
    text = re.sub(r'("[^"\n]*")|,', lambda found: found[1] or " ", text) if '"' in text else text.replace(",", " ")
    table = split(source, " ", text, source.text.count("\n", 0, data.end()) + 1)
    rows = _People(source, header, "row")
    columns = _People(source, header, "col") if header.is_two_mode else rows
    parts = (_lists if "list" in header.layout else _matrices)(source, header, table, rows, columns)
    levels = header.labels.get("level", [])
    if len(parts) > 1:
        levels = levels if len(set(levels)) == len(levels) == len(parts) else counting(len(parts)).to_list()
        parts = [
            part.with_columns(layer=pl.lit(name, pl.Categorical)) for part, name in zip(parts, levels, strict=True)
        ]
    source.notes.append(f"it is UCINET's {header.layout}{', with two modes' if header.is_two_mode else ''}")
    if header.is_two_mode:
        return two_modes(rows.names(), columns.names(), joined(parts))
    listing = Listing(counting(rows.size), joined(parts)).relabelled(rows.names())
    if listing.ids is None:
        source.warnings.append("its labels are not all different, so the nodes go by their numbers")
    return replace(listing, is_unlabelled=not header.embedded and "row" not in header.labels)


def _header(source: Source, text: str) -> _Header:
    embedded = {side for found in _EMBEDDED.findall(text) for side in ([found.lower()] if found else ["row", "col"])}
    settings, *blocks = _LABELS.split(_EMBEDDED.sub(" ", text))
    labels: dict[str, list[str]] = {}
    for side, block in zip(blocks[::2], blocks[1::2], strict=True):
        block, *later = re.split(r"(?im)^(?=\s*(?:format|diagonal|n[rcm]?)\s*=)", block, maxsplit=1)
        settings += " ".join(["", *later])
        labels[(side or "row").lower().replace("matrix", "level")] = [block]
    sizes = {key.lower().replace("nrel", "nm").replace("nl", "nm")[:2]: int(n) for key, n in _SETTING.findall(settings)}
    shape = sizes.get("nr", sizes.get("n", 0)), sizes.get("nc", sizes.get("n", 0))
    if not 0 < min(shape) <= max(shape) <= MAX_AGENTS:
        source.refuse(1, f"a DL file needs N=, or NR= and NC=, from 1 to {MAX_AGENTS:,}.")
    source.check_declared(1, max(shape) if "n" in sizes else sum(shape))
    if sizes.get("nm", 1) > len(source.text):
        source.refuse(1, f"it declares {sizes['nm']:,} matrices, and is too short to hold them.")
    counts = {"row": shape[0], "col": shape[1], "level": sizes.get("nm", 1)}
    labels = {side: _labels(block, counts[side]) for side, (block,) in labels.items() if block.strip()}
    said = found[1].lower() if (found := _FORMAT.search(settings)) else "fullmatrix"
    if not (layout := next((name for name, pattern in _LAYOUTS.items() if re.fullmatch(pattern, said)), None)):
        source.refuse(None, f"DL's format {said} is not read. These are: {', '.join(_LAYOUTS)}.")
    is_alike = shape[0] == shape[1] and labels.get("row") == labels.get("col")
    is_two_mode = layout.endswith("2") or ("n" not in sizes and not (is_alike and labels.get("row")))
    if not is_two_mode and "col" in labels:
        labels.setdefault("row", labels["col"])
    has_diagonal = not re.search(r"(?i)\bdiag\w*\s*=?\s*(absent|no)", settings)
    return _Header(layout, shape, is_two_mode, counts["level"], has_diagonal, embedded, labels)


def _labels(block: str, count: int) -> list[str]:
    """Split labels at commas, spaces or lines. Labels with bare spaces are known by their count."""
    words = [quoted or bare for quoted, bare in re.findall(r'"([^"\n]*)"|([^\s,]+)', block)]
    whole = [[each.strip().strip('"') for each in re.split(marks, block) if each.strip()] for marks in ("[,\n]", "\n")]
    return next((labels for labels in (words, *whole) if len(labels) == count), words)


class _People:
    """This numbers the people of one mode. Embedded labels are numbered as they are met."""

    def __init__(self, source: Source, header: _Header, side: str) -> None:
        self._source, self.size = source, header.shape[side == "col"]
        self._names, self._is_embedded = list(header.labels.get(side, [])), side in header.embedded
        if len(self._names) > self.size:
            source.refuse(None, f"it declares {counted(self.size, 'node')}, and has {len(self._names):,} labels.")

    def names(self) -> pl.Series:
        taken = set(self._names)
        numbers = map(str, range(len(self._names) + 1, self.size + 1))
        return pl.Series([*self._names, *(f"unnamed {each}" if each in taken else each for each in numbers)])

    def places(self, table: Table, codes: Codes, lines: Codes) -> Codes:
        place = np.zeros(len(table.words), np.uint32)
        known = {name.casefold(): at for at, name in enumerate(self._names)} | {n: a for a, n in enumerate(self._names)}
        met = pl.Series(codes).unique(maintain_order=True)
        numbers = table.values[met.to_numpy()]
        are_numbers = bool(((numbers >= 1) & (numbers <= self.size) & (numbers % 1 == 0)).all())
        if are_numbers and not self._is_embedded:
            return (table.values[codes] - 1).astype(np.uint32)
        for code, word in zip(met, table.words.gather(met), strict=True):
            at = known.get(word, known.get(word.casefold()))
            if at is None and word and self._is_embedded and len(self._names) < self.size:
                at = known[word.casefold()] = len(self._names)
                self._names.append(word)
            if at is None and not self._is_embedded and word.isdecimal() and 1 <= int(word[:12]) <= self.size:
                at = int(word) - 1
            if at is None:
                fault = (
                    f"{word!r} is not one of the {self.size:,} nodes declared." if word else "a tie needs two nodes."
                )
                self._source.refuse(int(lines[(codes == code).argmax()]), fault)
            place[code] = at
        return place[codes]


def _values(source: Source, table: Table, codes: Codes, lines: Codes) -> np.ndarray:
    """Read the values of ties. One that is missing is no tie, and UCINET writes that as 1E38."""
    if (wrong := (np.isnan(table.values) & ~table.matching(MISSING))[codes]).any():
        source.refuse(int(lines[wrong.argmax()]), f"{table.words[int(codes[wrong.argmax()])]!r} is not a number.")
    values = np.where(table.values < 1e37, table.values, 0)
    values[0] = np.nan
    return values[codes]


def _lists(source: Source, header: _Header, table: Table, rows: _People, columns: _People) -> list[pl.DataFrame]:
    breaks = np.flatnonzero(table.matching(r"[!|]")[table.column(0)])
    bodies = [table[start + 1 : end] for start, end in zip([-1, *breaks], [*breaks, len(table)], strict=True)]
    parts = []
    for body in bodies[:-1] if len(bodies) > header.matrices and not len(bodies[-1]) else bodies:
        if header.layout == "nodelist1b":
            if len(body) != rows.size:
                source.refuse(None, f"a nodelist1b needs a row for each of its {rows.size:,} nodes.")
            sources = np.arange(len(body), dtype=np.uint32)
        else:
            sources = rows.places(body, body.column(0), body.lines)
        if header.layout.startswith("edge"):
            weights = _values(source, body, body.column(2), body.lines)
            parts.append(ties_of(sources, columns.places(body, body.column(1), body.lines), weights))
        else:
            at, codes = body.after(1).flat()
            parts.append(ties_of(sources[at], columns.places(body, codes, body.lines[at])))
    return parts


def _matrices(source: Source, header: _Header, table: Table, rows: _People, columns: _People) -> list[pl.DataFrame]:
    """Read the matrices. Rows may be wrapped anywhere, so the entries are taken as one stream."""
    at, codes = table.flat()
    kept = ~table.matching("!")[codes]
    codes, lines = codes[kept], table.lines[at[kept]]
    (height, width), skip = header.shape, int(not header.has_diagonal)
    above, beside = width * ("col" in header.embedded), int("row" in header.embedded)
    is_full = header.layout == "fullmatrix"
    each = (height * width if is_full else height * (height + 1) // 2) - skip * min(height, width) + beside * height
    repeats_labels = len(codes) == header.matrices * (above + each)
    if not repeats_labels and len(codes) != above + header.matrices * each:
        needed = header.matrices * (above + each)
        source.refuse(
            None, f"its header calls for {needed:,} entries and labels after DATA:, and it has {len(codes):,}."
        )
    is_entry = np.ones((height, width), bool) if is_full else np.tri(height, width, dtype=bool)
    is_entry = is_entry.T.copy() if header.layout == "upperhalf" else is_entry
    np.fill_diagonal(is_entry, header.has_diagonal)
    lengths = is_entry.sum(axis=1) + beside
    is_label = np.zeros(each, bool)
    is_label[(np.cumsum(lengths) - lengths)[: height * beside]] = True
    parts, start, order = [], 0, np.arange(width, dtype=np.uint32)
    for matrix in range(header.matrices):
        if above and (repeats_labels or not matrix):
            order, start = columns.places(table, codes[start:][:above], lines[start:][:above]), start + above
        own, own_lines, start = codes[start:][:each], lines[start:][:each], start + each
        side = rows.places(table, own[is_label], own_lines[is_label]) if beside else np.arange(height)
        values = _values(source, table, own[~is_label], own_lines[~is_label])
        sources, targets = np.divmod(np.flatnonzero(is_entry)[values != 0], width)
        ends = side[sources], order[targets], values[values != 0]
        parts.append(matrix_ties(*ends) if is_full and not header.is_two_mode else ties_of(*ends, False))
    return parts
