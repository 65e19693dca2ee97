"""Our thresholds against the paper's table of 24.

The paper's intervals are from 0.001 to 0.065 wide, and the narrowest are too narrow to be sampling error: one
threshold of ours is eight of its own standard errors away. So the 24 variances are pooled.
"""

import polars as pl
import pytest

import sweeps
from tipping_analysis.paper import published


def variance(name):
    return ((pl.col(f"{name}_high") - pl.col(f"{name}_low")) / (2 * 1.96)) ** 2


@pytest.mark.parametrize(("keys", "agrees"), [({}, True), ({"placement": "exact"}, False)], ids=["as set", "exact"])
def test_the_topology_study_agrees_with_the_paper_only_under_its_placement(keys, agrees):
    ours = sweeps.study(experiment="topology", ray="off", **keys).thresholds
    both = ours.join(published.thresholds(), on=["topology", "torus", "moore", "k", "mobility"], nulls_equal=True)
    assert len(both) == 24
    error = (variance("f_star") + variance("published")).mean().sqrt()
    z = both.select((pl.col("f_star") - pl.col("published")) / error).to_series()
    assert z.is_finite().sum() == 24
    assert (z.abs().max() < 4) == agrees, "no threshold may be four standard errors away"
    assert (abs(z.mean()) * 24**0.5 < 4) == agrees, "nor may their mean"
