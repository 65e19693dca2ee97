"""`entrenched`: a share of the ordinary agents who, once converted, never switch back."""

from typing import TYPE_CHECKING

import numpy as np

from tipping_core.compiling import inlined
from tipping_core.models.tipping.mechanism import ENTRENCHED, Key, Mechanism, Run, Twin
from tipping_core.models.tipping.mechanisms import holdouts
from tipping_core.models.tipping.world import World
from tipping_core.networks.graph import Nodes
from tipping_core.values import SHARE, head_count

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Model


def nodes(world: World) -> Nodes:
    if not (share := world.rules.get("entrenched")):
        return world.influencers[:0]
    ordinary = world.shuffled_without(np.append(world.influencers, holdouts.nodes(world)), "entrenched")
    return ordinary[: head_count(share, len(ordinary))]


@inlined
def start(entrenched: Nodes, run: Run) -> None:
    for index in range(len(entrenched)):
        run.stance[run.people.occupant[entrenched[index]]] = ENTRENCHED


class Plain(Twin):
    def __init__(self, model: "Model") -> None:
        for node in nodes(model.world).tolist():
            model.at[node].stance = ENTRENCHED


MECHANISM = Mechanism(
    order=40,
    parameters=(
        Key("entrenched", SHARE, 0.0, "share entrenched", "the share of ordinary agents who never switch back"),
    ),
    arrays=nodes,
    twin=Plain,
    start=start,
)
