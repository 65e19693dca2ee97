"""A user's own rule, graph or placement, and a model that takes a world."""

import random
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest

import sweeps
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from tipping_core import models
from tipping_core.errors import InputError

OUTCOMES = ["f", "mobility", "memory", "trial", "adoption", "ttu", "switches"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(out="out", **keys):
    return sweeps.study(**{"f": 0.2, "trials": 3, "steps": 40, "ray": "off", "out": out} | keys)


def majority(ones, seen, state, p):
    return state if 2 * ones == seen else 2 * ones > seen


def hill(ones, seen, state, p):
    return ones ** p["n"] / (ones ** p["n"] + (seen - ones) ** p["n"]) if seen else state


def ring(p, rng):
    return nx.watts_strogatz_graph(p.get("N", 30), 4, 0.2, seed=int(rng.integers(2**31)))


def central(graph, count, rng):
    return sorted(graph, key=graph.degree, reverse=True)[:count]


@pytest.mark.parametrize(
    "keys",
    [
        {"topology": ["lattice", "smallworld"], "M": [0, 5], "m": [0, 0.3]},
        {"topology": "hubs", "N": 900, "M": 20, "m": 0.5, "placement": "random"},
        {"schedule": "ordered", "holdouts": 0.1, "entrenched": 0.3, "sanction": 0.1},
        {"graph": nx.les_miserables_graph(), "weighted": True, "placement": "degree"},
    ],
)
def test_majority_as_a_function_gives_the_built_in_rows(keys):
    ours, theirs = (
        study(out, f=[0.1, 0.3], update=rule, **keys).runs for out, rule in [("a", "majority"), ("b", majority)]
    )
    assert theirs.select(OUTCOMES).equals(ours.select(OUTCOMES))


def test_a_rule_sees_each_runs_own_parameters():
    def by_memory(ones, seen, state, p):
        return ones >= p["M"] + p["extra"]

    theirs = study(update=by_memory, M=[1, 4], parameters={"extra": [0, 2]}).runs
    for (memory, extra), own in theirs.group_by("memory", "extra"):
        ours = study("built in", update="quorum", M=memory, quorum=memory + extra).runs
        assert own.select(OUTCOMES).equals(ours.select(OUTCOMES))


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (lambda ones, seen, state, p: seen / ones, r"(?s)given ones=0 seen=\d state=0.*ZeroDivisionError"),
        (lambda ones, seen, state, p: ones, r"(?s)given ones=(\d) .*from 0 to 1, and returned \1"),
        (lambda ones, seen, state, p: None, "returned None"),
        (lambda ones, seen, state, p: float("nan"), "returned nan"),
        (lambda ones, seen, state, p: random.random() < 1e-9, "Return the chance"),
        (lambda ones, seen, state, p: np.random.default_rng().random() < 0.5, "Return the chance"),
    ],
)
def test_a_faulty_rule_is_told_what_it_was_given(rule, said):
    with pytest.raises(RuntimeError, match=said):
        study(update=rule)


def test_a_rules_parameter_is_searched_and_compared_in_pairs():
    def share(ones, seen, state, p):
        return state if ones == p["r"] * seen else ones > p["r"] * seen

    turned = {"threshold": {"parameter": "r"}, "f": 0.15, "ray": "off"}
    theirs = sweeps.study(update=share, parameters={"r": [0.3, 0.7]}, precision=0.02, out="a", **turned).thresholds
    ours = sweeps.study(
        resistance=[0.3, 0.7], precision=0.02, out="b", **turned | {"threshold": {"parameter": "resistance"}}
    )
    assert theirs["f_star"][0] == pytest.approx(ours.thresholds["f_star"][0], abs=0.005)
    results = study(update=hill, parameters={"n": [2, 8]}, f=[0.05, 0.1, 0.2, 0.4])
    assert results.compare(by="n")["paired"].all()


def test_parts_are_resumed_replayed_and_named_from_the_stores_copies():
    keys = {
        "update": [hill, "majority"],
        "graph": ring,
        "placement": central,
        "parameters": {"n": 4},
        "f": [0.03, 0.2, 0.5],
    }
    whole = study(**keys).runs
    for path in Path("out/runs").iterdir():
        path.unlink()
    results = sweeps.resume("out", ray="off")
    assert results.runs.equals(whole)
    assert results.curves().filter(step=40)["adoption_mean"].to_list() == pytest.approx(
        results.points["adoption_mean"].to_list()
    )
    page = results.report().read_text()
    assert all(name in page for name in ("hill()", "ring()", "central()"))
    assert any("def hill" in path.read_text() for path in Path("out/model").rglob("source.txt"))


def test_an_edited_part_is_refused_and_a_new_one_is_welcome(tipping):
    Path("mine").mkdir()
    source = Path("mine/my-rules.py")
    source.write_text("def keen(ones, seen, state, p):\n    return ones >= p['q']\n")
    line = "sweep -m ray=off f=0.1 update=mine/my-rules.py:keen,majority +model.q=2 out=out"
    tipping(f"{line} trials=2")
    source.write_text("# A comment.\n" + source.read_text())
    assert "2 computed now" in tipping(f"{line} trials=3").out
    source.write_text(source.read_text().replace(">=", ">"))
    assert "changed since" in tipping(f"{line} trials=4", code=2).err
    assert len(study(update=hill, parameters={"n": 2}).runs) == 3


def test_parts_reach_workers_in_other_processes():
    keys = {"update": hill, "graph": ring, "placement": central, "parameters": {"n": [2, 4]}}
    assert study("a", ray="processes", **keys).runs.equals(study("b", **keys).runs)


def test_a_graph_is_drawn_for_each_trial_at_the_size_that_it_chooses():
    def sparse(p, rng):
        return nx.gnp_random_graph(p["size"], 0.2)

    runs = study(graph={"sparse": sparse}, parameters={"size": [20, 40]}, placement="random").runs
    assert runs.select("graph", "N", "influencers").unique().sort("N").rows() == [
        ("sparse()", 20, 4),
        ("sparse()", 40, 8),
    ]
    assert runs["degree"].n_unique() > 3
    assert study("given", graph=ring, N=[10, 50], placement="random").points["influencers_mean"].to_list() == [2, 10]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"graph": lambda p, rng: nx.path_graph(int(rng.integers(10, 999)))}, "needs the same number"),
        ({"graph": lambda p, rng: 3}, "must return a networkx graph"),
        ({"placement": lambda graph, count, rng: [0] * count}, "0 twice"),
        ({"placement": lambda graph, count, rng: [0]}, "count=20: it returned 1 nodes"),
        ({"placement": lambda graph, count, rng: ["Ann"]}, "no node"),
        ({"update": [lambda *_: 0, lambda *_: 1]}, "two functions are called"),
        ({"update": hill, "parameters": {"k": 2}}, "has a k already"),
        ({"update": hill, "rivals": 0.1}, "three states"),
        ({"parameters": {"n": 2}}, "needs a model of your own"),
    ],
)
def test_faulty_parts_are_refused(keys, said):
    with pytest.raises((ValueError, RuntimeError), match=said):
        study(**keys)


def test_a_placement_gets_the_files_labels():
    Path("club.csv").write_text("Ann,Bo\nAnn,Cy\nAnn,Di\n")
    runs = study(path="club.csv", f=0.25, m=0, placement=lambda graph, count, rng: ["Ann"]).runs
    assert runs["ttu"].to_list() == [1, 1, 1]


def test_a_rule_is_shown_and_recruited_for():
    def anyone(ones, seen, state, p):
        return max(state, ones > 0)

    keys = {"update": anyone, "graph": nx.disjoint_union(nx.path_graph(5), nx.path_graph(4)), "m": 0}
    assert len(sweeps.recruit(out="out", ray="off", effort=0.1, **keys).names) == 2
    sweeps.show(out="shown", f=0.25, placement="degree", **keys)
    assert list(Path("shown").glob("*.png"))


def reach(p, rng, world):
    near = set(world.influencers).union(*map(world.graph.neighbors, world.influencers))
    degree = 2 * world.graph.number_of_edges() / len(world.graph)
    return {"adoption": p["gain"] * len(near) / len(world.graph), "degree": degree, "luck": rng.random()}


def test_a_model_with_a_world_gets_our_networks_and_shares_them():
    keys = {"topology": "communities", "placement": "degree", "f": [0.02, 0.1, 0.4], "trials": 4, "ray": "off"}
    results = sweeps.study(model=reach, parameters={"gain": [0.9, 1]}, out="out", **keys)
    one, other = results.runs.partition_by("gain")
    assert one["luck"].equals(other["luck"]) and one["luck"].n_unique() == 12
    assert one["adoption"].to_list() == pytest.approx((0.9 * other["adoption"]).to_list())
    assert other["degree"].equals(sweeps.study(out="ours", **keys).runs["degree"])
    assert results.compare(by="gain").select("paired", pl.col("difference") < 0).row(0) == (True, True)
    assert "communities" in results.report().read_text()


def test_a_model_with_a_world_takes_files_and_parts_and_resumes():
    keys = {"model": reach, "parameters": {"gain": 1}, "placement": central, "trials": 2, "ray": "off", "out": "out"}
    runs = sweeps.study(graph=[nx.star_graph(9), ring], f=0.1, **keys).runs
    assert runs.filter(N=10)["adoption"].to_list() == [1, 1]
    for path in Path("out/runs").iterdir():
        path.unlink()
    assert sweeps.resume("out", ray="off").runs.equals(runs)


def test_a_third_argument_with_a_default_is_no_world():
    with pytest.raises(ValueError, match="topology"):
        sweeps.study(model=lambda p, rng, world=2: {"y": world}, topology="hubs", ray="off", out="out")


def two_or_more(ones, seen, state, p):
    return ones >= 2


def weighted_path(*weights):
    return nx.Graph((node, node + 1, {"weight": weight}) for node, weight in enumerate(weights))


@pytest.mark.parametrize("update", ["quorum", two_or_more])
def test_a_rule_counts_weights_as_they_were_given(update):
    weights = {
        "even": (2, 2, 4),
        "half": (1, 1, 2),
        "decimal": (1, 1, 1.5),
        "equal": (10, 10, 10),
        "late": (2.5, 2, 1.9),
    }
    graphs = {name: weighted_path(*each) for name, each in weights.items()}
    keys = {"who": [0], "weighted": True, "M": 0, "m": 0, "trials": 1, "ray": "off", "verify": "off", "out": "out"}
    results = sweeps.study(graph=graphs, update=update, **keys)
    found = dict(results.points.select("graph_name", "adoption_mean").iter_rows())
    assert found == {"even": 1, "half": 0.25, "decimal": 0.25, "equal": 1, "late": 0.75}
    assert results.verify().differing == 0
    assert (
        len(sweeps.recruit(graph=graphs["equal"], update=update, weighted=True, M=0, m=0, effort=0.01, ray="off").names)
        == 1
    )


def test_a_kept_network_serves_a_count_only_if_it_has_the_size_of_its_weights():
    keys = {"weighted": True, "M": 0, "m": 0, "f": 0.25}
    (name,) = study(graph=weighted_path(2, 2, 4), **keys).points["graph"]
    with pytest.raises(InputError, match="only the ratios"):
        study(graph=name, update="quorum", **keys)
    (name,) = study(graph=weighted_path(2, 2, 4), update="quorum", **keys).points["graph"]
    assert study(graph=name, update="quorum", quorum=[2, 5], **keys).points["adoption_mean"].to_list() == [1, 0.25]


@pytest.mark.parametrize("weights", [(1, 1, 1.5), (3, 3, 3), (0.1, 0.2, 0.4)])
@pytest.mark.parametrize("is_drawn", [False, True])
def test_a_world_has_the_weights_that_were_given(weights, is_drawn):
    def total(p, rng, world):
        return {"total": world.graph.size(weight="weight")}

    graph = (lambda p, rng: weighted_path(*weights)) if is_drawn else weighted_path(*weights)
    runs = sweeps.study(model=total, graph=graph, weighted=True, f=0.25, trials=1, ray="off", verify="off").runs
    assert runs["total"].item() == pytest.approx(sum(weights))


def test_labels_tell_networks_apart_where_a_function_reads_them():
    hub, leaf = nx.star_graph(["Ann", "Bo", "Cy", "Di"]), nx.star_graph(["Abe", "Ann", "Cy", "Di"])
    results = study(graph={"hub": hub, "leaf": leaf}, placement=lambda graph, count, rng: ["Ann"], f=0.25, m=0)
    assert dict(results.points.select("graph_name", "adoption_mean").iter_rows()) == {"hub": 1, "leaf": 0.25}
    assert results.verify().differing == 0


def test_a_rules_table_is_not_shared_with_a_point_that_has_other_keys_or_another_order():
    def by_presence(ones, seen, state, p):
        return ones >= {"least": 100, **p}["least"]

    def by_order(ones, seen, state, p):
        return next(iter(p["d"])) == "a"

    present = study(update=by_presence, design=pl.DataFrame({"least": [None, 1]}), M=0, verify="off")
    assert present.design["adoption_mean"].to_list() == pytest.approx([0.2, 1])
    ordered = study("other", update=by_order, parameters={"d": [{"a": 1, "b": 2}, {"b": 2, "a": 1}]}, verify="off")
    assert ordered.points["adoption_mean"].to_list() == pytest.approx([1, 0.2])


@pytest.mark.parametrize("key", ["k", "M"])
def test_a_graph_that_asks_for_a_key_that_it_does_not_get_is_told_so_before_any_work(key):
    with pytest.raises(InputError, match=f"such as model.my_{key}"):
        study(graph=lambda p, rng: nx.barabasi_albert_graph(30, p.get(key, 2), seed=1), M=[1, 3])
    assert not Path("out").exists()


@pytest.mark.parametrize("nodes", [list("0123"), [(0, 0), (0, 1), (1, 0), (1, 1)], list(np.arange(4))])
def test_a_function_gets_the_graphs_own_nodes_and_attributes(nodes):
    graph = nx.star_graph(nodes[::-1])
    nx.set_node_attributes(graph, {nodes[-1]: {"is_hub": True, "place": np.array([0.5, 2])}})

    def marked(own, count, rng):
        assert dict(own.nodes(data="place"))[nodes[-1]] == (0.5, 2)
        return [node for node in nodes if own.nodes[node].get("is_hub") is True]

    results = study(graph=graph, placement=marked, f=0.25, m=0)
    assert results.points["adoption_mean"].item() == 1
    assert results.verify().differing == 0


def test_a_world_gets_the_table_of_people_and_a_change_in_it_is_another_network():
    def oldest(p, rng, world):
        return {"age": max(len(range(age)) for _, age in world.graph.nodes(data="age", default=0))}

    Path("ties.csv").write_text("source,target\nAnn,Bo\nBo,Cy\n")
    for age in 40, 50:
        Path("people.csv").write_text(f"id,age\nAnn,{age}\nBo,30\nCy,\n")
        results = sweeps.study(model=oldest, path="ties.csv", nodes="people.csv", f=0.3, trials=1, ray="off", out="out")
        assert results.runs["age"].item() == age


def test_a_count_is_not_credited_to_a_network_with_the_same_ratios():
    graphs = {"hours": weighted_path(5, 6, 7), "tenths": weighted_path(0.5, 0.6, 0.7)}
    keys = {"update": ["majority", "quorum"], "weighted": True, "M": 0, "m": 0, "f": 0.25}
    points = study(graph=graphs, **keys).points.filter(update="quorum")
    assert dict(points.select("graph_name", "adoption_mean").iter_rows()) == {"hours": 1, "tenths": 0.25}
    study(graph=points["graph"][0], **keys)
    assert len(sweeps.load("out").points) == 3


def test_recruit_takes_a_store_whose_placements_use_more_or_less_of_one_network():
    study(graph=nx.star_graph(3), placement=["degree", central], f=0.25, m=0)
    assert sweeps.recruit("out", effort=0.01, ray="off").names == ["0"]


def test_a_functions_keys_win_over_a_stores_and_a_design_that_differs_gets_a_warning(capsys):
    def forgetful(ones, seen, state, p):
        return state or ones > 0

    forgetful.keys = {"M": 0, "m": 0}
    study(graph=nx.path_graph(5), placement="random")
    point = sweeps.recruit("out", update=forgetful, people=1, effort=0.01, trials=10, ray="off").question.problem.point
    assert (point["memory"], point["mobility"]) == (0, 0)
    capsys.readouterr()
    with pytest.warns(sweeps.SweepWarning, match="made for M=0. With M=3"):
        study("other", update=forgetful, design=pl.DataFrame({"M": [0, 3]}))
    assert "brings the defaults m=0." in capsys.readouterr().err


@pytest.mark.parametrize("model", models.names())
def test_any_parameter_may_be_a_designs_column(model):
    declared = models.load(model).DECLARATION
    for each in declared.parameters:
        if each.default is not None and each.key != "f" and each.part_of != "view":
            design = pl.DataFrame({each.key: [each.default], "f": [0.2]})
            assert len(read_request(Invocation.passed({"model": model, "design": design})).points) == 1
