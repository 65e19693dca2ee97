"""The models of conversations share this: who meets whom, the record of a run, and their keys and outputs.

A round is N conversations. Committed agents always say the new word.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.compiling import inlined
from tipping_core.declaration import NEVER, SEED, Constraint, Declaration, Idle, Output, Parameter, Point, Threshold
from tipping_core.networks import keys
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.replay import Counts, Course, Lives, Moment, Replay
from tipping_core.streams import Stream, below, open_stream
from tipping_core.supplied import Supplied
from tipping_core.values import COUNT, SHARE

OLD, NEW, COMMITTED, UNDECIDED = range(4)
"""Roles. NEW and COMMITTED are the adopters."""
STREAM = "conversations"
_COUNTS = np.dtype([(name, np.int64) for name in ("round", "rounds", "adopters", "switches")], align=True)


def declaration(
    name: str, title: str, *own: Parameter, constraints: tuple[Constraint, ...] = (), idle: tuple[Idle, ...] = ()
) -> Declaration:
    fractions = "range(0.01, 0.505, 0.01)"
    return Declaration(
        name=name,
        title=title,
        version=1,
        parameters=(
            replace(keys.TOPOLOGY, default="complete"),
            *keys.SHAPE,
            keys.PLACEMENT,
            Parameter("f", SHARE, fractions, "committed fraction f", "the share of agents who are committed"),
            *own,
            Parameter("steps", COUNT, 200, "horizon (rounds)", "the horizon, in rounds of N talks", shares="world"),
            *keys.OPTIONAL,
            SEED,
        ),
        outputs=(
            Output("influencers", "committed agents really placed", "count"),
            Output("degree", "mean degree d"),
            Output("adoption", "final adoption A", statistics=("mean", "sd")),
            Output("ttu", "TTU", "time", ("mean", "sd", "median", "min", "max")),
            Output("switches", "times that someone became or ceased to be an adopter", "count"),
        ),
        threshold=Threshold(among="N", people="influencers"),
        horizon="steps",
        cautions=(keys.BY_LABEL,),
        constraints=(*keys.CONSTRAINTS, *constraints),
        idle=(*keys.IDLE, *idle),
        uses=keys.USES,
    )


@inlined
def is_complete(graph: Graph) -> bool:
    """Tell whether all are tied. Then neighbours can be worked out, which is much faster than looking them up."""
    size = len(graph.offsets) - 1
    return len(graph.targets) == size * (size - 1)


@inlined
def neighbour(graph: Graph, node: int, stream: Stream) -> int:
    """Draw a neighbour uniformly, or return the node itself if it has none."""
    degree = graph.offsets[node + uint64(1)] - graph.offsets[node]
    if not degree:
        return node
    place = below(stream, degree)
    return place + uint64(place >= node) if is_complete(graph) else uint64(graph.targets[graph.offsets[node] + place])


class Record(NamedTuple):
    """A record holds the state of one run, and what has happened in it so far."""

    role: NDArray[np.int8]
    converted_at: NDArray[np.int32]
    switched_at: NDArray[np.int32]
    counts: NDArray[Any]  # one record of _COUNTS
    history: NDArray[np.int64]  # unless it is empty: adopters and switches so far, after each round


@inlined
def next_round(record: Record) -> bool:
    """Close a round, and tell whether another is due."""
    counts = record.counts[0]
    if len(record.history):
        record.history[counts["round"], 0], record.history[counts["round"], 1] = counts["adopters"], counts["switches"]
    if counts["round"] == counts["rounds"] or counts["adopters"] == len(record.role):
        return False
    counts["round"] += 1
    return True


@inlined
def become(record: Record, agent: int, role: int) -> None:
    """Give a role to an agent who is not committed, and count any switch."""
    if (role == NEW) != (record.role[agent] == NEW):
        counts = record.counts[0]
        counts["adopters"] += 1 if role == NEW else -1
        counts["switches"] += 1
        record.switched_at[agent] = counts["round"]
        if record.converted_at[agent] == NEVER:
            record.converted_at[agent] = counts["round"]
    record.role[agent] = role


@dataclass(frozen=True)
class Game:
    """A game gives a compiled loop the functions of a `BuiltIn`."""

    model: Declaration
    play: Callable[[Graph, Record, Stream, Point], None]
    undecided: str  # What to call that role.

    def played(self, graph: Graph, committed: Nodes, identity: str, point: Point, in_full: bool = False) -> Record:
        role, never = np.full(graph.size, OLD, np.int8), np.full(graph.size, NEVER, np.int32)
        role[committed] = COMMITTED
        counts = np.array([(0, point["steps"], len(committed), 0)], _COUNTS)
        history = np.empty((point["steps"] + 1 if in_full else 0, 2), np.int64)
        record = Record(role, np.where(role == COMMITTED, np.int32(0), never), never, counts, history)
        self.play(graph, record, open_stream(identity, STREAM), point)
        return record._replace(history=history[: counts["round"][0] + 1])

    def run(
        self, point: Point, varied: Mapping[str, NDArray[Any]], supplied: Supplied
    ) -> Iterator[Mapping[str, NDArray[Any]]]:
        view, committed, identity = keys.draw_at(point, supplied)
        for values in zip(*(column.tolist() for column in varied.values()), strict=True):
            record = self.played(view.graph, committed, identity, {**point, **dict(zip(varied, values, strict=True))})
            yield {name: np.array([value]) for name, value in _outputs(view.graph, committed, record).items()}

    def warm(self, used: Collection[str]) -> None:
        point = {each.column: each.default for each in self.model.parameters} | {"N": 4, "f": 0.5, "trial": 0}
        view, committed, identity = keys.draw_at(point, {})
        self.played(view.graph, committed, identity, point)

    def course(self, point: Point, steps: Counts, supplied: Supplied) -> Course:
        view, committed, identity = keys.draw_at(point, supplied)

        def until(last: int, in_full: bool = False) -> Record:
            return self.played(view.graph, committed, identity, {**point, "steps": last}, in_full)

        def endings(horizons: Counts) -> Counts:
            return np.array([until(last).counts[["adopters", "switches"]][0].tolist() for last in horizons])

        return Course.at(steps, view.graph.size, lambda last: until(last, in_full=True).history, endings)

    def replay(self, point: Point, supplied: Supplied) -> Replay:
        view, committed, identity = keys.draw_at(point, supplied)
        graph, record = view.graph, self.played(view.graph, committed, identity, point, in_full=True)
        outputs = {name: value for name, value in _outputs(graph, committed, record).items() if name != "degree"}
        people = np.arange(graph.size, dtype=np.uint32)  # Nobody moves.
        return Replay(
            graph,
            point["topology"] == "lattice",
            record.history[:, 0] / graph.size,
            outputs | {"ttu": None if outputs["ttu"] == NEVER else outputs["ttu"]},
            lambda step: Moment(self.played(graph, committed, identity, {**point, "steps": step}).role, people),
            {"old word": "#3B8BC9", "new word": "#FDBF5E", "committed": "#99000D", self.undecided: "#DDDDDD"},
            lambda: Lives(record.role, record.converted_at, record.switched_at),
        )


def _outputs(graph: Graph, committed: Nodes, record: Record) -> dict[str, Any]:
    played, _, adopters, switches = record.counts[0].tolist()
    return {
        "influencers": len(committed),
        "degree": graph.mean_degree,
        "adoption": adopters / graph.size,
        "ttu": played if adopters == graph.size else NEVER,
        "switches": switches,
    }
