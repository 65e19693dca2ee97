"""Each command's twin in Python, `resume`, and warnings."""

import inspect
import shutil
import warnings
from pathlib import Path

import networkx as nx
import polars as pl
import pytest

import sweeps
from sweeps.cli.commands import COMMANDS

SMALL = {"f": [0.1, 0.2, 0.4], "trials": 3, "ray": "off", "out": "out"}


def test_every_command_has_a_twin():
    assert not [name for name in COMMANDS if not hasattr(sweeps, name) and not hasattr(sweeps.Results, name)]


def test_twins_write_what_their_commands_do(tipping):
    solved = sweeps.solve(within=60, m=0.2, precision=0.02, out="python")
    printed = tipping("solve --within 60 m=0.2 precision=0.02 ray=off out=shell").out
    assert repr(solved).replace("python", "shell") == printed.rstrip()
    assert solved.tables["solution"].write_csv() == Path("shell/solution.csv").read_text()
    assert "<td>" in solved._repr_html_()

    shown = sweeps.show(graph=nx.karate_club_graph(), placement="degree", steps=9, out="shown")
    assert len(shown.tables["people"]) == 34
    assert sorted(shown.files) == sorted(path.name for path in Path("shown").iterdir())

    sweeps.study(**SMALL, M=[0, 5])
    both = sweeps.merge(["python", "shell"], "out", out="both")
    status = sweeps.status("both")
    assert (status.done, status.missing, status.failed) == (len(both.runs), 0, 0)
    assert sweeps.fit("out").write_csv() == Path("out/ttu_models.csv").read_text()


def test_reproduce_refuses_from_python_as_on_the_command_line():
    with pytest.raises(ValueError, match="reproduce runs the paper's studies"):
        sweeps.reproduce(quick=True, experiment="ttu")


def own(parameters, rng):
    return {"x": rng.normal(parameters["a"])}


@pytest.mark.parametrize(
    "keys",
    [
        SMALL | {"holdouts": [0, 0.1], "estimator": "logistic"},
        SMALL | {"graph": nx.les_miserables_graph(), "weighted": True, "placement": "degree"},
        {"precision": 0.02, "m": [0, 0.1]},
        {"model": own, "parameters": {"a": [0, 1, 2]}, "threshold": {"parameter": "a", "output": "x", "level": 1}},
        {"model": "mine.run", "parameters": {"a": [1, 2]}, "files": "rate.txt"},
    ],
)
def test_resume_finishes_a_moved_store_without_its_keys_or_inputs(tipping, keys):
    Path("mine.py").write_text("def run(p, rng):\n    return {'x': rng.random() * float(open('rate.txt').read())}")
    Path("rate.txt").write_text("3")
    whole = sweeps.study(**{"ray": "off", "out": "out"} | keys)
    runs, (file,) = whole.runs, Path("out/runs").iterdir()
    runs.sample(fraction=0.5, seed=0).write_parquet(file)
    shutil.move("out", "moved")
    for name in "mine.py", "rate.txt":
        Path(name).unlink()
    assert f"{len(runs) - len(runs) // 2:,} computed now" in tipping("resume moved").out
    resumed = sweeps.resume("moved")
    assert resumed.runs.equals(runs)
    assert resumed.thresholds.equals(whole.thresholds)
    assert "resume takes only" in tipping("resume moved trials=9", code=2).err


def test_resume_answers_as_solve_did(tipping):
    first = tipping("solve --within 60 m=0.2 precision=0.02 ray=off out=out").out
    next(Path("out/runs").iterdir()).unlink()
    assert tipping("resume out").out == first
    assert sweeps.resume("out").tables["solution"].write_csv() == Path("out/solution.csv").read_text()


def test_study_shows_its_keys_and_passes_on_only_those_given():
    keys = inspect.signature(sweeps.study).parameters
    assert (keys["M"].default, keys["trials"].default) == (5, 20)
    assert "the past steps that an agent remembers" in sweeps.study.__doc__
    assert sweeps.study(**SMALL, horizon="medium").points["steps"][0] == 1000


def test_warnings_point_at_the_caller_and_can_be_filtered(capsys):
    with pytest.warns(sweeps.SweepWarning, match="k has no effect") as caught:
        sweeps.study(**SMALL, k=6)
    assert caught[0].filename == __file__
    assert "no effect" not in capsys.readouterr().err
    with warnings.catch_warnings(action="error", category=sweeps.SweepWarning), pytest.raises(sweeps.SweepWarning):
        sweeps.study(**SMALL, k=6)


def test_a_parameter_or_output_may_be_named_like_our_own_bookkeeping():
    def run(p, rng):
        return {"value": p["key"] + p["row"] + rng.normal(0, 0.01), "#point": 1, "point": [1, 2]}

    names = {"key": [0, 0.5, 1], "row": [0, 0.2], "threshold": 1, "level": 1, "step": 1}
    question = {"parameter": "key", "output": "value", "level": 0.6}
    results = sweeps.study(model=run, parameters=names, threshold=question, ray="off", out="out")
    assert results.thresholds["f_star"].to_list() == pytest.approx([0.6, 0.4], abs=0.01)
    assert results.compare("row")["difference"].item() == pytest.approx(-0.2, abs=0.01)
    assert results.curves()["point_mean"].to_list() == [1, 2] * 6


def test_thresholds_of_an_earlier_question_do_not_stay():
    sweeps.study(**SMALL)
    sweeps.study(design=pl.DataFrame({"m": [0.1], "f": [0.2]}), threshold={"parameter": "M"}, out="out")
    assert sweeps.load("out").thresholds.is_empty()
    assert not Path("out/thresholds.csv").exists()


def test_the_version(tipping):
    assert tipping("--version").out == f"tipping-sweeps {sweeps.__version__}\n"
