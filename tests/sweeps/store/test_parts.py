"""Whatever reads runs in parts gives what all the runs at once would."""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweeps
from sweeps.store import index
from sweeps.store.store import Store
from tipping_analysis.estimates import comparisons
from tipping_analysis.estimates.shares import threshold_shares, time_shares
from tipping_analysis.report.phases import mean_outputs
from tipping_analysis.runs import Runs

SMALL = {"N": 49, "f": [0.1, 0.2, 0.4], "steps": 30, "ray": "off", "out": "out"}


def same(one, other):
    assert_frame_equal(one, other, check_row_order=False, check_exact=True)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_scan_has_each_run_that_was_asked_for_once(monkeypatch, engine):
    early = sweeps.study(**SMALL, trials=6)
    before = early.scan()
    assert len(early.runs) == 18
    shutil.copy(next(Path("out/runs").iterdir()), "out/runs/copy.parquet")
    sweeps.study(**SMALL, trials=2, rivals=0.1)
    monkeypatch.setattr(index, "ROWS_A_PART", 5)
    same(before.collect(engine=engine), early.runs)
    for results, count in (sweeps.load("out"), 24), (sweeps.study(**SMALL, trials=4), 12):
        runs, lazy = results.runs, results.scan()
        assert len(runs) == lazy.select(pl.len()).collect(engine=engine).item() == count
        same(lazy.collect(engine=engine), runs)
        assert len(lazy.head(7).collect(engine=engine)) == 7
        assert len(lazy.filter(pl.col("trial") > 0).head(7).collect(engine=engine)) == 7
        for test in pl.col("f") > 0.15, pl.col("f") > 2, pl.col("adoption") > 0.5, pl.col("f") > pl.mean("f"):
            wanted = "switches", "rival_adoption"
            same(lazy.filter(test).select(wanted).collect(engine=engine), runs.filter(test).select(wanted))


@pytest.mark.parametrize("trials", [2, 12])
def test_estimates_do_not_depend_on_the_parts(monkeypatch, trials):
    grid = {"f": [0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.45], "m": [0, 0.1, 0.5], "M": [0, 8]}
    summary = sweeps.study(**SMALL | grid, trials=trials)._summary
    model, estimation = summary.model, summary.estimation

    def estimates(runs):
        contrast = comparisons.Contrast(model, "mobility", 0)
        shares = threshold_shares(runs, summary.thresholds, estimation), time_shares(runs, model)
        return [
            comparisons.compare_thresholds(runs, estimation, contrast).rows(),
            comparisons.compare_times(runs, contrast, "restricted_mean").rows(),
            mean_outputs(runs, model).rows(),
            *(each if isinstance(each, str) else (each.factors.rows(), each.noise) for each in shares),
        ]

    whole = estimates(Runs.of(summary.stored_runs()))
    assert trials < 3 or not any(isinstance(each, str) for each in whole)
    monkeypatch.setattr(index, "ROWS_A_PART", 10 * trials)
    monkeypatch.setattr(comparisons, "_RUNS_HELD", 21 * trials)
    assert estimates(summary.runs()) == whole


def test_a_report_never_reads_all_the_runs_at_once(monkeypatch):
    results, sizes, scan = sweeps.study(**SMALL, m=[0, 0.2], trials=10), [], Store.scan

    def watched(*arguments, **keys):
        for part in scan(*arguments, **keys):
            sizes.append(len(part))
            yield part

    monkeypatch.setattr(index, "ROWS_A_PART", 10)
    monkeypatch.setattr(Store, "scan", watched)
    monkeypatch.setattr("sweeps.workflows.steps.summary.Summary.stored_runs", None)
    assert "60 runs" in results.report().read_text(encoding="utf-8")
    assert max(sizes) == 10
