"""The kernel against CyNetDiff and graph-tool, on the one rule that they can run: m = 0 and M = 0.

With no moves and no memory nobody relapses, so the model is a threshold process. Each peer is timed on its run alone,
with its graph and model built beforehand; our time includes all set-up. Every run's outcomes must equal ours.
CyNetDiff needs `pip install ".[peers]"`, and graph-tool Debian's python3-graph-tool.
"""

import argparse
import importlib.util
import shutil
import subprocess
import time
from array import array

import numpy as np
import polars as pl
from kernel import Regime, ours, ratios
from processes import Simulator, server

from tipping_analysis.report.terminal import print_table
from tipping_core.models.tipping.simulation import Runs
from tipping_core.models.tipping.world import World

SIZES = 225, 10_000, 90_000


def in_cynetdiff(world: World, runs: Runs) -> tuple[float, np.ndarray]:
    from cynetdiff.models import LinearThresholdModel

    graph, seeds = world.graph, world.influencers.tolist()
    starts, edges = array("I", graph.offsets[:-1].tobytes()), array("I", graph.targets.tobytes())
    model = LinearThresholdModel(starts, edges, influence=array("f", [1]) * len(edges))
    majorities = array("f", (graph.degrees // 2 + 1).tolist())

    def reset() -> None:
        model.set_seeds(seeds)
        model._assign_thresholds(majorities)  # Its public interface has only random thresholds.

    reset()
    began = time.thread_time()
    model.advance_until_completion()
    seconds, converted = time.thread_time() - began, model.get_num_activated_nodes()
    # That call does not count steps, so they are counted in a second run, off the clock.
    reset()
    step = 0
    while model.get_num_activated_nodes() < converted:
        model.advance_model()
        step += 1
    return seconds, np.array([[converted, step if converted == graph.size else -1, converted - len(seeds)]])


def graph_tool(python: str) -> Simulator:
    ask = server(python, "in_graph_tool.py", OMP_NUM_THREADS="1", PYTHONPATH="")

    def simulate(world: World, runs: Runs) -> tuple[float, np.ndarray]:
        seconds, row = ask(*(each.tobytes() for each in (*world.graph, world.influencers)))
        return seconds, np.array([row])

    return simulate


def checked(name: str, other: Simulator) -> Simulator:
    def simulate(world: World, runs: Runs) -> tuple[float, np.ndarray]:
        expected = ours(world, runs)[1]
        seconds, found = other(world, runs)
        assert np.array_equal(found, expected), f"{name} gives {found}, not {expected}, in {world.identity}"
        return seconds, found

    return simulate


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.3, help="the least timed CPU to spend on each ratio")
    parser.add_argument("--python", default="/usr/bin/python3", help="the interpreter that has graph-tool")
    flags = parser.parse_args()
    others = {}
    if importlib.util.find_spec("cynetdiff"):
        others["CyNetDiff"] = in_cynetdiff
    else:
        print("CyNetDiff is not installed, and is left out.")
    probe = [flags.python, "-c", "import graph_tool"]
    if shutil.which(flags.python) and subprocess.run(probe, capture_output=True).returncode == 0:
        others["graph-tool"] = graph_tool(flags.python)
    else:
        print(f"{flags.python} has no graph-tool, which is left out.")
    lines = []
    for size in SIZES:
        regime, line = Regime(size, mobilities=(0,), memories=(0,), steps=size, runs=1), {"N": f"{size:,}"}
        for name, other in others.items():
            line[name] = ratios(regime, checked(name, other), flags.seconds, None)[0]
        lines.append(line)
    print_table(pl.DataFrame(lines))
