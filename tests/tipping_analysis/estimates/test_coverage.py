"""A small version of scripts/benchmarks/intervals.py, and the designs that are hardest on an interval."""

import numpy as np
import pytest
from intervals import measure, summary

from tipping_analysis.estimates.estimators import Question, crossing_threshold, logistic_threshold
from tipping_analysis.estimates.logistic import curve
from tipping_analysis.estimates.samples import Samples


def test_intervals_hold_the_crossing_of_random_configurations_without_excess_width():
    table = summary([row for seed in range(500, 516) for row in measure(seed, sweeps=60, many=300)])
    overall = table.filter(method="crossing").row(0, named=True)
    assert overall["configurations"] == 16
    assert overall["coverage"] > 0.93
    assert overall["short"] == 0
    assert overall["width / spread"] < 2


@pytest.mark.parametrize("estimate", [crossing_threshold, logistic_threshold])
def test_single_trials_among_many_do_not_collapse_the_interval(estimate):
    rng, fine = np.random.default_rng(0), np.linspace(0.1, 0.2, 1001)
    f = np.append(np.repeat(np.arange(1, 11) / 20, 20), np.array([11, 12, 13, 14, 16, 17, 18, 19]) / 100)
    truth, tips = np.interp(0.5, curve(fine, 70, 0.14), fine), 1 / (1 + np.exp(-70 * (f - 0.14)))
    found = [estimate(Samples.of(f, np.where(rng.random(len(f)) < tips, 1, f))) for _ in range(200)]
    assert np.mean([each.f_star_low <= truth <= each.f_star_high for each in found]) > 0.95 - 3 * 0.0154


@pytest.mark.parametrize("step_at", [21, 25, 30])
def test_a_step_anywhere_in_a_coarse_gap_is_held(step_at):
    f = np.repeat(np.arange(6) / 10, 50)
    found = crossing_threshold(Samples.of(f, (f * 100 >= step_at - 1e-9).astype(float)), Question(grain=0.01))
    assert 0.2 <= found.f_star_low <= (step_at - 0.5) / 100 + 1e-9
    assert (step_at - 0.5) / 100 - 1e-9 <= found.f_star_high <= 0.3


def test_rare_leaps_that_raise_the_mean_are_allowed_for():
    # As when a hub is won: most runs lie on a line that crosses at 0.33, and one in eight lies 0.2 above it.
    rng, f = np.random.default_rng(0), np.arange(1, 51) / 100
    found = [crossing_threshold(Samples.of(f, 1.5 * f + 0.2 * (rng.random(50) < 1 / 8))) for _ in range(200)]
    assert np.mean([each.f_star_low <= 0.475 / 1.5 <= each.f_star_high for each in found]) > 0.95 - 3 * 0.0154
