"""influencers=, rewire=, drop= and named graphs, as a user meets them."""

from pathlib import Path

import networkx as nx
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweeps
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from tipping_analysis.report.methods import study_text
from tipping_core import models

CLUB, RING = nx.karate_club_graph(), nx.cycle_graph(20)


def study(**keys):
    return sweeps.study(**{"ray": "off", "trials": 2, "placement": "random", "out": "out"} | keys)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"influencers": [1, 5], "N": [25, 49]}, [(25, 1), (25, 5), (49, 1), (49, 5)]),
        (
            {"influencers": 3, "graph": [CLUB, RING], "topology": ["file", "hubs"], "N": 7},
            [(7, 3), (20, 3), (34, 3)],
        ),
        ({"influencers": [2, 3], "design": pl.DataFrame({"N": [9, 16]})}, [(9, 2), (9, 3), (16, 2), (16, 3)]),
        ({"design": pl.DataFrame({"influencers": [2, 3]}), "N": [9, 16]}, [(9, 2), (9, 3), (16, 2), (16, 3)]),
        ({"design": pl.DataFrame({"influencers": [2, 3], "N": [9, 16]})}, [(9, 2), (16, 3)]),
        ({"design": pl.DataFrame({"influencers": [2]}), "graph": [CLUB, RING]}, [(20, 2), (34, 2)]),
        ({"influencers": 4, "who": [0], "placement": ["named", "degree"]}, [(100, 1), (100, 4)]),
        ({"influencers": 4, "experiment": "campaign", "intervene_at": 2}, [(400, 4)]),
        ({"f": 0.5, "experiment": "cascades", "k": 3}, [(10_000, 5000)]),
        ({"influencers": "range(1,3)", "model": "naming_game"}, [(100, 1), (100, 2)]),
    ],
)
def test_a_count_becomes_a_share_of_each_size(keys, expected):
    points = read_request(Invocation.passed(keys)).points
    assert sorted(points.select("N", (pl.col("f") * pl.col("N")).round(6)).rows()) == expected


def test_a_count_and_its_share_are_one_point(tipping):
    tipping("sweep influencers=7 ray=off trials=2 out=out")
    assert "0 computed now, 2 already stored" in tipping("sweep f=0.07 ray=off trials=2 out=out").out
    design = study(design=pl.DataFrame({"influencers": [5, 2, 5]}), N=[9, 49]).design
    assert design["influencers_mean"].to_list() == [5, 2, 5] * 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep influencers=5 f=0.1", "give only one"),
        ("sweep influencers=5 design=shares.csv", "give only one"),
        ("sweep influencers=101", "only 100 agents"),
        ("sweep influencers=0.5", "whole number"),
        ("sweep influencers=2 who=[1,2]", "who names the people"),
        ("sweep influencers=2 precision=0.01", "a search chooses"),
        ("recruit influencers=2", "recruit chooses"),
        ("sweep rewire=-1", "from 0 to 1,000"),
        ("sweep drop=2", "from 0 to 1"),
        ("sweep topology=scalefree k=3", "must be even"),
    ],
)
def test_what_has_no_meaning_is_refused(tipping, line, message):
    Path("shares.csv").write_text("f,m\n0.1,0\n")
    assert message in tipping(f"{line} ray=off", code=2).err


@pytest.mark.parametrize("model", models.names())
def test_rewiring_and_dropping_leave_other_runs_as_they_were(model):
    keys = {"model": model, "graph": CLUB, "influencers": 5, "steps": 5}
    plain, results = study(**keys).runs, study(**keys, rewire=[0, 10], drop=[0, 0.5], out="changed")
    assert_frame_equal(results.runs.filter(rewire=0, drop=0).drop("rewire", "drop"), plain)
    assert all((degree == plain["degree"][0]) == (drop == 0) for degree, drop in results.runs["degree", "drop"].rows())
    assert results.curves().filter(step=5)["adoption_mean"].to_list() == pytest.approx(results.points["adoption_mean"])
    text = study_text(results.points, results.thresholds, results._summary.model)
    assert "dropping a tie (0 and 0.5) and degree-preserving swaps per tie (0 and 10)" in text


def test_a_users_functions_get_counts_and_changed_networks():
    def model(p, rng, world):
        return {
            "placed": len(world.influencers),
            "ties": len(world.graph.edges),
            "triangles": nx.transitivity(world.graph),
        }

    graphs = {"ring": RING, "band": lambda p, rng: nx.circulant_graph(50, [1, 2])}
    runs = study(model=model, graph=graphs, influencers=3, rewire=[0, 10], drop=[0, 1]).runs
    assert set(runs["N", "placed", "drop", "ties"].rows()) == {
        (20, 3, 0, 20),
        (50, 3, 0, 100),
        (20, 3, 1, 0),
        (50, 3, 1, 0),
    }
    band = runs.filter(N=50, drop=0)
    assert band.filter(rewire=10)["triangles"].max() < 0.2 < band.filter(rewire=0)["triangles"].min()


def test_layers_are_kept_for_rewiring_and_compared_as_one_network():
    graph = nx.MultiGraph(name="town")
    graph.add_edges_from(RING.edges, layer="home")
    graph.add_edges_from(RING.edges, layer="work")
    results = study(graph=graph, influencers=range(1, 12), rewire=[0, 10], trials=5)
    assert results.points.filter(rewire=0)["degree_mean"].max() == 2
    assert results.points.filter(rewire=10)["degree_mean"].min() > 3
    assert results.compare("rewire")["graph_name", "level"].rows() == [("town", 10)]
    kept = results.runs.filter(rewire=10)["graph"][0]
    assert study(graph=kept, influencers=12, rewire=10).runs["degree"].min() > 3
    with pytest.warns(sweeps.SweepWarning, match="as one layer"):
        study(graph=results.runs.filter(rewire=0)["graph"][0], influencers=12, rewire=10)


def test_recruits_must_succeed_whichever_ties_are_dropped():
    keys = {"graph": nx.star_graph(5), "m": 0, "ray": "off", "steps": 10}
    assert sweeps.recruit(**keys).names == ["0"]
    found = sweeps.recruit(**keys, drop=0.5, effort=0.01, trials=100)
    # Any leaf may be cut off, while the hub keeps some tie in 31 trials of 32.
    assert (sorted(found.names), found.is_proved) == (list("12345"), False)


def test_names_stand_for_hashes_and_change_no_run():
    plain = study(graph=RING, influencers=[1, 9]).runs
    results = study(graph={"club": CLUB, "ring": RING}, influencers=[1, 9])
    assert_frame_equal(results.runs.filter(N=20), plain)
    assert (CLUB.name, RING.name) == ("Zachary's Karate Club", "")
    for table in results.thresholds, pl.read_csv("out/thresholds.csv"):
        assert table["N", "graph_name"].rows() == [(20, "ring"), (34, "club")]
    assert "ring" in repr(results)
    assert plain["graph"][0][:6] not in repr(results) + repr(sweeps.show(graph={"ring": RING}, steps=1))
    with pytest.raises(ValueError, match="at 'club', give a name and a networkx graph"):
        study(graph={"club": 3})
