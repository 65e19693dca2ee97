"""Each of the paper's eight claims, and one of ours, has its runs, its criterion, and the effects that decide it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from tipping_analysis.columns import parameters
from tipping_analysis.estimates.crossing import crossing
from tipping_analysis.estimates.estimators import HALF
from tipping_analysis.estimates.survival import restricted, wilson
from tipping_analysis.paper.names import NETWORK, TIPPING
from tipping_analysis.paper.verdicts import POSITIVE, Effect, Region, measure

Runs = pl.DataFrame
Statistic = Callable[[Runs], float]

Keys = dict[str, Any]

COMMON: Keys = {
    "placement": "rounded",
    "topology": ["lattice", "smallworld"],
    "f": [count / 100 for count in range(61)],
    "trials": 100,
    "seed": 1,
}
"""Seed 1 makes these runs independent of the four studies'."""

_EIGHT: Keys = {"torus": [False, True], "moore": [False, True], "k": [2, 4, 6, 8]}
_TOPOLOGIES = ("lattice", "smallworld")
_ALIKE: Region = (0.8, 1.25)
_BELOW_ONE: Region = (-math.inf, 1)
_ABOVE_ONE: Region = (1, math.inf)
_CLOCKS = ((0.03, 19), (0.12, 4), (0.12, 39), (0.48, 9))
"""Two pairs of m and M. In each, m differs fourfold and m·(M + 1) does not. The four studies use none of them."""


def f_star(**where: Any) -> Statistic:
    def statistic(runs: Runs) -> float:
        means = (runs.filter(**where) if where else runs).group_by("f").agg(pl.mean("adoption")).sort("f")
        return crossing(means["f"].to_numpy(), means["adoption"].to_numpy(), np.ones(len(means)), HALF)

    return statistic


def mean(outcome: pl.Expr, **where: Any) -> Statistic:
    return lambda runs: runs.filter(**where).select(outcome.mean()).item()


def ratio(top: Statistic, bottom: Statistic) -> Statistic:
    return lambda runs: top(runs) / bottom(runs)


def difference(left: Statistic, right: Statistic) -> Statistic:
    return lambda runs: left(runs) - right(runs)


def _networks(runs: Runs) -> list[Runs]:
    return runs.partition_by([name for name in NETWORK if name in runs])


def a_quarter(static: Runs, mobile: Runs) -> Iterator[Effect]:
    def average(runs: Runs) -> float:
        return float(np.mean([f_star()(network) for network in _networks(runs)]))

    yield measure("f* at m=0, mean of 8 networks", static, average, (0.2, 0.3))
    for (topology, steps), runs in mobile.partition_by("topology", "steps", as_dict=True).items():
        cut = ratio(f_star(mobility=0), f_star(mobility=0.05))
        yield measure(f"f*(m=0) / f*(m=0.05), {topology}, {steps:,} steps", runs, cut, (10**0.5, math.inf))


def time_for_memory(short: Runs, long: Runs) -> Iterator[Effect]:
    for topology in _TOPOLOGIES:
        runs = pl.concat([short, long], how="diagonal").filter(topology=topology)
        yield measure(f"ratio of the two f*, {topology}", runs, ratio(f_star(memory=0), f_star(memory=10)), _ALIKE)


def density(runs: Runs) -> Iterator[Effect]:
    def slope(part: Runs) -> float:
        pairs = [(network["degree"].mean(), f_star()(network)) for network in _networks(part)]
        degrees, thresholds = np.array(pairs).T
        return float(np.polyfit(degrees, thresholds, 1)[0])

    for (topology, mobility), part in runs.partition_by("topology", "mobility", as_dict=True).items():
        yield measure(f"slope of f* on degree, {topology}, m={mobility}", part, slope, POSITIVE)


def edges(runs: Runs) -> Iterator[Effect]:
    runs = runs.with_columns(dense=pl.col("degree") > 6)
    slowdown = ratio(mean(restricted(TIPPING), dense=True), mean(restricted(TIPPING), dense=False))
    for (topology, f, memory), part in runs.partition_by("topology", "f", "memory", as_dict=True).items():
        region = _ABOVE_ONE if (f, memory) == (0.1, 30) else _BELOW_ONE
        yield measure(f"TTU dense / sparse, {topology}, f={f} M={memory}", part, slowdown, region)


def always(static: Runs, mobile: Runs) -> Iterator[Effect]:
    def share(name: str, flags: list[bool], region: Region | None) -> Effect:
        low, high = wilson(pl.lit(float(sum(flags))), pl.lit(float(len(flags))))
        return Effect(name, float(np.mean(flags)), pl.select(low).item(), pl.select(high).item(), region)

    yield share("share of runs frozen for good, m=0", static["frozen"].to_list(), (0, 0))
    yield share("share unfinished after 100,000 steps, m=0.05", mobile["ttu"].is_null().to_list(), None)


def size(thresholds: Runs, times: Runs) -> Iterator[Effect]:
    shift = difference(f_star(N=1600), f_star(N=100))
    slowdown = ratio(mean(restricted(TIPPING), N=1600), mean(restricted(TIPPING), N=100))
    for topology in _TOPOLOGIES:
        yield measure(f"f*(N=1600) − f*(N=100), {topology}", thresholds.filter(topology=topology), shift, (-0.02, 0.02))
        yield measure(f"TTU(N=1600) / TTU(N=100), {topology}", times.filter(topology=topology), slowdown, _ALIKE)


def proportional(runs: Runs) -> Iterator[Effect]:
    base = {"mobility": 0.1, "memory": 10, "steps": 200, "k": 4}

    def at(**change: Any) -> Statistic:
        return f_star(**base | change)

    yield measure("f* at m=0", runs, at(mobility=0), (0.1, 1))
    yield measure("f*(m=0) − f*(m=0.1)", runs, difference(at(mobility=0), at()), POSITIVE)
    yield measure("f*(M=10) − f*(M=0)", runs, difference(at(), at(memory=0)), POSITIVE)
    yield measure("f*(200 steps) − f*(1,000 steps)", runs, difference(at(), at(steps=1000)), POSITIVE)
    yield measure("f*(k=8) − f*(k=4)", runs, difference(at(k=8), at()), POSITIVE)


def churn(runs: Runs) -> Iterator[Effect]:
    def rho(part: Runs) -> float:
        means = part.group_by(parameters(part)).agg(pl.mean("switches"), restricted(TIPPING).mean())
        return means.select(pl.corr("switches", "ttu", method="spearman")).item()

    switches = pl.col("switches")
    yield measure("Spearman's ρ of switches with TTU", runs, rho, (0.5, math.inf))
    yield measure(
        "switches(M=30) / switches(M=0)", runs, ratio(mean(switches, memory=30), mean(switches, memory=0)), _BELOW_ONE
    )


def clock(*sweeps: Runs) -> Iterator[Effect]:
    """The sweeps are the times at each of _CLOCKS, and then the thresholds."""
    times, thresholds = pl.concat(sweeps[: len(_CLOCKS)]), pl.concat(sweeps[len(_CLOCKS) :])
    moves = restricted(TIPPING) * pl.col("mobility")
    for pair in _CLOCKS[:2], _CLOCKS[2:]:
        slow, fast = ({"mobility": mobility, "memory": memory} for mobility, memory in pair)
        versus = f"m={fast['mobility']} over {slow['mobility']}"
        for (topology, f), runs in times.partition_by("topology", "f", as_dict=True).items():
            name = f"m·TTU, {versus}, {topology}, f={f}"
            yield measure(name, runs, ratio(mean(moves, **fast), mean(moves, **slow)), _ALIKE)
        for (topology,), runs in thresholds.partition_by("topology", as_dict=True).items():
            yield measure(f"f*, {versus}, {topology}", runs, ratio(f_star(**fast), f_star(**slow)), _ALIKE)


@dataclass(frozen=True)
class Claim:
    """A claim has a statement, the sweeps that test it, and the criterion by which they do."""

    statement: str
    criterion: str
    sweeps: tuple[Keys, ...]  # Keys, laid over COMMON. `effects` gets the runs of each.
    effects: Callable[..., Iterator[Effect]]
    needs_frozen: bool = False
    """Whether its first runs need the column `frozen`: that they stopped changing, short of ubiquity."""


CLAIMS = (
    Claim(
        "Static influencers need about a quarter of the population, and slowly moving ones about ten times fewer.",
        "The static f* lies between 0.20 and 0.30. m=0.05 divides it by more than √10, at 200 and at 5,000 steps.",
        (_EIGHT | {"m": 0}, {"m": [0, 0.05], "steps": [200, 5000]}),
        a_quarter,
    ),
    Claim(
        "At m=0.5, 200 steps without memory have about the threshold of 5,000 steps with M=10.",
        "The ratio of the two thresholds lies between 0.8 and 1.25, on both topologies.",
        ({"m": 0.5, "steps": 200, "M": 0}, {"m": 0.5, "steps": 5000, "M": 10}),
        time_for_memory,
    ),
    Claim(
        "Once influencers move, the threshold rises with density.",
        "f* rises with mean degree, among the four lattices and the four small worlds, at m=0.1 and at 0.25.",
        (_EIGHT | {"m": [0.1, 0.25]},),
        density,
    ),
    Claim(
        "Density speeds conversion, unless influencers are few and memories long.",
        "Going from 4 neighbours to 8 raises the restricted mean TTU at f=0.1, M=30, and lowers it at the other "
        "three corners of f=0.1, 0.5 and M=0, 30 (N=225, m=0.1, 5,000 steps). Where many runs outlast that horizon, "
        "the ratio understates the difference.",
        ({"N": 225, "moore": [False, True], "k": [4, 8], "f": [0.1, 0.5], "M": [0, 30], "m": 0.1, "steps": 5000},),
        edges,
    ),
    Claim(
        "Any population tips in the end.",
        "One run that stops changing short of ubiquity refutes this (f=0.2, m=0). No finite horizon can prove it, so "
        "the mobile runs (f=0.05) are shown but decide nothing.",
        ({"f": 0.2, "m": 0, "steps": 1000}, {"f": 0.05, "m": 0.05, "steps": 100000}),
        always,
        needs_frozen=True,
    ),
    Claim(
        "Neither f* nor TTU depends on N. (The paper timed only one N.)",
        "From N=100 to 1,600, f* moves by less than 0.02, and the restricted mean TTU at f=0.3 by a factor between "
        "0.8 and 1.25.",
        ({"N": [100, 1600]}, {"N": [100, 1600], "f": 0.3, "steps": 5000}),
        size,
    ),
    Claim(
        "The findings keep their direction under proportional updating. (The paper did not test this.)",
        "On a small world with update=proportional, static influencers need f* above 0.1; and from m=0.1, M=10, "
        "k=4 and 200 steps, f* still falls with mobility and time, and rises with memory and degree.",
        (
            {
                "topology": "smallworld",
                "update": "proportional",
                "m": [0, 0.1],
                "M": [0, 10],
                "steps": [200, 1000],
                "k": [4, 8],
            },
        ),
        proportional,
    ),
    Claim(
        "Slow runs have more switches, and long memories fewer. (The paper did not test this.)",
        "Over 36 configurations, mean switches and restricted mean TTU have a rank correlation above 0.5. M=30 has "
        "fewer switches than M=0.",
        ({"N": 225, "f": [0.2, 0.3, 0.5], "m": [0.05, 0.25], "M": [0, 5, 30], "steps": 5000},),
        churn,
    ),
    Claim(
        "Mobility is a clock: m·TTU and f* depend on m only through m·(M + 1) and m·steps. (Ours, not the paper's.)",
        "With those two products held, four times the mobility changes m·TTU (the restricted mean, at f=0.15 and "
        "0.35) and f* by a factor between 0.8 and 1.25. That is asked at N=400, from m=0.03, M=19 and from m=0.12, "
        "M=39; m·steps is 1,200 for the times and 24 for the thresholds.",
        tuple(
            keys | {"N": 400, "m": mobility, "M": memory, "steps": round(moves / mobility)}
            for keys, moves in (({"f": [0.15, 0.35]}, 1200), ({}, 24))
            for mobility, memory in _CLOCKS
        ),
        clock,
    ),
)
