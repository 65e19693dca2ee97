"""The compiled loop for runs with mechanisms. It is compiled once, for all their combinations.

The paper's model never comes here. It has its own loop in kernel.py, whose parts are reused.
"""

from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit, signs
from tipping_core.compiling import compiled, inlined
from tipping_core.declaration import NEVER
from tipping_core.models.tipping.kernel import observe, ordinary_neighbour
from tipping_core.models.tipping.mechanism import COUNTS, FIXED, FREE, Run
from tipping_core.models.tipping.mechanisms import MECHANISMS
from tipping_core.models.tipping.population import Population, flip, populate, propagate, restore, swap
from tipping_core.models.tipping.world import World
from tipping_core.networks.graph import Nodes
from tipping_core.streams import coins, open_stream

Switched = tuple[tuple[bool, Any], ...]
"""For each mechanism: whether it is on, and its arrays."""


def set_up(world: World, people: Population) -> tuple[Run, Switched]:
    company = people._replace(**{name: np.empty_like(getattr(people, name)) for name in ("seen", "ring", "total")})
    by_agent: list[Any] = [np.empty(len(people.state), kind) for kind in (np.int8, np.bool_, np.uint32, np.uint32)]
    run = Run(world.graph, people, company, *by_agent, open_stream(world.identity, "moves"), np.zeros(1, COUNTS))  # type: ignore[call-arg]
    return run, tuple((mechanism.is_on(world), mechanism.arrays(world)) for mechanism in MECHANISMS)


@inlined
def _nothing(mechanisms: Switched, run: Run, mover: int) -> int:
    return mover


def _link(earlier: Any, index: int, phase: Any, name: str) -> Any:
    def each(mechanisms: Switched, run: Run, unused: int) -> int:
        earlier(mechanisms, run, unused)
        if mechanisms[index][0]:
            phase(mechanisms[index][1], run)
        return unused

    def first_partner(mechanisms: Switched, run: Run, mover: int) -> int:
        found = earlier(mechanisms, run, mover)
        return phase(mechanisms[index][1], run, mover) if found == mover and mechanisms[index][0] else found

    def first_update(mechanisms: Switched, run: Run, done: bool) -> bool:
        return earlier(mechanisms, run, done) or (mechanisms[index][0] and phase(mechanisms[index][1], run))

    chains: dict[str, Any] = {"partner": first_partner, "update": first_update}
    return inlined(chains.get(name, each))


def _chained(name: str) -> Any:
    """One function that gives each mechanism that is on its turn in this phase."""
    chain = _nothing
    for index, mechanism in enumerate(MECHANISMS):
        if phase := getattr(mechanism, name):
            chain = _link(chain, index, phase, name)
    return chain


_start, _prepare, _partner, _update = map(_chained, ("start", "prepare", "partner", "update"))


@inlined
def _assign_roles(run: Run, influencers: int) -> None:
    size, counts = len(run.people.occupant), run.counts[0]
    for agent in range(len(run.stance)):
        run.stance[agent], run.tired[agent] = FREE if agent < size - influencers else FIXED, False
        run.company.total[agent] = run.company.seen[agent] = 0
    for agent in range(size - influencers):
        run.ordinary[agent] = agent
    for turn in range(influencers):
        run.active[turn] = run.people.first + turn
    counts["active"] = counts["converted"] = influencers
    counts["goal"] = size
    counts["step"] = counts["pending"] = counts["switches"] = 0


@inlined
def move(mechanisms: Switched, run: Run, mobility: float) -> None:
    active, pending = run.counts[0]["active"], uint64(run.counts[0]["pending"])
    for start in range(0, active, BLOCK):
        movers = coins(run.moves, min(BLOCK, active - start), mobility)
        while movers:
            mover = uint64(run.active[uint64(start) + lowest_bit(movers)])
            movers &= movers - uint64(1)
            displaced = _partner(mechanisms, run, mover)
            if displaced == mover:
                displaced = ordinary_neighbour(run.graph, run.people, mover, run.moves, run.tired)
            pending = swap(run.people, mover, displaced, pending)
    propagate(run.graph, run.people, pending)
    run.counts[0]["restless"] |= active > 0 and mobility > 0


@inlined
def observe_all(run: Run, memory: int) -> None:
    step, graph, agents = run.counts[0]["step"], run.graph, len(run.people.state)
    row, full = (step - 1) % (memory + 1), step > memory + 1
    observe(run.people, agents, row, full)
    if run.counts[0]["heeds_company"]:
        for node in range(len(run.people.occupant)):
            run.company.seen[run.people.occupant[node]] = graph.offsets[node + 1] - graph.offsets[node]
        observe(run.company, agents, row, full)


@inlined
def update_by_majority(run: Run) -> None:
    people = run.people
    switches = gain = 0
    for start in range(0, len(people.state), BLOCK):
        more_ones, more_zeros = signs(people.total, uint64(start))
        converted, _ = signs(people.state, uint64(start))
        free, entrenched = signs(run.stance, uint64(start))
        switching = (more_ones & ~converted & (free | entrenched)) | (more_zeros & converted & free)
        while switching:
            gain += flip(people, uint64(start) + lowest_bit(switching), uint64(switches))
            switching &= switching - uint64(1)
            switches += 1
    run.counts[0]["pending"] = switches
    run.counts[0]["converted"] += gain


@compiled
def run_all(
    run: Run,
    mechanisms: Switched,
    influencers: Nodes,
    mobilities: NDArray[np.float64],
    memories: NDArray[np.int64],
    horizons: NDArray[np.int64],
    history: NDArray[np.int64],
) -> NDArray[np.int64]:
    """Returns what kernel.run does."""
    outcomes, counts, key = np.empty((len(mobilities), 4), np.int64), run.counts[0], run.moves[0]
    size, beginning = len(run.people.occupant), populate(run.graph, run.people, influencers)
    for index in range(len(mobilities)):
        run.moves[0], last_change = key, 0
        restore(run.people, beginning)
        _assign_roles(run, len(influencers))
        _start(mechanisms, run, 0)
        ttu = 0 if counts["converted"] == counts["goal"] else NEVER
        while counts["converted"] < size and counts["step"] < horizons[index]:
            counts["step"] += 1
            counts["restless"] = False
            _prepare(mechanisms, run, 0)
            move(mechanisms, run, mobilities[index])
            observe_all(run, memories[index])
            if not _update(mechanisms, run, False):
                update_by_majority(run)
            step = counts["step"]
            counts["switches"] += counts["pending"]
            if ttu == NEVER and counts["converted"] == counts["goal"]:
                ttu = step
            if len(history):
                history[step] = counts["converted"]
            last_change = step if counts["pending"] or counts["restless"] else last_change
            if step - last_change > memories[index]:
                break
        outcomes[index, 0], outcomes[index, 1] = counts["converted"], ttu
        outcomes[index, 2], outcomes[index, 3] = counts["switches"], counts["step"]
    return outcomes
