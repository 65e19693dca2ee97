"""The kernel against plain numba, on one core, on a random sample of the TTU study's grid."""

import time

import numpy as np
import plain_numba

from tipping_core.parameters import Dynamics, Network
from tipping_core.simulation import Runs, outcomes
from tipping_core.world import draw_world

NETWORKS = [Network("lattice", 225, torus, moore) for torus in (False, True) for moore in (False, True)]
NETWORKS += [Network("smallworld", 225, k=k, p=0.1) for k in (2, 4, 6, 8)]

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    seconds = np.zeros((5001, 2))
    for trial in range(len(seconds)):
        world = draw_world(NETWORKS[rng.integers(8)], "rounded", rng.integers(1, 10) / 10, 0, trial)
        mobility = rng.choice([0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75])
        memory = rng.choice([0, 1, 2, 3, 5, 7, 10, 15, 20, 30])
        runs = Runs.of(Dynamics(mobility, memory, 1000))
        began = time.process_time()
        outcomes(world, runs)
        between = time.process_time()
        plain_numba.run(*world.graph, world.influencers, mobility, memory, 1000)
        seconds[trial] = between - began, time.process_time() - between
    ours, plain = seconds[1:].sum(axis=0)  # The first run compiles.
    print(f"kernel {ours:.2f} s, plain numba {plain:.2f} s: {plain / ours:.1f}×")
