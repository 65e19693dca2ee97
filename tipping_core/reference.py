"""The model in plain Python, as docs/model.md states it. The kernel must match it, step for step."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

from tipping_core.parameters import Dynamics
from tipping_core.streams import MECHANISMS, stream_key
from tipping_core.world import World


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

    def choice(self, options: list[int]) -> int:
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


@dataclass
class Agent:
    node: int
    influencer: bool
    state: int
    counts: deque[tuple[int, int]]
    """The (ones, zeros) seen in this step and the M before it."""
    holdout: bool = False
    entrenched: bool = False


class Model:
    def __init__(self, world: World, dynamics: Dynamics) -> None:
        self.dynamics, self.rules = dynamics, world.rules
        self.neighbours = [world.graph.neighbours(node).tolist() for node in range(world.graph.size)]
        self.moves, self.tiring, self.updating = (Stream(stream_key(world.identity, name)) for name in MECHANISMS)
        placed = world.influencers.tolist()
        others = sorted(set(range(world.graph.size)) - set(placed))
        self.influencers = [Agent(node, True, 1, deque(maxlen=dynamics.memory + 1)) for node in placed]
        self.ordinary = [Agent(node, False, 0, deque(maxlen=dynamics.memory + 1)) for node in others]
        self.agents = self.ordinary + self.influencers
        self.at = {agent.node: agent for agent in self.agents}
        for node in world.holdouts.tolist():
            self.at[node].holdout = True
        for node in world.entrenched.tolist():
            self.at[node].entrenched = True
        self.adoption: list[float] = []
        self.ttu: int | None = None
        self.switches = 0

    def run(self) -> "Model":
        self.record()
        while self.adoption[-1] < 1 and len(self.adoption) <= self.dynamics.steps:
            self.tire()
            self.move()
            self.observe()
            self.update()
            self.record()
        return self

    def each_influencer_with(self, chance: float, stream: Stream) -> Iterator[Agent]:
        """Coins are tossed for 64 at a time."""
        for start in range(0, len(self.influencers), 64):
            block = self.influencers[start : start + 64]
            yield from compress(block, stream.coins(len(block), chance))

    def tire(self) -> None:
        for agent in self.each_influencer_with(self.rules.fatigue, self.tiring):
            agent.influencer = False
            self.ordinary.append(agent)
        self.influencers = [agent for agent in self.influencers if agent.influencer]

    def move(self) -> None:
        find = {"swap": self.ordinary_neighbour, "jump": self.jump, "seek": self.seek}[self.rules.move]
        for mover in self.each_influencer_with(self.dynamics.mobility, self.moves):
            if (target := find(mover.node)) is not None:
                displaced = self.at[target]
                mover.node, displaced.node = target, mover.node
                self.at[mover.node], self.at[displaced.node] = mover, displaced

    def ordinary_neighbour(self, node: int) -> int | None:
        """Try any neighbour, then draw among the ordinary ones. Both draws favour none of those."""
        if not self.neighbours[node]:
            return None
        options = [other for other in self.neighbours[node] if not self.at[other].influencer]
        first = self.moves.choice(self.neighbours[node])
        return first if first in options else self.moves.choice(options) if options else None

    def jump(self, node: int) -> int | None:
        return self.moves.choice([agent.node for agent in self.ordinary]) if self.ordinary else None

    def seek(self, node: int) -> int | None:
        options = [other for other in self.neighbours[node] if self.at[other].state == 0]
        return self.moves.choice(options) if options else self.ordinary_neighbour(node)

    def observe(self) -> None:
        for agent in self.ordinary:
            states = [self.at[other].state for other in self.neighbours[agent.node]]
            agent.counts.append((states.count(1), states.count(0)))

    def update(self) -> None:
        for agent in self.agents:
            if agent.influencer or agent.holdout or (agent.entrenched and agent.state == 1):
                continue
            ones, zeros = map(sum, zip(*agent.counts, strict=True))
            if self.rules.update == "proportional" and ones + zeros:
                state = int(self.updating.below(ones + zeros) < ones)
            else:
                state = 1 if ones > zeros else 0 if zeros > ones else agent.state
            self.switches += state != agent.state
            agent.state = state

    def record(self) -> None:
        self.adoption.append(sum(agent.state for agent in self.agents) / len(self.agents))
        if self.ttu is None and all(agent.state or agent.holdout for agent in self.agents):
            self.ttu = len(self.adoption) - 1
