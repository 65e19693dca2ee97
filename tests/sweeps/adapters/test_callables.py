"""Functions handed over from Python: their identity, and their thresholds and searches."""

import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import sweeps
from sweeps.adapters.callables import GivenFunction

CELL = """
import dataclasses, enum, functools, re
import networkx as nx, numba, numpy as np, pandas as pd, polars as pl

RATE, TABLE, NAMES, GRAPH = 2, np.arange(3.0), {"ab", "cd", "ef"}, nx.path_graph(4)
FRAMES, PATTERN, calls = (pl.DataFrame({"x": [5]}), pd.DataFrame({"x": [6]})), re.compile("a+"), []

class Mood(enum.Enum):
    CALM = 11

@dataclasses.dataclass
class Agent:
    wealth: float = 3

    @property
    def worth(self):
        return self.wealth + 4

@numba.njit
def fast(x):
    return x + 7

@functools.cache
def slow(x):
    return x + 8

def scaled(by):
    return lambda x: by * x

times = scaled(9)

def run(parameters, rng, shift=10):
    calls.append(1)
    for _ in range(2):
        extra = len(NAMES) + GRAPH.degree[1] + FRAMES[0]["x"][0] + FRAMES[1]["x"][0] + bool(PATTERN.match("a"))
    extra += Agent().worth + fast(1) + slow(1) + times(1)
    return {"x": RATE * TABLE[1] + shift + extra + Mood.CALM.value + rng.random()}
"""


def defined(cell):
    names = {"__name__": "__main__"}
    exec(compile(cell, "<cell>", "exec"), names)
    return names["run"]


@pytest.mark.parametrize(
    "edit",
    [
        "RATE, TABLE>TABLE, RATE",
        "arange(3.0)>arange(4.0)",
        '"ab">"xy"',
        "path_graph>star_graph",
        "[5]>[0]",
        "[6]>[0]",
        "a+>b+",
        "= 11>= 0",
        "float = 3>float = 0",
        "+ 4>- 4",
        "+ 7>+ 0",
        "+ 8>+ 0",
        "scaled(9)>scaled(0)",
        "shift=10>shift=0",
        "rng.random>rng.normal",
    ],
)
def test_an_edit_to_anything_that_a_function_reaches_changes_its_identity(edit):
    assert (
        GivenFunction("model", defined(CELL.replace(*edit.split(">")))).version
        != GivenFunction("model", defined(CELL)).version
    )


def test_comments_and_use_leave_the_identity_alone():
    commented = CELL.replace("    calls.append(1)", '    """Why."""\n    # How.\n\n    calls.append(1)  # So.')
    used = defined(
        f"# A title.\n{commented}\nfast(1), slow(1), GRAPH.degree, GRAPH.edges, Agent(), Mood(11)\nunrelated = 1"
    )
    assert GivenFunction("model", used).version == GivenFunction("model", defined(CELL)).version


def test_a_function_resumes_and_an_edit_is_refused_with_advice():
    def study(cell, trials):
        return sweeps.study(model=defined(cell), trials=trials, ray="off", out="out").runs

    assert study(CELL, 2).equals(study(CELL, 3).head(2))
    with pytest.raises(ValueError, match=r"RATE, which the model uses, changed.*choose another out"):
        study(CELL.replace("= 2,", "= 3,"), 4)
    with pytest.raises(ValueError, match=r"code has changed.*choose another out"):
        study(CELL.replace("rng.random", "rng.normal"), 4)


def test_a_function_of_main_reaches_the_workers_and_resumes_in_another_process(stored):
    Path("early.py").write_text("def one():\n    return 1")
    Path("late.py").write_text("TWO = 2")
    body = "from early import one\ndef model(p, rng):\n    import late\n"
    body += "    return {'y': run(p, rng)['x'] + one() + late.TWO}\n"
    Path("main.py").write_text(
        f"{CELL}{body}import sys, sweeps\nsweeps.study(model=model, trials=int(sys.argv[1]), ray=sys.argv[2])"
    )

    def main(*arguments):
        return subprocess.run([sys.executable, "main.py", *arguments], capture_output=True, text=True, check=False)

    for arguments in ("2", "off"), ("4", "auto"):
        assert (done := main(*arguments)).returncode == 0, done.stderr
    assert stored("results/model")["y"].floor().to_list() == [76] * 4
    Path("late.py").write_text("TWO = 3")
    assert "code has changed" in main("5", "off").stderr


def test_what_cannot_be_sent_is_named():
    with Path("log").open("w") as log, pytest.raises(ValueError, match="cannot be sent to a worker"):
        sweeps.study(model=lambda parameters, rng: {"x": log.write("")})


def decay(parameters, rng):
    return {"left": 10 - parameters["dose"] / parameters["size"] + rng.normal(0, 0.3)}


def test_any_parameter_output_and_level_can_be_the_threshold():
    keys = {"model": decay, "ray": "off", "threshold": {"parameter": "dose", "output": "left", "level": 4}}
    grid = sweeps.study(parameters={"dose": range(20), "size": [1, 2]}, out="grid", **keys)
    searched = sweeps.study(parameters={"dose": [0, 20], "size": [1, 2]}, precision=0.1, out="searched", **keys)
    for found in grid, searched:
        assert found.thresholds["f_star"].to_list() == pytest.approx([6, 12], abs=0.4)
    assert (searched.thresholds["f_star_high"] - searched.thresholds["f_star_low"]).max() <= 0.2
    page = grid.report().read_text()
    assert "The threshold dose* is the dose at which mean left crosses 4" in page
    assert "influencer" not in page
    assert sweeps.load("searched").thresholds.equals(searched.thresholds)


def test_a_curve_that_crosses_twice_is_noted():
    def hump(parameters, rng):
        return {"adoption": (0.2 < parameters["f"] < 0.4 or parameters["f"] > 0.7) + rng.normal(0, 0.05)}

    found = sweeps.study(model=hump, parameters={"f": [n / 10 for n in range(11)]}, ray="off")
    assert "more than once" in found.thresholds["why"][0]


def test_a_users_model_is_searched_and_solved(tipping):
    Path("own.py").write_text(
        "def run(p, rng):\n    return {'adoption': rng.random() < p['f'] * p.get('steps', 20) / 10}"
    )
    tipping("sweep ray=off model=own.run precision=0.02 out=out")
    assert pl.read_csv("out/thresholds.csv")["f_star"][0] == pytest.approx(0.25, abs=0.04)
    assert ", 0 missing" in tipping("status out").out
    printed = tipping("solve --within 30 --chance 0.6 ray=off model._target_=own.run precision=0.02").out
    assert pl.read_csv("results/solve/solution.csv")["f"][0] == pytest.approx(0.2, abs=0.04)
    assert "influencer" not in printed
