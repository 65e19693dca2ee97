"""Searches, shares of variance and verdicts, where the truth is known."""

import itertools
import math

import numpy as np
import polars as pl
import pytest

from tipping_analysis.estimates.crossing import crossing, monotone
from tipping_analysis.estimates.estimators import Question, crossing_threshold
from tipping_analysis.estimates.points import point_moments
from tipping_analysis.estimates.refinement import Goal, Ladder, Search
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.estimates.shares import sobol_shares, threshold_shares, time_shares
from tipping_analysis.estimates.thresholds import Estimation, configurations_of, estimate_thresholds
from tipping_analysis.paper.verdicts import Effect, measure, verdict
from tipping_analysis.runs import Runs
from tipping_core.declaration import Declaration
from tipping_core.models.tipping import DECLARATION as TIPPING


def test_crossing_interpolates_the_isotonic_fit():
    # 0.5 and 0.3 are out of order, and pool to 0.4; so 0.5 lies a fifth of the way from there to 0.9.
    found = crossing_threshold(Samples.of(np.array([0.1, 0.2, 0.3, 0.4]), np.array([0.1, 0.5, 0.3, 0.9])))
    assert found.f_star == pytest.approx(0.32)


@pytest.mark.parametrize("seed", range(20))
def test_the_crossing_is_that_of_scipys_isotonic_fit(seed):
    rng = np.random.default_rng(seed)
    f, weights = np.sort(rng.random(30)), rng.integers(1, 50, 30).astype(float)
    means = f + rng.normal(0, 0.2, 30)
    fitted = monotone(means, weights)
    above = np.searchsorted(fitted, 0.5)
    assert crossing(f, means, weights, 0.5) == pytest.approx(
        np.interp(0.5, fitted[above - 1 : above + 1], f[above - 1 : above + 1])
    )


def test_crossing_is_read_between_whole_numbers_of_influencers():
    f, estimation = np.arange(1, 51) / 100, Estimation(TIPPING)
    samples = estimation.gathered({"N": 10}, Samples.of(f, np.where(f < 0.255, 0.0, 1.0)))
    assert estimation.threshold({"N": 10}, samples).f_star == pytest.approx(0.25)


def searched(goal, chance_at, rng, size=100):
    search, values = Search(goal, Ladder(size, size), Question(grain=1 / size)), {}
    while search.answer is None:
        for count, trials in search.trials.items():
            had = values.get(count, [])
            values[count] = np.append(had, rng.random(trials - len(had)) < chance_at(count / size))
        f = np.repeat(list(values), [len(each) for each in values.values()]) / size
        search.advance(Samples.of(f, np.concatenate(list(values.values()))))
    return search


def test_a_search_meets_its_precision_and_covers_the_truth():
    def chance_at(f):
        return 1 / (1 + math.exp(-60 * (f - 0.233)))

    rng, truth = np.random.default_rng(0), np.interp(0.5, [chance_at(0.23), chance_at(0.24)], [0.23, 0.24])
    answers = [searched(Goal(0.004, 10**5), chance_at, rng).answer for _ in range(100)]
    assert max(each.f_star_high - each.f_star_low for each in answers) <= 2 * 0.004
    assert np.mean([each.f_star_low <= truth <= each.f_star_high for each in answers]) > 0.95 - 3 * 0.022


def test_a_search_says_when_its_budget_runs_out_or_nothing_crosses():
    rng = np.random.default_rng(0)
    short = searched(Goal(0.001, 500), lambda f: f, rng)
    assert "budget of 500 runs ran out" in short.answer.why
    assert 490 < sum(short.trials.values()) <= 500
    never = searched(Goal(0.01, 10**5), lambda f: 0.2 * f, rng).answer
    assert never.f_star is None
    assert "no crossing" in never.why


@pytest.mark.parametrize(("chance", "budget"), [(0.99, 3000), (0.999, 50_000)])
def test_a_budget_that_runs_out_leaves_an_honest_interval_for_a_high_chance(chance, budget):
    def chance_at(f):
        return 1 - math.exp(-14 * f)

    rng, truth = np.random.default_rng(0), -math.log(1 - chance) / 14
    answers = [searched(Goal(0.005, budget, chance), chance_at, rng).answer for _ in range(20)]
    assert all("ran out" in each.why for each in answers)
    assert sum(each.f_star_low <= truth <= each.f_star_high for each in answers) >= 17


def test_shares_of_the_ishigami_function():
    x = np.meshgrid(*[(np.arange(40) + 0.5) / 20 * np.pi - np.pi] * 3, indexing="ij")
    y = np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])
    halves = y + np.random.default_rng(0).normal(0, 3, (2, *y.shape))
    assert np.array(sobol_shares(halves)) == pytest.approx(
        np.array([[0.314, 0.558], [0.442, 0.442], [0, 0.244]]), abs=0.02
    )


def test_noise_that_points_share_is_kept_out_of_the_shares():
    # Signal: 2a + b + ab, with variance 4 + 1 + 1. Noise of variance 6 is drawn for each f, as worlds are.
    noise = np.random.default_rng(0).normal(0, 6**0.5, (2, 4000))
    rows = [
        (a, b, 99, 0, trial, 2 * a + b + a * b + noise[(a + 1) // 2, trial])
        for a, b, trial in itertools.product([-1, 1], [-1, 1], range(4000))
    ]
    runs = pl.DataFrame(rows, ["f", "memory", "steps", "seed", "trial", "ttu"], orient="row")
    shares = time_shares(Runs.of(runs), TIPPING)
    assert shares.factors["factor"].to_list() == ["f", "M"]
    assert shares.factors["first_order_share", "total_share"].to_numpy() == pytest.approx(
        np.array([[4, 5], [1, 2]]) / 6, abs=0.02
    )
    assert shares.noise == pytest.approx(0.5, abs=0.02)
    assert "full-factorial" in time_shares(Runs.of(runs.filter(pl.col("f") + pl.col("memory") < 2)), TIPPING)


def shares_of_f_star(rng, effect_of_a, effect_of_b, trials):
    """A linear curve with noise, whose crossing is 0.5 plus each factor's effect times ±1."""
    cells = itertools.product([-1, 1], [-1, 1], np.linspace(0, 1, 21), [0], range(trials))
    runs = pl.DataFrame(list(cells), ["a", "b", "f", "seed", "trial"], orient="row")
    curve = pl.col("f") - effect_of_a * pl.col("a") - effect_of_b * pl.col("b")
    runs, estimation = (
        runs.with_columns(adoption=curve + rng.normal(0, 0.05, len(runs))),
        Estimation(Declaration("", 0)),
    )
    thresholds = estimate_thresholds(configurations_of(point_moments(runs, estimation.model), estimation), estimation)
    return threshold_shares(Runs.of(runs), thresholds, estimation)


def test_shares_of_the_threshold_have_their_values_and_their_intervals_cover_them():
    rng = np.random.default_rng(0)
    found = pl.concat([shares_of_f_star(rng, 0.1, 0.05, 10).factors.filter(factor="a") for _ in range(60)])
    assert found["total_share"].mean() == pytest.approx(0.8, abs=4 * found["total_share"].std() / 60**0.5)
    assert found.select((pl.col("total_share_low") < 0.8) & (pl.col("total_share_high") > 0.8)).to_series().sum() >= 52
    assert (found["total_share_high"] - found["total_share_low"]).median() < 0.2


@pytest.mark.parametrize("trials", [1, 3, 20])
def test_factors_without_effect_get_no_shares(trials):
    rng = np.random.default_rng(trials)
    assert sum(not isinstance(shares_of_f_star(rng, 0, 0, trials), str) for _ in range(40)) <= 2


@pytest.mark.parametrize(
    ("intervals", "expected"),
    [
        ([(1, 2), (3, 4)], "holds"),
        ([(1, 2), (-2, -1)], "holds in part"),
        ([(-1, 2), (-2, -1)], "fails"),
        ([(1, 2), (-1, 2)], "undecided"),
        ([(math.nan, math.nan)], "undecided"),
    ],
)
def test_verdicts(intervals, expected):
    assert verdict([Effect("", low, low, high, (0, math.inf)) for low, high in intervals]) == expected


def test_always_can_be_refuted_but_not_proved():
    assert verdict([Effect("", 0, 0, 0.01, (0, 0))]) == "undecided"
    assert verdict([Effect("", 0.005, 0.001, 0.03, (0, 0))]) == "fails"


def test_an_effects_interval_is_students_over_sections():
    effect = measure("", pl.DataFrame({"trial": range(10)}), lambda runs: runs["trial"].mean(), (0, 1))
    assert effect.high == pytest.approx(4.5 + 2.262157 * np.std(range(10), ddof=1) / 10**0.5)
