"""This is the model in plain Python, as docs/model.md states it. The kernel must match it, step for step."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress

from tipping_core.models.tipping.general_agents import ENTRENCHED, FIXED, FREE
from tipping_core.models.tipping.mechanism import Party
from tipping_core.models.tipping.mechanisms import MECHANISMS
from tipping_core.models.tipping.world import PARTY_STREAMS, Dynamics, World
from tipping_core.networks.view import Audience
from tipping_core.plain_streams import Option, Stream
from tipping_core.streams import stream_key


@dataclass(eq=False)
class Agent:
    """An agent has a place, a state and a memory."""

    first_node: int
    node: int
    committed: bool  # Whether it belongs to a party.
    state: int
    stance: int
    counts: deque[list[int]]  # The 0s, 1s and 2s seen in this step and the M before it.


class Model:
    """A model is one run. `run` takes it through its steps: move, observe, update and record."""

    def __init__(self, world: World, dynamics: Dynamics) -> None:
        self.world, self.dynamics = world, dynamics
        self._streams: dict[str, Stream] = {}
        placed, window = world.influencers.tolist(), dynamics.memory + 1
        others = sorted(set(range(world.graph.size)) - set(placed))
        self.influencers = [Agent(node, node, True, 1, FIXED, deque(maxlen=window)) for node in placed]
        self.ordinary = [Agent(node, node, False, 0, FREE, deque(maxlen=window)) for node in others]
        self.agents = self.ordinary + self.influencers
        self.parties = [Party(self.influencers, dynamics.mobility, PARTY_STREAMS[0])]
        self.at = {agent.node: agent for agent in self.agents}
        self.sees: dict[int, list[tuple[int, int]]] = {node: [] for node in self.at}
        offsets, targets, weights = (each.tolist() for each in world.view.audience or Audience.of(world.graph))
        for node in self.at:
            for slot in range(offsets[node], offsets[node + 1]):
                self.sees[targets[slot]].append((node, weights[slot]))
        self.adoption: list[float] = []
        self.ttu: int | None = None
        self.switches = 0
        self.mechanisms = [mechanism.twin(self) for mechanism in MECHANISMS if mechanism.is_on(world)]

    @property
    def step(self) -> int:
        return len(self.adoption)

    def run(self) -> "Model":
        self.record()
        while self.adoption[-1] < 1 and self.step <= self.dynamics.steps:
            for mechanism in self.mechanisms:
                mechanism.prepare()
            if turns := _first(mechanism.turns() for mechanism in self.mechanisms):
                self.take_turns(turns)
            else:
                self.move()
                self.observe(self.ordinary)
                self.update(self.agents)
            self.record()
        return self

    def stream(self, name: str) -> Stream:
        if name not in self._streams:
            self._streams[name] = Stream(stream_key(self.world.identity, name))
        return self._streams[name]

    def neighbours(self, agent: Agent) -> list[Agent]:
        """Return the agents with whom this one can swap."""
        graph = self.world.view.crossable or self.world.graph
        return [self.at[node] for node in graph.neighbours(agent.node).tolist()]

    def each_with(self, agents: list[Agent], chance: float, stream: str) -> Iterator[Agent]:
        for block in _blocks(agents):
            yield from compress(block, self.stream(stream).coins(len(block), chance))

    def take_turns(self, turns: list[Agent]) -> None:
        movers = dict(self.movers())
        for agent in turns:
            if agent in movers:
                self.move_one(agent, movers[agent])
            elif not agent.committed:
                self.mingle([agent])
                self.observe([agent])
                self.update([agent])

    def movers(self) -> Iterator[tuple[Agent, Party]]:
        """Toss the parties' coins, each block only when it is reached."""
        for party in (party for party in self.parties if party.mobility):
            for block in _blocks(party.members):
                tosses = _first(mechanism.toss(party, block) for mechanism in self.mechanisms)
                for mover in compress(block, tosses or self.stream(party.stream).coins(len(block), party.mobility)):
                    yield mover, party

    def move(self) -> None:
        for mover, party in self.movers():
            self.move_one(mover, party)
        self.mingle(sorted(self.agents, key=lambda agent: agent.first_node))

    def move_one(self, mover: Agent, party: Party) -> None:
        offer = _first(mechanism.partner(party, mover) for mechanism in self.mechanisms)
        self.swap(mover, offer or self.ordinary_neighbour(mover, party.stream))

    def mingle(self, agents: list[Agent]) -> None:
        for mechanism in self.mechanisms:
            mechanism.mingle(agents)

    def ordinary_neighbour(self, mover: Agent, stream: str) -> Agent | None:
        """Try any neighbour, then draw among the ordinary ones. Both draws favour none of those."""
        if not (neighbours := self.neighbours(mover)):
            return None
        options = [other for other in neighbours if not other.committed]
        first = self.stream(stream).choice(neighbours)
        return first if first in options else self.stream(stream).choice(options) if options else None

    def swap(self, mover: Agent, displaced: Agent | None) -> None:
        if displaced:
            mover.node, displaced.node = displaced.node, mover.node
            self.at[mover.node], self.at[displaced.node] = mover, displaced

    def retire(self, influencer: Agent) -> None:
        influencer.committed, influencer.stance = False, FREE if influencer.stance == FIXED else influencer.stance
        influencer.counts.clear()
        self.influencers.remove(influencer)
        self.ordinary.append(influencer)

    def observe(self, agents: list[Agent]) -> None:
        for agent in agents:
            counts = [0, 0, 0]
            for node, weight in self.sees[agent.node]:
                counts[self.at[node].state] += weight
            agent.counts.append(counts)

    def update(self, agents: list[Agent]) -> None:
        for agent in agents:
            if agent.stance == FIXED or (agent.stance == ENTRENCHED and agent.state == 1):
                continue
            zeros, ones, twos = map(sum, zip(*agent.counts, strict=True))
            state = _first(mechanism.update(agent, zeros, ones, twos) for mechanism in self.mechanisms)
            if state is None:
                state = 1 if ones > zeros else 0 if zeros > ones else agent.state
            for mechanism in self.mechanisms:
                state = mechanism.amend(agent, state)
            self.switches += state != agent.state
            agent.state = state

    def record(self) -> None:
        if self.ttu is None and all(agent.state == 1 or agent.stance == FIXED for agent in self.agents):
            self.ttu = self.step
        self.adoption.append(sum(agent.state == 1 for agent in self.agents) / len(self.agents))


def _blocks(agents: list[Agent]) -> list[list[Agent]]:
    """Split the agents into blocks of 64, as coins are tossed for so many at a time."""
    return [agents[start : start + 64] for start in range(0, len(agents), 64)]


def _first(offers: Iterable[Option | None]) -> Option | None:
    return next((offer for offer in offers if offer is not None), None)
