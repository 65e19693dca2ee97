"""What goes into a user's model, and comes out of it, is what the user meant."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from SALib.analyze import sobol
from SALib.sample.sobol import sample
from SALib.test_functions import Ishigami

import sweeps


@pytest.fixture
def study(tmp_path):
    return lambda model, **keys: sweeps.study(
        model=model, **{"trials": 1, "ray": "off", "out": tmp_path / "out"} | keys
    )


def test_a_dict_keeps_its_order(study):
    results = study(
        lambda p, rng: {"y": list(p["ages"].values())}, parameters={"ages": {"young": 5, "adult": 3, "old": 2}}
    )
    assert results.runs["y"].to_list() == [[5, 3, 2]]


@pytest.mark.parametrize(
    ("values", "floats"), [([0.5, 1.0, 2], 3), ([1.0, 2], 0), ([None, 0.5, 1], 2), ([1, float("inf")], 1)]
)
def test_numbers_are_floats_if_any_has_a_fraction(study, values, floats):
    results = study(
        lambda p, rng: {"y": type(p["a"]) is float, "z": type(p["n"]) is int}, parameters={"a": values, "n": 3.0}
    )
    assert results.runs["y"].sum() == floats
    assert results.runs["z"].min() == 1


def test_a_masked_value_is_null(study):
    def run(p, rng):
        series = np.ma.array([1, 2, 3], mask=[0, 1, 0])
        return {"series": series, "one": series[1], "missing": pd.NA, "given": p["a"] is not None}

    runs = study(run, parameters={"a": np.ma.array([1, 2], mask=[0, 1])}).runs
    assert runs.select("series", "one", "missing").row(0) == ([1, None, 3], None, None)
    assert sorted(runs["given"]) == [0, 1]


def test_a_name_may_hold_spaces(study, tmp_path):
    results = study(lambda p, rng: {"y": 2 * p["birth rate"]}, parameters={"birth rate": [1, 2]})
    assert results.points.select("birth rate", "y_mean").rows() == [(1, 2), (2, 4)]
    design = pl.DataFrame({"birth rate": [2, 1]})
    both = study(lambda p, rng: {"y": p["birth rate"] + p["birth_rate"]}, design=design, out=tmp_path / "design")
    assert both.design.select("birth rate", "y_mean").rows() == [(2, 4), (1, 2)]
    assert both.verify().differing == 0
    design.write_csv(file := tmp_path / "design.csv")
    read = study(lambda p, rng: {"y": p["birth rate"]}, design=file, out=tmp_path / "file")
    assert read.design["y_mean"].to_list() == [2, 1]


def test_results_follow_the_designs_rows_and_index(study, tmp_path):
    design = pd.DataFrame({"a": [0.75, 0.25, 0.75, 0.5], "b": [4, 8, 4, 2]}, pd.Index(list("wxyz"), name="case"))
    with pytest.warns(UserWarning, match="same as others"):
        results = study(lambda p, rng: {"y": p["a"] * p["b"] * p["c"]}, design=design, parameters={"c": [1, 10]})
    right = [(case, c, a * b * c) for c in (1, 10) for case, a, b in design.itertuples()]
    for table in results.design, sweeps.load(tmp_path / "out").design, pl.read_csv(tmp_path / "out/design_results.csv"):
        assert table.select("case", "c", "y_mean").rows() == right


def test_a_built_in_design_keeps_its_order_across_networks(tmp_path):
    design = pl.DataFrame(
        {"topology": ["smallworld", "lattice", "smallworld"], "k": [6, None, 2], "f": [0.9, 0.5, 0.1]}
    )
    results = sweeps.study(design=design, trials=2, ray="off", out=tmp_path)
    assert results.design.select("topology", "k", "influencers_mean").rows() == [
        ("smallworld", 6, 90),
        ("lattice", None, 50),
        ("smallworld", 2, 10),
    ]


@pytest.mark.filterwarnings("ignore")
def test_sobol_indices_of_the_ishigami_function(study):
    def ishigami(p, rng):
        return {"y": np.sin(p["a"]) * (1 + 0.1 * p["c"] ** 4) + 7 * np.sin(p["b"]) ** 2}

    problem = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[-np.pi, np.pi]] * 3}
    rows = sample(problem, 1024, calc_second_order=False, seed=1)
    y = study(ishigami, design=pl.DataFrame(rows, problem["names"])).design["y_mean"].to_numpy()
    assert y == pytest.approx(Ishigami.evaluate(rows), abs=1e-7)
    indices = sobol.analyze(problem, y, calc_second_order=False, seed=1)
    assert indices["S1"] == pytest.approx([0.3139, 0.4424, 0], abs=0.03)
    assert indices["ST"] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.03)
