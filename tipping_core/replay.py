"""A model hands over one run in these forms, to be drawn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.networks.graph import Graph, Nodes

Counts = NDArray[np.int64]
LONGEST_HISTORY = 2**22


class Lives(NamedTuple):
    """These arrays tell what became of each person, by their first node. A step that never came is NEVER."""

    role: NDArray[np.int8]  # At the end.
    converted_at: NDArray[np.int32]  # The first step as an adopter.
    switched_at: NDArray[np.int32]  # The last step with a change of state.


class Moment(NamedTuple):
    """These arrays tell who stands on each node at one step."""

    role: NDArray[np.int8]  # A position in the replay's legend.
    person: Nodes  # People go by their first nodes.


class Course(NamedTuple):
    """A course is one run, at some of its steps."""

    adoption: NDArray[np.float64]  # The output that the model's threshold is about: a share.
    switches: Counts  # Since the run began.

    @classmethod
    def at(
        cls, steps: Counts, agents: int, history: Callable[[int], Counts], endings: Callable[[Counts], Counts]
    ) -> "Course":
        """Build a course from two functions that give rows of adopters and switches. A stopped run stays as it was.

        `history` has a row for each step, from 0 until a horizon or the run's end. That memory is bounded, so later
        steps are taken for horizons of their own, of which `endings` has the last rows.
        """
        rows = history(min(int(steps.max()), LONGEST_HISTORY))
        kept = rows.take(steps, axis=0, mode="clip")
        if len(rows) > LONGEST_HISTORY and (late := steps > LONGEST_HISTORY).any():
            horizons, places = np.unique(steps[late], return_inverse=True)
            kept[late] = endings(horizons)[places]
        return cls(kept[:, 0] / agents, kept[:, 1])


@dataclass(frozen=True)
class Replay:
    """A replay is one run in full, with all that is needed to draw it."""

    graph: Graph
    is_lattice: bool
    adoption: NDArray[np.float64]  # From step 0 to the run's end.
    outputs: Mapping[str, Any]
    at: Callable[[int], Moment]  # For a step.
    legend: Mapping[str, str]  # Each role's name and colour.
    lives: Callable[[], Lives]

    @property
    def end(self) -> int:
        return len(self.adoption) - 1
