import json
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from sweeps import sweep
from sweeps.store.store import Store
from tipping_core.models.tipping import DECLARATION as TIPPING

SMALL = "sweep -m ray=off out=out f=0.1,0.2,0.4 m=0,0.1 trials=3"
COLUMNS = "topology N torus moore k p placement f mobility memory steps seed trial"


def test_a_sweep_stores_and_prints_what_was_designed(tipping, stored):
    printed = tipping(SMALL).out
    assert stored("out").columns == f"{COLUMNS} influencers degree adoption ttu switches".split()
    assert len(stored("out")) == 18
    assert (stored("out")["ttu"].is_null() == (stored("out")["adoption"] < 1)).all()
    assert pl.read_csv("out/points.csv")["trials"].to_list() == [3] * 6
    for f_star in pl.read_csv("out/thresholds.csv")["f_star"]:
        assert f"{f_star:.4f}" in printed
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["commands"][0]["config"][0]["axes"]["m"] == [0, 0.1]


def test_a_wider_sweep_computes_only_what_is_new(tipping, stored):
    tipping(SMALL)
    assert ": 0 computed now, 18 already" in tipping(SMALL).out
    assert ": 27 computed now, 18 already" in tipping(f"{SMALL} m=0.0,0.1,0.2 trials=5").out
    tipping(f"{SMALL} m=0.2,0.1,0 trials=5 out=fresh")
    assert stored("out").equals(stored("fresh"))
    for name in "points.csv", "thresholds.csv":
        assert Path("out", name).read_text() == Path("fresh", name).read_text()


def test_a_sweep_returns_its_own_runs_while_the_files_cover_the_store(tipping):
    tipping(SMALL)
    runs = sweep(["ray=off", "out=out", "f=0.2", "m=0.1", "seed=0,1", "trials=2"])
    assert runs.select("seed", "trial").rows() == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert len(pl.read_csv("out/points.csv")) == 7


def test_a_large_store_is_summarised_in_parts_to_the_same_files(tipping, monkeypatch):
    tipping(f"{SMALL} M=0,1,2")
    monkeypatch.setattr("sweeps.store.index.ROWS_A_PART", 10)
    tipping(f"{SMALL} M=0,1,2 out=parts")
    for name in "points.csv", "thresholds.csv":
        assert Path("out", name).read_text() == Path("parts", name).read_text()


def test_trials_differ_and_worlds_are_paired():
    runs = sweep(["ray=off", "f=0.3", "placement=rounded", "m=0.1,0.2", "trials=8"])
    assert runs["switches"].n_unique() > 8
    assert runs["influencers"].n_unique() > 1
    assert runs["influencers"][:8].to_list() == runs["influencers"][8:].to_list()


def test_an_f_without_influencers_runs_with_a_warning(tipping, stored):
    assert "f=0.001 rounds to no influencers" in tipping("sweep ray=off out=out f=0.001 trials=1").err
    assert stored("out").select("influencers", "adoption", "ttu").rows() == [(0, 0.0, None)]


def test_out_may_have_any_name(tipping):
    tipping(["sweep", "ray=off", "f=0.2", "trials=1", "out=résultats [1]"])
    assert ": 1 done, 0 missing" in tipping(["status", "résultats [1]"]).out


def test_status_counts_what_is_missing(tipping):
    tipping(SMALL)
    next(Path("out/runs").iterdir()).unlink()
    tipping(f"{SMALL} trials=1")
    printed = tipping("status out").out
    assert ": 6 done, 12 missing" in printed
    assert f"  12 of 18 runs to go: tipping {SMALL}\n" in printed
    Path("out").rename("moved")
    tipping(tipping("status moved").out.partition("to go: tipping")[2])
    assert ": 18 done, 0 missing" in tipping("status out=moved").out


def test_a_busy_store_refuses_a_second_sweep_but_gives_its_status(tipping):
    with Store.locked(Path("out"), TIPPING):
        assert "another sweep is running" in tipping(SMALL, code=2).err
        assert "A sweep is running" in tipping("status out").out


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json"])
def test_a_folder_that_holds_something_else_is_left_alone(tipping, name):
    Path("out").mkdir()
    Path("out", name).write_text("{}")
    assert "something other than" in tipping(SMALL, code=2).err
    assert [path.name for path in Path("out").iterdir()] == [name]


def test_runs_of_another_model_version_are_not_mixed_in(tipping, monkeypatch):
    tipping(SMALL)
    monkeypatch.setattr("tipping_core.models.tipping.DECLARATION", replace(TIPPING, version=99))
    assert "cannot be mixed" in tipping(SMALL, code=2).err
