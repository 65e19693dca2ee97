"""`tipping compare`: each level of a parameter against a baseline."""

import polars as pl

from sweeps.workflows.steps.summary import Summary
from tipping_analysis.estimates.comparisons import MEASURES, Contrast, compare_thresholds, compare_times
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.comparisons import TABLES, comparison_findings, comparison_table
from tipping_core.errors import InputError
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
