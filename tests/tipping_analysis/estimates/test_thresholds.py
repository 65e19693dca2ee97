import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq, least_squares

from sweeps import sweep
from tipping_analysis.estimates.estimators import logistic_threshold
from tipping_analysis.estimates.logistic import curve
from tipping_analysis.estimates.points import summarise_points
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.tables import write_csv
from tipping_core.models.tipping import DECLARATION as TIPPING

F = np.arange(1, 51) / 100


def all_or_nothing(rng, trials, slope=60, middle=0.2):
    f = np.repeat(F, trials)
    return f, np.where(rng.random(len(f)) < 1 / (1 + np.exp(-slope * (f - middle))), 1.0, f)


def half_way(slope, middle):
    return brentq(lambda f: curve(f, slope, middle) - 0.5, 0, 0.5)


@pytest.mark.parametrize("seed", range(8))
def test_the_fit_is_scipys_least_squares(seed):
    f, adoption = all_or_nothing(np.random.default_rng(seed), 10, slope=20 + 10 * seed, middle=0.1 + 0.03 * seed)
    fit = least_squares(lambda ab: curve(f, *ab) - adoption, [30, 0.2], xtol=1e-14, ftol=1e-14)
    assert logistic_threshold(Samples.of(f, adoption)).f_star == pytest.approx(half_way(*fit.x), abs=1e-5)


@pytest.mark.parametrize("trials", [1, 20])
def test_a_step_gives_an_interval_that_spans_its_gap(trials):
    f = np.repeat(F, trials)
    found = logistic_threshold(Samples.of(f, np.where(f > 0.205, 1.0, f)))
    assert found.f_star_low <= 0.2 < found.f_star < 0.21 <= found.f_star_high
    assert found.f_star_high - found.f_star_low < 0.06


@pytest.mark.parametrize(
    ("f", "adoption", "why"),
    [([0.1], [0.6], "only one"), ([0.1, 0.2], [0.1, 0.3], "higher f"), ([0.1, 0.2], [0.6, 1.0], "lower f")],
)
def test_samples_that_do_not_bracket_the_crossing_give_a_reason(f, adoption, why):
    found = logistic_threshold(Samples.of(np.array(f), np.array(adoption)))
    assert found[:3] == (None, None, None)
    assert why in found.why


def assert_covers(found, truth):
    covered = np.mean([each.f_star_low <= truth <= each.f_star_high for each in found])
    assert covered == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / len(found)) ** 0.5)


def test_intervals_cover_a_known_threshold():
    rng = np.random.default_rng(0)
    assert_covers([logistic_threshold(Samples.of(*all_or_nothing(rng, 10))) for _ in range(300)], half_way(60, 0.2))


def test_one_trial_at_each_f_covers_the_models_threshold():
    def threshold(runs):
        return logistic_threshold(Samples.of(runs["f"].to_numpy(), runs["adoption"].to_numpy()))

    runs = sweep(["ray=off", "trials=300"])
    assert_covers([threshold(trial) for trial in runs.partition_by("trial")], threshold(runs).f_star)


def test_ttu_statistics_leave_out_unfinished_runs():
    runs = pl.DataFrame({"f": [0.1, 0.1, 0.1, 0.2], "steps": 50, "seed": 0, "trial": [0, 1, 2, 0]}).with_columns(
        influencers=1,
        degree=4.0,
        adoption=pl.Series([1.0, 1.0, 0.1, 0.2]),
        ttu=pl.Series([10, 30, None, None]),
        switches=0,
    )
    points = summarise_points(runs.select(pl.lit(9).alias("N"), pl.all()), TIPPING).select(
        "trials", "finished", "adoption_mean", "ttu_mean"
    )
    assert points.rows() == [(3, 2, 0.7, 20.0), (1, 0, 0.2, None)]


def test_text_in_a_csv_file_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "table.csv", pl.DataFrame({"=name": ["=1+1", "@x", "plain"], "number": [-1, 0, 1]}))
    assert (tmp_path / "table.csv").read_text() == "'=name,number\n'=1+1,-1\n'@x,0\nplain,1\n"
