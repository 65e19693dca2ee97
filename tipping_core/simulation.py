"""Runs of the compiled model: many in one world, or one with its whole trajectory."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core import kernel, rules
from tipping_core.errors import InputError
from tipping_core.graph import Graph
from tipping_core.itinerary import blank_itinerary
from tipping_core.parameters import COUNT, MOVES, PAPER, SEED, SHARE, Dynamics, check_memory_size
from tipping_core.population import Population, allocate
from tipping_core.rules import Cast
from tipping_core.streams import MECHANISMS, stream_key
from tipping_core.world import World

if TYPE_CHECKING:
    import networkx as nx

_NO_HISTORY = np.empty(0, np.int64)


class Role(IntEnum):
    UNCONVERTED = 0
    CONVERTED = 1
    INFLUENCER = 2
    HOLDOUT = 3


class Runs(NamedTuple):
    """The dynamics of several runs, as columns."""

    mobility: NDArray[np.float64]
    memory: NDArray[np.int64]
    steps: NDArray[np.int64]

    @classmethod
    def of(cls, *runs: Dynamics) -> "Runs":
        return cls(
            np.array([run.mobility for run in runs], np.float64),
            np.array([run.memory for run in runs], np.int64),
            np.array([run.steps for run in runs], np.int64),
        )


@dataclass(frozen=True)
class Trajectory:
    adoption: NDArray[np.float64]
    """A(0), A(1), … up to the run's end."""
    ttu: int | None
    """The time to ubiquity, or None if the run ended first."""
    switches: int
    """How many times ordinary agents changed state."""


def _run(world: World, runs: Runs, history: NDArray[np.int64]) -> tuple[NDArray[np.int64], Population, Cast | None]:
    graph, influencers = world.graph, world.influencers
    window = int(np.minimum(runs.memory, runs.steps).max()) + 1
    people = allocate(graph, len(influencers), window)
    if world.rules == PAPER:
        # A lone run has nobody to keep its swaps for.
        steps = int(runs.steps.max()) if len(runs.steps) > 1 else 0
        itinerary = blank_itinerary(len(influencers), steps, stream_key(world.identity, MECHANISMS[0]))
        return kernel.run(graph, people, influencers, *runs, itinerary, history), people, None
    keys = np.array([stream_key(world.identity, mechanism) for mechanism in MECHANISMS], np.uint64)
    proportional, agents = world.rules.update == "proportional", len(people.state)
    move, fatigue = MOVES.index(world.rules.move), float(world.rules.fatigue)
    settings = rules.Settings(proportional, move, fatigue, world.holdouts, world.entrenched)
    cast = Cast(*(np.empty(agents, kind) for kind in (np.int8, np.bool_, np.uint32, np.uint32)))  # type: ignore[arg-type]
    ring = np.empty_like(people.ring[: window * proportional])
    company = people._replace(seen=np.empty_like(people.seen), ring=ring, total=np.empty_like(people.total))
    return rules.run(graph, people, influencers, *runs, keys, history, settings, cast, company), people, cast


def outcomes(world: World, runs: Runs) -> NDArray[np.int64]:
    """A row for each run: converted agents, ttu (or kernel.NEVER), switches and steps computed."""
    return _run(world, runs, _NO_HISTORY)[0]


def trajectory(world: World, dynamics: Dynamics) -> Trajectory:
    history = np.empty(dynamics.steps + 1, np.int64)
    history[0] = len(world.influencers)
    converted, ttu, switches, computed = _run(world, Runs.of(dynamics), history)[0][0].tolist()
    end = computed if converted == world.graph.size else dynamics.steps
    history[computed : end + 1] = converted
    return Trajectory(history[: end + 1] / world.graph.size, None if ttu == kernel.NEVER else ttu, switches)


def is_frozen(world: World, dynamics: Dynamics) -> bool:
    """Whether the run comes, within its horizon, to a state short of ubiquity that can never change."""
    converted, _, _, computed = outcomes(world, Runs.of(dynamics))[0].tolist()
    return converted < world.graph.size and computed < dynamics.steps


def snapshot(world: World, dynamics: Dynamics) -> NDArray[np.int8]:
    """The Role on each node at the run's end. A shorter horizon gives an earlier moment of the same run."""
    _, people, cast = _run(world, Runs.of(dynamics), _NO_HISTORY)
    state = people.state[people.occupant]
    fixed = people.occupant >= people.first if cast is None else cast.stance[people.occupant] == rules.FIXED
    return np.where(fixed, np.where(state, Role.INFLUENCER, Role.HOLDOUT), state).astype(np.int8)


def simulate(
    graph: "nx.Graph", influencers: Iterable[Hashable], *, m: float = 0.05, M: int = 5, steps: int = 200, seed: int = 0
) -> Trajectory:
    """Run the model once on any networkx graph, made undirected and simple.

    Nodes are numbered in the graph's own order, and influencers take turns in the order given. A set has no
    order that lasts, so it takes the graph's.

    >>> import networkx as nx
    >>> run = simulate(nx.star_graph(3), [0], m=0, M=0)
    >>> run.adoption.tolist(), run.ttu, run.switches
    ([0.25, 1.0], 1, 3)
    """
    dynamics = Dynamics(SHARE.check("m", m), COUNT.check("M", M), COUNT.check("steps", steps))
    if not hasattr(graph, "edges"):
        raise InputError(f"graph: give a networkx graph, not a {type(graph).__name__}.")
    numbers = {label: number for number, label in enumerate(graph)}
    if not numbers:
        raise InputError("graph: it has no nodes.")
    check_memory_size(len(numbers), dynamics.memory)
    placed: dict[Hashable, int] = {}
    for label in influencers:
        if label not in numbers or label in placed:
            fault = "is listed twice" if label in placed else "is not a node of the graph"
            raise InputError(f"influencers: {label!r} {fault}.")
        placed[label] = numbers[label]
    turns = sorted(placed.values()) if isinstance(influencers, set | frozenset) else list(placed.values())
    numbered = Graph.from_edges(len(numbers), [(numbers[u], numbers[v]) for u, v in graph.edges()])
    identity = f"simulate seed={SEED.check('seed', seed)}"
    return trajectory(World(numbered, np.array(turns, np.uint32), identity), dynamics)
