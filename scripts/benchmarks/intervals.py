"""Measure how often the 95% intervals hold a high-precision answer, and what a search saves, by simulation."""

import argparse

import numpy as np
import polars as pl
from rich.progress import track

from analysis.bootstrap import Samples
from analysis.search import Goal, Search, in_whole_influencers
from analysis.thresholds import Threshold, crossing_threshold, logistic_threshold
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
PRECISION = 0.002


def simulated(keys: str) -> pl.DataFrame:
    request = read_request(Invocation(keys.split()))
    missing = find_missing(*align(pl.DataFrame(), request.points, request.model.defaults))
    batch = missing.batch(0, len(missing))
    return batch.hstack(request.model.outputs(list(request.model.run(batch))))


def samples(runs: pl.DataFrame) -> Samples:
    return Samples.of(runs["f"].to_numpy(), runs["adoption"].to_numpy())


def coverage(found: list[Threshold], truth: float) -> str:
    held = [each.f_star is not None and each.f_star_low <= truth <= each.f_star_high for each in found]
    return f"{np.mean(held):.1%}"


def logistic_coverage(keys: str, sweeps: int) -> dict[str, object]:
    truth = samples(simulated(f"{keys} seed=1 trials=2000"))
    fitted, crossing = logistic_threshold(truth).f_star, crossing_threshold(truth).f_star
    runs = simulated(f"{keys} trials={20 * sweeps}")
    line = {"configuration": keys, "f*": round(fitted, 4), "means cross at": round(crossing, 4)}
    for trials in 1, 2, 5, 20:
        parts = runs.filter(pl.col("trial") < trials * sweeps).group_by(pl.col("trial") // trials)
        found = [logistic_threshold(samples(part)) for _, part in parts]
        line[f"{trials} trials"] = f"{coverage(found, fitted)} ({coverage(found, crossing)})"
    return line


class Population:
    """Many real runs at each number of influencers. Sweeps draw from them, so the true crossing is known exactly."""

    def __init__(self, keys: str, trials: int = 400) -> None:
        self.size = read_request(Invocation(keys.split())).points["N"][0]
        self.most = self.size * 7 // 10
        runs = simulated(f"{keys} f=range(0,0.7001,{1 / self.size}) seed=2 trials={trials}").sort("f")
        self.adoption = runs["adoption"].to_numpy().reshape(-1, trials)
        self.rng = np.random.default_rng(0)

    def outcomes(self, goal: Goal) -> np.ndarray:
        return self.adoption if goal.chance is None else (self.adoption == 1).astype(float)

    def estimate(self, values: dict[int, np.ndarray], goal: Goal) -> Threshold:
        return crossing_threshold(self.samples(values), 1 / self.size, goal.level)

    def samples(self, values: dict[int, np.ndarray]) -> Samples:
        f = np.repeat(list(values), [len(each) for each in values.values()]) / self.size
        return Samples.of(f, np.concatenate(list(values.values())))

    def truth(self, goal: Goal) -> Threshold:
        return self.estimate(dict(enumerate(self.outcomes(goal))), goal)

    def grid(self, trials: int, goal: Goal) -> Threshold:
        counts = [round(f * self.size / 100) for f in range(1, 51)]
        return self.estimate({count: self.rng.choice(self.adoption[count], trials) for count in counts}, goal)

    def search(self, goal: Goal) -> tuple[Threshold, int]:
        search, values, outcomes = Search(goal, self.size, self.most), {}, self.outcomes(goal)
        while search.answer is None:
            for count, trials in search.trials.items():
                had = values.get(count, [])
                values[count] = np.append(had, self.rng.choice(outcomes[count], trials - len(had)))
            search.advance(self.samples(values))
        return search.answer, sum(search.trials.values())


def half_width(found: list[Threshold]) -> float:
    return float(np.median([(each.f_star_high - each.f_star_low) / 2 for each in found]))


def search_coverage(keys: str, sweeps: int) -> dict[str, object]:
    population, goal = Population(keys), Goal(PRECISION, 50_000)
    truth = population.truth(goal).f_star
    found, runs = zip(*(population.search(goal) for _ in range(sweeps)), strict=True)
    # The even grid of 50 f, given just enough trials for the same half-width; or 1,000, if none are enough.
    trials = 5
    while trials < 1000 and half_width([population.grid(trials, goal) for _ in range(9)]) > PRECISION:
        trials = min(round(trials * 1.2), 1000)
    line = {
        "configuration": keys,
        "grid of 20 trials": coverage([population.grid(20, goal) for _ in range(sweeps)], truth),
        "search": coverage(found, truth),
        "its runs": round(np.mean(runs)),
        "the grid's runs": f"{50 * trials:,}" + " or more" * (trials == 1000),
        "saving": f"{50 * trials / np.mean(runs):.0f}×",
    }
    goal = Goal(0.005, 50_000, chance=0.9)
    if (truth := in_whole_influencers(population.truth(goal), population.size).f_star) is not None:
        solved = [in_whole_influencers(population.search(goal)[0], population.size) for _ in range(sweeps // 2)]
        line["solve"] = coverage(solved, truth)
    return line


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["logistic", "search"])
    parser.add_argument("--sweeps", type=int, default=400, help="independent sweeps for each figure")
    flags = parser.parse_args()
    measure = logistic_coverage if flags.what == "logistic" else search_coverage
    print_table(pl.DataFrame([measure(keys, flags.sweeps) for keys in track(CONFIGURATIONS, "Simulating")]))
