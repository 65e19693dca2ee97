"""The kernel against plain numba, Mesa and NDlib: ratios of CPU time, on one core, on the same runs.

With --beside, another checkout's kernel takes its turn on each world too, and must give the same outcomes.
Networks and placements are drawn beforehand, and shared. Mesa and NDlib need `pip install ".[peers]"`.
"""

import argparse
import importlib.util
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import numpy as np
import plain_numba
import polars as pl
from processes import Simulator, checkout
from scipy.stats import ttest_rel

from tipping_analysis.report.terminal import print_table
from tipping_core.models.tipping.simulation import Runs, outcomes
from tipping_core.models.tipping.world import Dynamics, World, draw_world
from tipping_core.networks.keys import Network

NETWORKS = (
    *(Network("lattice", 225, torus, moore) for torus in (False, True) for moore in (False, True)),
    *(Network("smallworld", 225, k=k, p=0.1) for k in (2, 4, 6, 8)),
)
HUBS = tuple(Network("scalefree", 225, k=k) for k in (4, 8, 16))
FEW = 0.02, 0.05, 0.1


@dataclass(frozen=True)
class Regime:
    """By default, the grid of the TTU study."""

    size: int = 225
    fractions: tuple[float, ...] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    mobilities: tuple[float, ...] = (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75)
    memories: tuple[int, ...] = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30)
    steps: int = 1000
    runs: int = 10
    networks: tuple[Network, ...] = NETWORKS
    as_swept: bool = False
    """Whether a world gets one m with every M, as in a sweep, or else configurations at random."""
    ordered: bool = False

    @property
    def worlds_a_round(self) -> int:
        return len(self.fractions) * (len(self.mobilities) if self.as_swept else 1)


AS_RUN = Regime(
    mobilities=(0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    memories=(3, 5, 7, 9, 10, 15, 20, 25, 30),
    as_swept=True,
    ordered=True,
)
REGIMES = {
    "the TTU grid, as swept": Regime(as_swept=True),
    "the TTU grid, shuffled": Regime(),
    "static (m = 0)": Regime(mobilities=(0,)),
    "slow (m = 0.05)": Regime(mobilities=(0.05,)),
    "fast (m = 0.75)": Regime(mobilities=(0.75,)),
    "short memory (M = 0)": Regime(memories=(0,)),
    "long memory (M = 30)": Regime(memories=(30,)),
    "N = 100": Regime(size=100),
    "N = 1,600": Regime(size=1600),
    "tips at once (f = 0.9)": Regime(fractions=(0.9,)),
    "never tips (f = 0.02)": Regime(fractions=(0.02,), mobilities=Regime.mobilities[1:]),
    "one run in each world": Regime(runs=1),
    "one slow run, N = 10,000": Regime(10_000, FEW, (0.05,), steps=200, runs=1),
    "ten slow runs, N = 10,000": Regime(10_000, FEW, (0.05,), steps=200, as_swept=True),
    "two memories": Regime(memories=(0, 5), as_swept=True),
    "great hubs, N = 5,000": Regime(5000, FEW, (0.05, 0.5), steps=100, networks=HUBS, as_swept=True),
    "few moves, N = 40,000": Regime(40_000, (0.01, 0.02), (0.01,), (0, 2, 5, 10), steps=100, as_swept=True),
    "ordered, the authors' grid": AS_RUN,
    "ordered, its mobile part": replace(AS_RUN, mobilities=AS_RUN.mobilities[1:]),
    "ordered, one run in each world": replace(AS_RUN, as_swept=False, runs=1),
}


def timed(function: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    began = time.thread_time()
    result = function()
    return time.thread_time() - began, result[:, :3]


def ours(world: World, runs: Runs) -> tuple[float, np.ndarray]:
    return timed(lambda: outcomes(world, runs))


def plain(world: World, runs: Runs) -> tuple[float, np.ndarray]:
    return timed(lambda: plain_numba.run_all(*world.graph, world.influencers, *runs, world.in_turn))


def peer(function: Callable[..., tuple[int, int, int]]) -> Simulator:
    seeds = iter(range(10**9))

    def simulate(world: World, runs: Runs) -> tuple[float, np.ndarray]:
        graph, placed = nx.empty_graph(world.graph.size), world.influencers.tolist()
        graph.add_edges_from(world.graph.edges().tolist())
        each = list(zip(*(column.tolist() for column in runs), strict=True))
        return timed(lambda: np.array([function(graph, placed, *run, next(seeds)) for run in each]))

    return simulate


def sample(regime: Regime) -> Iterator[tuple[World, Runs]]:
    """Every f in turn, since cost depends on that most, and the rest at random."""
    rng = np.random.default_rng(0)
    for trial in range(10**9):
        network = replace(regime.networks[rng.integers(len(regime.networks))], N=regime.size)
        rules = {"schedule": "ordered"} if regime.ordered else {}
        world = draw_world(network, "rounded", regime.fractions[trial % len(regime.fractions)], 0, trial, rules)
        draws = [rng.choice(levels, regime.runs) for levels in (regime.mobilities, regime.memories)]
        if regime.as_swept:
            mobility = regime.mobilities[trial // len(regime.fractions) % len(regime.mobilities)]
            draws = [[mobility] * len(regime.memories), regime.memories]
        yield world, Runs.of(*(Dynamics(*draw, regime.steps) for draw in zip(*draws, strict=True)))


def check_outcomes(name: str, other: Simulator, ordered: bool = False) -> None:
    """Static runs have no chance in them, and must be equal. Mobile ones must agree on average."""
    regime, means = Regime(size=100, fractions=(0.2, 0.3), mobilities=(0, 0.1, 0.5), steps=40, ordered=ordered), []
    for _, (world, runs) in zip(range(60), sample(regime), strict=False):
        both = [simulate(world, runs)[1] for simulate in (ours, other)]
        assert np.array_equal(*(each[runs.mobility == 0] for each in both)), f"{name} differs on a static run"
        means.append([each.mean(axis=0) for each in both])
    least = ttest_rel(*np.moveaxis(means, 1, 0)).pvalue.min()
    assert least > 0.001, f"{name} differs on mobile runs (p = {least:.2g})"
    print(f"{name}: static runs are equal, and mobile ones agree (least p of three paired tests: {least:.2f})")


def interval(theirs: np.ndarray, own: np.ndarray) -> str:
    """The ratio of two sums over rounds, with a 95% bootstrap interval."""
    picks = np.random.default_rng(0).integers(len(own), size=(1000, len(own)))
    values = [theirs.sum() / own.sum(), *np.quantile(theirs[picks].sum(1) / own[picks].sum(1), [0.025, 0.975])]
    return "{}× ({} to {})".format(*(f"{each:,.{0 if each > 100 else 1 if each > 3 else 2}f}" for each in values))


def ratios(regime: Regime, other: Simulator, budget: float, beside: Simulator | None) -> list[str]:
    """Its time over ours. Given another checkout, also its time over that one's, and that one's over ours."""
    seconds, rounds, spent = [], regime.worlds_a_round, 0.0
    for world, runs in sample(regime):
        theirs = other(world, runs)[0]
        # The other simulator has just pushed our code out of the processor's caches. A run of no steps fetches it.
        ours(world, Runs.of(Dynamics(0, 0, 0)))
        own, result = ours(world, runs)
        second, same = beside(world, runs) if beside else (0, result)
        assert np.array_equal(result, same), f"the other checkout differs in {world.identity}"
        seconds.append((theirs, own, second))
        spent += theirs + own + second
        if len(seconds) % rounds == 0 and len(seconds) >= 3 * rounds and spent > budget:
            break
    theirs, own, second = np.reshape(seconds, (-1, rounds, 3)).sum(axis=1).T
    return [interval(theirs, own), *([interval(theirs, second), interval(second, own)] if beside else [])]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3, help="the least time to spend on each ratio")
    parser.add_argument("--no-peers", action="store_true", help="only plain numba, which is much quicker")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="also measure that checkout's kernel, in turns")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the regimes whose names have this text")
    flags = parser.parse_args()
    others = {"plain numba": plain}
    if not flags.no_peers and importlib.util.find_spec("mesa") and importlib.util.find_spec("ndlib"):
        import peers

        others |= {"Mesa": peer(peers.in_mesa), "NDlib": peer(peers.in_ndlib)}
    plain_numba.seed(0)
    for name, other in others.items():
        check_outcomes(name, other)
    check_outcomes("plain numba, ordered", plain, ordered=True)
    beside, lines = checkout(flags.beside) if flags.beside else None, []
    for title in [title for title in REGIMES if flags.only in title]:
        line = {"regime": title}
        for name, other in others.items():
            # The peers are written for the default schedule alone, as another checkout may be.
            if (regime := REGIMES[title]).ordered and other is not plain:
                continue
            found = ratios(regime, other, flags.seconds, beside if other is plain and not regime.ordered else None)
            line |= zip((name, "plain numba / checkout", "checkout / ours"), found, strict=False)
        lines.append(line)
    print_table(pl.DataFrame(lines))
