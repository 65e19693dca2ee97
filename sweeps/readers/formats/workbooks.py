"""A sheet of an Excel or OpenDocument workbook, as the delimited text that the other readers take."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import chain
from pathlib import Path

from sweeps.readers.source import Hints, Source, check_size, decoded, listed, read_bytes
from tipping_core.errors import InputError

_SHEETS = {
    "path": r"(?i)edges?( ?list)?|ties|links",
    "nodes": r"(?i)nodes?( ?list)?|vertices|people|(node )?attributes",
}
"""The names that settle which sheet a key means."""
_MOST_CELLS = 10_000_000
"""The most that a sheet may span, unless it fills a good part of them. Every cell of the span takes memory."""
_PLACE = re.compile(rb"""<(?:\w+:)?(?:c|row)\s(?:[^>]*?\s)?r\s*=\s*["']([A-Za-z]{0,9})(\d{1,20})[^>]*+(?<!/)>""")
"""Where a row or a cell is, unless it is empty."""


def read_text_or_sheet(path: Path, hints: Hints, key: str) -> Source:
    content = read_bytes(path, key)
    if not _is_workbook(path, content):
        return decoded(path, content, hints)
    import fastexcel

    source = Source(path, "", hints)
    try:
        book = fastexcel.read_excel(content)
        sheets = [book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in book.sheet_names]
        sheets = [sheet for sheet in sheets if sheet.width and sheet.height]
        if not sheets:
            source.refuse(None, "the workbook is empty.")
        frame = sheets[_chosen(source, [sheet.name for sheet in sheets], key)].to_polars()
    except fastexcel.FastExcelError as error:
        source.refuse(None, f"this workbook cannot be read ({str(error).splitlines()[0]}). Save it as CSV.")
    text = frame.write_csv(separator="\t", include_header=False).encode()
    sheet = decoded(path, text, replace(hints, delimiter="tab", encoding="utf-8", network=None))
    return replace(sheet, notes=source.notes)


def _is_workbook(path: Path, content: bytes) -> bool:
    if not content.startswith(b"PK\3\4"):
        return content.startswith(b"\xd0\xcf\x11\xe0")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = archive.infolist()
        check_size(path, sum(member.file_size for member in members))
        for member in members:
            _check_span(path, archive.read(member))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        return False
    return any(re.match(r"xl/workbook|content\.xml", member.filename) for member in members)


def _check_span(path: Path, sheet: bytes) -> None:
    """Refuse a stray cell or a vast count, since the library that reads sheets would abort for want of memory."""
    for found in re.finditer(rb"""uniqueCount\s*=\s*["']\+?(\d{1,30})""", sheet):
        if int(found[1]) > max(_MOST_CELLS, len(sheet)):
            raise InputError(f"{path}: it declares {int(found[1]):,} strings, far more than it holds. Save it as CSV.")
    height = width = count = 0
    for row, column in chain(_excel_places(sheet), _open_document_places(sheet)):
        height, width, count = max(height, row), max(width, column), count + 1
    if height * width > max(_MOST_CELLS, 4 * count):
        raise InputError(
            f"{path}: a sheet reaches to {_letters(width)}{height}, and so spans {height * width:,} cells, most of "
            "them empty. Delete any stray cells, or save it as CSV."
        )


def _excel_places(sheet: bytes) -> Iterator[tuple[int, int]]:
    for found in _PLACE.finditer(sheet):
        yield int(found[2]), reduce(lambda column, letter: 26 * column + letter - ord("A") + 1, found[1].upper(), 0)


def _open_document_places(book: bytes) -> Iterator[tuple[int, int]]:
    """Yield the row and column of each cell with a value. This format says how often each row and cell is repeated."""
    row = column = 0
    for found in re.finditer(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*|/)?>", book):
        repeats = re.search(rb"""-repeated\s*=\s*["'](\d{1,20})""", found[0])
        step = int(repeats[1]) if repeats else 1
        if found[1].endswith(b"cell"):
            column += step
            if b"value" in found[0]:
                yield row, column
        else:
            row, column = row + step if found[1] == b"table-row" else 0, 0


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def _chosen(source: Source, names: list[str], key: str) -> int:
    usual = [at for at, name in enumerate(names) if re.fullmatch(_SHEETS.get(key, key), name.strip())]
    if len(names) > 1 and len(usual) == 1 and source.hints.network is None:
        source.notes.append(f"sheet {names[usual[0]]} was taken, of {listed(names)}")
        return usual[0]
    if len(names) > 1 and key != "path":
        source.refuse(None, f"it has the sheets {listed(names)}. Call the right one {key.title()}, or save it as CSV.")
    return source.choose(names, "sheet")
