import numpy as np
import polars as pl
import pytest
from scipy import stats

from tipping_analysis.estimates.auc import Pairs
from tipping_analysis.estimates.curves import Moments, band, kept_steps
from tipping_analysis.estimates.early_warning import INDICATORS, indicators, score_warnings, signs_of
from tipping_analysis.report.over_time import OverTime


def band_of(values):
    return band(np.array(values.shape[-1]), values.mean(-1), values.var(-1, ddof=1), values.min(-1), values.max(-1))


def test_long_horizons_keep_their_first_steps_and_their_last():
    assert kept_steps(0).tolist() == [0]
    assert kept_steps(225).tolist() == [*range(201), 210, 220, 225]
    assert len(steps := kept_steps(10**9)) < 1000
    assert (steps[-1], (np.diff(steps[200:]) / steps[200:-1]).max()) == (10**9, 0.1)


def test_moments_in_pieces_are_those_of_the_whole():
    runs, moments = np.random.default_rng(0).random((30, 4)), Moments(1, 4)
    for piece in np.split(runs, [1, 12]):
        moments.add(0, piece)
    found = moments.curves(pl.DataFrame({"seed": [0]}), np.array([3]), "a")
    assert pytest.approx(np.array([runs.mean(0), *band_of(runs.T)])) == found.drop("seed", "step").to_numpy().T


@pytest.mark.parametrize("chance", [0.15, 0.5])
def test_a_band_holds_the_mean_of_runs_that_tip_or_do_not(chance):
    rng, sweeps = np.random.default_rng(1), 4000
    low, high = band_of(np.where(rng.random((sweeps, 30)) < chance, 1, rng.uniform(0.1, 0.2, (sweeps, 30))))
    truth = chance + (1 - chance) * 0.15
    assert 0.95 - 3 * np.sqrt(0.05 * 0.95 / sweeps) < np.mean((low <= truth) & (truth <= high)) < 0.99


def test_indicators_are_those_of_the_later_half():
    rng = np.random.default_rng(2)
    adoption, switches = rng.random(21), rng.integers(9, size=21).cumsum()
    line = stats.linregress(np.arange(11), adoption[10:])
    rest = adoption[10:] - line.intercept - line.slope * np.arange(11)
    expected = [
        adoption[20],
        line.slope,
        rest.var(),
        rest[1:] @ rest[:-1] / (rest @ rest),
        np.diff(switches)[10:].mean(),
    ]
    assert indicators(adoption, switches) == pytest.approx(expected)
    assert indicators(0.1 + np.arange(11) / 100, np.arange(11))[2:4] == [0, 0]


def test_a_run_that_has_reached_the_level_is_not_scored_again():
    adoption = np.where(np.arange(51) == 7, 0.5, 0.2)
    assert np.isfinite(signs_of(adoption, np.zeros(51), [5, 10, 20, 50], 0.5)[:, 0]).tolist() == [True] + [False] * 9


def synthetic(rng, trials, chances=(0.2, 0.5, 0.8), **shifts):
    """Each indicator is normal, moves with the point's chance, and is shifted in the runs that tip."""
    point = np.repeat(range(len(chances)), trials)
    chance = np.array(chances)[point]
    tips = rng.random(len(point)) < chance
    signs = {name: rng.normal(10 * chance + shifts.get(name, 0) * tips) for name in INDICATORS}
    trial = np.tile(range(trials), len(chances))
    return pl.DataFrame({"step": 5, "point": point, "trial": trial, "tips": tips, **signs})


def binormal(shift):
    return stats.norm.cdf(shift / np.sqrt(2))


def test_at_one_point_the_auc_is_mann_and_whitneys():
    runs = synthetic(np.random.default_rng(3), 60, [0.4], level=1).with_columns(pl.col("level").round())
    first, second = (runs.filter(tips=tips)["level"] for tips in (True, False))
    expected = stats.mannwhitneyu(first, second).statistic / len(first) / len(second)
    assert Pairs(runs).auc(runs["level"].to_numpy()).value == pytest.approx(expected)


def test_intervals_hold_known_values_though_points_share_their_trials():
    rng, sweeps, held = np.random.default_rng(4), 150, []
    for _ in range(sweeps):
        one = synthetic(rng, 40, [0.5], level=1, slope=0.3)
        runs = pl.concat(one.with_columns(point=copy) for copy in range(5))
        pairs, level, slope = Pairs(runs), runs["level"].to_numpy(), runs["slope"].to_numpy()
        auc, gain = pairs.auc(level), pairs.gain(slope, level)
        held.append([auc.low < binormal(1) < auc.high, gain.low < binormal(0.3) - binormal(1) < gain.high])
    assert np.mean(held, axis=0).min() > 0.95 - 3 * np.sqrt(0.05 * 0.95 / sweeps)


def test_known_signs_are_found_with_their_directions():
    scores = score_warnings(synthetic(np.random.default_rng(5), 2000, level=0.6, variance=-0.8))
    rows = {row["indicator"]: row for row in scores.iter_rows(named=True)}
    for name, shift in {"level": 0.6, "variance": 0.8, "slope": 0, "combined": 1.0}.items():
        row = rows[name]
        assert row["auc"] == pytest.approx(binormal(shift), abs=0.75 * (row["auc_high"] - row["auc_low"]))
        assert row["auc_high"] - row["auc_low"] < 0.06
    assert (rows["level"]["direction"], rows["variance"]["direction"]) == ("higher", "lower")
    assert "beats the level alone" in OverTime(pl.DataFrame(), scores, 0.5, 3, []).findings[1]


def test_neither_pooling_nor_fitting_flatters_signs_that_mean_nothing():
    rng, sweeps = np.random.default_rng(6), 30
    tables = [score_warnings(synthetic(rng, 40)) for _ in range(sweeps)]
    for own in pl.concat(tables).partition_by("indicator"):
        assert abs(own["auc"].mean() - 0.5) < 3.5 * own["auc"].std() / np.sqrt(sweeps)
    said = [OverTime(pl.DataFrame(), each, 0.5, 3, []).findings[1] for each in tables]
    assert sum("add nothing" not in each for each in said) <= stats.binom.ppf(0.999, sweeps, 0.025)


def test_a_few_runs_that_agree_prove_little():
    runs = synthetic(np.random.default_rng(7), 8, [0.5]).with_columns(tips=pl.col("trial") < 4)
    perfect = Pairs(runs).auc(runs["tips"].cast(pl.Float64).to_numpy())
    assert perfect.value == 1
    assert perfect.low < 0.6
    assert score_warnings(runs).is_empty()
