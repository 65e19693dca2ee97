"""Stores that commit cf28b53 made. Never regenerate them: they stand for users' data."""

import shutil
import sys
from importlib import import_module
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweeps

RUNS = {"callable": 24, "named": 24, "network": 48, "search": 372}
COMMANDS = {
    "named": "model._target_=voters.vote +model.f=0.1,0.3,0.5,0.9 +model.pull=1,2 trials=3",
    "network": "topology=file path=club.csv weighted=false,true m=0,0.2 f=0.1,0.2,0.4,0.6 steps=30 trials=3",
    "search": "topology=smallworld N=30 m=0,0.1 steps=50 precision=0.05",
}


@pytest.fixture(autouse=True)
def samples(root, in_a_scratch_folder):
    shutil.copytree(root / "tests/stores/cf28b53", ".", dirs_exist_ok=True)
    yield
    sys.modules.pop("voters", None)


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole_without_the_files_that_it_was_made_from(name, tipping):
    Path("voters.py").unlink()
    Path("club.csv").unlink()
    written = Path(name, "thresholds.csv").read_bytes()
    assert f": {RUNS[name]} done, 0 missing" in tipping(f"status {name}").out
    results = sweeps.load(name, ray="off")
    assert len(results.runs) == RUNS[name]
    expected = pl.read_csv(written, schema_overrides=results.thresholds.schema)
    assert_frame_equal(results.thresholds.select(expected.columns), expected, check_row_order=False)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_same_command_finds_nothing_to_compute(name, tipping, stored):
    before = stored(name)
    assert f": 0 computed now, {RUNS[name]} already" in tipping(f"sweep -m {COMMANDS[name]} ray=off out={name}").out
    assert stored(name).equals(before)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a callable's identity is its bytecode, here Python 3.11's")
def test_the_same_callable_finds_nothing_to_compute(monkeypatch, stored):
    monkeypatch.syspath_prepend(Path.cwd())
    before, files = stored("callable"), set(Path("callable/runs").iterdir())
    parameters = {"f": [0.1, 0.3, 0.5, 0.9], "pull": [1, 2]}
    results = sweeps.study(
        model=import_module("voters").vote, parameters=parameters, trials=3, ray="off", out="callable"
    )
    assert results.runs.select(before.columns).sort(pl.all()).equals(before)
    assert set(Path("callable/runs").iterdir()) == files
