"""The model in plain Python, as docs/model.md states it. The kernel must match it, step for step."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TypeVar

from tipping_core.models.tipping.mechanism import ENTRENCHED, FIXED, FREE
from tipping_core.models.tipping.mechanisms import MECHANISMS
from tipping_core.models.tipping.world import Dynamics, World
from tipping_core.streams import stream_key

Option = TypeVar("Option")


class Stream:
    """The draws of streams.py, in Python's own integers."""

    def __init__(self, key: int) -> None:
        self.state = key

    def word(self) -> int:
        self.state = word = (self.state + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    def below(self, bound: int) -> int:
        return self.word() * bound >> 64

    def choice(self, options: Sequence[Option]) -> Option:
        return options[self.below(len(options))]

    def coins(self, count: int, chance: float) -> list[bool]:
        """Coin i is heads if the number whose binary digits are bit i of successive words is below chance."""
        if chance == 1:
            return [True] * count
        heads, unsettled = [False] * count, set(range(count))
        digits = [int(digit) for digit in f"{int(chance * 2**63):063b}".rstrip("0")]
        while digits and unsettled:
            digit, word = digits.pop(0), self.word()
            for coin in [coin for coin in unsettled if word >> coin & 1 != digit]:
                heads[coin] = digit == 1
                unsettled.remove(coin)
        return heads


@dataclass(eq=False)
class Agent:
    node: int
    influencer: bool
    state: int
    stance: int
    counts: deque[tuple[int, int]]
    """The (ones, zeros) seen in this step and the M before it."""


class Model:
    def __init__(self, world: World, dynamics: Dynamics) -> None:
        self.world, self.dynamics = world, dynamics
        self._streams: dict[str, Stream] = {}
        placed, window = world.influencers.tolist(), dynamics.memory + 1
        others = sorted(set(range(world.graph.size)) - set(placed))
        self.influencers = [Agent(node, True, 1, FIXED, deque(maxlen=window)) for node in placed]
        self.ordinary = [Agent(node, False, 0, FREE, deque(maxlen=window)) for node in others]
        self.agents = self.ordinary + self.influencers
        self.at = {agent.node: agent for agent in self.agents}
        self.adoption: list[float] = []
        self.ttu: int | None = None
        self.switches = 0
        self.mechanisms = [mechanism.twin(self) for mechanism in MECHANISMS if mechanism.is_on(world)]

    def run(self) -> "Model":
        self.record()
        while self.adoption[-1] < 1 and len(self.adoption) <= self.dynamics.steps:
            for mechanism in self.mechanisms:
                mechanism.prepare()
            self.move()
            self.observe()
            self.update()
            self.record()
        return self

    def stream(self, name: str) -> Stream:
        if name not in self._streams:
            self._streams[name] = Stream(stream_key(self.world.identity, name))
        return self._streams[name]

    def neighbours(self, agent: Agent) -> list[Agent]:
        return [self.at[node] for node in self.world.graph.neighbours(agent.node).tolist()]

    def each_influencer_with(self, chance: float, stream: str) -> Iterator[Agent]:
        """Coins are tossed for 64 at a time."""
        for start in range(0, len(self.influencers), 64):
            block = self.influencers[start : start + 64]
            yield from compress(block, self.stream(stream).coins(len(block), chance))

    def move(self) -> None:
        for mover in self.each_influencer_with(self.dynamics.mobility, "moves"):
            offers = filter(None, (mechanism.partner(mover) for mechanism in self.mechanisms))
            if displaced := next(offers, None) or self.ordinary_neighbour(mover):
                mover.node, displaced.node = displaced.node, mover.node
                self.at[mover.node], self.at[displaced.node] = mover, displaced

    def ordinary_neighbour(self, mover: Agent) -> Agent | None:
        """Try any neighbour, then draw among the ordinary ones. Both draws favour none of those."""
        if not (neighbours := self.neighbours(mover)):
            return None
        options = [other for other in neighbours if not other.influencer]
        first = self.stream("moves").choice(neighbours)
        return first if first in options else self.stream("moves").choice(options) if options else None

    def observe(self) -> None:
        for agent in self.ordinary:
            states = [other.state for other in self.neighbours(agent)]
            agent.counts.append((states.count(1), states.count(0)))

    def update(self) -> None:
        for agent in self.agents:
            if agent.stance == FIXED or (agent.stance == ENTRENCHED and agent.state == 1):
                continue
            ones, zeros = map(sum, zip(*agent.counts, strict=True))
            choices = (mechanism.update(agent, ones, zeros) for mechanism in self.mechanisms)
            majority = 1 if ones > zeros else 0 if zeros > ones else agent.state
            state = next((choice for choice in choices if choice is not None), majority)
            self.switches += state != agent.state
            agent.state = state

    def record(self) -> None:
        self.adoption.append(sum(agent.state for agent in self.agents) / len(self.agents))
        if self.ttu is None and all(agent.state or agent.stance == FIXED for agent in self.agents):
            self.ttu = len(self.adoption) - 1
