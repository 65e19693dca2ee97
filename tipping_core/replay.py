"""One run in full, as a model hands it over to be drawn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.networks.graph import Graph


class Lives(NamedTuple):
    """What became of each person, by their first node. A step that never came is NEVER."""

    role: NDArray[np.int8]
    """At the end."""
    converted_at: NDArray[np.int32]
    """The first step as an adopter."""
    switched_at: NDArray[np.int32]
    """The last step with a change of state."""


class Course(NamedTuple):
    """One run, step by step."""

    adoption: NDArray[np.float64]
    """The output that the model's threshold is about: a share."""
    switches: NDArray[np.int64]
    """Since the run began."""

    def at(self, steps: NDArray[np.int64]) -> "Course":
        """Given every step from 0 to where the run stopped: these steps. It stays at its last value."""
        return Course(self.adoption.take(steps, mode="clip"), self.switches.take(steps, mode="clip"))


@dataclass(frozen=True)
class Replay:
    graph: Graph
    is_lattice: bool
    adoption: NDArray[np.float64]
    """From step 0 to the run's end."""
    outputs: Mapping[str, Any]
    roles: Callable[[int], NDArray[np.int8]]
    """For a step, each node's role: a position in `legend`."""
    legend: Mapping[str, str]
    """Each role's name and colour."""
    lives: Callable[[], Lives]

    @property
    def end(self) -> int:
        return len(self.adoption) - 1
