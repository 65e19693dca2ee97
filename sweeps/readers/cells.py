"""A table of text holds each distinct word once, so that a column is an array of whole numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d{1,3})?")
MISSING = r"(?i:|na|n/a|#n/a|<na>|nan|null|none|[-–.?])"

Codes = NDArray[np.uint32]
Mask = NDArray[np.bool_]


class Row(NamedTuple):
    """A row has its line in the file, and its fields as text."""

    line: int
    fields: list[str]


def all_numbers(fields: Iterable[str]) -> bool:
    return all(NUMBER.fullmatch(field) for field in fields)


def distinct_pairs(one: Codes, other: Codes) -> int:
    """Count the distinct pairs. They are sorted in place, as a hash table would take several times the memory."""
    pairs = np.column_stack([one, other]).astype(np.uint32, copy=False).view(np.uint64).ravel()
    pairs.sort()
    return int((pairs[1:] != pairs[:-1]).sum()) + bool(len(pairs))


def matches(words: pl.Series, pattern: str) -> pl.Series:
    return words.str.contains(f"^(?:{pattern})$")


def numbers_in(words: pl.Series) -> pl.Series:
    """Read words as numbers, with null where a word is none. Decimal commas and truth values count."""
    plain = words.str.strip_chars().str.to_lowercase().str.replace(",", ".", literal=True).str.replace("−", "-")
    return (
        plain.replace({"true": "1", "yes": "1", "false": "0", "no": "0"}).cast(pl.Float64, strict=False).fill_nan(None)
    )


def ungrouped(words: pl.Series, decimal_mark: str | None) -> pl.Series:
    """Drop the marks that group thousands, if the user has said which mark is the decimal one."""
    if decimal_mark is None:
        return words
    group, point = ",." if decimal_mark == "point" else ".,"
    is_grouped = matches(words, rf"[+-]?\d{{1,3}}([{group}]\d{{3}})+([{point}]\d+)?")
    return words.str.replace_all(group, "", literal=True).zip_with(is_grouped, words)


def thousands_doubt(words: pl.Series, decimal_mark: str | None) -> str | None:
    """Say so if these numbers hold one such as 1,200, and no other shows what its mark means."""
    grouped = r"[+-]?[1-9]\d{{0,2}}({}\d{{3}})+([.,]\d+)?".format
    has_decimal_commas = (matches(words, r"[+-]?\d+,\d+") & ~matches(words, grouped(","))).any()
    doubtful = words.filter(matches(words, grouped("[.]" if has_decimal_commas else ",")))
    if decimal_mark or doubtful.is_empty():
        return None
    return f"{doubtful[0]} may be a decimal or thousands. Say which, with decimal_mark=point or decimal_mark=comma"


@dataclass(frozen=True)
class Table:
    """Row r is cells[starts[r]:][:widths[r]], as codes of words. Code 0 is the empty word."""

    words: pl.Series
    is_number: Mask
    values: NDArray[np.float64]  # Both by word. NaN where it has none.
    cells: Codes
    starts: Codes
    widths: Codes
    lines: Codes

    @classmethod
    def of(cls, words: pl.Series, cells: Codes, widths: Codes, lines: Codes) -> "Table":
        is_number, starts = matches(words, NUMBER.pattern).to_numpy(), np.cumsum(widths, dtype=np.uint32) - widths
        values = numbers_in(words).to_numpy()
        return cls(words, is_number, np.where(np.isinf(values), np.nan, values), cells, starts, widths, lines)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Any) -> "Table":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    @property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    def row(self, index: Any) -> Row:
        codes = self.cells[self.starts[index] :][: self.widths[index]]
        return Row(int(self.lines[index]), self.words.gather(codes).to_list())

    def head(self, count: int) -> list[Row]:
        return [self.row(index) for index in range(min(count, len(self)))]

    def rows(self) -> list[Row]:
        cells = iter(self.words.gather(self.flat()[1]).to_list())
        return [
            Row(line, list(islice(cells, width)))
            for line, width in zip(self.lines.tolist(), self.widths.tolist(), strict=True)
        ]

    def first(self, where: Mask) -> Row:
        return self.row(where.argmax())

    def column(self, index: int) -> Codes:
        """Return a column's codes, with 0 in the rows that are too short."""
        return self.cells.take(self.starts + np.uint32(index), mode="clip") * (self.widths > index)

    def text(self, index: int) -> pl.Series:
        return self.words.gather(self.column(index))

    def after(self, count: int) -> "Table":
        """Return the table without its first columns."""
        dropped = np.minimum(self.widths, count)
        return replace(self, starts=self.starts + dropped, widths=self.widths - dropped)

    def flat(self) -> tuple[Codes, Codes]:
        """Return every cell's row, and its code."""
        rows = np.repeat(np.arange(len(self), dtype=np.uint32), self.widths)
        shifts = self.starts - (np.cumsum(self.widths, dtype=np.uint32) - self.widths)
        return rows, self.cells[shifts[rows] + np.arange(len(rows), dtype=np.uint32)]

    def matching(self, pattern: str) -> Mask:
        """Tell for each word whether it matches the pattern."""
        return matches(self.words, pattern).to_numpy(writable=True)

    def distinct(self, codes: Codes) -> pl.Series:
        """Return the distinct words of these codes."""
        return self.words.filter(pl.Series(self.used(codes)))

    def used(self, *columns: Codes) -> Mask:
        """Tell for each word whether it is among these codes, and not empty."""
        found = np.zeros(len(self.words), bool)
        for codes in columns:
            found[codes] = True
        found[0] = False
        return found

    def is_key(self, index: int) -> bool:
        """Tell whether each row has a word of its own in this column."""
        return bool(self.used(self.column(index)).sum() == len(self))
