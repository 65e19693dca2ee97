"""New keys in old stores, and a user's own model."""

import shutil
from pathlib import Path

import polars as pl
import pytest

from sweeps import sweep

MODEL = """
from analysis import scale

def run(parameters, rng):
    if parameters["beta"] == 13:
        raise ValueError("unlucky")
    return {"level": scale(parameters["beta"]) + rng.normal(), **({"extra": 1} if "label" in parameters else {})}
"""
MINE = "sweep -m ray=off out=out model._target_=my_model.run trials=3"


@pytest.fixture
def my_model():
    Path("my_model.py").write_text(MODEL)
    Path("analysis.py").write_text("def scale(beta):\n    return 10 * beta\n")


def test_a_store_from_before_the_rules_extends_with_them(tipping, stored, root):
    shutil.copytree(root / "tests/stores/format-1", "old")
    before, line = stored("old"), "sweep -m ray=off out=old f=0.1,0.2 m=0.3 M=7 trials=2"
    assert ": 0 computed now" in tipping(f"{line} update=majority holdouts=0").out
    assert stored("old").equals(before)
    assert ": 12 computed now, 4 already" in tipping(f"{line} move=swap,jump holdouts=0,0.1").out
    assert stored("old").filter(move="swap", holdouts=0).select(before.columns).equals(before)
    assert ": 0 computed now" in tipping(line).out
    assert ": 108 done, 0 missing" in tipping("status old").out
    assert set(pl.read_csv("old/thresholds.csv")["method"]) == {"crossing"}


def test_every_extension_appears_in_the_report_and_in_show(tipping):
    keys = "placement=cluster update=proportional move=seek holdouts=0.05 entrenched=0.5 fatigue=0.001 steps=20"
    tipping(f"sweep -m ray=off out=out topology=scalefree,random,complete,communities,hubs trials=1 {keys}")
    tipping("report out")
    assert "communities" in Path("out/report.html").read_text()
    assert "holdouts=0.05" in tipping(f"show topology=hubs N=30 {keys} steps=3").out


def test_a_users_model_resumes_extends_and_is_summarised(tipping, stored, my_model):
    tipping(f"{MINE} +model.beta=1,2")
    first = stored("out")
    assert first["level"].n_unique() == 6
    assert ": 3 computed now, 3 already" in tipping(f"{MINE} +model.beta=1.0,0.5").out
    tipping([*MINE.split(), "+model.beta=1", "+model.label='=<b>x'"])
    assert stored("out").filter(pl.col("beta") >= 1, pl.col("label").is_null())["level"].equals(first["level"])
    assert ": 12 done, 0 missing" in tipping("status out").out
    point, levels = pl.read_csv("out/points.csv").filter(beta=2).row(0, named=True), first.filter(beta=2)["level"]
    assert point["level_high"] == pytest.approx(levels.mean() + 4.302653 * levels.std() / 3**0.5)
    assert "'=<b>x" in Path("out/points.csv").read_text()
    tipping("report out")
    assert "=&lt;b&gt;x" in Path("out/report.html").read_text()
    assert "tipping runs" in tipping("fit out", code=2).err


@pytest.mark.parametrize("edited", ["my_model.py", "analysis.py"])
def test_an_edited_model_is_never_mixed_with_the_old_one(tipping, stored, my_model, edited):
    tipping(f"{MINE} +model.beta=1")
    Path(edited).write_text(Path(edited).read_text().replace("10 *", "99 *").replace("+ rng", "+ 89 + rng"))
    assert "Its code has changed" in tipping(f"{MINE} +model.beta=1", code=2).err
    tipping(f"{MINE} +model.beta=1 out=new")
    assert (stored("new")["level"] - stored("out")["level"]).to_list() == pytest.approx([89] * 3)


def test_a_model_that_never_made_a_run_can_be_mended_in_place(tipping, my_model):
    tipping(f"{MINE} +model.beta=13", code=1)
    Path("my_model.py").write_text(MODEL.replace("13", "14"))
    assert ": 3 computed now" in tipping(f"{MINE} +model.beta=1").out
    assert tipping("status out").out == "out: 3 done, 0 missing.\n"
    assert Path("out/model/my_model.py").read_text() == Path("my_model.py").read_text()


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("method", "model.method"),
        ("adoption_mean", "model.adoption_mean"),
        ("memory", "memory"),
        ("topology", "topology"),
    ],
)
def test_a_users_parameter_may_be_named_like_a_column_of_ours(tipping, name, column):
    Path("my_model.py").write_text("def run(parameters, rng):\n    return {'adoption': parameters['f']}")
    assert f"{column}  " in tipping(f"{MINE} +model.f=0,1 +model.{name}=lattice,b").out
    assert pl.read_csv("out/thresholds.csv").select(column, "f_star").rows() == [("b", 0.5), ("lattice", 0.5)]
    tipping("report out")
    assert f"{column} = lattice" in Path("out/report.html").read_text()


def test_a_users_error_shows_their_traceback_and_parameters(tipping, my_model):
    message = tipping(f"{MINE} +model.beta=1,13", code=1).err
    assert "beta=13 seed=0 trial=0" in message
    assert 'File "my_model.py", line 6, in run' in message
    assert message.count("File ") == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model._target_=my_model.rnu", "Did you mean 'run'"),
        ("model._target_=other.run", "no other.py"),
        ("model._target_=broken.run", "line 1"),
        ("model._target_=my_model.run m=0.1", "+model.m="),
        ("model._target_=my_model.run +model.seed=1", "cannot be called seed"),
        ("model._target_=my_model.run +model.beta=1,a", "all numbers"),
        ("model._target_=my_model.run +beta=1", "+model.beta="),
        ("+model.beta=1", "needs a model of your own"),
    ],
)
def test_bad_input_for_a_users_model(tipping, my_model, line, message):
    Path("broken.py").write_text("def run(:")
    assert message in tipping(f"sweep -m out=out {line}", code=2).err
    assert not Path("out").exists()


def test_the_naming_game_tips_near_its_critical_fraction(root):
    shutil.copy(root / "examples/naming_game.py", ".")
    keys = "+model.f=0.07,0.13 +model.N=1000 +model.rounds=300 trials=5"
    runs = sweep(["ray=off", "model._target_=naming_game.run", *keys.split()])
    assert runs.filter(f=0.07)["adoption"].max() < 0.3
    assert runs.filter(f=0.13)["adoption"].min() == 1
    assert pl.read_csv("results/threshold/thresholds.csv")["method"].to_list() == ["crossing"]


def test_an_edit_to_comments_alone_is_no_edit(tipping, my_model):
    tipping(f"{MINE} +model.beta=1")
    Path("my_model.py").write_text(f'"""My model."""\n# By me.\n{MODEL}')
    assert ": 3 computed now, 3 already" in tipping(f"{MINE} +model.beta=1,2").out
    tipping(f"{MINE} +model.beta=3 out=other")
    assert ": 9 runs" in tipping("merge other --out out").out
