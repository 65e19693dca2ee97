"""The static majority rule in graph-tool, for compiled_peers.py. It runs under the Python that has graph-tool."""

import pickle
import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import BinaryThresholdState


def run(offsets: np.ndarray, targets: np.ndarray, influencers: np.ndarray) -> tuple[float, list[int]]:
    """An influencer hears only itself, and so never changes."""
    size = len(offsets) - 1
    hearers = np.repeat(np.arange(size), np.diff(offsets))
    edges = np.column_stack([targets, hearers])[~np.isin(hearers, influencers)]
    graph = graph_tool.Graph()
    graph.add_vertex(size)
    graph.add_edge_list(np.concatenate([edges, np.column_stack([influencers, influencers])]))
    first = graph.new_vertex_property("int32_t")
    first.a[influencers] = 1
    state, switches, step = BinaryThresholdState(graph, h=0.5, s=first), 0, 0
    began = time.thread_time()
    while len(influencers) + switches < size and (switched := state.iterate_sync()):
        switches, step = switches + switched, step + 1
    seconds, converted = time.thread_time() - began, int(state.get_state().a.sum())
    return seconds, [converted, step if converted == size else -1, switches]


if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        arrays = (np.frombuffer(each, np.uint32).astype(np.int64) for each in pickle.load(sys.stdin.buffer))
        pickle.dump(run(*arrays), sys.stdout.buffer)
        sys.stdout.buffer.flush()
