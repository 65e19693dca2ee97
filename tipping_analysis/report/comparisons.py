"""Comparisons in words and text."""

from dataclasses import replace

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import varying
from tipping_analysis.estimates.thresholds import people_columns, symbol
from tipping_analysis.report.blocks import Table
from tipping_analysis.report.thresholds import with_notes
from tipping_core.declaration import PREFIX, Declaration, Point
from tipping_core.values import shown

TABLES = {
    "threshold": "comparison",
    "finish_chance": "comparison_finish_chance",
    "restricted_mean": "comparison_restricted_mean",
}


def measure_label(measure: str, model: Declaration) -> str:
    time = model.time.label if model.time else ""
    labels = {"finish_chance": "the chance of finishing", "restricted_mean": f"the restricted mean {time}"}
    return labels.get(measure, symbol(model))


def is_clear(row: Point, prefix: str = "") -> bool:
    return row[f"{prefix}low"] is not None and not row[f"{prefix}low"] <= 0 <= row[f"{prefix}high"]


def _signed(value: float, row: Point) -> str:
    scale = max(abs(row[name] or 0) for name in ("difference", "low", "high"))
    return f"{value:+.1f}" if scale >= 10 else f"{value:+.4f}" if scale >= 0.001 or not scale else f"{value:+.3g}"


def comparison_table(table: pl.DataFrame, measure: str, by: str, model: Declaration) -> Table:
    rows, column = table.rows(named=True), {model.key(name): name for name in model.by_column}.get(by, by)
    column = column if column in model.by_column else column.removeprefix(PREFIX)
    columns: dict[str, list[str | None]] = {
        "level": [shown(model.rounded(column, row["level"])) for row in rows],
        "baseline": [shown(model.rounded(column, row["baseline"])) for row in rows],
        "difference": ["none" if row["difference"] is None else _signed(row["difference"], row) for row in rows],
        "95% interval": [
            None if row["low"] is None else f"{_signed(row['low'], row)} to {_signed(row['high'], row)}" for row in rows
        ],
    }
    if (names := people_columns(model)) and names[0] in table:
        people = table.select(names).rows()
        columns[names[0]] = [None if each[0] is None else "{:+} ({:+} to {:+})".format(*each) for each in people]
    columns["differs"] = ["yes" if is_clear(row, "joint_") else "alone" if is_clear(row) else None for row in rows]
    caption = f"The difference in {measure_label(measure, model)}, by {by}:"
    text = with_notes(TABLES[measure], caption, table, pl.DataFrame(columns, dict.fromkeys(columns, pl.String)), model)
    alone = f"“alone”: its interval leaves out 0, but not once it allows for all {len(rows):,} comparisons."
    return replace(text, notes=[*text.notes, alone]) if "alone" in columns["differs"] else text


def comparison_finding(row: Point, held: str, column: str, model: Declaration, measure: str = "threshold") -> str:
    """Return a sentence for one difference: “Degree placement needs 6 fewer influencers than random placement (…)”."""
    level, baseline = (words.phrase(model, column, row[name]) for name in ("level", "baseline"))
    names, label = people_columns(model) if measure == "threshold" else [], measure_label(measure, model)
    if row["low"] == row["high"] == 0:
        sentence = f"{label} is the same with {level} as with {baseline}"
    elif not is_clear(row):
        sentence = (
            f"{level} and {baseline} cannot be told apart: the difference in {label} lies between "
            f"{_signed(row['low'], row)} and {_signed(row['high'], row)}"
        )
    elif names and row[names[0]]:
        sign, word = (1, "more") if row[names[0]] > 0 else (-1, "fewer")
        noun = names[0].removesuffix("s") if abs(row[names[0]]) == 1 else names[0]
        count, *ends = (sign * row[name] for name in names)
        sentence = (
            f"{level} needs {count:,} {word} {noun} than {baseline} (95% interval {min(ends):,} to {max(ends):,})"
        )
    else:
        ends = [_signed(end, row)[1:] for end in sorted([abs(row["low"]), abs(row["high"])])]
        sentence = (
            f"{label} is {_signed(row['difference'], row)[1:]} {'higher' if row['low'] > 0 else 'lower'} "
            f"with {level} than with {baseline} (95% interval {ends[0]} to {ends[1]})"
        )
    doubt = ", though that may be chance among so many comparisons" if is_clear(row) != is_clear(row, "joint_") else ""
    if not model.is_free(column) and not sentence.startswith(symbol(model)):
        sentence = sentence[0].upper() + sentence[1:]
    sentence += f", with {held}" if held else ""
    return f"{sentence}{doubt}." + (f" Note: {row['why']}." if row["why"] else "")


def comparison_findings(table: pl.DataFrame, column: str, model: Declaration) -> list[str]:
    differing = varying(table, model)
    rows = table.drop_nulls("difference").rows(named=True)
    return [comparison_finding(row, words.setting(model, row, differing), column, model) for row in rows]
