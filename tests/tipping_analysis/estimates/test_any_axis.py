"""Thresholds in any parameter, on made-up curves whose crossings are known."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from tipping_analysis.estimates.differences import Side, threshold_difference
from tipping_analysis.estimates.estimators import Question, crossing_threshold
from tipping_analysis.estimates.refinement import Goal, Ladder, Search
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.report.figures.thresholds import _fitted

ANY = Question("x", "y", least=-np.inf, most=np.inf, rising=None)
X = np.linspace(0, 1, 31)


def sampled(chances, luck):
    """Runs that succeed with these chances. `luck` has a row for each trial."""
    trials = np.repeat(np.arange(len(luck)), len(X))
    return Samples.of(np.tile(X, len(luck)), (luck < ndtri(chances)).astype(float).ravel(), trials)


def luck(rng, trials, shared):
    return np.sqrt(shared) * rng.normal(size=(trials, 1)) + np.sqrt(1 - shared) * rng.normal(size=(trials, len(X)))


def hump(x, middle, width):
    """It crosses 0.5 at `width` on either side of the middle."""
    return 0.05 + 0.9 * 0.5 ** (((x - middle) / width) ** 2)


@pytest.mark.parametrize("shared", [0, 0.7, 1])
def test_an_interval_holds_however_much_the_runs_of_a_trial_share(shared):
    rng, held, turns = np.random.default_rng(0), [], []
    for _ in range(200):
        middle, slope, trials = rng.uniform(0.35, 0.65), rng.choice([-1, 1]) * rng.uniform(4, 9), rng.integers(8, 60)
        found = crossing_threshold(sampled(ndtr(slope * (X - middle)), luck(rng, trials, shared)), ANY)
        held.append(found.f_star_low <= middle <= found.f_star_high)
        turns.append("crosses" in (found.why or ""))
    assert 0.92 <= np.mean(held) < 1
    assert np.mean(turns) < 0.02


def test_a_difference_holds_when_both_sides_and_all_levels_share_their_trials():
    rng, held = np.random.default_rng(1), []
    for _ in range(150):
        shift, common = rng.uniform(-0.15, 0.15), luck(rng, 25, 0.9)
        both = [sampled(ndtr(6 * (X - 0.5 - own)), 0.6 * common + 0.8 * luck(rng, 25, 0.9)) for own in (shift, 0)]
        sides = [Side(each, ANY, crossing_threshold(each, ANY)) for each in both]
        found = threshold_difference(*sides, np.empty((0, 3)))
        held.append(found.low <= shift <= found.high)
    assert np.mean(held) >= 0.92


def test_one_trial_is_said_to_be_too_few():
    found = crossing_threshold(sampled(ndtr(8 * (X - 0.5)), np.zeros((1, len(X)))), ANY)
    assert "one trial" in found.why


@pytest.mark.parametrize("sign", [1, -1])
def test_every_crossing_is_named_and_the_first_is_the_threshold(sign):
    rng, held = np.random.default_rng(2), []
    for _ in range(40):
        middle, width = rng.uniform(0.4, 0.6), rng.uniform(0.12, 0.2)
        chances = 0.5 + sign * (hump(X, middle, width) - 0.5)
        found = crossing_threshold(sampled(chances, luck(rng, rng.integers(9, 40), rng.uniform(0, 0.7))), ANY)
        assert "more than once" in found.why
        assert (found.why.index("up ") < found.why.index("down ")) == (sign > 0)
        held.append(found.f_star_low <= middle - width <= found.f_star_high)
    assert np.mean(held) >= 0.85


def test_an_early_rise_is_found_though_the_trend_falls():
    means = np.where(X < 0.05, 0.1, 0.95 - 0.4 * X)
    values = np.tile(means, 10) + np.random.default_rng(3).normal(0, 0.01, 310)
    found = crossing_threshold(Samples.of(np.tile(X, 10), values), ANY)
    assert X[1] < found.f_star < X[2]
    assert found.why is None


@pytest.mark.parametrize(("chance", "middle", "width"), [(None, 0.07, 0.03), (None, 0.55, 0.2), (0.8, 0.1, 0.08)])
def test_a_search_looks_across_the_range(chance, middle, width):
    rng, values = np.random.default_rng(4), {}
    search = Search(Goal(0.01, 50_000, chance, span=(0, 1)), Ladder(100, 100), ANY._replace(least=0, most=1))
    while search.answer is None:
        for count, trials in search.trials.items():
            had = values.get(count, [])
            values[count] = np.append(had, rng.random(trials - len(had)) < hump(count / 100, middle, width))
        f = np.repeat(list(values), [len(each) for each in values.values()]) / 100
        search.advance(Samples.of(f, np.concatenate(list(values.values()))))
    truth = middle - width * np.sqrt(np.log2(0.9 / ((chance or 0.5) - 0.05)))
    assert search.answer.f_star == pytest.approx(truth, abs=0.02)
    assert "more than once" in search.answer.why


@pytest.mark.parametrize("means", [X, 1 - X, hump(X, 0.5, 0.2)])
def test_a_figures_fit_follows_the_means(means):
    x, fitted = _fitted(Samples.of(np.tile(X, 20), np.tile(means, 20)), "crossing", ANY)
    assert len(x) > 10
    assert fitted == pytest.approx(np.interp(x, X, means))
