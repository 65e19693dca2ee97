"""This is best response in plain Python, as docs/literature.md states it. The kernel must match it in every round."""

from collections import deque
from collections.abc import Collection

from tipping_core.declaration import Point
from tipping_core.networks.graph import Graph
from tipping_core.plain_streams import Stream


def adopters_by_round(graph: Graph, committed: Collection[int], stream: Stream, point: Point) -> list[int]:
    memories = [deque(["old"] * point["memory"], point["memory"]) for _ in range(graph.size)]
    # The speaker is an end of a uniform edge.
    ends = [agent for agent in range(graph.size) for _ in graph.neighbours(agent)]

    def lead(agent: int) -> int:
        return 1 if agent in committed else memories[agent].count("new") - memories[agent].count("old")

    def converse() -> None:
        speaker = stream.choice(ends)
        listener = stream.choice(graph.neighbours(speaker).tolist())
        word = "new" if lead(speaker) > 0 else "old" if lead(speaker) < 0 else point["ties"]
        memories[listener].append(stream.choice(["old", "new"]) if word == "coin" else word)

    adopters = [len(committed)]
    while adopters[-1] < graph.size and len(adopters) <= point["steps"]:
        for _ in range(graph.size if ends else 0):
            converse()
        adopters.append(sum(lead(agent) > 0 for agent in range(graph.size)))
    return adopters
