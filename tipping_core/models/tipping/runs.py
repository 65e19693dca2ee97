"""This module turns a point of a sweep into the outputs of its runs."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tipping_core.declaration import NEVER, Point
from tipping_core.models.tipping.mechanisms import DEFAULTS, rules_at
from tipping_core.models.tipping.simulation import (
    MOST_AGENTS_IN_LANES,
    Runs,
    course_of,
    lives,
    moment,
    outcomes,
    trajectory,
)
from tipping_core.models.tipping.world import Dynamics, World, draw_world
from tipping_core.networks.keys import TIES, Network, draw_at
from tipping_core.replay import Course, Replay
from tipping_core.supplied import Supplied, Varies, part_at
from tipping_core.vectors import LANES

_AGENT_STEPS_A_PIECE = 200_000_000
# In the order of Role. The paper's hues, at three lightnesses, so that they also differ in grey.
_LEGEND = {
    "state 0": "#3B8BC9",
    "converted": "#FDBF5E",
    "influencer": "#99000D",
    "holdout": "#000000",
    "rival": "#1B5E20",
    "state 2": "#A6DBA0",
}


def world_at(point: Point, supplied: Supplied) -> World:
    return ruled(World(*draw_at(point, supplied)), point, supplied)


def ruled(world: World, point: Point, supplied: Supplied) -> World:
    """Return the world under this point's rules."""
    rule = part_at(point, "update", supplied)
    chances = rule(point, world.view.unit) if rule else None
    return World(world.view, world.influencers, world.identity, rules_at(point), chances)


def _outputs(world: World, runs: Runs) -> dict[str, NDArray[Any]]:
    found = outcomes(world, runs)
    return {
        "influencers": np.array([len(world.influencers)]).repeat(len(found)),
        "degree": np.array([world.graph.mean_degree]).repeat(len(found)),
        "adoption": found[:, 0] / world.graph.size,
        "ttu": found[:, 1],
        "switches": found[:, 2],
        "rival_adoption": found[:, 4] / world.graph.size if "rivals" in world.rules else np.zeros(len(found)),
    }


def _pieces(world: World, runs: Runs) -> Iterator[Runs]:
    """Split the runs into consecutive pieces, short enough for a worker to look at its clock between them.

    A piece grows, up to LANES times, rather than part runs that share their moves or their trajectory.
    """
    count, size = len(runs.steps), world.graph.size
    longest = (size + len(world.graph.targets) // 4) * (max(runs.steps.tolist()) + 1)
    stride = max(1, _AGENT_STEPS_A_PIECE // longest)
    if count <= stride:
        yield runs
        return
    shares = runs.mobility[1:] == runs.mobility[:-1]
    if size > MOST_AGENTS_IN_LANES:
        shares &= runs.memory[1:] == runs.memory[:-1]
    start, limit = 0, LANES * stride if world.suits_lanes else stride
    while start < count:
        stop = start + stride
        while stop < min(count, start + limit) and shares[stop - 1]:
            stop += 1
        yield Runs(runs.mobility[start:stop], runs.memory[start:stop], runs.steps[start:stop])
        start = stop


def run(point: Point, varied: Mapping[str, NDArray[Any]], supplied: Supplied) -> Iterator[Mapping[str, NDArray[Any]]]:
    world = world_at(point, supplied)
    for runs in _pieces(world, Runs(**varied)):
        try:
            yield _outputs(world, runs)
        except Varies:
            for each in zip(*(column.tolist() for column in runs), strict=True):
                own = ruled(world, {**point, **dict(zip(Runs._fields, each, strict=True))}, supplied)
                yield _outputs(own, Runs.of(Dynamics(*each)))


def warm(used: Collection[str]) -> None:
    """Compile or load only the loops that the sweep will need."""
    runs = Runs.of(Dynamics(0.5, 1, 1))
    for network in Network("lattice", 9, False, False), Network("smallworld", 9, k=2, p=0.5):
        outcomes(world := draw_world(network, "exact", 0.5, 0, 0), runs)
    if "memory" in used:
        outcomes(world, runs, in_lanes=True)
    if "schedule" in used:
        outcomes(replace(world, rules={"schedule": "ordered"}), runs)
    if not ({*DEFAULTS, *(each.key for each in TIES)} - {"schedule"}).isdisjoint(used):
        outcomes(replace(world, rules=DEFAULTS), runs)
        if "schedule" in used:
            outcomes(replace(world, rules=DEFAULTS | {"schedule": "ordered"}), runs)


def replay(point: Point, supplied: Supplied) -> Replay:
    world, dynamics = world_at(point, supplied), Dynamics(point["mobility"], point["memory"], point["steps"])
    idle = {"degree"} if "rivals" in world.rules else {"degree", "rival_adoption"}
    outputs = {name: values.item() for name, values in _outputs(world, Runs.of(dynamics)).items() if name not in idle}
    return Replay(
        world.graph,
        point["topology"] == "lattice",
        trajectory(world, dynamics).adoption,
        outputs | {"ttu": None if outputs["ttu"] == NEVER else outputs["ttu"]},
        lambda step: moment(world, replace(dynamics, steps=step)),
        _LEGEND,
        lambda: lives(world, dynamics),
    )


def course(point: Point, steps: NDArray[np.int64], supplied: Supplied) -> Course:
    return course_of(world_at(point, supplied), Dynamics(point["mobility"], point["memory"], point["steps"]), steps)


def is_frozen(point: Point) -> bool:
    """Tell whether the run comes, within its horizon, to a state short of ubiquity that can never change."""
    world, dynamics = world_at(point, {}), Dynamics(point["mobility"], point["memory"], point["steps"])
    converted, _, _, computed = outcomes(world, Runs.of(dynamics))[0, :4].tolist()
    return converted < world.graph.size and computed < dynamics.steps
