"""This module reads a network file's text, whatever its compression, encoding and line ends."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

from tipping_core.errors import InputError
from tipping_core.values import MAX_AGENTS, counted

NONE = "none"
MAX_BYTES = 512 * 2**20
_PIECE = 2**20
_MOST_UNLISTED = 1_000_000
_BINARY = rb"PK\x03\x04|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\xd0\xcf\x11\xe0|PAR1\x15"
"""How zip and xlsx, bzip2, xz, zstd, xls and Parquet files begin."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Hints:
    """Hints are the keys that settle what a file leaves open. None means that the reader must work it out."""

    format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    comments: bool | None = None
    encoding: str | None = None
    title_lines: int | None = None
    decimal_mark: str | None = None
    columns: tuple[int, ...] | None = None  # Counted from 1: an edge's two ends, or a person and those whom they name.
    weights: str | None = None
    layers: str | None = None  # Each a column's heading or number, an attribute of the edges, or NONE.
    network: str | None = None  # A name or a number, where the file has several.


class AmbiguityError(InputError):
    """A file can be read in several ways. Each reading is the keys that choose it."""

    def __init__(self, message: str, readings: Sequence[dict[str, Any]] = ()) -> None:
        super().__init__(message)
        self.readings = readings


@dataclass(frozen=True)
class Source:
    """A source is a file's text, with the user's hints and what its reader has to tell the user."""

    path: Path
    text: str
    hints: Hints
    notes: list[str] = field(default_factory=list)  # What was assumed or passed over, to tell the user.
    warnings: list[str] = field(default_factory=list)

    def _at(self, line: int | None) -> str:
        return f"{self.path}{f', line {line}' if line else ''}"

    def refuse(self, line: int | None, reason: str) -> NoReturn:
        raise InputError(f"{self._at(line)}: {reason}")

    def ask(self, line: int | None, reason: str, *readings: dict[str, Any]) -> NoReturn:
        """Refuse a file that can be read in these ways. `read_network` tries each, and tells what it gives."""
        raise AmbiguityError(f"{self._at(line)}: {reason}", readings)

    def check_declared(self, line: int | None, nodes: int) -> None:
        """Refuse a number of nodes that would take memory out of all proportion to the file."""
        if nodes > MAX_AGENTS:
            self.refuse(line, f"it declares {nodes:,} nodes, and the limit is {MAX_AGENTS:,}.")
        if nodes > _MOST_UNLISTED + len(self.text):
            self.refuse(
                line,
                f"it declares {nodes:,} nodes, far more than it lists, and there may not be the memory for them. "
                "Correct that number, or list them all.",
            )

    def choose(self, names: Sequence[str], kind: str) -> int:
        """Decide which of the file's several networks or sheets is wanted."""
        wanted, numbers = self.hints.network, [str(number + 1) for number in range(len(names))]
        if wanted is None and len(names) == 1:
            return 0
        for choices in names, numbers:
            if choices.count(wanted) == 1:
                self.notes.append(f"{kind} {wanted} was taken, of {len(names)}")
                return choices.index(wanted or "")
        titles = listed([f"{number} ({name or 'unnamed'})" for number, name in zip(numbers, names, strict=True)])
        self.ask(None, f"it has {counted(len(names), kind)}: {titles}.", *({"network": each} for each in numbers))


def listed(names: Sequence[str], most: int = 15) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def decoded(path: Path, content: bytes, hints: Hints) -> Source:
    notes = []
    not_text = InputError(f"{path}: this is not a text file. Save it as CSV, or unpack it if it is an archive.")
    if re.match(_BINARY, content):
        raise not_text
    encoding = hints.encoding or _encoding(content)
    if encoding is None:
        encoding = "cp1252"
        notes.append("it is not UTF-8, and was read as Windows-1252 (encoding= changes that)")
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"encoding={encoding}: there is no such encoding.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not {encoding} text. Give encoding=, such as cp1250.") from None
    if "\0" in text:
        raise not_text
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Source(path, unicodedata.normalize("NFC", text.replace("\xa0", " ")), hints, notes)


def read_bytes(path: Path, key: str) -> bytes:
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            # In pieces, since one read would set aside room for the whole limit.
            pieces = iter(lambda: stream.read(_PIECE), b"")
            content = b"".join(islice(pieces, MAX_BYTES // _PIECE + 1))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"{key}={path}: it cannot be read ({error.strerror}).") from None
    check_size(path, len(content))
    return content


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path}: the limit on a network file is {MAX_BYTES // 2**20} MiB, once unpacked.")


def _encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: the delimiters, at least, have a zero in every other byte.
    even, odd = content[0:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode()
    except UnicodeError:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", content, re.IGNORECASE)
        return declared[1].decode() if declared else None
    return "utf-8"
