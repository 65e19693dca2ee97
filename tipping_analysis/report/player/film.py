"""A run, recorded at some of its steps, in a form that is small enough to send and to put in a page."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tipping_core.networks.graph import Graph
from tipping_core.replay import Counts, Replay

MOST_PEOPLE, MOST_FRAMES = 10_000, 201
_FEWEST_FRAMES, _AGENT_STEPS = 25, 200_000_000
"""Each frame is a run from step 0, so a long run gets only the frames that so many agents' steps pay for."""
_STRETCHES = 200


@dataclass(frozen=True)
class Film:
    """A film holds a run's adoption curve, and where each person is, in which role, at each of `steps`."""

    graph: Graph | None
    """None if there are too many people to draw. Then `frames` is empty."""
    is_lattice: bool
    legend: Mapping[str, str]
    outputs: Mapping[str, Any]
    steps: Counts
    frames: bytes
    """Deflated. A frame has a byte for each person's role, then the low bytes of their nodes, then the high ones.
    Each is joined by exclusive or to the frame before, which leaves zeros wherever nothing happened."""
    curve: Mapping[int, float]
    """Adoption at each of `steps`, and at enough others to draw it."""

    @property
    def end(self) -> int:
        return int(self.steps[-1])


def kept_steps(adoption: NDArray[np.float64], most: int) -> Counts:
    """Choose steps, with the first and the last. Half are spread evenly over time, and half over adoption's changes."""
    if len(adoption) <= most:
        return np.arange(len(adoption))
    change = np.abs(np.diff(adoption, prepend=adoption[0])).cumsum()
    way = np.linspace(0, 1, len(adoption)) + change / (change[-1] or 1)
    return np.union1d(np.searchsorted(way, np.linspace(0, way[-1], most)[:-1]), len(adoption) - 1)


def _curve(adoption: NDArray[np.float64], steps: Counts) -> dict[int, float]:
    """Keep the lowest and the highest of each stretch too, so that no peak is lost."""
    kept = set(steps.tolist())
    width = -(-len(adoption) // _STRETCHES)
    for start in range(0, len(adoption), width):
        stretch = adoption[start : start + width]
        kept |= {start + int(stretch.argmin()), start + int(stretch.argmax())}
    return {step: float(adoption[step]) for step in sorted(kept)}


def _frame(replay: Replay, step: int) -> NDArray[np.uint8]:
    roles, people = replay.at(step)
    nodes = np.empty(len(people), np.int64)
    nodes[people] = np.arange(len(people))
    return np.concatenate([roles[nodes], nodes & 255, nodes >> 8]).astype(np.uint8)


def _packed(frames: NDArray[np.uint8]) -> bytes:
    return zlib.compress(np.vstack([frames[:1], frames[1:] ^ frames[:-1]]).tobytes())


def record(replay: Replay, room: int) -> Film:
    """Record a run, with as many frames as fit in `room` bytes, but at least its first and last."""
    size = replay.graph.size
    if size > MOST_PEOPLE:
        graph, steps, packed = None, kept_steps(replay.adoption, MOST_FRAMES), b""
    else:
        affordable = 2 * _AGENT_STEPS // (size * (replay.end + 1))
        graph, steps = replay.graph, kept_steps(replay.adoption, min(MOST_FRAMES, max(_FEWEST_FRAMES, affordable)))
        frames = np.array([_frame(replay, step) for step in steps.tolist()])
        kept = np.arange(len(steps))
        while len(packed := _packed(frames[kept])) > room and len(kept) > 2:
            fewer = max(2, int(0.95 * len(kept) * room / len(packed)))
            kept = np.linspace(0, len(steps) - 1, fewer).round().astype(int)
        steps = steps[kept]
    return Film(graph, replay.is_lattice, replay.legend, replay.outputs, steps, packed, _curve(replay.adoption, steps))
