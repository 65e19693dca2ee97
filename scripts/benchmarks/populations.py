"""Configurations and grids drawn at random, each with so many real runs that its true crossing is known."""

from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from tipping_core.errors import InputError
from tipping_core.values import clean, head_count

FILES = (nx.karate_club_graph, nx.les_miserables_graph, nx.florentine_families_graph, nx.davis_southern_women_graph)
TOPOLOGIES = ("lattice", "smallworld", "scalefree", "random", "complete", "communities", "hubs", "file", "file")
RULES = {
    "update": ["proportional"],
    "move": ["jump", "seek"],
    "holdouts": [0.02, 0.1, 0.2],
    "entrenched": [0.2, 1],
    "fatigue": [0.001, 0.02],
}


def random_keys(rng: np.random.Generator, folder: Path) -> list[str]:
    keys = {"topology": rng.choice(TOPOLOGIES)}
    if keys["topology"] == "file":
        make = FILES[rng.integers(len(FILES))]
        keys["path"] = folder / f"{make.__name__}.graphml"
        nx.write_graphml(nx.Graph(make().edges), keys["path"])
    else:
        keys["N"] = rng.choice([4, 5, 6, 8, 10, 10, 15, 20, 30]) ** 2
    if keys["topology"] == "lattice":
        keys |= {"torus": rng.choice(["true", "false"]), "moore": rng.choice(["true", "false"])}
    if keys["topology"] in ("smallworld", "scalefree", "random", "communities"):
        keys["k"] = rng.choice([2, 4, 6, 10])
    if keys["topology"] in ("smallworld", "communities"):
        keys["p"] = rng.choice([0.02, 0.1, 0.4])
    keys["placement"] = rng.choice(["exact", "rounded", "random", "degree", "periphery", "cluster"])
    keys |= {"m": rng.choice([0, 0, 0.01, 0.05, 0.2, 0.7]), "M": rng.choice([0, 1, 5, 20])}
    keys |= {"steps": rng.choice([10, 50, 200])}
    keys |= {rule: rng.choice(values) for rule, values in RULES.items() if rng.random() < 0.12}
    return [f"{key}={value}" for key, value in keys.items()]


def random_grid(rng: np.random.Generator, near: float) -> tuple[str, dict[float, int]]:
    """The kind of grid, and the trials at each f. An uneven one is a coarse sweep with a finer one around `near`."""

    def even(start: float, stop: float, gap: float) -> dict[float, int]:
        trials = int(rng.choice([1, 2, 3, 5, 10, 20, 50]))
        return {clean(f): trials for f in np.arange(start, stop + 1e-9, gap).tolist()}

    kind = str(rng.choice(["default", "coarse", "uneven", "irregular"]))
    if kind == "default":
        return kind, even(0.01, 0.5, 0.01)
    if kind == "irregular":
        return kind, {f: int(rng.integers(1, 51)) for f in rng.uniform(0, 0.7, rng.integers(8, 30)).round(3).tolist()}
    coarse = even(rng.choice([0, 0.01, 0.02]), 0.7, rng.choice([0.02, 0.05, 0.1]))
    middle = round(near + rng.uniform(-0.03, 0.03), 2)
    fine = even(max(middle - 0.05, 0), middle + 0.05, rng.choice([0.005, 0.01])) if kind == "uneven" else {}
    return kind, fine | {f: max(trials, fine.get(f, 0)) for f, trials in coarse.items()}


class Population:
    """Real runs at each number of influencers: `many` wherever a run may fall on either side of the level."""

    def __init__(self, keys: list[str], many: int) -> None:
        request = read_request(Invocation.typed([*keys, "f=0", "seed=2"]))
        self.keys, self._model, self._point, self._many = keys, request.model, request.points.drop("trials"), many
        self.size = self._point["N"][0]
        self.most = self.size * 3 // 4
        self._runs: dict[int, pl.DataFrame] = {}

    def _simulate(self, count: int, trials: range) -> pl.DataFrame:
        point = self._point.with_columns(f=clean(count / self.size))
        batch = point.join(pl.DataFrame({"trial": trials}), how="cross")
        return self._model.outputs(list(self._model.run(batch)))

    def outcomes(self, count: int, chance: float | None = None) -> np.ndarray:
        """Each run's adoption; or, given a chance to aim at, whether it finished."""
        if count not in self._runs:
            self._runs[count] = self._simulate(count, range(self._many // 10))
        runs = self._runs[count]
        values = (runs["adoption"] if chance is None else runs["ttu"].is_not_null()).cast(pl.Float64).to_numpy()
        if len(runs) < self._many and abs(values.mean() - (chance or 0.5)) < 1.5 * values.std():
            self._runs[count] = pl.concat([runs, self._simulate(count, range(len(runs), self._many))])
            return self.outcomes(count, chance)
        return values

    def truth(self, chance: float | None = None) -> float | None:
        """Where the means cross, read between two neighbouring numbers of influencers."""
        level, counts = chance or 0.5, sorted({0, self.most, *self._runs})
        while True:
            outcomes = [self.outcomes(count, chance) for count in counts]
            means = isotonic_regression([each.mean() for each in outcomes], weights=list(map(len, outcomes))).x
            if (above := int(np.searchsorted(means, level - 1e-12))) in (0, len(counts)):
                return None
            pair = counts[above - 1 : above + 1]
            if pair[1] - pair[0] == 1:
                return float(np.interp(level, means[above - 1 : above + 1], pair)) / self.size
            counts.insert(above, sum(pair) // 2)

    def sweep(self, grid: dict[float, int], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The f and the adoption of each run of one sweep."""
        drawn = [rng.choice(self.outcomes(head_count(f, self.size)), trials) for f, trials in grid.items()]
        return np.repeat(list(grid), list(grid.values())), np.concatenate(drawn)


def random_case(rng: np.random.Generator, folder: Path, many: int) -> tuple[Population, str, dict[float, int]]:
    """Drawn again if the keys are refused, or if the crossing does not lie inside the grid."""
    while True:
        try:
            population = Population(random_keys(rng, folder), many)
        except InputError:
            continue
        if (truth := population.truth()) is not None:
            kind, grid = random_grid(rng, truth)
            counts = [head_count(f, population.size) for f in grid]
            if min(counts) < truth * population.size <= max(counts):
                for count in counts:
                    population.outcomes(count)
                return population, kind, grid
