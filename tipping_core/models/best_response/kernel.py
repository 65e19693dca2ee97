"""This is the compiled loop of best response. An agent's role is what it remembers more of."""

import numpy as np
from numba import uint64

from tipping_core.compiling import compiled
from tipping_core.conversations import (
    COMMITTED,
    NEW,
    OLD,
    UNDECIDED,
    Record,
    become,
    is_complete,
    neighbour,
    next_round,
)
from tipping_core.declaration import Point
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.streams import Stream, below

TIES = ("old", "new", "coin")
_COIN = TIES.index("coin")


def play(graph: Graph, record: Record, stream: Stream, point: Point) -> None:
    _play(graph, record, stream, point["memory"], TIES.index(point["ties"]))


@compiled
def _speakers(graph: Graph) -> Nodes:
    """List each node once for each tie. A uniform one, and then a uniform neighbour, is a uniform edge and a coin."""
    speakers = np.empty(len(graph.offsets) - 1 if is_complete(graph) else len(graph.targets), np.uint32)
    for node in range(len(graph.offsets) - 1):
        start, stop = (node, node + 1) if is_complete(graph) else (graph.offsets[node], graph.offsets[node + 1])
        speakers[start:stop] = node
    return speakers


@compiled
def _play(graph: Graph, record: Record, stream: Stream, memory: int, ties: int) -> None:
    role, speakers = record.role, _speakers(graph)
    heard, oldest = np.zeros((len(role), memory), np.int8), np.zeros(len(role), np.uint32)
    new_words = np.zeros(len(role), np.int64)
    while next_round(record):
        for _ in range(len(role) if len(graph.targets) else 0):
            speaker = uint64(speakers[below(stream, len(speakers))])
            listener = neighbour(graph, speaker, stream)
            word = np.int64(role[speaker] != OLD)
            if role[speaker] == UNDECIDED:
                word = np.int64(below(stream, 2) if ties == _COIN else ties)
            if role[listener] != COMMITTED:
                slot = oldest[listener]
                new_words[listener] += word - heard[listener, slot]
                heard[listener, slot], oldest[listener] = word, 0 if slot + 1 == memory else slot + 1
                lead = 2 * new_words[listener] - memory
                become(record, listener, NEW if lead > 0 else OLD if lead < 0 else UNDECIDED)
