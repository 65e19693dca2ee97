"""One store that holds several files, several versions of a file, or several views of it."""

from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest

import sweeps

QUICK = {"m": 0, "trials": 3, "ray": "off", "out": "out"}
CLUB = list(nx.karate_club_graph().edges(data="weight"))


def write(name, ties=CLUB):
    pl.DataFrame(ties, ["source", "target", "weight"], orient="row").write_csv(name)
    return name


def test_files_that_share_their_ties_are_each_compared():
    paths = [write("a.csv"), write("b.csv", [(u, v, 1 + (u + v) % 3) for u, v, _ in CLUB])]
    together = sweeps.study(path=paths, weighted=[False, True], placement="random", **QUICK)
    alone = [
        sweeps.study(path=path, weighted=[False, True], placement="random", **QUICK | {"out": path[0]}).compare(
            "weighted"
        )
        for path in paths
    ]
    assert together.compare("weighted")["difference"].sort().equals(pl.concat(alone)["difference"].sort())
    assert "a.csv or b.csv" in repr(together)


def test_versions_of_a_file_are_compared_only_with_themselves():
    sweeps.study(path=write("a.csv"), weighted=False, placement="random", **QUICK)
    sweeps.study(path=write("a.csv", CLUB[1:]), weighted=True, placement="random", **QUICK)
    with pytest.raises(ValueError, match="nothing to compare"):
        sweeps.load("out").compare("weighted")
    for weight in 1, 9:
        write("a.csv", [(0, 1, weight), *CLUB[1:]])
        sweeps.study(path="a.csv", weighted=[False, True], placement="random", **QUICK)
    assert len(sweeps.load("out").compare("weighted")) == 2


def test_recruiting_from_a_store_says_whose_labels_it_uses(tipping):
    for name, shift in ("a.csv", 0), ("b.csv", 1):
        sweeps.study(path=write(name, [(u + shift, v + shift, w) for u, v, w in CLUB]), placement="degree", **QUICK)
    assert "first sweep (a.csv). A later one (b.csv)" in tipping("recruit out --effort 0.02 ray=off").err


def test_a_store_that_was_placed_by_an_attribute_serves_for_recruiting(tipping):
    ages = pl.DataFrame({"id": range(34), "age": range(34)})
    sweeps.study(path=write("a.csv"), nodes=ages, placement="attribute", by="age", **QUICK)
    tipping("recruit out --effort 0.02 ray=off")
    tipping("recruit path=a.csv m=0 --effort 0.02 ray=off out=direct")
    assert Path("out/recruits.csv").read_text() == Path("direct/recruits.csv").read_text()


@pytest.mark.parametrize("seed", range(3))
def test_the_row_numbers_of_r_are_not_taken_for_people(tipping, seed):
    pupils = np.random.default_rng(seed).permutation(34) + 1
    write("a.csv", [(u + 1, v + 1, w) for u, v, w in CLUB])
    rows = "".join(f'"{row}",{pupil},{pupil / 10}\n' for row, pupil in enumerate(pupils, 1))
    Path("people.csv").write_text(f'"","pupil","income"\n{rows}')
    printed = tipping("show topology=file path=a.csv nodes=people.csv placement=attribute by=income f=0.03 m=0 steps=1")
    assert "column pupil of people.csv was taken to name the people, but column 1" in printed.err
    assert pl.read_csv("results/show/people.csv").filter(converted_at=0)["node"].to_list() == [34]


def test_a_layer_that_leaves_people_alone_says_so(tipping):
    Path("a.csv").write_text("source,target,layer\na,b,1.50\nb,c,x\nc,d,x\n")
    line = "sweep -m topology=file path=a.csv placement=random m=0 trials=2 ray=off out=out"
    assert "layer=1.50: 2 of 4 people see nobody" in tipping(f"{line} layer=1.50 out=other").err
    assert "layer=x: 1 of 4 people see nobody" in tipping(f"{line} layer=null,x").err
    assert "all layers" in tipping("compare out --by layer").out
    assert "(layer=x " in tipping("recruit path=a.csv layer=x m=0 --effort 0.02 ray=off").out
