"""What is printed, off the paper's ground: the right number, or a word on why to doubt it."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest

S = "sweep -m ray=off out=out"


def thresholds(out="out"):
    return pl.read_csv(f"{out}/thresholds.csv")


def report(tipping):
    tipping("report out")
    return Path("out/report.html").read_text()


def test_the_default_is_where_the_means_cross_and_the_logistic_curve_says_that_it_misses(tipping):
    line = f"{S} placement=degree m=0 trials=400"
    tipping(line)
    points = pl.read_csv("out/points.csv")
    assert thresholds()["f_star"][0] == pytest.approx(np.interp(0.5, points["adoption_mean"], points["f"]))
    assert thresholds().select("method", "why", "influencers", "f_star_runs").row(0) == ("crossing", None, 38, 20_000)
    printed = tipping(f"{line} estimator=logistic").out
    assert "0.3910   0.3906 to 0.3914" in printed
    assert all(
        "does not fit: the means cross at 0.3707" in text for text in (printed, thresholds()["why"][0], report(tipping))
    )


def test_people_come_whole(tipping):
    assert " 10 of 20" in tipping(f"{S} topology=complete N=20").out
    assert thresholds().select("^influencers.*$", "why").row(0) == (10, 10, 10, None)


def test_reaching_a_half_through_the_influencers_alone_is_not_tipping(tipping):
    printed = tipping(f"{S} m=0 placement=exact,cluster").out
    assert dict(thresholds().select("placement", pl.col("why").str.head(14)).rows()) == {
        "cluster": "nothing tipped",
        "exact": None,
    }
    assert all("nothing tipped" in text for text in (printed, report(tipping)))


def test_a_placement_that_follows_a_files_labels_says_so(tipping):
    nx.write_edgelist(nx.karate_club_graph(), "club.txt", data=False)
    keys = "topology=file path=club.txt"
    assert "order of a file's labels" not in tipping(f"{S} {keys} placement=random").err
    for line in (
        f"{S} {keys}",
        f"show {keys} placement=rounded steps=1",
        f"solve --within 9 ray=off {keys}",
        "report out",
    ):
        assert "placement=random does not" in tipping(line).err
    assert dict(thresholds().select("placement", pl.col("why").is_null()).rows()) == {"exact": False, "random": True}


def test_each_configuration_keeps_the_estimator_that_was_last_asked_for_it(tipping):
    tipping(f"{S} trials=3 m=0,0.1 estimator=logistic")
    tipping(f"{S} trials=3 m=0.1,0.2")
    tipping(f"{S} trials=3 m=0 holdouts=0.1")
    methods = thresholds().sort("holdouts", "mobility")["method"]
    assert methods.to_list() == ["logistic", "crossing", "crossing", "crossing"]


def test_the_order_of_a_merge_does_not_matter(tipping):
    tipping(f"{S} trials=3 m=0,0.1 estimator=logistic out=a")
    tipping(f"{S} trials=3 m=0.1,0.2 out=b")
    for order in "a b", "b a":
        assert "different estimators in 1 " in tipping(f"merge {order} --out {order[0]}-first").err
    assert thresholds("a-first").equals(thresholds("b-first"))
    assert thresholds("a-first")["method"].to_list() == ["logistic", "crossing", "crossing"]


def test_a_spent_budget_stays_in_the_file(tipping):
    tipping(f"{S} precision=0.0005 budget=200 m=0")
    tipping(f"{S} m=0.1")
    tipping("merge out --out merged")
    assert thresholds("merged")["why"].to_list() == [
        "the budget of 200 runs ran out before the precision was met",
        None,
    ]


def test_a_search_by_an_earlier_release_is_not_taken_for_unfinished(tipping):
    tipping(f"{S} precision=0.01 m=0")
    manifest = json.loads(Path("out/manifest.json").read_text())
    settings = manifest["commands"][0]["settings"]
    del settings["search_version"]
    settings["search"]["precision"] = 0.001
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert ", 0 missing" in tipping("status out").out


@pytest.mark.parametrize("method", ["least-squares", "censored"])
def test_a_trajectory_counts_once_however_many_horizons_it_has(tipping, method):
    line, name = (
        f"{S} f=0.3,0.4,0.5,0.6 M=0,1 m=0.2 trials=3",
        "ttu_models_censored" if method == "censored" else "ttu_models",
    )
    tipping(f"{line} steps=2000")
    tipping(f"fit out --method {method}")
    before = pl.read_csv(f"out/{name}.csv")
    tipping(f"{line} steps=3000,4000,5000,6000")
    assert "count once" in tipping(f"fit out --method {method}").out
    assert pl.read_csv(f"out/{name}.csv").equals(before)
    assert before["n"][0] == 8


@pytest.mark.parametrize("torus", ["true", "false"])
def test_size_is_not_taken_for_density(tipping, torus):
    tipping(f"{S} torus={torus} N=100,900 f=0.3,0.4,0.5,0.6 M=0,2,5 m=0.1,0.2,0.3,0.4,0.5 trials=1")
    printed = tipping("fit out").out
    assert "Model 4 is not identified: it needs at least 2 values of d" in printed
    assert "no term for N" in printed


def test_a_model_that_ignores_its_parameters_gets_no_finding_about_them(tipping):
    Path("own.py").write_text(
        "def run(p, rng):\n    return {'adoption': p['f'] + rng.normal(0, 0.1), 'x': rng.normal()}"
    )
    tipping(f"{S} model._target_=own.run +model.f=range(0,1.01,0.1) +model.a=1,2,3 +model.b=1,2,3")
    page = report(tipping)
    assert "accounts for" not in page
    assert "goes most closely" not in page
    assert "Mean x differs between points by no more than noise" in page
    assert "Mean adoption runs from" in page


def test_a_users_outputs_are_shown_as_they_are(tipping):
    Path("own.py").write_text(
        "trials = iter(range(999))\n"
        "def run(p, rng):\n"
        "    n = next(trials) % 20\n"
        "    return {'rare': n if n < 5 else None, 'won': n > 0, 'part': 1 if n else 0.1}"
    )
    printed = tipping(f"{S} model._target_=own.run +model.minority_share=0.0001,0.0002 +model.copy_error=2.5,3").out
    first = dict(zip(printed.splitlines()[0].split(), printed.splitlines()[2].split(), strict=True))
    assert [first[name] for name in ("minority_share", "copy_error", "trials", "rare_trials")] == [
        "0.0001",
        "2.5",
        "20",
        "5",
    ]
    # Wilson's interval for 19 of 20.
    assert [float(first[name]) for name in ("won_low", "won_high", "part_high")] == pytest.approx(
        [0.7639, 0.9911, 1], abs=1e-4
    )
    page = report(tipping)
    assert "Only 20 of 80 runs" in page
    assert ">0.0001<" in page
    assert "250.0%" not in page
