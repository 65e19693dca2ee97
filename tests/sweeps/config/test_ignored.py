from pathlib import Path

import networkx as nx
import pytest

import sweeps
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request

LAYERS = "path=ties.csv layers=layer placement=random"


@pytest.fixture(autouse=True)
def files():
    ties = [f"{u},{v},{'ab'[n % 2]}" for n, (u, v) in enumerate(nx.gnm_random_graph(40, 120, seed=1).edges)]
    Path("ties.csv").write_text("\n".join(["source,target,layer", *ties]))
    Path("own.py").write_text("def rule(ones, seen, state, p):\n    return 1")


def idle(line):
    warnings = read_request(Invocation.typed(line.split())).warnings
    return [each.split()[0] for each in warnings if "has no effect" in each]


@pytest.mark.parametrize(
    ("setting", "key", "is_idle"),
    [
        (f"{LAYERS} m=0", "move_layer=a", True),
        (f"{LAYERS} move=jump", "move_layer=a", True),
        (f"{LAYERS} move=jump m_ordinary=0.2", "move_layer=a", False),
        (f"{LAYERS} m=0 intervene_at=2 intervene_m=0.5", "move_layer=a", False),
        (f"{LAYERS} m=0,0.5", "move_layer=a", False),
        (f"{LAYERS} move=jump,swap", "move_layer=a", False),
        ("m=0", "move=jump", True),
        ("m=0 m_ordinary=0.3", "move=seek", True),
        ("topology=complete update=proportional", "m=0.5", True),
        ("topology=complete update=proportional schedule=ordered", "m_ordinary=0.5", True),
        ("topology=complete update=proportional", "move=seek", True),
        ("topology=complete update=proportional", "rewire=2", True),
        ("topology=complete update=proportional drop=0.9", "m=0.5", False),
        ("intervene_at=31 intervene_m=0.5", "intervene_f=0.9", True),
        ("intervene_at=30 intervene_m=0.5", "intervene_f=0.9", False),
        ("intervene_at=5 intervene_m=0.5", "intervene_f=0.2", True),
        ("intervene_at=5 intervene_m=0.5 fatigue=0.1", "intervene_f=0.2", False),
        ("intervene_at=5 intervene_f=0.25", "intervene_m=0.05", True),
        ("intervene_at=1 intervene_m=0.3", "m=0.9", True),
        ("intervene_at=1 intervene_m=0.3 rivals=0.1", "m=0.9", False),
        ("entrenched=1", "sanction=0.9", True),
        ("entrenched=1 fatigue=0.1", "sanction=0.9", False),
        ("model=best_response M=3", "ties=new", True),
        ("model=best_response M=4", "ties=new", False),
    ],
)
def test_a_key_is_called_idle_exactly_where_it_changes_no_run(setting, key, is_idle):
    line = f"f=0.2 steps=30 trials=5 ray=off {setting}"
    without, given = (
        sweeps.sweep(each.split()).select("trial", "adoption", "ttu", "switches").rows()
        for each in (f"{line} out=without", f"{line} {key} out=with")
    )
    assert (sorted(map(repr, without)) == sorted(map(repr, given))) == is_idle
    assert (key.partition("=")[0] in idle(f"{line} {key}")) == is_idle


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (f"{LAYERS} move_layer=a mobility=static,fast", []),
        (f"{LAYERS} move_layer=a f=0.2 threshold.parameter=m precision=0.1", []),
        ("m=0 move=swap", []),
        ("topology=complete m=0", []),
        ("files=[ties.csv]", ["files"]),
        ("files=[ties.csv] update=own.rule", []),
    ],
)
def test_a_key_that_is_used_somewhere_or_switched_off_gets_no_warning(line, keys):
    assert idle(line) == keys


def test_how_to_read_a_file_is_idle_without_one():
    request = read_request(Invocation.passed({"graph": nx.path_graph(9), "delimiter": "tab", "placement": "random"}))
    assert any(each.startswith("delimiter has no effect") for each in request.warnings)
