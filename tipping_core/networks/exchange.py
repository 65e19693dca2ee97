"""`exchange` improves a set of recruits by swapping them one at a time, and runs the whole cascade for each swap."""

import numpy as np

from tipping_core.compiling import compiled
from tipping_core.networks.cascade import Cascade, Mask, Numbers, spread
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience
from tipping_core.streams import Stream, below, uniform

_LOSS = 0.1
"""The chance that an exchange is kept though it converts one person fewer."""


def exchange(cascade: Cascade, start: Nodes, goal: int, rounds: int, tries: int, stream: Stream) -> Nodes:
    """Drop someone whenever the goal is met. Otherwise swap a recruit for someone whom the rest do not convert."""
    chosen, fixed = np.concatenate([cascade.given, start[cascade.is_open[start]]]), len(cascade.given)
    return _exchange(cascade.audience, cascade.needs, cascade.is_open, chosen, fixed, goal, rounds, tries, stream)


@compiled
def _exchange(
    audience: Audience,
    needs: Numbers,
    is_open: Mask,
    chosen: Nodes,
    fixed: int,
    goal: int,
    rounds: int,
    tries: int,
    stream: Stream,
) -> Nodes:
    lacks, queue = np.empty_like(needs), np.empty(len(needs), np.uint32)
    best, count = chosen.copy(), len(chosen)
    converted = spread(audience, needs, chosen, rounds, lacks, queue)
    for _ in range(tries):
        if converted >= goal:
            best = chosen[:count].copy()
        if count == fixed:
            break
        place, last = fixed + np.int64(below(stream, count - fixed)), count - 1
        leaver, chosen[place] = chosen[place], chosen[last]
        without = spread(audience, needs, chosen[:last], rounds, lacks, queue)
        if converted >= goal:
            count, converted = last, without
            continue
        chosen[last] = below(stream, len(needs))
        while chosen[last] != leaver and (lacks[chosen[last]] <= 0 or not is_open[chosen[last]]):
            chosen[last] = below(stream, len(needs))
        after = spread(audience, needs, chosen[:count], rounds, lacks, queue)
        if after >= converted or uniform(stream) < _LOSS ** (converted - after):
            converted = after
        else:
            chosen[last] = leaver
    return best
