"""`show.html`: what it holds, and how it plays in a browser."""

import base64
import json
import re
import zlib
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from browsers import chromium
from playwright.sync_api import expect

import sweeps
from tipping_analysis.report.player.film import kept_steps
from tipping_core.errors import SweepError

HOSTILE = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", '<!-- "Zoë" &amp; {{ 1 }}']
PLAYER = "tipping_analysis.report.player"


@pytest.fixture(autouse=True)
def no_stills(monkeypatch):
    """They take seconds, and are tested elsewhere."""
    monkeypatch.setattr("sweeps.workflows.show.animation", lambda scene: b"")
    monkeypatch.setattr("sweeps.workflows.show.Figure", lambda *_: "")


def show(**keys):
    return sweeps.show(**{"out": "out", "ray": "off", "steps": 12} | keys)


def held():
    text = Path("out/show.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])


def frames(run):
    """Return each person's role and node, by frame."""
    packed = np.frombuffer(zlib.decompress(base64.b64decode(run["frames"])), np.uint8)
    planes = np.bitwise_xor.accumulate(packed.reshape(len(run["steps"]), 3, -1)).astype(int)
    return planes[:, 0], planes[:, 1] + 256 * planes[:, 2]


def copying(ones, seen, state, p):
    return (ones / seen) ** p["n"] if seen else state


def ring(p, rng):
    return nx.cycle_graph(rng.permutation(30).tolist())


@pytest.mark.parametrize(
    "keys",
    [
        {"N": 289, "m": 0.7},
        {"m": 0.5, "rivals": 0.1, "holdouts": 0.1, "m_ordinary": 0.3, "move": "jump"},
        {"model": "naming_game", "N": 36},
        {
            "update": copying,
            "parameters": {"n": 2},
            "graph": ring,
            "placement": lambda graph, count, rng: list(graph)[:count],
            "m": 0.5,
        },
    ],
)
def test_the_frames_agree_with_the_tables_person_by_person(keys):
    tables = show(f=0.3, **keys).tables
    (run,), people = held()["runs"], tables["people"].sort("node")
    roles, nodes = frames(run)
    has_adopted, everyone = np.isin(roles, [1, 2]), np.arange(len(people))
    assert has_adopted.mean(axis=1) == pytest.approx(tables["adoption"]["adoption"].to_numpy())
    assert run["curve"][1] == pytest.approx(has_adopted.mean(axis=1), abs=1e-7)
    if "model" not in keys:  # In a game, one may adopt and lapse within a round.
        assert [int(own.argmax()) if own.any() else None for own in has_adopted.T] == people["converted_at"].to_list()
    assert [run["legend"][role][0] for role in roles[-1]] == people["in_the_end"].to_list()
    assert (nodes[0] == everyone).all()
    assert (np.sort(nodes) == everyone).all()
    assert (nodes[-1] != everyone).any() == ("m" in keys)


def test_each_setting_is_the_run_that_a_sweep_stores(tipping, stored):
    keys = "-m topology=lattice,smallworld N=36 k=2,4 f=0.3,0.2 m=0.3 steps=12"
    tipping(f"sweep {keys} ray=off trials=2 out=swept")
    tipping(f"show {keys} ray=off trial=range(0,2) out=out")
    columns = ["topology", "k", "f", "trial", "adoption", "switches"]
    listed = pl.read_csv("out/show_runs.csv").select(columns)
    assert listed.sort(columns).rows() == stored("swept").select(columns).sort(columns).rows()
    assert [run["curve"][1][-1] for run in held()["runs"]] == pytest.approx(listed["adoption"].to_list(), abs=1e-7)
    assert pl.read_csv("out/adoption.csv")["adoption"][-1] == listed["adoption"][0]
    levels = {each["key"]: each["levels"] for each in held()["sliders"]}
    assert levels == {"topology": ["lattice", "smallworld"], "k": ["2", "4"], "f": ["0.2", "0.3"], "trial": ["0", "1"]}
    show()
    assert not Path("out/show_runs.csv").exists()


@pytest.mark.parametrize("powers", [[-1, 1], [1, -1]])
def test_a_rule_that_fails_at_any_setting_is_named(powers):
    with pytest.raises(SweepError, match=r"update=.*copying"):
        show(update=copying, parameters={"n": powers})


def test_networks_of_one_name_can_each_be_chosen():
    show(graph=[nx.Graph(graph.edges, name="G") for graph in (nx.path_graph(9), nx.cycle_graph(9))])
    (slider,) = held()["sliders"]
    assert len(slider["levels"]) == 2


@pytest.mark.parametrize(
    ("limit", "value", "said"),
    [
        ("sweeps.workflows.show.MOST_SETTINGS", 2, "the last 1 of 3 settings"),
        (f"{PLAYER}.page.MOST_BYTES", 1, "the last 2 of 3 settings"),
        (f"{PLAYER}.film.MOST_PEOPLE", 35, "the network in 3 of 3 runs"),
        ("tipping_analysis.report.figures.run.MOST_NODES", 35, "the ties in 3 of 3 runs"),
        (f"{PLAYER}.film.MOST_FRAMES", 5, "some steps in 3 of 3 runs"),
        ("sweeps.workflows.show.FRAME_BYTES", 3, "some steps in 3 of 3 runs: the sparsest shows 2 of 13"),
    ],
)
def test_past_a_limit_the_page_and_the_terminal_say_what_is_left_out(monkeypatch, limit, value, said):
    keys = {"topology": "smallworld", "N": 36, "f": 0.05, "m": [0.1, 0.2, 0.3]}
    assert "leaves out" not in repr(show(**keys))
    monkeypatch.setattr(limit, value)
    assert f"leaves out {said}" in repr(show(**keys))
    assert f"leaves out {said}" in Path("out/show.html").read_text(encoding="utf-8")


def test_a_long_run_keeps_the_steps_at_which_it_changes_and_its_true_adoption():
    steps = kept_steps(np.minimum(np.arange(100_001) / 30, 1), 201)
    assert {*range(31), 100_000} <= set(steps.tolist())
    assert len(steps) <= 201
    adoption = show(f=0.05, m=0.9, M=0, steps=3000).tables["adoption"]["adoption"].to_numpy()
    (run,) = held()["runs"]
    assert np.isin(frames(run)[0], [1, 2]).mean(axis=1) == pytest.approx(adoption[run["steps"]])
    assert run["curve"][1] == pytest.approx(adoption[run["curve"][0]])


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def opened(browser):
    """Open a file. It must ask for nothing else, and raise no error or dialog."""
    faults, pages = [], []

    def open_file(path, width=1280):
        page, address = browser.new_page(viewport={"width": width, "height": 800}, has_touch=True), Path(path).resolve()
        page.on("request", lambda request: request.url == address.as_uri() or faults.append(request.url))
        for event in "console", "pageerror", "dialog":
            page.on(event, lambda fault: faults.append(fault))
        page.goto(address.as_uri())
        pages.append(page)
        return page

    yield open_file
    for page in pages:
        page.close()
    assert faults == []


@pytest.mark.parametrize("width", [1280, 390])
def test_it_plays_by_keyboard_and_names_travel_as_text(opened, width):
    club = nx.relabel_nodes(nx.cycle_graph(12), dict(enumerate(HOSTILE)))
    graphs = {HOSTILE[0]: club, "path": nx.path_graph(9)}
    names = show(graph=graphs, f=[0.1, 0.2], m=1, M=9, steps=6).tables["people"]["node"]
    page, runs = opened("out/show.html", width), held()["runs"]
    press, tip = page.keyboard.press, page.locator("#tip b")
    expect(page.locator("#keys b")).to_have_text(["0.1", HOSTILE[0]])
    assert page.evaluate("document.documentElement.scrollWidth") == width

    press("Tab")
    seen = []
    for _ in names:
        press("ArrowRight")
        seen.append(tip.text_content())
    assert set(HOSTILE) < set(seen) == set(names)
    press("Escape")
    expect(tip).to_be_hidden()

    for key in "Tab", "Enter":
        press(key)
    expect(page.locator("#step")).not_to_have_text("step 0 of 6")
    press("Space")
    expect(page.locator("#play")).to_have_text("Play")
    for key in "Tab", "Home", "ArrowRight", "ArrowRight", "ArrowRight":
        press(key)
    expect(page.locator("#step")).to_have_text("step 3 of 6")

    roles, nodes = frames(runs[0])
    mover = int(roles[0].argmax())
    assert nodes[3, mover] != mover
    x, y = page.evaluate("node => [view.network.x[node], view.network.y[node]]", int(nodes[3, mover]))
    pixel = page.evaluate("([x, y]) => [...view.network.pen.getImageData(x, y, 1, 1).data]", [x, y])
    assert pixel == [0x99, 0x00, 0x0D, 255]
    (page.hover if width > 1000 else page.tap)("#network", position={"x": x, "y": y})
    expect(page.locator("#tip > *")).to_have_text([seen[mover], "influencer"])

    for slider in "#key1", "#key2":
        page.press(slider, "ArrowRight")
    expect(page.locator("#keys b")).to_have_text(["0.2", "path"])
    expect(page.locator("#step")).to_contain_text("step 3 of")
    expect(page.locator("#share")).to_have_text(f"{runs[-1]['curve'][1][3]:.3f}")


def test_two_in_a_notebook_keep_apart_and_a_key_rests_where_it_does_not_apply(opened, monkeypatch):
    cells = [show(topology=["smallworld", "lattice"], N=25, k=[2, 4])._repr_html_()]
    monkeypatch.setattr(f"{PLAYER}.film.MOST_PEOPLE", 35)
    cells.append(show(steps=5)._repr_html_())
    Path("notebook.html").write_text(f'<meta charset="utf-8">{"".join(cells)}', encoding="utf-8")
    first, second = opened("notebook.html", 700).main_frame.child_frames
    second.press("#time", "End")
    for slider, key, values in (
        ("#key2", "End", ["smallworld", "4"]),
        ("#key1", "End", ["lattice", "does not apply"]),
        ("#key1", "Home", ["smallworld", "4"]),
    ):
        first.press(slider, key)
        expect(first.locator("#keys b")).to_have_text(values)
    expect(first.locator("#step")).to_contain_text("step 0 of")
    expect(second.locator("#step")).to_have_text("step 5 of 5")
    expect(second.locator("#network")).to_be_hidden()
    first.wait_for_function("innerHeight === document.documentElement.offsetHeight + 1")
