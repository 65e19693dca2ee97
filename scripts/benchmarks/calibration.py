"""`calibrate` on adoptions that are simulated from known rules, on networks drawn at random; and at a large size."""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.special import expit

import sweeps
from tipping_analysis.estimates.adoption.bias import corrected, has_many_groups
from tipping_analysis.estimates.adoption.calibration import Calibrated
from tipping_analysis.estimates.adoption.history import SHAPES, History
from tipping_analysis.estimates.adoption.shapes import fitted
from tipping_analysis.report.terminal import print_table


def adoptions(
    sight: csr_array, baselines: np.ndarray, shape: str, beta: float, setting: float, rng: np.random.Generator
) -> np.ndarray:
    """Return each adoption's period, from 0. `baselines` has a row for each period. `setting` is the level or M."""
    adopted, shares = np.full(sight.shape[0], len(baselines)), []
    for period, baseline in enumerate(baselines):
        count = sight @ (adopted < period)
        shares.append(count / np.maximum(sight.sum(axis=1), 1))
        exposure = {"share": shares[-1], "count": count, "threshold": shares[-1] > setting, "none": 0}.get(shape)
        exposure = np.mean(shares[-int(setting) - 1 :], axis=0) if exposure is None else exposure
        adopted[(adopted > period) & (rng.random(len(adopted)) < expit(baseline + beta * exposure))] = period
    return adopted


def drawn(shape: str, size: int, rng: np.random.Generator, groups: int | None = None) -> tuple[History, float]:
    """Return a history and its β. There is a trend, a control, and groups that differ and keep to themselves."""
    groups, periods, degree = groups or int(rng.integers(1, 7)), int(rng.integers(8, 21)), int(rng.integers(2, 6))
    each, seeds = size // groups, rng.integers(2**31, size=groups).tolist()
    make = [
        lambda seed: nx.watts_strogatz_graph(each, 2 * degree, 0.2, seed),
        lambda seed: nx.barabasi_albert_graph(each, degree, seed),
        lambda seed: nx.gnm_random_graph(each, each * degree, seed, directed=True),
    ][rng.integers(3)]
    sight = nx.to_scipy_sparse_array(nx.disjoint_union_all(map(make, seeds)), dtype=np.int32)
    group, trait = np.repeat(np.arange(groups), each), rng.normal(size=each * groups)
    trend = np.log(0.35 / periods) + rng.uniform(0, 1.5) * np.linspace(-0.5, 0.5, periods) + rng.normal(0, 0.2, periods)
    baselines = trend[:, None] + rng.normal(0, 0.6, groups)[group] + 0.4 * trait
    beta = rng.uniform(0.7, 1.3) * {"none": 0, "share": 2.5, "count": 0.4, "threshold": 1.3, "memory": 3}[shape]
    setting = rng.integers(3, 7) if shape == "memory" else rng.uniform(0.1, 0.5)
    adopted, names = adoptions(sight, baselines, shape, beta, setting, rng), list(map(str, range(max(periods, groups))))
    fitted_all = np.ones(len(group), bool)
    return History(sight, adopted, names[:periods], fitted_all, group, names[:groups], trait[:, None], ["trait"]), beta


def holds(shape: str, rng: np.random.Generator, groups: int | None = None) -> list[bool]:
    """Tell whether β's interval holds the truth, and whether it does after any correction for many groups."""
    history, beta = drawn(shape, int(rng.integers(300, 1500)) if groups is None else 1000, rng, groups)
    found = fitted(history, history.rows, shape)
    mended = corrected(history, found, 0) if has_many_groups(history, found.fit) else None
    intervals = found.beta, (mended or found).beta
    return [low is not None and high is not None and low <= beta <= high for _, low, high in intervals]


def at_large(people: int, periods: int) -> str:
    rng = np.random.default_rng(0)
    source, village = np.repeat(np.arange(people), 10), np.arange(people) // 500
    target = (source // 500 * 500 + (source + rng.integers(1, 60, len(source))) % 500) % people
    sight, age = csr_array((np.ones(len(source)), (source, target))).sign(), rng.normal(size=people).round(3)
    baselines = np.tile(-4.8 + rng.normal(0, 0.3, village.max() + 1)[village] + 0.2 * age, (periods, 1))
    adopted = pl.Series(adoptions(sight, baselines, "share", 2, 0, rng) + 1).replace(periods + 1, None)
    with tempfile.TemporaryDirectory() as folder:
        ties, nodes = Path(folder, "ties.csv"), Path(folder, "people.csv")
        pl.DataFrame({"source": source, "target": target}).write_csv(ties)
        pl.DataFrame({"id": range(people), "village": village, "age": age, "adopted": adopted}).write_csv(nodes)
        began = time.perf_counter()
        keys = {"path": ties, "nodes": nodes, "direction": "out", "out": folder}
        found = sweeps.calibrate(time="adopted", group="village", controls=["age"], **keys)
    peak, best = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, found.shapes["shape"][0]
    beta = found.estimates.filter(pl.col("term").is_in(["exposure", "exposure_corrected"]), shape="share").rows()
    return f"{found.blocks[0]}\n{time.perf_counter() - began:.0f} s, {peak:,.0f} MiB. Best: {best}. β is 2: {beta}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--histories", type=int, default=300, help="for each shape; fewer are ranked, or have many groups"
    )
    parser.add_argument("--large", action="store_true", help="time 100,000 people over 50 periods instead")
    flags, rng, lines = parser.parse_args(), np.random.default_rng(0), []
    if flags.large:
        raise SystemExit(print(at_large(100_000, 50)))
    for name in SHAPES:
        ranked = [Calibrated(drawn(name, 3000, rng)[0]).held_out for _ in range(flags.histories // 30)]
        line = {"shape": name, "wins": np.mean([each.ranking[0] == name for each in ranked])}
        line["contends"] = np.mean([name in each.contenders for each in ranked])
        if name == "none":
            nulls = (Calibrated(drawn(name, int(rng.integers(300, 1500)), rng)[0]) for _ in range(flags.histories))
            line["influence shows"] = np.mean([each.chance_without < 0.05 for each in nulls])
        else:
            line["coverage"] = np.mean([holds(name, rng)[0] for _ in range(flags.histories)])
        lines.append(line)
    print_table(pl.DataFrame(lines))
    for groups in 10, 25, 50:
        plain, mended = np.mean([holds("share", rng, groups) for _ in range(flags.histories // 2)], axis=0)
        print(f"share, with 1,000 people in {groups} groups: coverage {plain:.3f}, and {mended:.3f} if corrected")
