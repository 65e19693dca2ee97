"""This loop makes the runs with mechanisms, directions or weights. It is compiled once for all their combinations,
and once more for agents who take turns.

The paper's model has its own loops, and pays nothing for this one.
"""

from functools import cache
from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, equal_to, lowest_bit, unequal
from tipping_core.compiling import compiled, inlined
from tipping_core.declaration import NEVER
from tipping_core.models.tipping.general_agents import (
    LEAD,
    GeneralAgents,
    Run,
    agents_at_start,
    announce,
    block_of,
    may_switch,
    restart,
    swap,
    switch,
    within,
)
from tipping_core.models.tipping.kernel import ordinary_neighbour
from tipping_core.models.tipping.kernel_agents import remember
from tipping_core.models.tipping.mechanism import Mechanism
from tipping_core.models.tipping.mechanisms import MECHANISMS
from tipping_core.models.tipping.turns import Turns, line_up
from tipping_core.models.tipping.world import PARTY_STREAMS, World
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.networks.view import Audience, View
from tipping_core.streams import coins, stream_key

Switched = tuple[tuple[bool, Any], ...]
"""For each mechanism: whether it is on, and what it started with."""


@cache
def _idle(mechanism: Mechanism) -> Any:
    """Return something of the types that a mechanism starts with, for while it is off."""
    world = World(View(Graph.from_edges(1, [])), np.empty(0, np.uint32), "")
    agents = agents_at_start(1, world.influencers, 1)
    return mechanism.start(world, agents, agents.streams[0])


def set_up(
    world: World, memories: NDArray[np.int64], horizons: NDArray[np.int64]
) -> tuple[Run, GeneralAgents, Switched]:
    """Return room for these runs, the agents as each run finds them, and the mechanisms."""
    agents, switched = agents_at_start(world.graph.size, world.influencers, 2 + len(MECHANISMS)), []
    agents.streams[:2, 0] = [stream_key(world.identity, name) for name in PARTY_STREAMS]
    for row, mechanism in enumerate(MECHANISMS, 2):
        if is_on := mechanism.is_on(world):
            agents.streams[row] = stream_key(world.identity, mechanism.stream)
        switched.append((is_on, mechanism.start(world, agents, agents.streams[row]) if is_on else _idle(mechanism)))
    status, slots = agents.status[0], len(agents.state)
    window = int(np.minimum(memories + status["longer"], horizons).max()) + 1
    audience = world.view.audience or Audience.of(world.graph)
    strengths = audience.strengths() if world.view.audience else world.graph.degrees
    strength = int(strengths.max())
    # A mechanism may add up four totals.
    seen, total = (np.int16, np.int32) if strength < 2**15 and strength * window < 2**29 else (np.int64, np.int64)
    run = Run(
        audience._replace(weights=audience.weights.astype(seen, copy=False)),
        world.view.crossable or world.graph,
        agents,
        strengths.astype(seen),
        np.zeros(slots, np.int8),
        np.empty((status["tallies"], slots), seen),
        np.empty((status["tallies"], window, slots), seen),
        np.empty((status["tallies"], slots), total),
        np.empty(slots, np.int8),
        np.empty(slots, np.int32),
        np.empty(slots, np.int32),
    )
    return run, GeneralAgents._make(array.copy() for array in agents), tuple(switched)


def finish(world: World) -> None:
    for mechanism in MECHANISMS:
        if mechanism.finish and mechanism.is_on(world):
            mechanism.finish(world)


def _after(earlier: Any, index: int, phase: Any) -> Any:
    @inlined
    def link(mechanisms: Switched, run: Run, *more: int) -> None:
        earlier(mechanisms, run, *more)
        if mechanisms[index][0]:
            phase(mechanisms[index][1], run, *more)

    return link


def _before(later: Any, index: int, phase: Any) -> Any:
    @inlined
    def link(mechanisms: Switched, run: Run, *more: int) -> Any:
        if mechanisms[index][0]:
            return phase(mechanisms[index][1], run, *more)
        return later(mechanisms, run, *more)

    return link


@inlined
def _nothing(mechanisms: Switched, run: Run, *more: int) -> None:
    pass


def _phases(name: str) -> list[tuple[int, Any]]:
    return [(index, phase) for index, each in enumerate(MECHANISMS) if (phase := getattr(each, name))]


def _each_of(name: str) -> Any:
    """Build one function that runs this phase of each mechanism that is on."""
    chain = _nothing
    for index, phase in _phases(name):
        chain = _after(chain, index, phase)
    return chain


def replaceable(default: Any) -> Any:
    """Compile a phase that gives way to the one of its name in the first mechanism that is on."""
    chain = inlined(default)
    for index, phase in reversed(_phases(default.__name__)):
        chain = _before(chain, index, phase)
    return chain


prepare, mingle, amend = map(_each_of, ("prepare", "mingle", "amend"))


@replaceable
def toss(mechanisms: Switched, run: Run, party: int, start: int, count: int) -> int:
    return coins(run.agents.streams[party], count, run.agents.status[0]["mobility"][party])


@replaceable
def partner(mechanisms: Switched, run: Run, party: int, mover: int) -> int:
    return ordinary_neighbour(run.crossable, run.agents, mover, run.agents.streams[party])


@inlined
def move(mechanisms: Switched, run: Run) -> None:
    status = run.agents.status[0]
    for party in range(uint64(len(run.agents.parties))):
        members = status["members"][party]
        if status["mobility"][party] == 0:
            continue
        for start in range(0, members, BLOCK):
            status["restless"] = True
            movers = toss(mechanisms, run, party, start, min(BLOCK, members - start))
            while movers:
                mover = uint64(run.agents.parties[party, uint64(start) + lowest_bit(movers)])
                movers &= movers - uint64(1)
                swap(run, mover, partner(mechanisms, run, party, mover))


@inlined
def announce_all(run: Run) -> None:
    """A node is announced once, however many have passed over it."""
    for start in range(0, len(run.unseen), BLOCK):
        changed = ~equal_to(run.unseen, start, 0)
        while changed:
            announce(run, uint64(start) + lowest_bit(changed))
            changed &= changed - uint64(1)


@replaceable
def observe(mechanisms: Switched, run: Run, first: int, stop: int) -> None:
    step, window = run.agents.status[0]["step"], run.agents.status[0]["memory"] + 1
    row = np.uint32(step - 1) % np.uint32(window)
    for tally in range(len(run.seen)):
        seen, oldest, total = run.seen[tally], run.ring[tally, row], run.total[tally]
        rest = first + block_of(stop - first)
        for start in range(first, rest, uint64(BLOCK)):
            remember(seen, oldest, total, start, step > window)
        for agent in range(rest, stop):
            total[agent] += seen[agent] - oldest[agent] * (step > window)
            oldest[agent] = seen[agent]


@replaceable
def update(mechanisms: Switched, run: Run, first: int, stop: int) -> None:
    lead, state = run.total[LEAD], run.agents.state
    for agent in range(first, stop):
        run.wanted[agent] = lead.dtype.type(lead[agent] + state[agent]) > 0  # A tie keeps the state.


@inlined
def settle(run: Run, first: int, stop: int) -> int:
    """Those who may take the state that they want do so. Return how many switched."""
    agents, switches = run.agents, 0
    for start in range(block_of(first), stop, uint64(BLOCK)):
        switching = unequal(run.wanted, agents.state, start) & may_switch(agents, start) & within(start, first, stop)
        while switching:
            agent = start + lowest_bit(switching)
            switching &= switching - uint64(1)
            switch(run, agent, run.wanted[agent])
            switches += 1
    return switches


@inlined
def all_at_once(mechanisms: Switched, run: Run) -> int:
    """Make a synchronous step, and return how many switched."""
    first, stop = uint64(0), uint64(len(run.wanted))
    move(mechanisms, run)
    mingle(mechanisms, run, first, uint64(len(run.agents.occupant)))
    announce_all(run)
    observe(mechanisms, run, first, stop)
    update(mechanisms, run, first, stop)
    amend(mechanisms, run, first, stop)
    return settle(run, first, stop)


@inlined
def _mark_movers(mechanisms: Switched, run: Run, turns: Turns) -> None:
    status = run.agents.status[0]
    for party in range(uint64(len(run.agents.parties))):
        members = status["members"][party] if status["mobility"][party] else 0
        for start in range(0, members, BLOCK):
            status["restless"] = True
            movers = toss(mechanisms, run, party, start, min(BLOCK, members - start))
            while movers:
                turns.moving[run.agents.parties[party, uint64(start) + lowest_bit(movers)]] = True
                movers &= movers - uint64(1)


@inlined
def _announce_any(run: Run, node: int) -> None:
    if run.unseen[node]:
        announce(run, node)


@inlined
def in_turn(mechanisms: Switched, run: Run, turns: Turns, first_nodes: Nodes) -> int:
    """Make a step of turns, and return how many switched. Each change is announced at once."""
    agents, switches = run.agents, 0
    line_up(turns, agents.occupant, agents.status[0]["step"])
    _mark_movers(mechanisms, run, turns)
    announce_all(run)
    for turn in range(len(turns.line)):
        agent = uint64(turns.line[turn])
        origin, stop = agents.node[agent], agent + uint64(1)
        if agents.displaceable[agent]:
            mingle(mechanisms, run, uint64(first_nodes[agent]), first_nodes[agent] + uint64(1))
        elif turns.moving[agent]:
            turns.moving[agent] = False
            swap(run, agent, partner(mechanisms, run, uint64(agents.state[agent] - 1), agent))
        if agents.node[agent] != origin:
            _announce_any(run, origin)
            _announce_any(run, agents.node[agent])
        if agents.displaceable[agent]:
            observe(mechanisms, run, agent, stop)
            update(mechanisms, run, agent, stop)
            amend(mechanisms, run, agent, stop)
            if run.wanted[agent] != agents.state[agent]:
                switches += settle(run, agent, stop)
                _announce_any(run, agents.node[agent])
    return switches


@compiled
def run_all(
    run: Run,
    beginning: GeneralAgents,
    mechanisms: Switched,
    turns: Turns | None,
    mobilities: NDArray[np.float64],
    memories: NDArray[np.int64],
    horizons: NDArray[np.int64],
    history: NDArray[np.int64],
) -> NDArray[np.int64]:
    """Make several runs in one world. Return what kernel.run does, and then the number of agents in state 2."""
    outcomes, status, size = np.empty((len(mobilities), 5), np.int64), run.agents.status[0], len(run.agents.occupant)
    for index in range(len(mobilities)):
        restart(run, beginning)
        status["memory"] = memories[index]
        status["mobility"][0] = status["mobility"][1] = mobilities[index]
        step = switches = last_change = 0
        ttu = 0 if status["converted"] == status["goal"] else NEVER
        # Once every memory holds one unchanged scene, each later step repeats this one.
        patience = memories[index] + status["longer"]
        while status["converted"] < size and step < horizons[index] and step - last_change <= patience:
            status["step"] = step = step + 1
            status["restless"] = False
            prepare(mechanisms, run)
            # numba compiles only the branch that the type of `turns` selects.
            switched = (
                all_at_once(mechanisms, run) if turns is None else in_turn(mechanisms, run, turns, beginning.node)
            )
            switches += switched
            if ttu == NEVER and status["converted"] == status["goal"]:
                ttu = step
            if len(history):
                history[step, 0], history[step, 1] = status["converted"], switches
            if switched or status["restless"]:
                last_change = step
        outcomes[index, 0], outcomes[index, 1], outcomes[index, 2] = status["converted"], ttu, switches
        outcomes[index, 3], outcomes[index, 4] = step, 0
        for state in run.agents.state:
            outcomes[index, 4] += state >> 1
    return outcomes
