"""Simulators in other processes. They time themselves, and work only while this process waits."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tipping_core.models.tipping.simulation import Runs
from tipping_core.models.tipping.world import World

Simulator = Callable[[World, Runs], tuple[float, np.ndarray]]
"""Returns CPU seconds, and a row (converted, ttu, switches) for each run."""


def server(python: str, script: str, **environment: str) -> Callable[..., Any]:
    """The script answers each pickled question with a pickle, and ends when this process does."""
    command, pipe = [python, Path(__file__).with_name(script)], subprocess.PIPE
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | environment)

    def ask(*question: Any) -> Any:
        pickle.dump(question, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)

    return ask


def checkout(folder: Path) -> Simulator:
    if not (folder / "tipping_core").is_dir():
        sys.exit(f"{folder} is not a checkout of this project.")
    ask = server(sys.executable, "checkout.py", PYTHONPATH=str(folder.resolve()))

    def simulate(world: World, runs: Runs) -> tuple[float, np.ndarray]:
        graph, columns = ([each.tolist() for each in arrays] for arrays in (world.graph, runs))
        return ask(graph, world.influencers.tolist(), world.identity, columns)

    return simulate
