"""`rivals` are a second committed minority, in state 2. Ordinary agents take the state that they count most of."""

from typing import TYPE_CHECKING

import numpy as np

from tipping_core.compiling import inlined
from tipping_core.declaration import Constraint, Output
from tipping_core.errors import InputError
from tipping_core.models.tipping.general_agents import ALL, FIXED, LEAD, RIVALS, TWOS, GeneralAgents, Run
from tipping_core.models.tipping.mechanism import Key, Mechanism, Party, Twin
from tipping_core.models.tipping.mechanisms import holdouts
from tipping_core.models.tipping.world import PARTY_STREAMS, World
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream
from tipping_core.values import SHARE, clean, head_count, shown

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def nodes(world: World) -> Nodes:
    """Choose the rivals' nodes, in turn order. As with holdouts, rounding may leave room for one fewer."""
    if not (count := head_count(world.rules.get("rivals", 0), world.graph.size)):
        return world.influencers[:0]
    return world.shuffled_without(np.append(world.influencers, holdouts.nodes(world)), "rivals")[:count]


def start(world: World, agents: GeneralAgents, stream: Stream) -> None:
    rivals = agents.occupant[nodes(world)]
    agents.state[rivals], agents.stance[rivals], agents.displaceable[rivals] = 2, FIXED, False
    agents.parties[RIVALS, : len(rivals)], agents.status["members"][0, RIVALS] = rivals, len(rivals)
    ordinary = agents.displaceable.nonzero()[0]
    agents.ordinary[: len(ordinary)], agents.status["ordinary"] = ordinary, len(ordinary)
    agents.status["goal"] -= len(rivals)
    agents.heed(TWOS)


@inlined
def update(own: None, run: Run, first: int, stop: int) -> None:
    lead, everyone, twos, state = run.total[LEAD], run.total[ALL], run.total[TWOS], run.agents.state
    for agent in range(first, stop):
        # Twice the 2s, less twice the greater of the 0s and the 1s.
        margin = lead.dtype.type(3 * twos[agent] - everyone[agent] - abs(lead[agent]))
        is_shared = (margin == 0) | ((margin < 0) & (lead[agent] == 0))
        top = 2 * (margin > 0) + ((margin < 0) & (lead[agent] > 0))
        run.wanted[agent] = top + is_shared * state[agent]


class Plain(Twin):
    """This twin adds the rivals' party, and has agents choose among three states."""

    def start(self) -> None:
        model = self.model
        rivals = [model.at[node] for node in nodes(model.world).tolist()]
        for agent in rivals:
            agent.committed, agent.state, agent.stance = True, 2, FIXED
            model.ordinary.remove(agent)
        model.parties.append(Party(rivals, model.dynamics.mobility, PARTY_STREAMS[RIVALS]))

    def update(self, agent: "Agent", zeros: int, ones: int, twos: int) -> int | None:
        counts = [zeros, ones, twos]
        return counts.index(max(counts)) if counts.count(max(counts)) == 1 else agent.state


def _check_room(f: float, holdouts: float, rivals: float) -> None:
    if rivals and clean(f + holdouts + rivals) > 1:
        besides = f" holdouts={shown(holdouts)}" if holdouts else ""
        raise InputError(f"f={shown(f)}{besides} rivals={shown(rivals)}: together they cannot be more than 1.")


MECHANISM = Mechanism(
    order=110,
    parameters=(Key("rivals", SHARE, 0.0, "share of rivals", "the share of N in a second minority, who hold state 2"),),
    twin=Plain,
    start=start,
    update=update,
    constraints=(Constraint(("f", "holdouts", "rivals"), _check_room),),
    outputs=(Output("rival_adoption", "final share in state 2", statistics=("mean", "sd"), needs="rivals"),),
    committed=("rivals",),
)
