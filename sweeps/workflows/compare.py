"""`tipping compare`: each level of a parameter against a baseline, or a store against outside results."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from sweeps.config.outside_results import read_outside
from sweeps.workflows.steps.summary import Summary
from tipping_analysis.columns import varying
from tipping_analysis.estimates.agreement import agreement, matches, moments
from tipping_analysis.estimates.comparisons import MEASURES, Contrast, compare_thresholds, compare_times
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Table
from tipping_analysis.report.comparisons import TABLES, comparison_findings, comparison_table
from tipping_core.errors import InputError, warn
from tipping_core.values import Choice

_MOST_FINDINGS = 8


def differences(summary: Summary, by: str, baseline: object, measure: str) -> pl.DataFrame:
    """Compare the levels in one measure."""
    measure, contrast = (
        Choice(MEASURES).check("of", measure),
        Contrast.among(summary.points, summary.model, by, baseline),
    )
    if measure == "threshold":
        return compare_thresholds(summary.runs(), summary.estimation, contrast)
    return compare_times(summary.runs(), contrast, measure)


def compare(summary: Summary, by: str, baseline: object) -> Answer:
    """Compare them in every measure that the runs have, and write a table for each."""
    model = summary.model
    measures = ["finish_chance", "restricted_mean"] if model.time else []
    if summary.has_thresholds and model.key(by.removeprefix("model.")) != model.key(model.threshold.parameter):
        measures.insert(0, "threshold")
    if not measures:
        raise InputError(f"--by {by}: these runs have no threshold and no time to compare. points.csv has their means.")
    tables = [comparison_table(differences(summary, by, baseline, each), each, by, model) for each in measures]
    answer = Answer(blocks=[*tables])
    if "threshold" in measures:
        answer = Answer(blocks=[tables[0]], extras=tables[1:])
        if len(found := tables[0].frame) <= _MOST_FINDINGS:
            answer.findings += comparison_findings(found, Contrast.among(summary.points, model, by).column, model)
    return answer.saved(summary.out, replacing=[f"{name}.csv" for name in TABLES.values()])


def compare_with(summary: Summary, table: Any, rename: Mapping[str, str] | None) -> Answer:
    """Set each point's means beside those of someone else's results, and write `agreement.csv`."""
    # Imported here, since no other comparison needs matplotlib.
    from tipping_analysis.report.agreement import agreement_answer

    model = summary.model
    sizes = summary.points.get_column(str(model.threshold.among), default=pl.Series()).unique()
    theirs = (outside := read_outside(table, model, rename, sizes.item() if len(sizes) == 1 else None)).points
    outputs = [
        each.name
        for each in model.outputs
        if f"{each.name}_sd" in theirs.facts and f"{each.name}_mean" in summary.points
    ]
    if not outputs:
        raise InputError(f"{outside.name}: a mean can be compared only with its _sd, and with trials or finished.")
    ours = summary.runs().reduced(moments(outputs))
    pairs = matches(ours.rows, theirs.rows, model)
    alone = theirs[
        pl.int_range(len(theirs), eager=True).is_in(pairs["theirs"].cast(pl.Int64).implode()).not_().arg_true()
    ]
    example = (
        f"{alone.facts['place'][0]} ({model.describe(alone.rows.row(0, named=True), alone.rows.columns)})"
        if len(alone)
        else ""
    )
    if pairs.is_empty():
        raise InputError(
            f"{outside.name}: none of its rows has the parameters of a point in {summary.out}. See {example}."
        )
    matched = ours.rows[pairs["ours"]]
    if loose := [model.key(name) for name in varying(matched, model) if name not in theirs.rows and name != "seed"]:
        warn(
            f"{outside.name} has no column for {', '.join(loose)}, so each of its rows is set beside all their values."
        )
    answer = agreement_answer(agreement(ours, theirs, pairs, outputs), outside.name, model)
    if len(alone):
        answer.lacks.append(
            f"{len(alone):,} of its {len(theirs):,} points match none of ours, first that of {example}."
        )
        answer.extras.append(
            Table("unmatched", "", pl.DataFrame([alone.facts["place"].alias("their place"), *alone.rows]))
        )
    if spare := len(ours) - pairs["ours"].n_unique():
        answer.lacks.append(f"{spare:,} of our {len(ours):,} points are not in it.")
    return answer.saved(summary.out, replacing=["unmatched.csv", "agreement.png", "agreement.pdf"])
