"""Names, paths and a user's own text arrive as they were given."""

import shlex
import shutil
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweeps
from sweeps.config.compose import compose
from sweeps.config.invocation import Invocation
from sweeps.config.overrides import argument

STAR = "source,target\n${seed},Ada\n${seed},Bo\n${seed},Cy\n${seed},Di\n"
ONE = ["f=0.2", "trials=1", "ray=off"]
TEXTS = ["${seed}", "${oc.env:HOME}", "${", "\\${seed}", "range(1,3)", "whole(1)", 'whole("whole(1)")', "1,2", "???"]
PIECES = st.sampled_from([*"ab1,[]()'\"\\ =é", "${seed}", "${", "null", "range(1,3)"])
NAMES = st.lists(PIECES, min_size=1, max_size=5).map("".join)


def typed(*arguments, **flags):
    return compose(Invocation.typed(arguments, **flags))[0]


def echo(parameters, rng):
    return {"which": TEXTS.index(parameters["label"])}


@pytest.mark.filterwarnings("ignore:model.label arrives as the text")
@pytest.mark.parametrize("text", TEXTS)
def test_from_python_a_parameter_arrives_unchanged(text):
    runs = sweeps.study(model=echo, parameters={"label": text}, trials="${seed}", seed=1, ray="off").runs
    assert runs["which"].to_list() == [TEXTS.index(text)]


@pytest.mark.parametrize("keys", [{"parameters": {"label": TEXTS}}, {"design": pl.DataFrame({"label": TEXTS})}])
def test_so_does_each_of_several_and_the_store_knows_them_again(keys):
    runs = sweeps.study(model=echo, trials=1, ray="off", out="o", **keys).runs
    assert sorted(runs["which"]) == list(range(len(TEXTS)))
    assert (sweeps.status("o").done, sweeps.status("o").missing) == (len(TEXTS), 0)


def test_from_python_only_a_numeric_key_is_interpreted():
    Path("w${seed}.csv").write_text(STAR)
    keys = {"path": "w${seed}.csv", "who": ["${seed}"], "M": "range(1,3)", "steps": "${seed}", "seed": 7}
    runs = sweeps.study(**keys, trials=1, ray="off", out="range(1,3)").runs
    assert sorted(runs.select("N", "influencers", "memory", "steps").rows()) == [(5, 1, 1, 7), (5, 1, 2, 7)]
    assert sweeps.status("range(1,3)").done == 2


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("out=x,y", ["x,y"]),
        ("out=[draft]", ["[draft]"]),
        ("out='x,y'", ["x,y"]),
        ("++out=${seed}", ["${seed}"]),
        ("path=a.csv,b.csv", ["a.csv", "b.csv"]),
        ("path=[a.csv, b.csv]", ["a.csv", "b.csv"]),
        ("path=choice(a.csv,b.csv)", ["a.csv", "b.csv"]),
        ("path=é (2).csv,b[1].csv", ["é (2).csv", "b[1].csv"]),
        ("path='a,b.csv',${seed}", ["a,b.csv", "${seed}"]),
        ("path=a\\,b.csv", ["a,b.csv"]),
        ("who=['${oc.env:HOME}']", ["${oc.env:HOME}"]),
        ("who=[007,O'Brien,null]", ["007", "O'Brien", "null"]),
        ("layer=1.10,null", ["1.10", None]),
        ("layer='1,2'", ["1,2"]),
        ("layer=range(1,3)", [1, 2]),
    ],
)
def test_typed_names(text, values):
    assert typed(text, "M=${seed}").axis(text.partition("=")[0].lstrip("+")) == values


def test_a_reference_to_a_name_gives_the_name():
    assert typed("model=a.b", "out=\\${seed}", "+model.x=${out}").values["model.x"] == "\\${seed}"


@given(st.tuples(st.sampled_from(["out", "layer"]), NAMES) | st.tuples(st.just("who"), st.lists(NAMES, min_size=1)))
def test_an_argument_that_we_write_is_read_back(pair):
    assert Invocation.typed([argument(*pair)]).keys == dict([pair])


def test_a_file_with_a_comma_is_one_file_unless_its_parts_are_files():
    Path("a,b").touch()
    assert typed("path=a,b", multirun=False).axis("path") == ["a,b"]
    Path("a").touch()
    Path("b").touch()
    assert typed("path=a,b").axis("path") == ["a", "b"]


def test_hydra_is_shown_a_name_as_one_name(tipping):
    assert "out: x,y\n" in tipping("sweep --cfg all out=x,y").out


def test_a_path_implies_its_topology_unless_one_uses_it():
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/both.yaml").write_text("# @package _global_\ntopology: [lattice, file]")
    assert typed("path=x").axis("topology") == typed("path=x", "experiment=ttu").axis("topology") == ["file"]
    assert typed("path=x", "experiment=both", config_dir="mine").axis("topology") == ["lattice", "file"]


@pytest.mark.parametrize("name", ["o[1]", "[a, b] ${seed}"])
def test_every_command_takes_an_awkward_name(tipping, name):
    Path(f"{name}.csv").write_text(STAR)
    tipping(["sweep", f"path={name}.csv", *ONE, f"out={name}"])
    assert "1 done" in tipping(["status", f"out='{name}'"]).out
    assert "damaged" not in tipping(["curves", name, "ray=off"]).err
    for keys in [name], [f"path={name}.csv", f"out={name}/r"]:
        assert "${seed}" in tipping(["recruit", *keys, "m=0", "trials=1", "ray=off"]).out
    for script in Path(name, "confirm.sh"), Path(name, "r/confirm.sh"):
        tipping(shlex.split(script.read_text())[1:])
    assert sweeps.load(f"{name}/r/confirmed").runs["adoption"].to_list() == [1]
    assert sweeps.status(name).done == 2


def test_what_file_managers_leave_is_never_in_the_way_copied_or_deleted(tipping):
    names = ["desktop.ini", "Thumbs.db", ".DS_Store", "._part.parquet", "._0123456789abcdef.0.json"]
    clutter = [Path("e", folder, name) for folder in ("", "runs", "networks", "model") for name in names]
    for path in clutter:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"\0\5\26\7")
    Path("star.csv").write_text(STAR)
    shutil.copytree("e", "into")
    assert "warning" not in tipping(["sweep", "path=star.csv", *ONE, "placement=random", "out=e"]).err
    tipping("merge e --out into")
    tipping("merge e --out new")
    assert sweeps.status("into").done == 1
    assert all(path.exists() for path in clutter)
    assert not [path for path in Path("new").rglob("*") if path.name in names]
