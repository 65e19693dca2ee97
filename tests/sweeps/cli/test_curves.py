import shutil
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest

import sweeps
from sweeps.store.encoding import Stamp, encode_runs
from tipping_analysis.columns import parameters
from tipping_core import models
from tipping_core.errors import SweepError


def study(**keys):
    return sweeps.study(**{"out": "out", "ray": "off", "trials": 3} | keys)


def assert_ends_as_stored(results):
    """Each point's curve passes through the mean that a sweep stored for each horizon."""
    points, curves = results.points, results.curves()
    keys = [name for name in parameters(points) if name != "steps"]
    both = curves.join(points, left_on=[*keys, "step"], right_on=[*keys, "steps"], nulls_equal=True)
    assert len(both) >= len(points)
    assert both["adoption_mean"].to_numpy() == pytest.approx(both["adoption_mean_right"].to_numpy())


@pytest.mark.parametrize(
    "keys",
    [
        {"m": [0, 0.2]},
        {"graph": nx.karate_club_graph(), "placement": "random"},
        {"fatigue": [0, 0.02], "intervene_at": 20, "intervene_f": 0.3},
        *({"model": name, "N": 20} for name in models.names() if name != models.DEFAULT),
    ],
)
def test_a_curve_is_what_sweeping_the_horizon_gives(keys, monkeypatch):
    monkeypatch.setattr("tipping_core.replay.LONGEST_HISTORY", 205)
    results = study(f=[0.05, 0.3], steps=[0, 3, 40, 210, 235], **keys)
    assert_ends_as_stored(results)
    assert results.curves().filter(steps=235)["step"].unique().to_list() == [*range(201), 210, 220, 230, 235]


def test_runs_that_stop_early_stay_at_their_last_value():
    curves = study(f=0.3, m=[0, 0.5], steps=10**9).curves().filter(pl.col("step") >= 1000)
    assert curves["step"].max() == 10**9
    assert curves.filter(mobility=0.5)["adoption_low"].unique().to_list() == [1]
    assert curves.filter(mobility=0)["adoption_mean"].n_unique() == 1


def test_the_command_and_the_report(tipping):
    study(f=0.4)
    printed = tipping("curves f=0.14,0.15 trials=60 out=out ray=off").out
    results = study(f=[0.14, 0.15], trials=60)
    assert pl.read_csv("out/curves.csv", schema=results.curves().schema).equals(results.curves())
    assert pl.read_csv("out/warnings.csv").equals(results.early_warnings())
    first = results.early_warnings().row(0, named=True)
    held_out = results.runs.filter(pl.col("trial") % 2 == 1)
    assert (first["runs"], first["tipping"]) == (60, (held_out["adoption"] >= 0.5).sum())
    assert results.early_warnings().filter(step=100, indicator="level")["auc_low"].item() > 0.5
    assert "foretells tipping" in printed
    assert Path("out/warnings.png").exists()
    page = results.report().read_text()
    assert "foretells tipping" in page
    assert all(Path(f"out/figures/{name}.png").exists() for name in ("curves", "warnings"))

    assert "Early warning needs a point" in tipping("curves f=0.4 trials=1 out=out ray=off").out
    assert pl.read_csv("out/warnings.csv").is_empty()
    assert not Path("out/warnings.png").exists()
    assert pl.read_csv("out/curves.csv")["adoption_low"].count() == 0


def test_a_store_of_the_first_release_has_curves(root):
    shutil.copytree(root / "tests/stores/format-1", "old")
    assert_ends_as_stored(sweeps.load("old", ray="off"))


def rewritten(change):
    (path,) = Path("out/runs").glob("*.parquet")
    path.write_bytes(encode_runs(change(pl.read_parquet(path)), Stamp.of(models.load("tipping").DECLARATION)))
    return sweeps.load("out", ray="off")


def test_only_stored_runs_are_replayed_and_they_must_end_as_stored():
    study(f=[0.1, 0.2], trials=5)
    assert_ends_as_stored(rewritten(lambda runs: runs.filter((pl.col("trial") % 2 == 1) | (pl.col("f") == 0.1))))
    assert_ends_as_stored(rewritten(lambda runs: runs.with_columns(pl.when(pl.col("f") == 0.2).then("switches"))))
    edited = rewritten(lambda runs: runs.with_columns(pl.col("switches") + 1))
    with pytest.raises(SweepError, match=r"at 1 of 2 points.* f=0\.2 "):
        edited.curves()


def test_another_version_of_the_model_is_refused(tipping, monkeypatch):
    study(f=0.2)
    model = models.load("tipping")
    monkeypatch.setattr(model, "DECLARATION", replace(model.DECLARATION, version=99))
    assert "version 99 would not replay" in tipping("curves out ray=off", code=2).err
    assert "There are no curves over time" in sweeps.load("out").report().read_text()


def test_a_users_series_are_its_curves(tipping):
    def walk(parameters, rng):
        return {"path": parameters["step"] * np.arange(256.0), "short": [rng.random()] * 2}

    results = study(model=walk, parameters={"step": [1, 2]})
    curves = results.curves()
    assert curves["step"].to_list() == [*range(201), 210, 220, 230, 240, 250, 255] * 2
    assert curves["path_mean"].to_list() == (curves["step"] * curves["model.step"]).to_list()
    assert curves["short_mean"].count() == 4
    assert "series that your model returned" in tipping("curves out").out
    with pytest.raises(ValueError, match="needs a built-in model"):
        results.early_warnings()
    with pytest.raises(ValueError, match="a number for each step"):
        study(model=lambda parameters, rng: {"x": 1}, out="plain").curves()
