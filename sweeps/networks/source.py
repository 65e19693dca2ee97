"""A network file's text, whatever its compression, encoding and line ends; and what readers make of it."""

import codecs
import gzip
import re
import unicodedata
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from tipping_core.errors import InputError

MAX_BYTES = 100 * 2**20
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
    """The keys that settle what a file leaves open. None means: work it out."""

    format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    comments: bool | None = None
    encoding: str | None = None
    columns: tuple[int, int] | None = None
    """Those of an edge's two ends, counted from 1."""


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    hints: Hints
    notes: list[str] = field(default_factory=list)
    """What was assumed or passed over, to tell the user."""

    def lines(self) -> list[tuple[int, str]]:
        """Those that are not blank, with their numbers."""
        return [(number, line) for number, line in enumerate(self.text.split("\n"), 1) if line.strip()]

    def refuse(self, line: int | None, reason: str) -> NoReturn:
        raise InputError(f"{self.path}{f', line {line}' if line else ''}: {reason}")


@dataclass
class Listing:
    """A network as its file lists it."""

    edges: list[tuple[str, str]]
    nodes: list[str] = field(default_factory=list)
    """Needed only for nodes that may have no edge."""
    directed: bool = False
    weighted: bool = False

    def relabelled(self, labels: dict[str, str]) -> "Listing":
        """Name the nodes by their labels, not their ids, if each has a label of its own."""
        names = [labels.get(node, "").strip() for node in self.nodes]
        if not all(names) or len(set(names)) < len(names):
            return self
        name = dict(zip(self.nodes, names, strict=True))
        return Listing([(name[u], name[v]) for u, v in self.edges], names, self.directed, self.weighted)


def read_source(path: Path, hints: Hints, key: str = "path") -> Source:
    content, notes = _read_bytes(path, key), []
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


def _read_bytes(path: Path, key: str) -> bytes:
    try:
        with path.open("rb") as file:
            content = (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"{key}={path}: it cannot be read ({error.strerror}).") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: the limit on a network file is {MAX_BYTES // 2**20} MiB, once unpacked.")
    return content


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
