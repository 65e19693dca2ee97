"""The model in Mesa and in NDlib, each as its own guides would have it written. Needs the `peers` extra.

Each function takes a networkx graph and returns (converted, ttu or −1, switches).
"""

import random
from collections import deque

import mesa
import networkx as nx
from mesa.discrete_space import Cell, CellAgent, Network
from ndlib.models.DiffusionModel import DiffusionModel
from ndlib.models.ModelConfig import Configuration

Outcome = tuple[int, int, int]


class Influencer(CellAgent):
    state = 1

    def __init__(self, model: "Tipping", cell: Cell) -> None:
        super().__init__(model)
        self.cell = cell

    def move(self) -> None:
        if self.random.random() < self.model.mobility:
            options = [agent for agent in self.cell.neighborhood.agents if isinstance(agent, Follower)]
            if options:
                other = self.random.choice(options)
                self.cell, other.cell = other.cell, self.cell


class Follower(CellAgent):
    def __init__(self, model: "Tipping", cell: Cell, memory: int) -> None:
        super().__init__(model)
        self.cell, self.state, self.balances = cell, 0, deque(maxlen=memory + 1)

    def observe(self) -> None:
        self.balances.append(sum(2 * agent.state - 1 for agent in self.cell.neighborhood.agents))

    def update(self) -> None:
        balance = sum(self.balances)
        if balance and (balance > 0) != self.state:
            self.state = 1 - self.state
            self.model.converted += 2 * self.state - 1
            self.model.switches += 1


class Tipping(mesa.Model):
    def __init__(self, graph: nx.Graph, placed: list[int], mobility: float, memory: int, seed: int) -> None:
        super().__init__(seed=seed)
        self.mobility, self.converted, self.switches = mobility, len(placed), 0
        space = Network(graph, random=self.random)
        self.influencers = Influencer.create_agents(self, len(placed), [space[node] for node in placed])
        others = [cell for cell in space.all_cells if cell.is_empty]
        self.followers = Follower.create_agents(self, len(others), others, memory)

    def step(self) -> None:
        self.influencers.do("move")
        self.followers.do("observe")
        self.followers.do("update")


def in_mesa(graph: nx.Graph, placed: list[int], mobility: float, memory: int, steps: int, seed: int) -> Outcome:
    model = Tipping(graph, placed, mobility, memory, seed)
    while model.converted < len(graph) and model.steps < steps:
        model.step()
    return model.converted, model.steps if model.converted == len(graph) else -1, model.switches


class Diffusion(DiffusionModel):
    """NDlib has no movers and no memory, so this is a custom model, with both kept by node."""

    def __init__(self, graph: nx.Graph, placed: list[int], mobility: float, memory: int, seed: int) -> None:
        super().__init__(graph, seed)
        self.available_statuses = {"Susceptible": 0, "Infected": 1}
        self.places, self.mobility, self.random, self.switches = list(placed), mobility, random.Random(seed), 0
        self.balances = {node: deque(maxlen=memory + 1) for node in set(graph) - set(placed)}
        configuration = Configuration()
        configuration.add_model_initial_configuration("Infected", placed)
        self.set_initial_status(configuration)

    def iteration(self, node_status: bool = True) -> None:
        status = self.status
        for turn, node in enumerate(self.places):
            moves = self.random.random() < self.mobility
            if moves and (options := [other for other in self.graph.neighbors(node) if other in self.balances]):
                self.places[turn] = target = self.random.choice(options)
                status[node], status[target] = status[target], 1
                self.balances[node] = self.balances.pop(target)
        following = dict(status)
        for node, balances in self.balances.items():
            balances.append(sum(2 * status[other] - 1 for other in self.graph.neighbors(node)))
            if (balance := sum(balances)) and (balance > 0) != status[node]:
                following[node] = 1 - status[node]
                self.switches += 1
        self.status = following
        self.actual_iteration += 1


def in_ndlib(graph: nx.Graph, placed: list[int], mobility: float, memory: int, steps: int, seed: int) -> Outcome:
    model = Diffusion(graph, placed, mobility, memory, seed)
    while (converted := sum(model.status.values())) < len(graph) and model.actual_iteration < steps:
        model.iteration()
    return converted, model.actual_iteration if converted == len(graph) else -1, model.switches
