"""Programs written against release 0.1.0, as its README and docs wrote them."""

from pathlib import Path

import networkx as nx
import polars as pl
import pytest
import yaml

import sweeps
import tipping_core

PARAMETERS = "topology N torus moore k p placement f mobility memory steps seed"
POINTS = (
    "trials finished influencers_mean degree_mean adoption_mean adoption_sd ttu_mean ttu_sd ttu_median ttu_min ttu_max "
    "switches_mean ttu_restricted_mean finish_chance finish_chance_low finish_chance_high ttu_km_median "
    "ttu_km_median_low ttu_km_median_high"
)


def begins_with(file, names):
    return pl.read_csv(file).columns[: len(names.split())] == names.split()


def test_its_functions_and_files():
    runs = sweeps.sweep(["m=0,0.05", "out=results/mobility", "ray=off"])
    assert runs.sort(pl.all()).equals(pl.read_parquet("results/mobility/runs/*.parquet").sort(pl.all()))
    assert begins_with("results/mobility/points.csv", f"{PARAMETERS} {POINTS}")
    assert begins_with(
        "results/mobility/thresholds.csv", PARAMETERS.replace(" f ", " ") + " f_star f_star_low f_star_high method why"
    )
    run = tipping_core.simulate(nx.karate_club_graph(), [0, 1, 2, 32, 33], m=0.1, M=5, steps=500, seed=0)
    assert (run.adoption[-1], run.ttu, run.switches) == (1.0, 163, 29)


def test_its_commands_and_figures(tipping):
    printed = tipping("sweep -m topology=lattice,smallworld m=0,0.05 ray=off estimator=logistic").out
    for figures in "0.3141   0.3118 to 0.3165", "0.1428   0.1406 to 0.1449", "0.2731   0.2703 to 0.2758":
        assert figures in printed
    tipping("solve --within 500 --chance 0.9 topology=smallworld ray=off")
    assert begins_with(
        "results/solve/solution.csv", PARAMETERS.replace(" f ", " ") + " f f_low f_high why chance influencers"
    )
    tipping("sweep -m m=0,0.05 precision=0.01 budget=5000 on_error=continue out=results/precise ray=off")
    tipping("merge results/threshold results/precise --out both")
    tipping("fit both --method censored")
    assert Path("both/ttu_models_censored.csv").exists()


def test_its_mechanisms_give_the_same_runs():
    keys = "update=majority,proportional move=swap,jump,seek holdouts=0,0.1 entrenched=0,0.4 fatigue=0,0.01"
    runs = sweeps.sweep(
        [*keys.split(), "topology=scalefree,communities", "placement=cluster", "f=0.2", "trials=2", "ray=off"]
    )
    assert (runs["switches"].sum(), runs["ttu"].sum()) == (232207, 5664)


def test_parameters_are_a_plain_dict():
    def model(parameters, rng):
        return {"length": len(yaml.safe_dump(parameters))}

    runs = sweeps.study(model=model, parameters={"birth_rate": 1}, trials=1, ray="off").runs
    assert runs["length"].item() == len("birth_rate: 1\n")


@pytest.mark.parametrize("text", ["My network\n1 2\n2 3\n3 4\n", "pupil,best_friend\n1,2\n2,3\n3,1\n4,1\n"])
def test_a_list_in_which_each_names_one_other_is_read(text):
    Path("ties.txt").write_text(text)
    with pytest.warns(sweeps.SweepWarning, match="taken to name another person"):
        assert sweeps.study(topology="file", path="ties.txt", f=0.5, trials=1, ray="off").runs["N"].item() == 4


def test_no_rivals_still_have_their_column():
    keys = {"N": 16, "f": 0.2, "ray": "off", "out": "out"}
    assert sweeps.study(rivals=0, trials=1, **keys).runs["rival_adoption"].item() == 0
    assert (results := sweeps.study(trials=2, **keys)).runs["rival_adoption"].to_list() == [0, 0]
    assert results.verify().differing == 0
