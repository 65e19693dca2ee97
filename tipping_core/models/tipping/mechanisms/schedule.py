"""With `schedule=ordered` or `random`, people take turns, and each sees what those before it have done.

The loops carry this out, in general.py and turn_lanes.py, as it rearranges the phases and adds none.
"""

from typing import TYPE_CHECKING

from tipping_core.models.tipping.general_agents import GeneralAgents
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import TURN_STREAM, World
from tipping_core.streams import Stream
from tipping_core.values import Choice

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def start(world: World, agents: GeneralAgents, stream: Stream) -> None:
    pass


class Plain(Twin):
    """This twin lines people up by their first nodes. With `random`, it shuffles the line before each step."""

    def start(self) -> None:
        self.line = sorted(self.model.agents, key=lambda agent: agent.first_node)

    def turns(self) -> "list[Agent] | None":
        if self.rules["schedule"] == "random":
            self.model.stream(TURN_STREAM).shuffle(self.line)
        return self.line


MECHANISM = Mechanism(
    order=120,
    parameters=(
        Key(
            "schedule",
            Choice(("synchronous", "ordered", "random")),
            "synchronous",
            "schedule",
            "whether agents update all at once, or in turn",
            phrase="{} schedule",
        ),
    ),
    twin=Plain,
    start=start,
)
