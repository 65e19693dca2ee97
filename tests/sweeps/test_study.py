"""`sweeps.study` and `sweeps.load`, as a notebook or a script uses them."""

import doctest
import json
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import sweeps
from sweeps.api import functions, results
from sweeps.store.encoding import Stamp
from sweeps.store.run_files import write_run_file
from tipping_core.models.tipping import DECLARATION, simulation

SMALL = {"f": [0.1, 0.2, 0.4], "trials": 3, "out": "out"}


def script(text, name="script.py"):
    Path(name).write_text(text)
    return subprocess.run([sys.executable, name], capture_output=True, text=True, check=False)


@pytest.mark.parametrize("module", [functions, results, simulation])
def test_the_docstrings_examples_run(module):
    failed, tried = doctest.testmod(module)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize(
    "values", [[0, 0.1], (0, 0.1), np.array([0, 0.1], np.float32), pd.Series([0, 0.1]), pl.Series([0.0, 0.1])]
)
def test_any_sequence_is_swept_to_the_command_lines_runs(values):
    runs = sweeps.study(mobility=values, memory=range(0, 3, 2), N=np.int64(25), **SMALL | {"out": Path("out")}).runs
    assert runs.equals(sweeps.sweep(["m=0,0.1", "M=0,2", "N=25", "f=0.1,0.2,0.4", "trials=3", "ray=off"]))


def test_results_are_the_files_and_load_gives_them_again():
    first, second = sweeps.study(m=0, **SMALL), sweeps.study(m=0.1, **SMALL)
    whole = sweeps.load("out")
    assert whole.runs.equals(pl.concat([first.runs, second.runs]).sort(whole.runs.columns[:13]))
    assert whole.thresholds.equals(pl.concat([first.thresholds, second.thresholds]))
    for name in "points", "thresholds":
        assert getattr(whole, name).write_csv() == Path(f"out/{name}.csv").read_text()
    assert len(whole.thresholds.to_pandas()) == 2
    assert pd.read_parquet("out/runs")["switches"].sum() == whole.runs["switches"].sum()
    assert f"{first.thresholds['f_star'][0]:.4f}" in repr(whole)
    assert whole.report() == Path("out/report.html").resolve()


def test_a_graph_is_the_network_that_its_file_would_be(tipping):
    graph = nx.les_miserables_graph()
    nx.write_graphml(graph, "graph.xml")
    runs = sweeps.study(graph=[graph, nx.path_graph(9)], placement="degree", **SMALL).runs
    assert sorted(runs["N"].unique()) == [9, 77]
    line = "sweep -m ray=off out=out topology=file path=graph.xml placement=degree f=0.1,0.2,0.4 trials=3"
    assert ": 0 computed now" in tipping(line).out
    graph.add_edge("Valjean", "Napoleon")
    assert sweeps.study(graph=graph, placement="degree", **SMALL).runs["graph"][0] not in runs["graph"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mobilty": 0.1}, "Did you mean 'mobility'"),
        ({"m": 0.1, "mobility": 0.2}, "given twice"),
        ({"m": []}, "empty"),
        ({"m": np.eye(2)}, "m must be"),
        ({"graph": np.eye(3)}, "graph: give a networkx graph"),
        ({"graph": nx.Graph([(1, "1")])}, "several nodes are written 1"),
        ({"graph": nx.path_graph(3), "topology": "lattice"}, "needs topology=file"),
        ({"parameters": {"beta": 1}}, "a model of your own"),
        ({"model": len, "parameters": [1]}, "give a dict"),
        ({"model": len, "f": 0.1}, "parameters="),
        ({"model": len, "parameters": {"beta": {1: 2}}}, "model.beta"),
    ],
)
def test_bad_input_is_a_value_error_before_any_work(keys, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sweeps.study(**keys)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("theirs", ["analysis.py", "analysis/__init__.py", "analysis/report.py"])
def test_a_users_own_analysis_is_left_alone(theirs):
    Path(theirs).parent.mkdir(exist_ok=True)
    study = "import sweeps\nsweeps.study(f=[0.1, 0.4], trials=1).plot()\n"
    if theirs == "analysis.py":
        done = script(f"{study}print(7)", theirs)
    else:
        Path(theirs).write_text("X = 7")
        module = theirs.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        done = script(f"{study}from {module} import X\nprint(X)")
    assert done.stdout == "7\n", done.stderr


def test_a_script_that_sweeps_itself_without_a_guard_gets_advice():
    done = script(
        "import sweeps\ndef run(p, rng):\n    return {'x': 1}\nsweeps.sweep(['model._target_=script.run', 'ray=off'])"
    )
    assert done.stderr.splitlines()[-1].endswith('put that call under `if __name__ == "__main__":`.')
    assert "Recursion" not in done.stderr


def test_a_sweep_with_nothing_to_estimate_does_not_load_scipy():
    sweeps.study(N=9, trials=2, ray="off")
    done = script("import sys, sweeps\nsweeps.study(N=9, trials=2, ray='off')\nprint('scipy.special' in sys.modules)")
    assert done.stdout.split()[-1] == "False"


def test_auto_starts_ray_only_for_enough_work_and_keeps_it():
    done = script(
        "import sys, psutil, sweeps\n"
        "from sweeps.execution import auto, in_process\n"
        "actors = lambda: {p.pid for p in psutil.Process().children(True) if 'SweepWorker' in ''.join(p.cmdline())}\n"
        "sweeps.study(m=[0, 0.05])\n"
        "assert 'ray' not in sys.modules\n"
        "auto.is_worth_it = lambda *_: True\n"
        "in_process.LocalWorker.is_retired = True\n"
        "sweeps.study(m=0.1, ray={'workers': 1})\n"
        "first = actors()\n"
        "kept = sweeps.study(m=0.2, ray={'workers': 1}).runs\n"
        "in_process.LocalWorker.is_retired = False\n"
        "assert first and first == actors()\n"
        "assert kept.equals(sweeps.study(m=0.2, ray='off', out='off').runs)\n"
    )
    assert done.returncode == 0, done.stderr
    assert "error" not in done.stderr


def test_rows_from_before_an_output_was_added_open_extend_and_merge(tipping, stored):
    new = sweeps.study(**SMALL).runs
    shutil.copytree("out", "old")
    (file,) = Path("old/runs").iterdir()
    write_run_file(file, new.drop("switches"), Stamp.of(DECLARATION))
    assert sweeps.load("old").report().exists()
    with pytest.warns(sweeps.SweepWarning, match="switches leave out 9 runs, made before"):
        assert sweeps.study(**SMALL | {"out": "old", "trials": 4}).runs["switches"].null_count() == 9
    tipping("merge old out --out both")
    tipping("merge out --out old")
    for out in "both", "old":
        assert stored(out).equals(sweeps.study(**SMALL | {"trials": 4}).runs.sort(pl.all()))


def test_a_store_explains_itself_without_its_model(tipping):
    before = sweeps.study(m=[0, 0.1], **SMALL)
    runs, manifest = before.runs, json.loads(Path("out/manifest.json").read_text())
    manifest["model"] = manifest["declaration"]["name"] = "elsewhere"
    Path("out/manifest.json").write_text(json.dumps(manifest))
    write_run_file(next(Path("out/runs").iterdir()), runs, Stamp("elsewhere", 1))
    assert repr(sweeps.load("out")) == repr(before)
    assert ": 18 done, 0 missing" in tipping("status out").out


def test_a_built_in_models_threshold_can_be_another():
    found = sweeps.study(f=0.13, m=np.linspace(0, 0.5, 11), threshold={"parameter": "m", "level": 0.8})
    assert found.thresholds["f_star"][0] == pytest.approx(
        np.interp(0.8, np.maximum.accumulate(found.points["adoption_mean"].to_numpy()), found.points["mobility"]),
        abs=0.02,
    )
    assert found.thresholds["f_star_definition"][0] == "m at which mean adoption crosses 0.8"
    assert "m* = " in found.report().read_text()
