"""`entrenched` is a share of the ordinary agents who, once converted, never switch back."""

import numpy as np

from tipping_core.models.tipping.general_agents import ENTRENCHED, GeneralAgents
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.mechanisms import holdouts, rivals
from tipping_core.models.tipping.world import World
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream
from tipping_core.values import SHARE, head_count


def nodes(world: World) -> Nodes:
    if not (share := world.rules.get("entrenched")):
        return world.influencers[:0]
    ordinary = world.shuffled_without(np.append(world.influencers, holdouts.nodes(world)), "entrenched")
    ordinary = ordinary[np.isin(ordinary, rivals.nodes(world), invert=True)]
    return ordinary[: head_count(share, len(ordinary))]


def start(world: World, agents: GeneralAgents, stream: Stream) -> None:
    agents.stance[agents.occupant[nodes(world)]] = ENTRENCHED


class Plain(Twin):
    """This twin marks the entrenched before the first step."""

    def start(self) -> None:
        for node in nodes(self.model.world).tolist():
            self.model.at[node].stance = ENTRENCHED


MECHANISM = Mechanism(
    order=40,
    parameters=(
        Key("entrenched", SHARE, 0.0, "share entrenched", "the share of ordinary agents who never switch back"),
    ),
    twin=Plain,
    start=start,
)
