"""This module runs the compiled model: many runs in one world, or one with its whole trajectory."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.declaration import NEVER, SEED
from tipping_core.errors import InputError
from tipping_core.models.tipping import general, kernel, lanes, turn_lanes
from tipping_core.models.tipping.general_agents import FIXED, GeneralAgents, Run
from tipping_core.models.tipping.kernel_agents import KernelAgents, allocate, integer_types
from tipping_core.models.tipping.sharing import Numbers, in_order, survey
from tipping_core.models.tipping.turns import turns_for
from tipping_core.models.tipping.world import Dynamics, World
from tipping_core.networks.graph import Graph
from tipping_core.networks.view import View
from tipping_core.replay import Course, Lives, Moment
from tipping_core.streams import stream_key
from tipping_core.values import COUNT, SHARE, check_memory_size
from tipping_core.vectors import LANES

if TYPE_CHECKING:
    import networkx as nx

_NO_HISTORY = np.empty((0, 2), np.int64)
MOST_AGENTS_IN_LANES = 2**18
"""Lanes need about 100 bytes for each agent, besides the ring."""
RING_VALUES = 2**25
"""Memories share a pass through the lanes only while they hold fewer observations than this in all."""


class Role(IntEnum):
    """A role is what a picture of a run shows an agent as."""

    UNCONVERTED = 0
    CONVERTED = 1
    INFLUENCER = 2
    HOLDOUT = 3
    RIVAL = 4
    DEFECTED = 5


class Runs(NamedTuple):
    """These are the dynamics of several runs, as columns."""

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
    """A trajectory tells how one run went."""

    adoption: NDArray[np.float64]  # A(0), A(1), … up to the run's end.
    ttu: int | None  # The time to ubiquity, or None if the run ended first.
    switches: int  # How many times ordinary agents changed state.


def _plan(world: World, runs: Runs) -> tuple[Numbers, int, int, bool]:
    """Return the runs in order, and their survey."""
    order = in_order(*runs)
    degree, window, lanes_pay = survey(world.graph.offsets, len(world.influencers), order, *runs)
    return order, degree, window, lanes_pay


def _moves_key(world: World) -> np.uint64:
    return np.uint64(stream_key(world.identity, "moves"))


def _one_by_one(
    world: World, runs: Runs, order: Numbers, degree: int, window: int, history: Numbers
) -> tuple[Numbers, KernelAgents]:
    agents = allocate(world.graph, len(world.influencers), degree, window)
    return kernel.run(world.graph, agents, world.influencers, _moves_key(world), order, *runs, history), agents


def _in_general(world: World, runs: Runs, history: Numbers) -> tuple[Numbers, Run, GeneralAgents]:
    """Return the outcomes, the last run as it ended, and the agents as they began."""
    run, beginning, mechanisms = general.set_up(world, runs.memory, runs.steps)
    turns = turns_for(world) if world.in_turn else None
    found = general.run_all(run, beginning, mechanisms, turns, *runs, history)
    general.finish(world)
    return found, run, beginning


def _in_lanes(world: World, runs: Runs, order: Numbers, degree: int, window: int) -> Numbers:
    rows = 1 + max(window, min(LANES * window, RING_VALUES // world.graph.size))
    kinds = integer_types(degree, window)
    loop = partial(turn_lanes.run, turns_for(world)) if world.in_turn else lanes.run
    return loop(world.graph, world.influencers, _moves_key(world), order, *runs, degree, rows, *kinds)


def outcomes(world: World, runs: Runs, in_lanes: bool | None = None) -> Numbers:
    """Return a row for each run: converted agents, ttu (or NEVER), switches, steps computed, and any in state 2.

    The paper's model has two loops, with the same outcomes. The faster is chosen, unless `in_lanes` is given.
    For agents who take turns, the other loop beside the lanes is the general one.
    """
    if not world.suits_lanes:
        return _in_general(world, runs, _NO_HISTORY)[0]
    order, degree, window, lanes_pay = _plan(world, runs)
    if in_lanes is None:
        in_lanes = (lanes_pay or world.in_turn) and world.graph.size <= MOST_AGENTS_IN_LANES
    if in_lanes:
        return _in_lanes(world, runs, order, degree, window)
    if world.in_turn:
        return _in_general(world, runs, _NO_HISTORY)[0]
    return _one_by_one(world, runs, order, degree, window, _NO_HISTORY)[0]


def history_of(world: World, dynamics: Dynamics) -> tuple[Numbers, Numbers]:
    """Return the converted agents and the switches so far, at each step that was computed; and the outcomes."""
    history, runs = np.empty((dynamics.steps + 1, 2), np.int64), Runs.of(dynamics)
    history[0] = len(world.influencers), 0
    if world.is_plain:
        (found,), _ = _one_by_one(world, runs, *_plan(world, runs)[:3], history)
    else:
        (found,) = _in_general(world, runs, history)[0]
    return history[: found[3] + 1], found


def course_of(world: World, dynamics: Dynamics, steps: Numbers) -> Course:
    def endings(horizons: Numbers) -> Numbers:
        runs = Runs.of(*(replace(dynamics, steps=each) for each in horizons))
        return outcomes(world, runs, in_lanes=False)[:, [0, 2]]

    return Course.at(steps, world.graph.size, lambda last: history_of(world, replace(dynamics, steps=last))[0], endings)


def trajectory(world: World, dynamics: Dynamics) -> Trajectory:
    history, (converted, ttu, switches, computed, *_) = history_of(world, dynamics)
    quiet = 0 if converted == world.graph.size else dynamics.steps - computed
    adoption = np.append(history[:, 0], np.full(quiet, converted)) / world.graph.size
    return Trajectory(adoption, None if ttu == NEVER else int(ttu), int(switches))


def _roles(agents: GeneralAgents) -> NDArray[np.int8]:
    """Return each agent's Role."""
    roles = [[Role.UNCONVERTED, Role.CONVERTED, Role.DEFECTED], [Role.HOLDOUT, Role.INFLUENCER, Role.RIVAL]]
    is_committed = ~agents.displaceable | (agents.stance == FIXED)
    return np.array(roles, np.int8)[is_committed.astype(int), agents.state]


def moment(world: World, dynamics: Dynamics) -> Moment:
    """Return who is on each node at the run's end. A shorter horizon gives an earlier moment of the same run."""
    runs = Runs.of(dynamics)
    if not world.is_plain:
        _, run, beginning = _in_general(world, runs, _NO_HISTORY)
        return Moment(_roles(run.agents)[run.agents.occupant], beginning.node[run.agents.occupant])
    agents = _one_by_one(world, runs, *_plan(world, runs)[:3], _NO_HISTORY)[1]
    roles = np.where(agents.occupant >= agents.first, Role.INFLUENCER, agents.state[agents.occupant])
    others = np.delete(np.arange(world.graph.size, dtype=np.uint32), world.influencers)
    first_nodes = np.concatenate([others, np.zeros(agents.first - len(others), np.uint32), world.influencers])
    return Moment(roles.astype(np.int8), first_nodes[agents.occupant])


def lives(world: World, dynamics: Dynamics) -> Lives:
    _, run, beginning = _in_general(world, Runs.of(dynamics), _NO_HISTORY)
    return Lives._make(each[beginning.occupant] for each in (_roles(run.agents), run.converted_at, run.switched_at))


def simulate(
    graph: "nx.Graph", influencers: Iterable[Hashable], *, m: float = 0.05, M: int = 5, steps: int = 200, seed: int = 0
) -> Trajectory:
    """Run the model once on any networkx graph, made undirected and simple.

    Args:
        graph: The network. Its nodes are numbered in its own order.
        influencers: Their nodes, in the order in which they take turns. A set has no order that lasts, so it
            takes the graph's.
        m: The chance that an influencer moves in a step.
        M: The past steps that an agent remembers.
        steps: The horizon.
        seed: Runs with the same seed are the same.

    Returns:
        An object with `adoption`, `ttu` and `switches`. `adoption` is an array from step 0 on. It ends when the
        run does, so it is shorter than `steps` + 1 if everyone converts sooner. `ttu` is None if they do not.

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
    identity = f"simulate seed={SEED.kind.check('seed', seed)}"
    return trajectory(World(View(numbered), np.array(turns, np.uint32), identity), dynamics)
