"""Differences between levels: their coverage where the truth is known, their pairing, and the command."""

import networkx as nx
import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr

import sweeps
from tipping_analysis.estimates.comparisons import Contrast, compare_times
from tipping_analysis.estimates.differences import Side, threshold_difference
from tipping_analysis.estimates.estimators import Question, crossing_threshold
from tipping_analysis.estimates.samples import Samples
from tipping_core.models.tipping import DECLARATION as TIPPING


def correlated(rng, rho, count):
    first, fresh = rng.standard_normal((2, count))
    return first, rho * first + np.sqrt(1 - rho**2) * fresh


def least_coverage(count):
    return 0.95 - 3 * np.sqrt(0.95 * 0.05 / count)


def made_up_thresholds(rng, shift, rho, is_paired=True, trials=(3, 10, 30)):
    """A run tips if f passes its own threshold, which is normal around the true one."""
    middle, width = rng.uniform(0.15, 0.3), rng.uniform(0.02, 0.05)
    f = np.repeat(np.arange(1, 51) / 100, rng.choice(trials))
    values = [
        ndtr(3 * ((f - middle - own) / width + luck))
        for own, luck in zip((shift, 0), correlated(rng, rho, len(f)), strict=True)
    ]
    samples, question = [Samples.of(f, each) for each in values], Question(grain=0.01)
    sides = [Side(each, question, crossing_threshold(each, question)) for each in samples]
    return threshold_difference(*sides, np.column_stack([f, *values])[: None if is_paired else 0])


@pytest.mark.parametrize(("shift", "rho"), [(0, 0), (0, 0.95), (0.004, 0.95), (-0.08, 0.5)])
def test_a_difference_of_thresholds_is_covered(shift, rho):
    rng = np.random.default_rng(0)
    found = [made_up_thresholds(rng, shift, rho) for _ in range(120)]
    assert np.mean([each.low <= shift <= each.high for each in found]) >= least_coverage(120)
    spread = 2 * np.quantile([abs(each.difference - shift) for each in found], 0.95)
    assert np.median([each.high - each.low for each in found]) < 1.5 * spread


@pytest.mark.parametrize(("trials", "most"), [(3, 0.9), (30, 0.5)])
def test_pairing_narrows_the_interval_and_many_pairs_more(trials, most):
    ratios = []
    for seed in range(15):
        paired, apart = (
            made_up_thresholds(np.random.default_rng(seed), 0, 0.98, each, [trials]) for each in (True, False)
        )
        assert paired.difference == apart.difference
        ratios.append((paired.high - paired.low) / (apart.high - apart.low))
    assert np.median(ratios) < most


@pytest.mark.parametrize(("shift", "rho", "trials"), [(0, 0.9, 10), (0.5, 0.9, 30), (1, 0, 20)])
def test_differences_in_finishing_are_covered(shift, rho, trials):
    rng, count = np.random.default_rng(0), 400

    def times(size):
        return [
            np.ceil(np.exp(4 + own + luck)) for own, luck in zip((0, shift), correlated(rng, rho, size), strict=True)
        ]

    grid = pl.DataFrame({"steps": 100, "seed": np.repeat(range(count), trials), "trial": np.tile(range(trials), count)})
    sides = [
        grid.select(
            pl.lit(memory).alias("memory"), pl.all(), ttu=pl.Series(np.where(own <= 100, own, np.nan)).fill_nan(None)
        )
        for memory, own in enumerate(times(count * trials))
    ]
    before, after = times(2_000_000)
    truths = {
        "finish_chance": np.mean(after <= 100) - np.mean(before <= 100),
        "restricted_mean": np.mean(after.clip(0, 100) - before.clip(0, 100)),
    }
    for measure, truth in truths.items():
        table = compare_times(pl.concat(sides), Contrast(TIPPING, "memory", 0), measure)
        assert table["difference"].mean() == pytest.approx(truth, abs=4 * table["difference"].std() / count**0.5 + 0.01)
        assert ((table["low"] <= truth) & (table["high"] >= truth)).mean() >= least_coverage(count)
        assert (table["joint_low"] < table["low"]).all()


def test_the_command_compares_placements_in_people(tipping):
    results = sweeps.study(graph=nx.karate_club_graph(), placement=["random", "degree"], m=0, out="out")
    printed = tipping("compare out --by placement --baseline random").out
    table, stars = pl.read_csv("out/comparison.csv"), dict(results.thresholds.select("placement", "f_star").rows())
    assert table.columns[table.columns.index("seed") :][:6] == [
        "seed",
        "level",
        "baseline",
        "difference",
        "low",
        "high",
    ]
    assert table["difference"].item() == pytest.approx(stars["degree"] - stars["random"], abs=1e-7)
    assert f"Degree placement needs {-table['influencers'].item()} fewer influencers than random" in printed
    assert table["high"].item() == results.compare("placement", baseline="random")["high"].item() < 0
    assert len(pl.read_csv("out/comparison_restricted_mean.csv")) == 50


def test_levels_are_matched_across_keys_that_apply_to_only_one():
    results = sweeps.study(topology=["lattice", "smallworld"], torus=[False, True], f=[0, 0.5], trials=2, out="out")
    table = results.compare("topology")
    assert table.select("torus", "k", "level", "baseline", "paired").rows() == [
        (torus, 4, "smallworld", "lattice", False) for torus in (False, True)
    ]


def test_views_of_one_network_are_compared_though_their_hashes_differ():
    graph = nx.gnp_random_graph(20, 0.3, 0, directed=True)
    results = sweeps.study(graph=graph, placement="random", direction=["out", "both"], trials=2, out="out")
    assert results.compare("direction").select("level", "baseline", "paired").rows() == [("out", "both", True)]


def test_a_users_model_is_compared_by_its_own_parameter():
    def model(parameters, rng):
        return {"adoption": parameters["f"] + parameters["level"] + rng.normal(0, 0.001)}

    results = sweeps.study(model=model, parameters={"f": [0, 0.3, 0.4, 1], "level": [0.1, 0.2]}, ray="off", out="out")
    assert results.compare("level")["difference"].item() == pytest.approx(-0.1, abs=0.002)


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--by placement", "do not differ"), ("--by m --baseline 0.3", "no such level"), ("--by seed", "chance alone")],
)
def test_a_bad_comparison_is_refused_before_any_run(tipping, tmp_path, flags, message):
    assert message in tipping(f"compare m=0,0.1 out=out {flags}", code=2).err
    assert not (tmp_path / "out").exists()
