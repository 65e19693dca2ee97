"""With `move=jump` a mover swaps with any ordinary agent, and with `move=seek` with a neighbour in state 0, if any."""

from typing import TYPE_CHECKING

from numba import uint64

from tipping_core.compiling import inlined
from tipping_core.models.tipping.general_agents import GeneralAgents, Run
from tipping_core.models.tipping.kernel import ordinary_neighbour
from tipping_core.models.tipping.mechanism import Key, Mechanism, Party, Twin
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, below
from tipping_core.values import Choice

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def start(world: World, agents: GeneralAgents, stream: Stream) -> bool:
    return world.rules.get("move") == "jump"


@inlined
def partner(jumps: bool, run: Run, party: int, mover: int) -> int:
    graph, agents, stream = run.crossable, run.agents, run.agents.streams[party]
    options, count = agents.ordinary, agents.status[0]["ordinary"]
    if not jumps:
        options, count, node = agents.options, 0, agents.node[mover]
        for slot in range(graph.offsets[node], graph.offsets[node + 1]):
            options[count] = agent = agents.occupant[graph.targets[slot]]
            count += agents.state[agent] == 0
    if count:
        return uint64(options[below(stream, count)])
    return ordinary_neighbour(graph, agents, mover, stream)


class Plain(Twin):
    """This twin chooses whom a mover swaps with."""

    def partner(self, party: Party, mover: "Agent") -> "Agent | None":
        model, jumps = self.model, self.rules["move"] == "jump"
        options = model.ordinary if jumps else [other for other in model.neighbours(mover) if other.state == 0]
        return model.stream(party.stream).choice(options) if options else None


MECHANISM = Mechanism(
    order=20,
    parameters=(
        Key(
            "move",
            Choice(("swap", "jump", "seek")),
            "swap",
            "kind of move",
            "whom a mover swaps with",
            phrase="{} moves",
        ),
    ),
    twin=Plain,
    start=start,
    partner=partner,
)
