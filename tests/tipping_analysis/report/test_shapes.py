"""What a report says of made-up lines whose shape is known, and of noise."""

import re

import numpy as np
import polars as pl
import pytest

from tipping_analysis.estimates.measures import Study
from tipping_analysis.estimates.points import WITH_INTERVAL
from tipping_analysis.estimates.shapes import Estimates, shape_of
from tipping_analysis.estimates.thresholds import Estimation
from tipping_analysis.report.shapes import shape_findings
from tipping_analysis.runs import Runs
from tipping_core.declaration import SEED, Declaration, Output, Parameter
from tipping_core.values import Free

SHAPES = {
    "rises by": lambda x, at: x,
    "falls by": lambda x, at: -(x**2),
    "levels off": lambda x, at: np.minimum(x / (at - 0.1), 1),
    "peaks at": lambda x, at: -4 * (x - at) ** 2 + np.where(x > at, 0.5 * (x - at), 0),
    "is lowest at": lambda x, at: 2 * abs(x - at),
    "only in a window": lambda x, at: 1.0 * (abs(x - at) < 0.21),
    "more than once": lambda x, at: np.sin(12 * x),
}


def said(outcome, trials, shares="nothing", **axes):
    runs = pl.DataFrame({"seed": [0]}).join(pl.DataFrame({"trial": range(trials)}), how="cross")
    for name, values in reversed(axes.items()):
        runs = pl.DataFrame({name: values}).join(runs, how="cross")
    parameters = [Parameter(name, Free(), None, name, "", shares=shares) for name in axes]
    model = Declaration("made up", 1, (*parameters, SEED), (Output("y", "y", "number", WITH_INTERVAL),))
    runs = runs.with_columns(y=outcome(**{name: runs[name].to_numpy() for name in ("trial", *axes)}))
    return shape_findings(Study(Runs.of(runs), pl.DataFrame(), Estimation(model)), ["y"]).get("y")


@pytest.mark.parametrize("words", SHAPES)
def test_a_known_shape_is_named_and_no_other(words):
    rng = np.random.default_rng(0)
    for _ in range(6):
        at, scale, noise = rng.uniform(0.4, 0.6), 10 ** rng.uniform(-3, 3), rng.uniform(0.01, 0.06)
        (sentence,) = said(
            lambda trial, x: scale * rng.normal(SHAPES[words](x, at), noise),  # noqa: B023
            rng.integers(15, 40),
            x=np.linspace(0, 1, rng.integers(9, 16)),
        )
        assert words in sentence
        assert ("levels off" in sentence) == (words == "levels off")
        assert ("the turn" in sentence) == (words in ("peaks at", "is lowest at", "only in a window"))
        if words == "is lowest at":
            low, high = map(float, re.search(r"between (\S+) and (\S+)\)", sentence).groups())
            assert low <= at <= high
            assert high - low < 0.4


def test_sizes_and_turns_lie_in_their_intervals():
    rng, x, held = np.random.default_rng(0), np.linspace(0, 1, 11), []
    for _ in range(400):
        at, errors = rng.uniform(0.35, 0.65), rng.uniform(0.02, 0.08, len(x))
        truth = -6 * (x - at) ** 2 if rng.random() < 0.5 else x
        shape = shape_of(Estimates(rng.normal(truth, errors), np.diag(errors**2), np.full(len(x), np.inf)), x, 0.01)
        start, end, size = shape.moves[0]
        held.append(size.low <= truth[end] - truth[start] <= size.high)
        assert not shape.turn or x[shape.turn[0]] - 0.1 <= at <= x[shape.turn[1]] + 0.1
    assert np.mean(held) > 0.95 - 2 * (0.05 * 0.95 / 400) ** 0.5


@pytest.mark.parametrize("shares", ["nothing", "world"])
def test_noise_has_no_shape(shares):
    rng, false = np.random.default_rng(0), []
    draws = [rng.normal, lambda size: rng.lognormal(0, 1.5, size), lambda size: 1.0 * (rng.random(size) < 0.3)]
    for number in range(45):

        def noise(trial, x, z, draw=draws[number % 3]):
            return draw(size=len(x)) + (shares == "world") * 3 * draw(size=trial.max() + 1)[trial]

        false += said(noise, rng.integers(3, 30), shares, x=range(rng.integers(2, 12)), z=list("abc"))
    assert len(false) <= 2, false


def test_pairing_finds_what_the_spread_between_worlds_would_hide():
    rng = np.random.default_rng(0)

    def outcome(trial, x):
        return rng.normal(0, 2, 20)[trial] + rng.normal(x, 0.1)

    assert "rises by" in said(outcome, 20, "world", x=[0.0, 0.5, 1.0])[0]
    assert said(outcome, 20, "nothing", x=[0.0, 0.5, 1.0]) == []


@pytest.mark.parametrize("product", [0, 1])
def test_an_interaction_is_named_only_where_there_is_one(product):
    rng = np.random.default_rng(0)
    sentences = said(lambda trial, x, z: rng.normal(x + z + product * x * z, 0.1), 20, x=np.linspace(0, 1, 6), z=[0, 2])
    found = [each for each in sentences if "The effect of x depends on z" in each]
    assert len(found) == product
    for each in found:
        low, high = map(float, re.search(r"95% interval (\S+) to (\S+)\)", each).groups())
        assert abs((low + high) / 2 - 2) < high - low < 0.4, "within four standard errors"


def test_names_have_no_slope_and_single_trials_no_finding():
    rng = np.random.default_rng(0)
    (sentence,) = said(lambda trial, x: rng.normal(x == "b", 0.1), 20, x=list("abc"))
    assert "higher with x = b than with" in sentence
    assert said(lambda trial, x: rng.normal(x, 0.1), 1, x=range(9)) is None
