"""Time the kernel of whichever checkout is on the path, on the worlds that another process sends."""

import pickle
import sys
import time
from pathlib import Path

import numpy as np

import tipping_core

if (Path(tipping_core.__file__).parent / "models").is_dir():
    from tipping_core.models.tipping.simulation import Runs, outcomes
    from tipping_core.models.tipping.world import World
    from tipping_core.networks.graph import Graph
    from tipping_core.networks.view import View
else:  # The layout of af7f08c.
    from tipping_core.graph import Graph
    from tipping_core.simulation import Runs, outcomes
    from tipping_core.world import World

    def View(graph: Graph) -> Graph:  # type: ignore[no-redef]
        return graph


if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        graph, influencers, identity, columns = pickle.load(sys.stdin.buffer)
        offsets, targets, influencers = (np.array(each, np.uint32) for each in (*graph, influencers))
        world = World(View(Graph(offsets, targets)), influencers, identity)
        runs = Runs(*(np.array(column) for column in columns))
        outcomes(world, Runs(np.zeros(1), np.zeros(1, np.int64), np.zeros(1, np.int64)))  # As in kernel.py.
        began = time.thread_time()
        result = outcomes(world, runs)
        pickle.dump((time.thread_time() - began, result[:, :3]), sys.stdout.buffer)
        sys.stdout.buffer.flush()
