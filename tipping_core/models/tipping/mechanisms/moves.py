"""`move=jump`: a mover swaps with any ordinary agent. `move=seek`: with a neighbour in state 0, if it has one."""

from typing import TYPE_CHECKING

from numba import uint64

from tipping_core.compiling import inlined
from tipping_core.models.tipping.kernel import ordinary_neighbour
from tipping_core.models.tipping.mechanism import Key, Mechanism, Party, Twin
from tipping_core.models.tipping.society import People, Run
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, below
from tipping_core.values import Choice

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def start(world: World, people: People, stream: Stream) -> bool:
    return world.rules.get("move") == "jump"


@inlined
def partner(jumps: bool, run: Run, party: int, mover: int) -> int:
    graph, people, stream = run.crossable, run.people, run.people.streams[party]
    options, count = people.ordinary, people.status[0]["ordinary"]
    if not jumps:
        options, count, node = people.options, 0, people.node[mover]
        for slot in range(graph.offsets[node], graph.offsets[node + 1]):
            options[count] = agent = people.occupant[graph.targets[slot]]
            count += people.state[agent] == 0
    if count:
        return uint64(options[below(stream, count)])
    return ordinary_neighbour(graph, people, mover, stream)


class Plain(Twin):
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
