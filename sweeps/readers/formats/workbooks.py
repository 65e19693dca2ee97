"""A sheet of an Excel or OpenDocument workbook, as the delimited text that the other readers take."""

import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path

from sweeps.readers.source import Hints, Source, check_size, decoded, listed, read_bytes

_SHEETS = {
    "path": r"(?i)edges?( ?list)?|ties|links",
    "nodes": r"(?i)nodes?( ?list)?|vertices|people|(node )?attributes",
}
"""The names that settle which sheet a key means."""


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
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except zipfile.BadZipFile:
        return False
    check_size(path, sum(member.file_size for member in members))
    return any(re.match(r"xl/workbook|content\.xml", member.filename) for member in members)


def _chosen(source: Source, names: list[str], key: str) -> int:
    usual = [at for at, name in enumerate(names) if re.fullmatch(_SHEETS.get(key, key), name.strip())]
    if len(names) > 1 and len(usual) == 1 and source.hints.network is None:
        source.notes.append(f"sheet {names[usual[0]]} was taken, of {listed(names)}")
        return usual[0]
    if len(names) > 1 and key != "path":
        source.refuse(None, f"it has the sheets {listed(names)}. Call the right one {key.title()}, or save it as CSV.")
    return source.choose(names, "sheet")
