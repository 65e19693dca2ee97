"""`recruit` with a budget, with people given or excluded, with uncertain ties, and on several networks."""

import itertools
import re
import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import sweeps
from sweeps.config.invocation import Invocation
from sweeps.workflows.recruiting.question import Flags, read_questions
from sweeps.workflows.recruiting.recruits import Recruits
from tipping_core.errors import InputError, SweepError
from tipping_core.networks import reach

CASCADE = {"m": 0, "M": 0, "entrenched": 1}


@pytest.fixture(autouse=True)
def without_pictures(request, monkeypatch):
    if "picture" not in request.node.name:
        for name in "plot", "_reach_figure":
            monkeypatch.setattr(Recruits, name, lambda _: Figure(figsize=(1, 1)))


def recruit(**keys):
    return sweeps.recruit(**{"effort": 0.03, "ray": "off"} | keys)


def spread(graph, people, resistance):
    converted = set(people)
    while new := {n for n in graph if len(converted & set(graph[n])) > resistance * len(graph[n])} - converted:
        converted |= new
    return len(converted)


def random_case(seed, size):
    rng = np.random.default_rng(seed)
    order = rng.permutation(size).tolist()
    graph = nx.gnp_random_graph(size, rng.uniform(2, 5) / size, seed=seed)
    return graph, [0.3, 0.5, 0.6][seed % 3], order[: seed % 2], order[-3:][: seed % 4]


def most_by_exhaustion(graph, resistance, given, excluded, count):
    others = set(graph) - {*given, *excluded}
    return max(
        spread(graph, [*given, *each], resistance) for each in itertools.combinations(others, count - len(given))
    )


@pytest.mark.parametrize("seed", range(6))
def test_each_number_reaches_what_exhaustive_search_does(seed):
    graph, resistance, given, excluded = random_case(seed, 13)
    found = recruit(graph=graph, resistance=resistance, people=4, given=given, exclude=excluded, **CASCADE)
    for row in found.reach.rows(named=True):
        people = [int(name) for name in row["who"][1:-1].split(",")]
        assert len(set(people)) == row["people"]
        assert set(given) <= set(people) <= set(graph) - set(excluded)
        assert row["reached"] == spread(graph, people, resistance) >= row["by_degree"]
        assert row["reached"] == most_by_exhaustion(graph, resistance, given, excluded, row["people"])
    assert (people, row["reached"], True) == (list(map(int, found.names)), found.reached, found.is_proved)


@pytest.mark.parametrize("seed", range(4))
def test_annealing_alone_finds_the_best(seed, monkeypatch):
    graph, resistance, given, excluded = random_case(seed, 20)
    monkeypatch.setattr(reach.math, "comb", lambda *_: 10**12)
    found = recruit(graph=graph, resistance=resistance, people=3, given=given, exclude=excluded, **CASCADE)
    assert found.reached == most_by_exhaustion(graph, resistance, given, excluded, 3)


def test_a_budget_that_is_just_enough_reaches_everyone():
    found = recruit(N=81, torus=True, m=0, people=29, effort=0.3)
    assert found.reach.filter(reached=81)["people"].to_list() == [28, 29]
    assert "As many were reached by 28 people" in str(found)


@pytest.mark.parametrize("seed", range(3))
def test_a_short_horizon_with_memory_is_judged_by_the_runs(seed):
    keys = {"graph": random_case(seed, 12)[0], "m": 0, "M": 3, "steps": 5, "resistance": 0.3}
    problem = read_questions(Invocation.passed(keys), None, Flags())[0].problem
    sets = (np.array(each, np.uint32) for each in itertools.combinations(range(12), 2))
    found = recruit(people=2, **keys)
    assert found.reached == max(problem.outcomes(each, None, range(1)).adopters[0] for each in sets)
    assert found.is_proved


@pytest.mark.parametrize("seed", range(6))
def test_the_fewest_obey_both_limits(seed):
    graph, resistance, given, excluded = random_case(seed, 11)
    keys = {"graph": graph, "resistance": resistance, "given": given, "exclude": excluded, **CASCADE}
    sizes = range(1, 12 - len(excluded))
    fewest = next((k for k in sizes if most_by_exhaustion(graph, resistance, given, excluded, k) == 11), None)
    if fewest is None:
        with pytest.raises(SweepError, match="who may be recruited are not enough"):
            recruit(**keys)
        return
    found = recruit(**keys)
    assert set(given) <= set(map(int, found.names)) <= set(graph) - set(excluded)
    assert found.lower_bound <= len(found.names) == fewest


@pytest.mark.parametrize("people", [None, 4])
def test_limits_hold_where_runs_differ(people):
    limits = {"given": [5], "exclude": [0, 33, 32], "people": people}
    found = recruit(graph=nx.karate_club_graph(), steps=20, trials=40, effort=0.01, **limits)
    assert found.names[0] == "5"
    assert not {"0", "33", "32"} & set(found.names)
    assert len(found.names) == len(set(found.names)) == (people or len(found.names))


def test_attributes_name_people_and_the_picture_shows_who_is_never_reached(tipping):
    Path("ties.csv").write_text("source,target\nAnn,Bo\nAnn,Cy\nAnn,Di\nEd,Flo\nGus,Hal\nHal,Ivy\n")
    Path("people.csv").write_text("id,busy,ours,age\nAnn,yes,N,30\nBo,no,N,1\nCy,,N,1\nDi,no,N,1\nEd,no,Y,1\n")
    keys = "recruit path=ties.csv nodes=people.csv m=0 --effort 0.01 ray=off"
    output = tipping(f"{keys} --people 2 --exclude busy --given ours")
    assert "Ed (given), Hal" in output.out
    assert " no value, which is taken for false" in output.err
    assert pl.read_csv("results/recruit/recruits.csv").rows() == [("Ed", True), ("Hal", False)]
    assert pl.read_csv("results/recruit/reach.csv").select("people", "reached", "gain").rows() == [
        (1, 2, None),
        (2, 5, 3),
    ]
    assert Path("results/recruit/reach.png").exists()
    assert "must be true or false, but Ann has 30" in tipping(f"{keys} --exclude age", 2).err
    found = recruit(path="ties.csv", m=0, people=1, exclude="[Ann]")
    labels = [text.get_text() for text in found.plot().axes[0].get_legend().get_texts()]
    assert labels == ["recruits (1)", "never reached (6)", "excluded (1)"]


def test_with_ties_missing_a_sturdy_hub_beats_a_long_chain():
    """One recruit converts the whole chain, until a tie is missing. The star loses only that leaf."""
    keys = {"graph": nx.disjoint_union(nx.path_graph(30), nx.star_graph(20)), "resistance": 0.1, "people": 1, **CASCADE}
    sure, wary = recruit(**keys), recruit(drop=0.2, trials=400, **keys)
    assert (sure.reached, wary.names) == (30, ["30"])
    assert wary.reached == pytest.approx(1 + 20 * 0.8, abs=4 * (20 * 0.8 * 0.2 / 400) ** 0.5)
    thinned = sweeps.study(
        who=sure.names,
        drop=0.1,
        trials=len(sure.thinned.adopters),
        ray="off",
        **CASCADE,
        graph=keys["graph"],
        resistance=0.1,
    )
    median = round(np.quantile(thinned.runs["adoption"], 0.5, method="nearest") * 51)
    assert f"they reach a median of {median} (" in str(sure)
    assert median < 30


@pytest.mark.parametrize("people", [None, 3])
def test_rewired_networks_are_those_of_a_sweep(people):
    keys = {"graph": nx.karate_club_graph(), "rewire": 2, "trials": 50, **CASCADE}
    found = recruit(people=people, effort=0.01, **keys)
    assert found.reached == pytest.approx(34 * sweeps.study(who=found.names, ray="off", **keys).runs["adoption"].mean())


def test_several_networks_get_an_answer_each(tipping):
    Path("a.csv").write_text("source,target\nAnn,Bo\nAnn,Cy\n")
    Path("b c.csv").write_text("source,target\nDi,Ed\nDi,Flo\nGus,Hal\n")
    printed = tipping(["recruit", "path=a.csv,b c.csv", "m=0", "--given", "[Hal]", "ray=off"]).out
    assert re.search(r"b c\S* +5 +2 ", printed)
    people = pl.read_csv("results/recruit/recruits.csv")
    assert people["node"].to_list() == ["Ann", "Hal", "Di"]
    folder = Path("results/recruit", pl.read_csv("results/recruit/answers.csv")["folder"][1])
    with pytest.raises(SystemExit):
        runpy.run_path(folder / "confirm.py")
    assert sweeps.load(folder / "confirmed").runs.select("N", "adoption").rows() == [(5, 1)]

    found = recruit(graph={"star": nx.star_graph(4), "../ring": nx.cycle_graph(6)}, m=0, people=1)
    assert (found["star"].names, found.table["reached"].to_list()) == (["0"], [5, 1])
    assert found["../ring"].answer.out.parent == Path("results/recruit")


def test_a_users_rule_judges_the_runs():
    def nobody_but_the_unanimous(ones, seen, state, p):
        return float(state or 0 < ones == seen)

    found = recruit(graph=nx.complete_graph(7), update=nobody_but_the_unanimous, m=0, trials=20)
    assert len(found.names) == found.baselines["degree"] == 6


def test_a_table_of_people_is_refused():
    with pytest.raises(InputError, match="one column of names"):
        recruit(N=9, given=pl.DataFrame({"id": [1]}))


def test_a_function_that_draws_networks_has_nobody_to_name():
    with pytest.raises(InputError, match="no people to name"):
        recruit(graph=lambda p, rng: nx.path_graph(4))


def test_the_progress_line_follows_the_best(monkeypatch, capsys):
    monkeypatch.setattr("sweeps.execution.progress._LOG_SECONDS", 0)
    found = recruit(graph=nx.les_miserables_graph(), m=0)
    shown = re.findall(r"(\w+), .*best so far: (\d+) people", capsys.readouterr().err)
    best = [int(size) for _, size in shown]
    assert best == sorted(best, reverse=True)
    assert best[-1] == len(found.names)
    assert min(int(size) for stage, size in shown if stage == "attempts") < found.baselines["degree"]
