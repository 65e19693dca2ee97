"""Thresholds in words and text, for the terminal, a notebook and the report alike."""

from collections import Counter
from itertools import chain
from typing import NamedTuple

import polars as pl

from tipping_analysis.columns import varying
from tipping_analysis.estimates.thresholds import LOGISTIC_CAUTION, people_columns, symbol
from tipping_analysis.tables import Column, Formats, verbatim
from tipping_core.declaration import Declaration, Point

_MOST_NOTES = 20


class Shown(NamedTuple):
    frame: pl.DataFrame
    formats: Formats
    notes: list[str]
    file: str
    """Where all of it is, if only its start can be shown."""


def number_text(value: float, row: Point) -> str:
    """With four decimals, or more if the row's numbers are small."""
    scale = max(abs(row["f_star"]), min(row["f_star_high"] - row["f_star_low"], 1))
    return f"{value:.4f}" if scale >= 0.001 else f"{value:.4g}"


def interval_text(row: Point) -> str | None:
    if row["f_star"] is None:
        return None
    return f"{number_text(row['f_star_low'], row)} to {number_text(row['f_star_high'], row)}"


def people_text(row: Point, model: Declaration) -> str | None:
    needed, low, high = (row[name] for name in people_columns(model))
    if needed is None:
        return None
    return f"{needed:,} of {row[str(model.threshold.among)]:,}" + (f" ({low:,} to {high:,})" if low < high else "")


def answers(thresholds: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """The thresholds as text, to be shown beside their parameters."""
    rows = thresholds.rows(named=True)
    columns: dict[str, list[str | None]] = {
        symbol(model): ["none" if row["f_star"] is None else number_text(row["f_star"], row) for row in rows],
        "95% interval": [interval_text(row) for row in rows],
    }
    if model.threshold.people:
        columns[model.threshold.people] = [people_text(row, model) for row in rows]
    if "logistic" in thresholds["method"]:
        columns["method"] = thresholds["method"].to_list()
    return pl.DataFrame(columns, dict.fromkeys(columns, pl.String))


def with_notes(table: pl.DataFrame, shown: pl.DataFrame, model: Declaration, file: str) -> Shown:
    """`shown` beside the parameters that vary in `table`, with its `why` as notes."""
    own: list[list[str]] = [why.split("; ") if why else [] for why in table["why"]]
    numbers = {note: number for number, note in enumerate(dict.fromkeys(chain(*own)), 1)}
    marks = pl.Series("note ", [" ".join(f"[{numbers[note]}]" for note in notes) or None for notes in own], pl.String)
    lines = [f"[{number}] {note}" for note, number in numbers.items() if number <= _MOST_NOTES]
    if len(numbers) > _MOST_NOTES:
        lines.append(f"… and {len(numbers) - _MOST_NOTES:,} more notes, in the column `why`.")
    if "method" in shown:
        lines.append(LOGISTIC_CAUTION)
    differing = varying(table, model)
    formats = verbatim(differing, model) | {name: Column(name.strip(), None) for name in (*shown.columns, marks.name)}
    return Shown(pl.DataFrame([*table.select(differing), *shown, marks]), formats, lines, file)


def stated(row: Point, name: str, model: Declaration) -> str:
    people = f", or {people_text(row, model)} as {model.threshold.people}," if model.threshold.people else ""
    sentence = f"{symbol(model)} = {number_text(row['f_star'], row)} (95% interval {interval_text(row)}){people}"
    sentence = f"{sentence} at {name}" if name else sentence.rstrip(",")
    return f"{sentence}. Note: {row['why']}." if row["why"] else f"{sentence}."


def doubts(thresholds: pl.DataFrame, name: str = "thresholds") -> list[str]:
    """A sentence for each kind of note on the thresholds that were found."""
    notes = thresholds.drop_nulls(["f_star", "why"])["why"]
    kinds = Counter(note.partition(":")[0] for why in notes for note in why.split("; "))
    return [f"For {count:,} of {len(thresholds):,} {name}, {kind}." for kind, count in kinds.items()]
