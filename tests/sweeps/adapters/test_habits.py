"""Models as people really write them."""

import os
import pickle
import shutil
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import sweeps
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from tipping_analysis.estimates.series import mean_series

S = "sweep -m ray=off out=out model._target_=m.run"


def model(body, top=""):
    Path("m.py").write_text(f"{top}\ndef run(p, rng):\n    " + body.replace("\n", "\n    "))


@pytest.mark.parametrize(
    ("top", "draw"),
    [
        ("import numpy as np\nnp.random.seed(1)", "np.random.random()"),
        ("import random\nrandom.seed(1)", "random.random()"),
        ("import numpy as np\nOWN = np.random.default_rng(1)", "OWN.random()"),
        ("import numpy as np\nFIXED = np.random.random()", "FIXED + rng.random()"),
        (
            "import numba, random, numpy as np\ndraw = numba.njit(lambda: np.random.random() + random.random())",
            "draw()",
        ),
    ],
)
def test_whatever_a_model_draws_from_its_runs_depend_on_their_identity_alone(tipping, stored, top, draw):
    model(f"return {{'x': {draw}}}", top)
    state = np.random.get_state()[1].copy()
    for keys in "trials=3", "trials=6", "trials=6 out=fresh":
        assert "identical" not in tipping(f"{S} {keys}").err
    assert stored("out")["x"].n_unique() == 6
    assert stored("out").equals(stored("fresh"))
    assert (np.random.get_state()[1] == state).all()


def test_runs_that_draw_from_rng_are_those_of_the_first_release(tipping, stored):
    model("return {'x': rng.integers(1000)}")
    tipping(f"{S} trials=3 +model.a=1.0 +model.b=x")
    assert stored("out")["x"].to_list() == [444, 452, 716]


@pytest.mark.parametrize(("value", "warned"), [("np.random.default_rng(1).random()", True), ("np.sqrt(2)", False)])
def test_identical_trials_of_a_model_that_draws_get_a_warning(tipping, value, warned):
    model(f"return {{'x': {value}}}", "import numpy as np")
    assert ("all trials are identical" in tipping(S).err) == warned


@pytest.mark.parametrize(
    ("top", "rate"),
    [
        ("import sys\nsys.path.insert(0, 'lib')\nimport rates", "rates.RATE"),
        ("import sys, os\nsys.path.append(os.path.dirname(__file__) + '/lib')\nimport rates", "rates.RATE"),
        ("import importlib", "importlib.import_module('lib.rates').RATE"),
        ("import importlib", "__import__('lib', fromlist=['rates']).rates.RATE"),
        ("import runpy", "runpy.run_path('lib/rates.py')['RATE']"),
    ],
)
def test_an_edit_to_a_file_is_seen_however_that_is_imported(tipping, stored, top, rate):
    Path("lib").mkdir()
    Path("lib/rates.py").write_text("RATE = 1")
    model(f"return {{'x': {rate}}}", top)
    tipping(f"{S} trials=1")
    Path("lib/rates.py").write_text("RATE = 1  # A comment.")
    tipping(f"{S} trials=2")
    Path("lib/rates.py").write_text("RATE = 9  # A comment.")
    assert "lib/rates.py, which the model uses, changed" in tipping(f"{S} trials=4", code=2).err
    tipping(f"{S} trials=1 seed=1 out=new")
    assert (stored("out")["x"].to_list(), stored("new")["x"].to_list()) == ([1, 1], [9])
    assert "lib/rates.py" in tipping("merge out new --out both", code=2).err


def test_declared_data_is_tracked_and_reaches_a_worker_without_the_folder(tipping):
    Path("home/data").mkdir(parents=True)
    os.chdir("home")
    Path("data/rate.txt").write_text("7")
    model("return {'x': float(open('data/rate.txt').read())}")
    tipping(f"{S} files=[data] trials=1")
    request = read_request(Invocation.typed([*S.split()[2:], "files=[data]"]))
    Path("data/rate.txt").write_text("8")
    assert "data/rate.txt, which the model uses, changed" in tipping(f"{S} trials=2", code=2).err
    assert "files=nothing" in tipping(f"{S} files=nothing", code=2).err
    os.chdir("..")
    shutil.rmtree("home")
    shipped = pickle.loads(pickle.dumps(request.model))
    assert list(shipped.run(pl.DataFrame({"seed": 0, "trial": 0}))) == [{"x": 7}]


def seen(tipping, keys):
    """What the model was given in each run, and the warnings."""
    model("print('given', repr(p))\nreturn {'x': 1}")
    output = tipping([*S.split(), "trials=1", *keys])
    return [line.removeprefix("given ") for line in output.out.splitlines() if line.startswith("given")], output.err


@pytest.mark.parametrize(
    ("value", "given", "doubt"),
    [
        ("[10,20]", ["10", "20"], "write model.a=[[10,20]]"),
        ("[10,10]", ["10"], "repeats count once"),
        ("[[10,10]]", ["[10, 10]"], None),
        ("[[1,2],[3]]", ["[1, 2]", "[3]"], None),
        ("{b:1.0,c:'x y'}", ["{'b': 1, 'c': 'x y'}"], None),
        ("whole(null),5", ["None", "5"], None),
        ("inf,1e20,2", ["inf", "1e+20", "2"], None),
        ("'Zürich'", ["'Zürich'"], None),
        ("logrange(0.01,100,5)", ["0.01", "0.1", "1.0", "10.0", "100.0"], None),
        ("logrange(1,100,5)", ["1", "3", "10", "32", "100"], None),
    ],
)
def test_values_arrive_as_documented(tipping, value, given, doubt):
    runs, warnings = seen(tipping, [f"+model.a={value}"])
    assert runs == [f"{{'a': {each}}}" for each in given]
    assert doubt in warnings if doubt else "warning" not in warnings
    assert f": {len(given)} done, 0 missing" in tipping("status out").out
    tipping("report out")


def test_a_files_doubtful_values_arrive_as_they_did_but_with_a_word(tipping):
    Path("mine/experiment").mkdir(parents=True)
    values = "{a: {b: 1}, c: null, d: '0.1,0.2', e: [{b: 1}], g: whole(null), h: [[1, 1]]}"
    Path("mine/experiment/study.yaml").write_text(f"# @package _global_\nmodel: {values}")
    runs, warnings = seen(tipping, ["--config-dir", "mine", "experiment=study"])
    assert runs == ["{'a.b': 1, 'd': '0.1,0.2', 'e': {'b': 1}, 'g': None, 'h': [1, 1]}"]
    assert [line.split()[1] for line in warnings.splitlines() if line.startswith("warning")] == [
        "model.a.b",
        "model.c",
        "model.d",
    ]


def test_from_python_none_and_dicts_arrive_whole():
    def run(parameters, rng):
        return {"x": (parameters["a"] is None) + parameters["b"]["c"][1]}

    assert (
        sweeps.study(model=run, parameters={"a": None, "b": {"c": np.array([1, 2])}}, trials=1, ray="off").runs["x"][0]
        == 3
    )


def test_text_that_hydra_cannot_read_gets_a_hint(tipping):
    assert "\"+model.city='Zürich'\"" in tipping(f"{S} +model.city=Zürich", code=2).err


def test_a_model_that_changes_folder_moves_nothing(tipping, stored, tmp_path):
    Path("elsewhere").mkdir()
    model("os.chdir('elsewhere')\nreturn {'x': 1}", "import os\nos.chdir('/')")
    tipping(S)
    assert (Path.cwd(), len(stored("out")), list(Path("elsewhere").iterdir())) == (tmp_path, 20, [])


@pytest.mark.parametrize("ray", ["off", "local"])
def test_a_run_that_passes_its_timeout_fails_alone(tipping, launch, ray):
    model(
        "while p['n'] == 150:\n    pass\nprint('run', p['n'])\nwarnings.warn('careful')\nreturn {'x': 1}",
        "import warnings",
    )
    sweep = launch(f"{S.removeprefix('sweep')} +model.n=range(0,200) trials=1 timeout=2 ray={ray}")
    _, errors = sweep.communicate()
    assert sweep.returncode == 1
    status = tipping("status out").out
    assert ": 199 done, 1 missing, of which 1 failed" in status
    assert "n=150 seed=0 trial=0: It took longer than timeout=2" in status
    if ray == "local":
        assert "out/model.log" in errors
        assert all(text in Path("out/model.log").read_text() for text in ("run 199\n", "UserWarning: careful"))


def test_a_run_that_hangs_is_named_and_the_others_are_stored(tipping, launch, until):
    model("while p['n'] == 150 and not os.path.exists('go'):\n    time.sleep(0.05)\nreturn {'x': 1}", "import os, time")
    sweep = launch(f"{S.removeprefix('sweep')} +model.n=range(0,200) trials=1 ray=local")
    until(lambda: list(Path("out/runs").glob("*.parquet")))
    until(
        lambda: (
            time.sleep(0.5)
            or all(text in printed for printed in [tipping("status out").out] for text in (": 199 done", "slow: n=150"))
        )
    )
    Path("go").touch()
    assert "the slow run n=150" in sweep.communicate()[1]
    assert tipping("status out").out == "out: 200 done, 0 missing.\n"


def test_series_are_stored_as_lists_and_drawn(tipping, stored):
    body = "return {'a': np.arange(3) * p['k'], 'b': [1, None], "
    body += "'c': pd.Series([rng.random()] * p['k']), 'n': np.array(2.5)}"
    model(body, "import numpy as np, pandas as pd")
    tipping(f"{S} +model.k=1,2 trials=3")
    runs = stored("out")
    assert runs.select("a", "b", "n").row(-1) == ([0, 2, 4], [1, None], 2.5)
    means = mean_series(runs, "c").filter(k=2)
    values = runs.filter(k=2)["c"].list.first()
    assert means["c_high"].to_list() == pytest.approx([values.mean() + 4.302653 * values.std() / 3**0.5] * 2)
    tipping("merge out out --out both")
    tipping("report both")
    assert Path("both/figures/series_3.png").exists()
    model("return {'a': np.eye(2)}", "import numpy as np")
    assert "one-dimensional" in tipping(f"{S} out=bad", code=1).err


@pytest.mark.skipif(not find_spec("mesa") and not os.environ.get("CI"), reason="Mesa is not installed")
def test_a_mesa_model_is_swept(root):
    shutil.copy(root / "examples/schelling.py", ".")
    keys = {
        "model": "schelling.run",
        "parameters": {"homophily": [0.2, 0.6], "height": 8, "width": 8},
        "trials": 3,
        "ray": "off",
    }
    runs = sweeps.study(**keys).runs
    assert runs.equals(sweeps.study(**keys, out="again").runs)
    assert (runs["happy"].list.len() == runs["steps_taken"] + 1).all()
    assert runs.filter(homophily=0.2)["steps_taken"].mean() < runs.filter(homophily=0.6)["steps_taken"].mean()
