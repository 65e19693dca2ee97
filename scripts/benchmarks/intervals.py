"""Measure how often the 95% intervals hold a high-precision answer, by simulating many sweeps."""

import argparse

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from analysis.bootstrap import Samples
from analysis.thresholds import logistic_threshold
from sweeps.compose import Invocation
from sweeps.plan import find_missing
from sweeps.request import read_request
from sweeps.schema import align
from sweeps.terminal import print_table

CONFIGURATIONS = [
    "topology=lattice m=0",
    "topology=lattice m=0.05",
    "topology=smallworld m=0",
    "topology=smallworld m=0.05",
    "topology=lattice moore=true m=0.25 placement=rounded",
    "topology=smallworld N=400 m=0.1 M=0",
]


def simulated(keys: str) -> pl.DataFrame:
    request = read_request(Invocation(keys.split()))
    missing = find_missing(*align(pl.DataFrame(), request.points, request.model.defaults))
    batch = missing.batch(0, len(missing))
    return batch.hstack(request.model.outputs(list(request.model.run(batch))))


def samples(runs: pl.DataFrame) -> Samples:
    return Samples.of(runs["f"].to_numpy(), runs["adoption"].to_numpy())


def threshold_coverage(sweeps: int) -> pl.DataFrame:
    lines = []
    for keys in CONFIGURATIONS:
        truth = samples(simulated(f"{keys} seed=1 trials=2000"))
        fitted = logistic_threshold(truth).f_star
        crossing = float(np.interp(0.5, isotonic_regression(truth.means).x, truth.f))
        runs = simulated(f"{keys} trials={20 * sweeps}")
        line = {"configuration": keys, "f*": round(fitted, 4), "means cross at": round(crossing, 4)}
        for trials in 1, 2, 5, 20:
            parts = runs.filter(pl.col("trial") < trials * sweeps).group_by(pl.col("trial") // trials)
            found = [logistic_threshold(samples(part)) for _, part in parts]
            shares = [
                np.mean([each.why is None and each.f_star_low <= target <= each.f_star_high for each in found])
                for target in (fitted, crossing)
            ]
            line[f"{trials} trials"] = "{:.1%} ({:.1%})".format(*shares)
        lines.append(line)
    return pl.DataFrame(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=400, help="independent sweeps for each figure")
    print_table(threshold_coverage(parser.parse_args().sweeps))
