"""The gallery's entries that repeat other people's results."""

from pathlib import Path

import polars as pl
import pytest
from scipy.optimize import brentq
from scipy.stats import poisson

import sweeps


def test_one_seed_starts_a_cascade_only_within_watts_window():
    """The window is 1.02 to 5.76 as N grows. k = 6 is left out, since a finite network blurs that edge."""
    runs = sweeps.study(experiment="cascades", k=[1, 2, 3, 4, 5, 7, 8], trials=20, ray="off").runs
    sizes = dict(runs.filter(pl.col("adoption") > 0.5).group_by("k").agg(pl.mean("adoption")).rows())
    assert sorted(sizes) == [2, 3, 4, 5]
    for k, size in sizes.items():
        giant = brentq(lambda share, k=k: 1 - poisson.pmf(0, k * share) - share, 0.1, 1)
        assert size == pytest.approx(giant, abs=0.02)


def test_long_ties_speed_a_complex_contagion_and_then_stop_it():
    """The times are those of an independent simulation."""
    points = sweeps.study(experiment="long_ties", ray="off").points.with_columns(pl.col("p").round(3))
    two, three = points.sort("resistance", "p").partition_by("resistance")
    assert two.filter(pl.col("p").is_in([0.001, 0.215]))["ttu_mean"].to_list() == pytest.approx([165, 19], rel=0.1)
    assert two.filter(p=1)["finished"].item() == 0
    assert three.filter(pl.col("p") <= 0.046)["ttu_mean"].to_list() == pytest.approx([247] * 6, rel=0.1)
    assert three.filter(pl.col("p") >= 0.215)["finished"].to_list() == [0, 0, 0]


def test_the_q_voter_model_tips_at_its_mean_field_fraction(tmp_path, monkeypatch):
    """That is where 2x² − (1 + f)·x + f, whose roots are the resting shares, has none left."""
    monkeypatch.chdir(Path(__file__).parents[2])
    critical = 3 - 8**0.5
    keys = {"f": [round(critical + side, 3) for side in (-0.02, 0.02)], "trials": 5, "ray": "off", "out": tmp_path}
    below, above = sweeps.study(experiment="q_voter", **keys).points.rows(named=True)
    resting = (1 + below["f"] - ((1 + below["f"]) ** 2 - 8 * below["f"]) ** 0.5) / 4
    assert below["adoption_mean"] == pytest.approx(resting, abs=0.03)
    assert above["finished"] == 5
