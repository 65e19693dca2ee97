"""The section that answers “is A better than B?” for each swept parameter, at a bounded cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import Groups, independent, parameters, set_apart, spread, varying
from tipping_analysis.estimates import error_rates
from tipping_analysis.estimates.comparisons import Contrast, compare_thresholds, compare_times
from tipping_analysis.estimates.thresholds import Estimation
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Table
from tipping_analysis.report.comparisons import comparison_finding, is_clear, measure_label
from tipping_analysis.runs import Runs
from tipping_analysis.tables import Column, resolving, verbatim
from tipping_core.declaration import Declaration, Point
from tipping_core.errors import InputError
from tipping_core.values import Choice

_MOST_KEYS, _MOST_LEVELS, _MOST_PAIRS, _MOST_NAMED = 6, 6, 24, 4
"""So there are at most 144 comparisons, of about 10 ms each."""


@dataclass(frozen=True)
class _Compared:
    contrast: Contrast
    table: pl.DataFrame
    held: list[str]
    """The table's columns for the other parameters that were swept."""
    possible: int
    """How many comparisons the runs allow, of which the table may hold only some."""


def _baseline(rows: pl.DataFrame, column: str, model: Declaration) -> Any:
    """Return the lowest level or, of a model's named choices, the first that it lists, which is the plainest."""
    levels, kind = (
        words.levels(rows, column, model),
        model.by_column[column].kind if column in model.by_column else None,
    )
    if rows[column].has_nulls() and not (column in model.by_column and model.by_column[column].applies):
        return None
    listed = [name for name in kind.names if name in levels] if isinstance(kind, Choice) else []
    return model.called(column, (listed or levels)[0])


def _some_pairs(pairs: Groups) -> pl.DataFrame:
    numbers = pairs.facts.with_columns(pairs.rows["level"])
    levels = spread(numbers.select("level").unique().sort("level"), _MOST_LEVELS)
    numbers = numbers.join(levels, on="level", how="semi", nulls_equal=True, maintain_order="left")
    return pl.concat(spread(own, _MOST_PAIRS // len(levels)) for own in numbers.partition_by("level"))


def _compared(
    runs: Runs, rows: pl.DataFrame, contrast: Contrast, measure: str, estimation: Estimation
) -> _Compared | None:
    """`rows` has the parameters of each configuration that has a threshold, or of each point."""
    column = contrast.column
    try:
        pairs = contrast.pairs(rows)
    except InputError:
        return None
    chosen = pairs.facts if len(pairs) <= _MOST_PAIRS else _some_pairs(pairs)
    needed = rows[pl.concat([chosen["row"], chosen["row_0"]]).unique()]
    own = runs.at(needed)
    if measure == "threshold":
        table = compare_thresholds(own, estimation, contrast)
    else:
        table = compare_times(own, contrast, measure)
    table, swept = set_apart(table, ["clear"]), set(varying(rows, estimation.model))
    swept -= {column, *words.settled(estimation.model, column)}
    held = [name for name in parameters(table) if {name, name.removeprefix("model.")} & swept]
    return _Compared(contrast, table, held, len(pairs)) if table["low"].count() else None


def _elsewhere(quoted: Point, others: Sequence[Point]) -> str:
    """Say how the same two levels compare at the other settings."""
    signs = [row["difference"] > 0 for row in others if is_clear(row, "joint_")]
    same = signs.count(quoted["difference"] > 0)
    counts = {"goes the same way": same, "is reversed": len(signs) - same, "is unclear": len(others) - len(signs)}
    where = "the one other setting compared" if len(others) == 1 else f"the {len(others)} other settings compared"
    if len(said := {name: count for name, count in counts.items() if count}) == 1:
        return f"In {'each of ' if len(others) > 1 else ''}{where}, the difference {next(iter(said))}."
    return f"Of {where}, the difference {words.listed(f'{name} in {count}' for name, count in said.items())}."


def _findings(compared: _Compared, measure: str) -> list[str]:
    """State a finding for each named level, or the highest number. Each quotes the middle of its clear differences."""
    table, contrast = compared.table.drop_nulls("low"), compared.contrast
    model, levels = contrast.model, table.sort("level", maintain_order=True).partition_by("level")
    findings = []
    for own in levels[-1:] if table["level"].dtype.is_numeric() else levels[:_MOST_NAMED]:
        rows = own.rows(named=True)
        clear = sorted((row for row in rows if is_clear(row, "joint_")), key=lambda row: abs(row["difference"]))
        quoted = clear[(len(clear) - 1) // 2] if clear else min(rows, key=lambda row: row["high"] - row["low"])
        # What chance may explain among so many comparisons is no finding.
        stated = quoted if clear else {**quoted, "low": quoted["joint_low"], "high": quoted["joint_high"]}
        held = words.setting(model, quoted, compared.held)
        finding, others = comparison_finding(stated, held, contrast.column, model, measure), [*rows]
        others.remove(quoted)
        findings.append(f"{finding} {_elsewhere(quoted, others)}" if others else finding)
    return findings


def _table(compared: _Compared, measure: str) -> Table:
    table, contrast = compared.table, compared.contrast
    model, column = contrast.model, contrast.column
    held, people = compared.held, table.columns[table.columns.index("why") + 1 :]
    clear = pl.Series("clear", [is_clear(row, "joint_") for row in table.rows(named=True)])
    shown = words.in_order(table.with_columns(clear), held, model)
    formats = verbatim(held, model) | resolving(table, ["difference", "low", "high"], "difference", "+")
    formats |= {"level": verbatim([column], model)[column], "clear": Column("clear", None)}
    caption = (
        f"The difference in {measure_label(measure, model)} from {words.phrase(model, column, contrast.baseline)}, "
        f"{'paired world by world' if contrast.is_paired else 'from independent runs'}."
    )
    if len(table) < compared.possible:
        caption += f" These are {len(table)} of {compared.possible:,}, spread evenly: tipping compare gives them all."
    columns = [*held, "level", "difference", "low", "high", *people, "clear", "why"]
    return Table(f"comparison_{column}", caption, shown.select(columns), formats)


def comparison_section(runs: Runs, points: pl.DataFrame, thresholds: pl.DataFrame, estimation: Estimation) -> Answer:
    """Compare the thresholds or, where there are none, the time that runs take."""
    section, model = Answer("Comparisons"), estimation.model
    measure = "threshold" if "f_star" in thresholds and thresholds["f_star"].count() else "restricted_mean"
    if measure != "threshold" and not (model.time and points["finished"].sum()):
        return section
    rows = thresholds.drop_nulls("f_star") if measure == "threshold" else points
    rows = rows.select(parameters(rows))
    swept = [name for name in independent(rows, model) if name != "seed"]
    contrasts = [
        Contrast(model, name, _baseline(rows, name, model), error_rates.COMPARISONS / len(swept[:_MOST_KEYS]))
        for name in swept[:_MOST_KEYS]
    ]
    found = [each for contrast in contrasts if (each := _compared(runs, rows, contrast, measure, estimation))]
    if not found:
        return section
    text = (
        "Each level is set against a baseline, with all other parameters equal. A difference is clear if its interval "
        "still leaves out 0 once it is widened for all the report's tests, by Bonferroni's rule."
    )
    if measure == "threshold" and "logistic" in thresholds["method"]:
        text += " The differences are between crossing estimates, also where the thresholds above are logistic."
    if left := swept[_MOST_KEYS:]:
        section.lacks.append(
            f"There is no room to compare by {words.listed(map(model.key, left))}: use tipping compare."
        )
    section.blocks += [text, *(_table(each, measure) for each in found)]
    section.findings += [finding for each in found for finding in _findings(each, measure)]
    return section
