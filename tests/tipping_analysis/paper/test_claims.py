"""Each claim's effects, on made-up runs whose thresholds and times are known."""

import itertools

import numpy as np
import polars as pl
import pytest

from tipping_analysis.paper import claims
from tipping_analysis.paper.verdicts import verdict

TOPOLOGIES = ["lattice", "smallworld"]


def runs(**keys):
    """Every combination of the lists, with ten equal trials. A function of the row gives an output."""
    axes = {"topology": TOPOLOGIES} | {key: value for key, value in keys.items() if isinstance(value, list)}
    axes |= {"seed": [0], "trial": list(range(10))}
    rows = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    return pl.DataFrame([row | {key: of(row) for key, of in keys.items() if callable(of)} for row in rows])


def crossing_at(threshold, **keys):
    return runs(f=[0.0, 1.0], adoption=lambda row: 0.5 + (row["f"] - threshold(row)) / 2, **keys)


def judged(effects):
    effects = list(effects)
    return pytest.approx([effect.value for effect in effects]), verdict(effects)


def test_a_quarter():
    static = crossing_at(lambda row: row["k"] / 10, k=[2, 3])
    mobile = crossing_at(
        lambda row: 0.3 / (1 + row["mobility"] * row["steps"] / 10), mobility=[0, 0.05], steps=[200, 5000]
    )
    assert judged(claims.a_quarter(static, mobile)) == ([0.25, 2, 26, 2, 26], "holds in part")


def test_time_for_memory():
    short = crossing_at(lambda row: 0.11 if row["topology"] == "lattice" else 0.09, memory=[0])
    assert judged(claims.time_for_memory(short, crossing_at(lambda row: 0.1, memory=[10]))) == ([1.1, 0.9], "holds")


def test_density():
    made = crossing_at(
        lambda row: 0.5 - row["k"] * row["mobility"] / 10, k=[2, 4, 8], mobility=[0.1, 0.2], degree=lambda row: row["k"]
    )
    assert judged(claims.density(made)) == ([-0.01, -0.02] * 2, "fails")


def test_edges():
    def ttu(row):
        return 40 if row["k"] == 4 else None if (row["f"], row["memory"]) == (0.1, 30) else 10

    made = runs(k=[4, 8], f=[0.1, 0.5], memory=[0, 30], steps=[100], degree=lambda row: row["k"], ttu=ttu)
    assert judged(claims.edges(made)) == ([0.25, 2.5, 0.25, 0.25] * 2, "holds")


def test_always():
    mobile = runs(ttu=lambda row: row["trial"] or None)
    assert judged(claims.always(runs(f=[0.2, 0.6, 0.7, 0.8], frozen=lambda row: row["f"] < 0.5), mobile)) == (
        [0.25, 0.1],
        "fails",
    )


def test_size():
    thresholds = crossing_at(lambda row: 0.2 + row["N"] / 150_000, N=[100, 1600])
    times = runs(N=[100, 1600], steps=[999], ttu=lambda row: row["N"] ** 0.5)
    assert judged(claims.size(thresholds, times)) == ([0.01, 4] * 2, "holds in part")


def test_proportional():
    def threshold(row):
        return 0.3 - row["mobility"] + row["memory"] / 500 - row["steps"] / 20_000 + row["k"] / 80

    made = crossing_at(threshold, mobility=[0, 0.1], memory=[0, 10], steps=[200, 1000], k=[4, 8])
    assert judged(claims.proportional(made)) == ([0.36, 0.1, 0.02, 0.04, 0.05], "holds")


@pytest.mark.parametrize(("power", "outcome"), [(1, "holds"), (0.5, "holds in part")])
def test_clock(power, outcome):
    pairs = [{"mobility": [m], "memory": [M]} for m, M in ((0.03, 19), (0.12, 4), (0.12, 39), (0.48, 9))]
    times = [runs(f=[0.15], steps=[9999], ttu=lambda row: row["mobility"] ** -power, **pair) for pair in pairs]
    thresholds = [crossing_at(lambda row: row["mobility"] * (row["memory"] + 1) / 10, **pair) for pair in pairs]
    ratio = 4 ** (1 - power)
    assert judged(claims.clock(*times, *thresholds)) == ([ratio, ratio, 1, 1] * 2, outcome)


def test_churn():
    switches, times = {0: 40, 5: 30, 10: 20, 30: 10}, {0: 4, 5: 3, 10: 1, 30: 2}
    made = runs(
        memory=list(times),
        steps=[9],
        switches=lambda row: switches[row["memory"]],
        ttu=lambda row: times[row["memory"]],
    )
    rho = np.corrcoef([4, 3, 2, 1], [4, 3, 1, 2])[0, 1]
    assert judged(claims.churn(made)) == ([rho, 0.25], "holds")
