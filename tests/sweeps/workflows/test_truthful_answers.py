"""What tables and sentences say of made-up models whose truth is known."""

import numpy as np
import polars as pl
import pytest

import sweeps
from tipping_analysis.estimates.measures import Study
from tipping_analysis.estimates.points import WITH_INTERVAL, point_moments, summarise_points
from tipping_analysis.estimates.shares import threshold_shares
from tipping_analysis.estimates.thresholds import Estimation, configurations_of, estimate_thresholds
from tipping_analysis.report.contrasts import comparison_section
from tipping_analysis.report.opening import outcome_sections
from tipping_analysis.report.sections import factor_section, output_section
from tipping_analysis.report.uncertainty import shares_section
from tipping_analysis.runs import Runs
from tipping_core.declaration import SEED, Declaration, Output, Threshold
from tipping_core.errors import SweepError

QUIET = {"ray": "off"}
DENIALS = ("cannot be told apart", "no more than noise", "No factor's share", "so long a tail", "is the same")


def made_up(outputs, trials, **axes):
    """Return a model, and a frame with the parameters of its runs."""
    runs = pl.DataFrame({"seed": [0]}).join(pl.DataFrame({"trial": range(trials)}), how="cross")
    for name, values in reversed(axes.items()):
        runs = pl.DataFrame({name: values}).join(runs, how="cross")
    plain = Declaration("made up", 1, (SEED,), (), threshold=Threshold("x", "y", 0.5, None, (None, None)))
    return plain.including(runs.columns[:-1], [Output(name, name, "number", WITH_INTERVAL) for name in outputs]), runs


def findings(model, runs):
    """Return what a report would say of the factors."""
    points, estimation = summarise_points(runs, model), Estimation(model)
    thresholds = estimate_thresholds(configurations_of(point_moments(runs, model), estimation), estimation)
    sections = [
        comparison_section(Runs.of(runs), points, thresholds, estimation),
        factor_section(thresholds, model),
        shares_section({"x*": threshold_shares(Runs.of(runs), thresholds, estimation)}, model),
        *outcome_sections(Study(Runs.of(runs), thresholds, estimation), points),
    ]
    return [finding for each in sections for finding in each.findings if not finding.startswith("Mean y")]


def noise_report(rng):
    """Only x matters, and only to y."""
    axes = {"a": list(range(rng.integers(2, 4))), "b": list("pqr")[: rng.integers(2, 4)], "x": np.linspace(0, 1, 9)}
    model, runs = made_up(["y", "flat", "skewed", "rare"], rng.integers(5, 30), **axes)
    size = len(runs)
    return findings(
        model,
        runs.with_columns(
            y=pl.col("x") + rng.normal(0, rng.uniform(0.05, 0.3), size),
            flat=rng.normal(size=size),
            skewed=rng.lognormal(0, rng.uniform(0.3, 1.5), size),
            rare=(rng.random(size) < rng.uniform(0.02, 0.5)).astype(float),
        ),
    )


def test_few_reports_on_noise_have_a_false_finding():
    reports = [noise_report(np.random.default_rng(seed)) for seed in range(60)]
    assert all(len(report) >= 5 for report in reports)
    false = [[each for each in report if not any(words in each for words in DENIALS)] for report in reports]
    assert sum(map(bool, false)) <= 3, list(filter(None, false))


@pytest.mark.parametrize("seed", range(6))
def test_the_strongest_factor_is_named_whatever_its_kind_and_shape(seed):
    rng = np.random.default_rng(seed)
    model, runs = made_up(["y"], 10, named=list("pqr"), peaked=[0, 1, 2], steady=[0, 1, 2], x=np.linspace(0, 1, 11))
    shapes = {
        "named": pl.col("named").replace_strict({"p": 0.0, "q": 1.0, "r": 0.2}),
        "peaked": (pl.col("peaked") == 1).cast(pl.Float64),
        "steady": pl.col("steady") / 2,
    }
    strongest = list(shapes)[seed % 3]
    shift = sum(shape * (0.2 if name == strongest else rng.uniform(0, 0.07)) for name, shape in shapes.items())
    said = findings(model, runs.with_columns(y=pl.col("x") - shift + rng.normal(0, 0.05, len(runs))))
    assert any(f"goes most closely with {strongest}," in each for each in said)


def test_one_noisy_point_does_not_hide_that_the_others_differ():
    model, runs = made_up(["z"], 20, a=[0, 1, 2, 3])
    runs = runs.with_columns(z=np.random.default_rng(0).normal(runs["a"], np.where(runs["a"] == 3, 100, 0.01)))
    assert output_section(summarise_points(runs, model), model).findings[0].startswith("Mean z runs from")


@pytest.mark.parametrize("points", [1, 40])
def test_a_long_tail_gets_a_note_and_a_short_one_none(points):
    rng, (model, runs) = np.random.default_rng(0), made_up(["long", "short"], 20, a=range(points))
    tables = [
        summarise_points(runs.with_columns(long=rng.lognormal(0, 2, len(runs)), short=rng.random(len(runs)) * 2), model)
        for _ in range(40 // points)
    ]
    table = pl.concat(tables, how="diagonal")
    assert (table["long_why"].is_not_null() | (table["long_high"] >= np.exp(2))).mean() >= 0.85
    assert "short_why" not in table


def flaky(p, rng):
    return {"x": 1 / int(rng.random() < p["a"])}


def test_points_count_their_failed_runs(tmp_path):
    with pytest.raises(SweepError):
        sweeps.study(model=flaky, parameters={"a": [0, 0.5, 1]}, on_error="continue", out=tmp_path, **QUIET)
    points = pl.read_csv(tmp_path / "points.csv")
    assert (points["trials"] + points["failed"]).to_list() == [20, 20, 20]
    assert points["failed"][0] == 20 and 0 < points["failed"][1] < 20 and points["failed"][2] == 0
    with pytest.warns(UserWarning, match="failed"):
        assert sweeps.load(tmp_path).points.equals(points)


def test_a_comparison_says_that_runs_were_censored(tmp_path):
    keys = {"threshold.output": "ttu", "threshold.level": 100}
    results = sweeps.study(steps=[150, 3000], f="range(0.1,0.5,0.04)", out=tmp_path, **QUIET, **keys)
    assert "for the baseline, some runs are left out" in results.compare(by="steps")["why"][0]


def test_an_interval_in_memory_is_as_wide_as_the_estimates_scatter(tmp_path):
    keys = {"threshold.parameter": "M", "M": range(31), "f": 0.15, **QUIET}
    truth = sweeps.study(seed=999, trials=2000, out=tmp_path / "truth", **keys).thresholds["f_star"][0]
    found = sweeps.study(seed=range(100), out=tmp_path / "many", **keys).thresholds.drop_nulls("f_star")
    assert found.select(pl.lit(truth).is_between("f_star_low", "f_star_high").mean()).item() >= 0.9
