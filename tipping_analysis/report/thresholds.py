"""Thresholds in words and text, for the terminal, a notebook and the report alike."""

from collections import Counter

import polars as pl

from tipping_analysis.columns import varying
from tipping_analysis.estimates.thresholds import LOGISTIC_CAUTION, people_columns, symbol
from tipping_analysis.report.blocks import Table
from tipping_analysis.sheets import numbered_notes
from tipping_analysis.tables import Column, verbatim
from tipping_core.declaration import Declaration, Point


def number_text(value: float, row: Point) -> str:
    """Write a number with four decimals, or more if the row's numbers are small."""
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


def threshold_texts(thresholds: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Return the thresholds as text, to be shown beside their parameters."""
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


def with_notes(name: str, caption: str, table: pl.DataFrame, shown: pl.DataFrame, model: Declaration) -> Table:
    """Present `shown` beside the parameters that vary in `table`, with its `why` as notes."""
    numbers, lines = numbered_notes(table["why"])
    marks = pl.Series("note ", [each or None for each in numbers], pl.String)
    if "method" in shown:
        lines.append(LOGISTIC_CAUTION)
    differing = varying(table, model)
    formats = verbatim(differing, model) | {name: Column(name.strip(), None) for name in (*shown.columns, marks.name)}
    return Table(name, caption, table, formats, pl.DataFrame([*table.select(differing), *shown, marks]), lines)


def stated(row: Point, model: Declaration) -> str:
    """Return a threshold for a sentence: in people, if it counts them."""
    value = f"{symbol(model)} = {row['f_star']:.4g}"
    if not (names := people_columns(model)):
        return f"{value} (95% interval {row['f_star_low']:.4g} to {row['f_star_high']:.4g})"
    needed, low, high = (row[name] for name in names)
    people = f"{needed:,} {names[0].removesuffix('s') if needed == 1 else names[0]}"
    among = f"{people} among {row[str(model.threshold.among)]:,} agents"
    return f"{among} ({f'95% interval {low:,} to {high:,}; ' if low < high else ''}{value})"


def doubts(thresholds: pl.DataFrame, name: str = "thresholds") -> list[str]:
    """Return a sentence for each kind of note on the thresholds that were found."""
    notes = thresholds.drop_nulls(["f_star", "why"])["why"]
    kinds = Counter(note.partition(":")[0] for why in notes for note in why.split("; "))
    return [f"For {count:,} of {len(thresholds):,} {name}, {kind}." for kind, count in kinds.items()]
