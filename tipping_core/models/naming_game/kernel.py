"""This is the compiled loop of the naming game. An agent's role is its vocabulary: UNDECIDED knows both words."""

from tipping_core.compiling import compiled
from tipping_core.conversations import COMMITTED, NEW, OLD, UNDECIDED, Record, become, neighbour, next_round
from tipping_core.networks.graph import Graph
from tipping_core.streams import Stream, below, uniform


@compiled
def play(graph: Graph, record: Record, stream: Stream, beta: float) -> None:
    role = record.role
    while next_round(record):
        for _ in range(len(role)):
            speaker = below(stream, len(role))
            listener = neighbour(graph, speaker, stream)
            if listener == speaker:
                continue
            says_new = below(stream, 2) == 1 if role[speaker] == UNDECIDED else role[speaker] != OLD
            if role[listener] != UNDECIDED and (role[listener] != OLD) != says_new:
                if role[listener] != COMMITTED:
                    become(record, listener, UNDECIDED)
            elif beta == 1 or uniform(stream) < beta:
                for agent in speaker, listener:
                    if role[agent] == UNDECIDED:
                        become(record, agent, NEW if says_new else OLD)
