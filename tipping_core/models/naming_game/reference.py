"""This is the naming game in plain Python, as docs/literature.md states it. The kernel must match it in every round."""

from collections.abc import Collection

from tipping_core.declaration import Point
from tipping_core.networks.graph import Graph
from tipping_core.plain_streams import Stream


def adopters_by_round(graph: Graph, committed: Collection[int], stream: Stream, point: Point) -> list[int]:
    words = [["new"] if agent in committed else ["old"] for agent in range(graph.size)]

    def converse() -> None:
        speaker = stream.below(graph.size)
        if not (neighbours := graph.neighbours(speaker).tolist()):
            return
        listener = stream.choice(neighbours)
        word = stream.choice(["old", "new"]) if len(words[speaker]) == 2 else words[speaker][0]
        if word not in words[listener]:
            if listener not in committed:
                words[listener] = [*words[listener], word]
        elif point["beta"] == 1 or stream.uniform() < point["beta"]:
            words[speaker] = words[listener] = [word]

    adopters = [words.count(["new"])]
    while adopters[-1] < graph.size and len(adopters) <= point["steps"]:
        for _ in range(graph.size):
            converse()
        adopters.append(words.count(["new"]))
    return adopters
