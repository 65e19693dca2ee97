"""`move=jump`: a mover swaps with any ordinary agent. `move=seek`: with a neighbour in state 0, if it has one."""

from typing import TYPE_CHECKING

from numba import uint64

from tipping_core.compiling import inlined
from tipping_core.models.tipping.mechanism import Key, Mechanism, Run, Twin
from tipping_core.streams import below
from tipping_core.values import Choice

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


@inlined
def partner(jumps: bool, run: Run, mover: int) -> int:
    graph, people = run.graph, run.people
    if jumps:
        ordinary = len(people.occupant) - run.counts[0]["active"]
        return uint64(run.ordinary[below(run.moves, ordinary)]) if ordinary else mover
    node, count = people.node[mover], 0
    for slot in range(graph.offsets[node], graph.offsets[node + 1]):
        people.options[count] = agent = people.occupant[graph.targets[slot]]
        count += people.state[agent] == 0
    return uint64(people.options[below(run.moves, count)]) if count else mover


class Plain(Twin):
    def partner(self, mover: "Agent") -> "Agent | None":
        model = self.model
        jumps = model.world.rules["move"] == "jump"
        options = model.ordinary if jumps else [other for other in model.neighbours(mover) if other.state == 0]
        return model.stream("moves").choice(options) if options else None


MECHANISM = Mechanism(
    order=20,
    parameters=(Key("move", Choice(("swap", "jump", "seek")), "swap", "kind of move", "whom a mover swaps with"),),
    arrays=lambda world: world.rules.get("move") == "jump",
    twin=Plain,
    partner=partner,
)
