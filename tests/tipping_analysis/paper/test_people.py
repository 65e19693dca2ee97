import numpy as np
import polars as pl
import pytest

from sweeps.workflows.reproducing.studies import _tipping_chances
from tipping_analysis.paper import people


def test_the_score_is_briers():
    tipped = people.human_trials()["tipped"].to_numpy()
    chances = np.full((len(people.SETTINGS), len(people.groups())), 0.5)
    chances[0, :10], chances[1, :10], chances[1, 10:] = tipped, 0.9 - 0.8 * tipped, np.arange(14) >= 7
    table = people.scores(chances)
    assert table["brier"][:3].to_list() == pytest.approx([0, 0.81, 0.25])
    assert table["right"][:3].to_list() == [10, 0, 0]
    assert table["share_needed"][1] == pytest.approx(6.5 / 24, abs=1e-6)


def test_only_the_uncommitted_count_toward_tipping():
    runs = pl.DataFrame({"N": 20, "influencers": 6, "adoption": [0.3, 0.6, 0.65, 0.7]})
    assert people.chance_of_tipping(runs) == 0.25


def test_on_a_complete_graph_the_tipping_model_needs_half_the_group():
    assert _tipping_chances(people.SETTINGS[0], 2) == [float(group["f"] >= 0.5) for group in people.groups()]
