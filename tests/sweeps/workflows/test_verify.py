"""Checking a model by making its runs again."""

import shutil
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import sweeps
from sweeps.adapters.snapshot import is_users_file
from sweeps.store.checks import read_checks
from tipping_analysis.sameness import are_same

S = "sweep -m ray=off out=out model=m.run trials=3"


def model(outputs, top=""):
    Path("m.py").write_text(f"import os, time, numpy as np\n{top}\ndef run(p, rng):\n    return {outputs}")


@pytest.mark.parametrize(
    ("value", "top"),
    [
        ("SEEN.append(1) or len(SEEN)", "SEEN = []"),
        ("Agent.chance.random()", "class Agent:\n    chance = np.random.default_rng(1)"),
        ("np.random.default_rng().random(3)", ""),
    ],
)
def test_runs_that_do_not_repeat_are_kept_with_a_warning(tipping, stored, value, top):
    model(f"{{'y': {value}}}", top)
    assert "differ in y" in tipping(S).err
    assert len(stored("out")) == 3
    assert "differ in y" in tipping("verify out --sample 1", code=1).out


def test_a_timing_blocks_nothing_and_a_change_is_refused(tipping, monkeypatch):
    model("{'y': float(os.environ['GAIN']), 'none': np.nan, 'series': rng.random(2), 'clock': time.time()}")
    monkeypatch.setenv("GAIN", "2")
    assert "differ in clock." in tipping(S).err
    assert "warning" not in tipping(S.replace("=3", "=4")).err
    tipping("merge out --out both")
    assert read_checks(Path("both")).unsteady == {"clock"}
    assert "did not repeat in clock" in sweeps.load("both").report().read_text()
    assert sweeps.load("both").verify().differing == 0
    monkeypatch.setenv("GAIN", "3")
    assert "the model has changed" in tipping(S, code=2).err
    tipping(f"{S} verify=off")


def test_a_rare_output_gets_no_warning(tipping):
    model("{'y': np.random.random() < 1e-9}")
    assert "warning" not in tipping(S).err


def test_a_slow_model_is_not_checked(tipping, monkeypatch):
    monkeypatch.setattr("sweeps.workflows.steps.checker.SECONDS", 0.1)
    model("{'y': time.sleep(0.3) or 1}")
    assert "Nothing was checked" in tipping(S.replace("=3", "=1")).err


@pytest.mark.parametrize("name", ["named", "network"])
def test_an_old_store_is_verified_and_left_alone(tipping, root, name):
    def content():
        return {path: path.is_file() and path.read_bytes() for path in Path("copy").rglob("*")}

    shutil.copytree(root / "tests/stores/cf28b53" / name, "copy")
    before = content()
    assert "gave the same" in tipping("verify copy").out
    assert content() == before


def test_each_worker_reads_back_its_own_file(tipping, stored):
    Path("gain").write_text("2")
    read = "int(open('x').read()) * int(open('gain').read())"
    model(f"{{'y': Path('x').write_text(str(p['n'])) and (time.sleep(0.05) or {read})}}", "from pathlib import Path")
    tipping(f"{S} +model.n=range(20) trials=1 ray=processes verify=off")
    assert stored("out")["y"].to_list() == list(range(0, 40, 2))
    assert Path("x").is_file()


def test_a_library_from_pip_target_is_not_the_users():
    Path("lib-1.dist-info").mkdir()
    Path("lib-1.dist-info/RECORD").write_text("lib/__init__.py,sha256=x,1\n")
    assert [is_users_file(str(Path(name).resolve())) for name in ("lib/__init__.py", "m.py")] == [False, True]


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        (0.1 + 0.2, 0.3, True),
        (sys.float_info.epsilon, 0.0, True),
        (1e-20, 2e-20, False),
        (float(np.float32(1e-10)), float(np.float32(7e-10)), False),
        (1e13, 1e13 + 1, False),
        (None, 0.0, False),
        ([1.0, None], [1.0, None], True),
        ([1.0], [1.0, 1.0], False),
    ],
)
def test_only_rounding_is_allowed_for(one, other, is_same):
    assert are_same(pl.Series([one]), pl.Series([other])).item() == is_same
