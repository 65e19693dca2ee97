"""What a step, a move and a switch cost: a least-squares fit of each call's CPU time to its counts.

The worlds are from the TTU grid. Each is run with every M at once, in lanes, and with one M alone.
"""

import argparse
import time
from itertools import islice

import numpy as np
import polars as pl
from kernel import Regime, sample
from scipy.optimize import nnls

from tipping_analysis.report.terminal import print_table
from tipping_core.models.tipping.simulation import Runs, outcomes
from tipping_core.models.tipping.world import World


def counted(world: World, runs: Runs, in_lanes: bool) -> dict[str, float]:
    """Moves are counted by their expectation."""
    began = time.thread_time()
    found = outcomes(world, runs, in_lanes)
    seconds, steps = time.thread_time() - began, found[:, 3]
    return {
        "seconds": seconds,
        "a call": 1,
        **({"a step, shared by the lanes": steps.max()} if in_lanes else {}),
        "a step of one run": steps.sum(),
        "a move": steps.max() * runs.mobility[0] * len(world.influencers),
        "a switch": found[:, 2].sum(),
    }


def fit(calls: pl.DataFrame) -> None:
    seconds, counts = calls["seconds"].to_numpy(), calls.drop("seconds").to_numpy().astype(float)
    # Noise grows with the time taken. Unweighted, long calls would hide what a call itself costs.
    costs, _ = nnls(counts / np.sqrt(seconds)[:, None], np.sqrt(seconds))
    shares = costs * counts.sum(axis=0) / (counts @ costs).sum()
    each, share = [f"{cost * 1e9:,.0f} ns" for cost in costs], [f"{part:.0%}" for part in shares]
    print_table(pl.DataFrame({"what": calls.columns[1:], "each": each, "share": share}))
    print(f"The fit explains {1 - np.var(seconds - counts @ costs) / np.var(seconds):.0%} of the variance.\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=9000)
    worlds = list(islice(sample(Regime(as_swept=True)), parser.parse_args().worlds))
    for in_lanes in True, False:
        outcomes(*worlds[0], in_lanes)  # Loading the code must not count.
    rng, together, alone = np.random.default_rng(0), [], []
    for world, runs in worlds:
        one = rng.integers(len(runs.steps), size=1)
        together.append(counted(world, runs, True))
        alone.append(counted(world, Runs(*(column[one] for column in runs)), False))
    for title, calls in ("Ten memories in lanes:", together), ("One run alone:", alone):
        print(title)
        fit(pl.DataFrame(calls))
