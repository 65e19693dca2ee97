import itertools
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import sweeps
from sweeps.cli import Terminated
from sweeps.config.invocation import Invocation
from sweeps.execution.executor import Executor
from sweeps.workflows.recruiting import attempts
from sweeps.workflows.recruiting.question import Flags, read_questions
from sweeps.workflows.recruiting.recruits import Recruits


@pytest.fixture(autouse=True)
def without_pictures(request, monkeypatch):
    if "picture" not in request.node.name:
        monkeypatch.setattr(Recruits, "plot", lambda _: Figure(figsize=(1, 1)))


@pytest.fixture
def club():
    nx.write_edgelist(nx.karate_club_graph(), "club.csv", delimiter=",", data=False)


def recruit(*store, **keys):
    return sweeps.recruit(*store, **{"effort": 0.03, "ray": "off"} | keys)


def confirmed(tipping, printed):
    """The runs of the command that was printed."""
    arguments = shlex.split(printed.partition("To confirm it: tipping ")[2].partition("\nFiles in")[0])
    tipping(arguments)
    return sweeps.load(next(each for each in arguments if each.startswith("out="))[4:]).runs


def random_problem(seed, **keys):
    random = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(8, random.uniform(0.15, 0.7), seed=seed, directed=True)
    nx.set_edge_attributes(graph, {edge: int(random.integers(1, 5)) for edge in graph.edges}, "weight")
    nx.set_node_attributes(graph, dict(enumerate(random.integers(0, 5, 8) / 4)), "own")
    keys |= [{}, {"resistance": 0.25}, {"resistance": 0.7}, {"resistance_from": "own"}][seed // 3]
    keys |= {"graph": graph, "direction": ["both", "out", "in"][seed % 3], "weighted": seed % 2 == 0, "m": 0}
    return read_questions(Invocation.passed(keys), None, Flags())[0].problem


@pytest.mark.parametrize("seed", range(12))
def test_the_cascade_and_its_bound_agree_with_the_model_on_every_set(seed):
    problem = random_problem(seed, M=seed % 4, entrenched=0.5 * (seed > 7))
    sets = (np.array(each, np.uint32) for count in range(1, 9) for each in itertools.combinations(range(8), count))
    fewest = len(next(filter(problem.is_enough, sets)))
    assert problem.is_exact
    assert attempts.bound(problem, 1) <= fewest
    assert attempts.by_exhaustion(problem, fewest - 1, 1) == (True, None)
    assert problem.is_enough(attempts.by_exhaustion(problem, fewest, 1)[1])
    assert len(attempts.from_cascade(problem, 0, 30, 1, problem.by_degree)) == fewest


@pytest.mark.parametrize(
    ("keys", "fewest"),
    [
        ({"graph": nx.karate_club_graph()}, 6),
        ({"graph": nx.cycle_graph(11)}, 6),
        ({"N": 81, "torus": True, "effort": 1}, 28),
        ({"graph": nx.empty_graph(3)}, 3),
    ],
)
def test_known_optima_are_found_and_proved(keys, fewest):
    found = recruit(m=0, **keys)
    assert (len(found.names), found.is_proved, found.chance) == (fewest, True, None)
    assert pl.read_csv("results/recruit/recruits.csv", infer_schema=False)["node"].to_list() == found.names


@pytest.mark.parametrize(("steps", "memory", "reach"), [(0, 5, 1), (3, 0, 1), (6, 30, 1), (4, 5, 0.6)])
def test_the_horizon_is_kept(steps, memory, reach):
    keys = {"graph": nx.karate_club_graph(), "m": 0, "M": memory, "steps": steps}
    found = recruit(reach=reach, **keys)
    assert sweeps.study(who=found.names, trials=1, ray="off", **keys).runs["adoption"].item() >= reach
    assert found.lower_bound <= len(found.names) <= min(found.baselines.values())


@pytest.mark.parametrize(
    "keys",
    ["path=club.csv", "N=16 m=0 holdouts=0.1", "N=16 rivals=0.1 move=seek seed=3", "model=naming_game N=12"],
)
def test_the_printed_command_makes_the_same_fresh_trials(tipping, club, keys):
    printed = tipping(f"recruit --effort 0.01 --chance 0.6 steps=30 trials=150 ray=off {keys}").out
    hits = confirmed(tipping, printed)["ttu"].count()
    assert f"On 150 fresh trials they succeed {hits} times" in printed
    assert "fewest found" in printed
    assert ("falls short" in printed) == (hits < 90)


def test_awkward_names_reach_the_picture_and_the_sweep(tipping):
    names = ["O'Hara", 'a "b", c', "=1+1", "Zoë $x$", "007", "[x]", "back\\slash"]
    graph = nx.Graph((name, f"leaf {hub} {leaf}") for hub, name in enumerate(names) for leaf in range(2))
    nx.write_graphml(graph, "odd.graphml")
    printed = tipping("recruit path=odd.graphml m=0 --effort 0.01 ray=off").out
    assert confirmed(tipping, printed)["adoption"].to_list() == [1]
    assert set(pl.read_csv("results/recruit/recruits.csv")["node"]) == {*names, "'=1+1"} - {"=1+1"}
    assert Path("results/recruit/recruits.png").exists()


def test_a_store_gives_the_network_and_the_parameters(tipping, club):
    tipping("sweep -m topology=file path=club.csv placement=random,degree m=0,0.1 M=2 f=0.1,0.2 trials=1 ray=off out=s")
    Path("club.csv").unlink()
    assert "m: s has several (0, 0.1)" in tipping("recruit s", 2).err
    for _ in range(2):
        printed = tipping("recruit s m=0 --effort 0.03 ray=off").out
        assert "Recruit 6 of 34" in printed
        assert "M=2" in printed
        assert confirmed(tipping, printed).filter(placement="named")["adoption"].to_list() == [1]
    assert recruit("s", m=0).names == pl.read_csv("s/recruits.csv", infer_schema=False)["node"].to_list()


def test_runs_alone_teach_whom_to_recruit(monkeypatch):
    """Degree leads into the clique, and the star's hub comes only after all 12 of it."""
    monkeypatch.delattr("tipping_core.models.tipping.cascade")
    found = recruit(graph=nx.disjoint_union(nx.complete_graph(12), nx.star_graph(8)), m=0, steps=10, effort=0.1)
    assert (len(found.names), found.baselines["degree"], found.is_proved) == (7, 13, False)


def test_the_order_of_answers_does_not_matter(monkeypatch):
    keys = {"N": 16, "steps": 20, "chance": 0.5, "trials": 100}
    first, each = recruit(**keys), Executor.results
    monkeypatch.setattr(Executor, "results", lambda *arguments: reversed(list(each(*arguments))))
    assert str(recruit(**keys)) == str(first)


@pytest.mark.parametrize(("interrupt", "code"), [(KeyboardInterrupt, 130), (Terminated, 143)])
def test_an_interrupt_leaves_the_best_so_far(tipping, club, monkeypatch, interrupt, code):
    def draw(*_):
        raise interrupt

    monkeypatch.setattr("sweeps.workflows.recruiting.ranking.Ranking.draw", draw)
    output = tipping("recruit path=club.csv steps=20 --effort 0.01 ray=off", code)
    assert f"Recruit {len(pl.read_csv('results/recruit/recruits.csv'))} of 34" in output.out
    assert "not checked on fresh trials" in output.out
    assert "That was the best so far" in output.err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("experiment=variety", "type their values"),
        ("--people 0", "people"),
        ("--people 101", "only 100 people"),
        ("--people 3 --reach 0.5", "leave out --reach"),
        ("--people 1 --given [1,2]", "the given count among them"),
        ("--given [1,2] --exclude [2]", "both have 2"),
        ("--given [1,200]", "nobody called 200"),
        ("--exclude poor", "no attribute and nobody called poor"),
        ("f=0.1", "f: recruit chooses"),
        ("who=[1,2]", "who: recruit chooses"),
        ("placement=degree", "placement: recruit chooses"),
        ("precision=0.01", "precision: recruit chooses"),
        ("topology=smallworld", "each trial draws a new network"),
        ("--reach 50", "--reach 50"),
        ("--chance 1", "--chance 1"),
        ("--effort nan", "effort"),
        ("--reach 0.95 holdouts=0.1", "only 90 of 100"),
        ("model=mine.run", "a built-in model"),
        ("nowhere", "no such folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(tipping, keys, message):
    assert message in tipping(f"recruit {keys}", 2).err
    assert not Path("results").exists()
