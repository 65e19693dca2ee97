"""These arrays hold the agents of general.py, and these functions make the changes that can befall them.

Agents are numbered as in the reference: the others in the order of their first nodes, and then the influencers.
The numbers that fill the last block belong to nobody, and never switch.

Swaps and switches are only noted. `seen` is right again once their nodes have been announced.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, equal_to, signs
from tipping_core.compiling import inlined
from tipping_core.declaration import NEVER
from tipping_core.models.tipping.kernel_agents import copy_into, whole_blocks
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.networks.view import Audience

FIXED, FREE, ENTRENCHED = 0, 1, -1
"""Stances: an agent may never switch, may switch freely, or may switch until it is in state 1."""
INFLUENCERS, RIVALS = 0, 1
"""The committed parties, in the order in which they move. Each holds the state that follows its number."""
LEAD, ALL, TWOS = 0, 1, 2
"""What is tallied of the agents seen: the 1s minus the 0s, all of them, and the 2s."""

_WHOLE = ("step", "memory", "longer", "ordinary", "converted", "goal", "tallies", "restless")
STATUS = np.dtype(
    [*((name, np.int64) for name in _WHOLE), ("members", np.int64, 2), ("mobility", np.float64, 2)], align=True
)
"""`longer` is by how much anyone's memory exceeds `memory`. `goal` is how many are converted at ubiquity. Only the
first `tallies` are kept. A run that is `restless` may change though its last steps did not."""


class GeneralAgents(NamedTuple):
    """These arrays hold all that a run starts from."""

    occupant: Nodes  # by node; the next four are by agent
    node: Nodes
    state: NDArray[np.int8]
    stance: NDArray[np.int8]
    displaceable: NDArray[np.bool_]
    ordinary: Nodes  # the displaceable: in the order of their first nodes, and then as they retire
    parties: Nodes  # a row for each, in turn order
    streams: NDArray[np.uint64]  # a row for each party's moves, and then one for each mechanism
    status: NDArray[Any]  # one record of STATUS
    options: Nodes  # room to list one node's neighbours

    @property
    def size(self) -> int:
        return len(self.occupant)

    def by_agent(self, by_first_node: NDArray[Any]) -> NDArray[Any]:
        """Reorder values that go by first node so that they go by agent. This holds only before the run starts."""
        return by_first_node[self.node]

    def heed(self, tally: int) -> None:
        self.status["tallies"] = max(self.status["tallies"][0], tally + 1)


class Run(NamedTuple):
    """A run holds its network, its agents, and what they see and remember."""

    audience: Audience
    crossable: Graph
    agents: GeneralAgents
    strength: NDArray[Any]  # by node: the weight that is seen from it
    unseen: NDArray[np.int8]  # by node: the state on it, less the one last announced
    seen: NDArray[Any]  # by tally and agent: what it sees from its node now
    ring: NDArray[Any]  # by tally, step and agent: what it saw lately
    total: NDArray[Any]  # by tally and agent: the sum of what it remembers
    wanted: NDArray[np.int8]  # the state that each would take in this step
    converted_at: NDArray[np.int32]  # the first step in state 1
    switched_at: NDArray[np.int32]  # the last step with a change of state


def agents_at_start(size: int, influencers: Nodes, streams: int) -> GeneralAgents:
    agents, others = whole_blocks(size), size - len(influencers)
    node, is_other = np.zeros(agents, np.uint32), np.ones(size, np.bool_)
    is_other[influencers] = False
    node[:others], node[others:size] = is_other.nonzero()[0], influencers
    numbers, occupant = np.arange(size, dtype=np.uint32), np.empty(size, np.uint32)
    occupant[node[:size]] = numbers
    state, stance, parties = np.zeros(agents, np.int8), np.zeros(agents, np.int8), np.empty((2, size), np.uint32)
    state[others:size], stance[:others], parties[INFLUENCERS, : len(influencers)] = 1, FREE, numbers[others:]
    status = np.array([(0, 0, 0, others, len(influencers), size, 1, 0, (len(influencers), 0), 0)], STATUS)
    keys, options = np.zeros((streams, 1), np.uint64), np.empty(size + 1, np.uint32)
    return GeneralAgents(occupant, node, state, stance, stance == FREE, numbers, parties, keys, status, options)


@inlined
def announce(run: Run, node: int) -> None:
    """Tell the audience of a node how the state on it has changed."""
    audience, occupant = run.audience, run.agents.occupant
    new = run.agents.state[occupant[node]]
    old, run.unseen[node] = new - run.unseen[node], 0
    lead, twos = (new == 1) - (new == 0) - (old == 1) + (old == 0), (new >> 1) - (old >> 1)
    for slot in range(uint64(audience.offsets[node]), uint64(audience.offsets[node + uint64(1)])):
        agent, weight = occupant[audience.targets[slot]], audience.weights[slot]
        run.seen[LEAD, agent] += lead * weight
        if twos:
            run.seen[TWOS, agent] += twos * weight


@inlined
def restart(run: Run, beginning: GeneralAgents) -> None:
    agents = run.agents
    copy_into(beginning.occupant, agents.occupant)
    copy_into(beginning.node, agents.node)
    copy_into(beginning.state, agents.state)
    copy_into(beginning.stance, agents.stance)
    copy_into(beginning.displaceable, agents.displaceable)
    copy_into(beginning.ordinary, agents.ordinary)
    copy_into(beginning.parties[INFLUENCERS], agents.parties[INFLUENCERS])
    copy_into(beginning.status, agents.status)
    for row in range(len(agents.streams)):
        agents.streams[row, 0] = beginning.streams[row, 0]
    for agent in range(len(agents.state)):
        run.converted_at[agent], run.switched_at[agent] = 0 if agents.state[agent] == 1 else NEVER, NEVER
    for tally in range(len(run.seen)):
        for agent in range(len(agents.state)):
            run.seen[tally, agent] = run.total[tally, agent] = 0
    # Everyone begins by seeing only 0s.
    for node in range(len(agents.occupant)):
        agent = agents.occupant[node]
        run.unseen[node], run.seen[LEAD, agent] = agents.state[agent], -run.strength[node]
        if len(run.seen) > ALL:
            run.seen[ALL, agent] = run.strength[node]


@inlined
def block_of(agent: int) -> int:
    """Return the start of an agent's block."""
    return agent & ~uint64(BLOCK - 1)


@inlined
def within(start: int, first: int, stop: int) -> int:
    """Return a bit for each agent of a block that meets this span: whether it lies in the span."""
    before, after = max(first, start) - start, start + uint64(BLOCK) - min(stop, start + uint64(BLOCK))
    return (~uint64(0) << before) & (~uint64(0) >> after)


@inlined
def may_switch(agents: GeneralAgents, start: int) -> int:
    """Return a bit for each agent of a block."""
    free, entrenched = signs(agents.stance, start)
    return free | (entrenched & ~equal_to(agents.state, start, 1))


@inlined
def counted(tallies: NDArray[Any], agent: int) -> tuple[int, int, int]:
    """Return the 0s, 1s and 2s, from what is seen or from the totals. ALL must be heeded."""
    twos = np.int64(tallies[TWOS, agent] if len(tallies) > TWOS else 0)
    rest = tallies[ALL, agent] - twos
    return (rest - tallies[LEAD, agent]) >> 1, (rest + tallies[LEAD, agent]) >> 1, twos  # type: ignore[return-value]


@inlined
def switch(run: Run, agent: int, state: int) -> None:
    agents, step = run.agents, run.agents.status[0]["step"]
    run.unseen[agents.node[agent]] += state - agents.state[agent]
    agents.status[0]["converted"] += np.int64(state == 1) - np.int64(agents.state[agent] == 1)
    agents.state[agent], run.switched_at[agent] = state, step
    first = run.converted_at[agent]
    run.converted_at[agent] = step if (state == 1) & (first == NEVER) else first


@inlined
def _swap_sights(seen: NDArray[Any], tally: int, one: int, other: int) -> None:
    if tally < len(seen):
        seen[tally, one], seen[tally, other] = seen[tally, other], seen[tally, one]


@inlined
def swap(run: Run, mover: int, displaced: int) -> None:
    """Two agents trade nodes. Their memories and traits go along, and what is seen from each node stays."""
    agents = run.agents
    origin, target = agents.node[mover], agents.node[displaced]
    agents.node[mover], agents.node[displaced] = target, origin
    agents.occupant[origin], agents.occupant[target] = displaced, mover
    # Three tests cost less than a loop.
    _swap_sights(run.seen, LEAD, mover, displaced)
    _swap_sights(run.seen, ALL, mover, displaced)
    _swap_sights(run.seen, TWOS, mover, displaced)
    change = agents.state[displaced] - agents.state[mover]
    run.unseen[origin] += change
    run.unseen[target] -= change


@inlined
def retire(run: Run, agent: int) -> None:
    """An influencer becomes ordinary, in state 1 and with no memories. The caller takes it out of its party."""
    agents, status = run.agents, run.agents.status[0]
    agents.ordinary[status["ordinary"]], agents.displaceable[agent] = agent, True
    status["ordinary"] += 1
    if agents.stance[agent] == FIXED:
        agents.stance[agent] = FREE
    for tally in range(len(run.total)):
        run.total[tally, agent] = 0
        for row in range(run.ring.shape[1]):
            run.ring[tally, row, agent] = 0
