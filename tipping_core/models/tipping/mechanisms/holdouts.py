"""`holdouts` is a share of N who hold state 0 for good. Ubiquity is then the conversion of all the others."""

from tipping_core.declaration import Constraint
from tipping_core.errors import InputError
from tipping_core.models.tipping.general_agents import FIXED, GeneralAgents
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream
from tipping_core.values import SHARE, clean, head_count


def nodes(world: World) -> Nodes:
    """Choose the holdouts' nodes. If rounding asks for one more than there is room for, all the others hold out."""
    count = head_count(world.rules.get("holdouts", 0), world.graph.size)
    return world.shuffled_without(world.influencers, "holdouts")[:count] if count else world.influencers[:0]


def start(world: World, agents: GeneralAgents, stream: Stream) -> None:
    holdouts = agents.occupant[nodes(world)]
    agents.stance[holdouts] = FIXED
    agents.status["goal"] -= len(holdouts)


class Plain(Twin):
    """This twin fixes the holdouts in state 0 before the first step."""

    def start(self) -> None:
        for node in nodes(self.model.world).tolist():
            self.model.at[node].stance = FIXED


def _check_room(f: float, holdouts: float) -> None:
    if clean(f + holdouts) > 1:
        raise InputError(f"f={f} holdouts={holdouts}: together they cannot be more than 1.")


MECHANISM = Mechanism(
    order=30,
    parameters=(Key("holdouts", SHARE, 0.0, "share of holdouts", "the share of N who hold state 0 for good"),),
    twin=Plain,
    start=start,
    constraints=(Constraint(("f", "holdouts"), _check_room),),
    committed=("holdouts",),
)
