"""Trends in designs drawn at random, where the truth is known."""

import numpy as np
import polars as pl
import pytest

from tipping_analysis.estimates.trends import trends


def found(columns, y):
    return {each.parameter: each for each in trends(pl.DataFrame(columns | {"y": y}), list(columns), "y", 0.05)}


@pytest.mark.parametrize("seed", range(5))
def test_a_column_gets_no_credit_for_one_that_goes_with_it(seed):
    rng = np.random.default_rng(seed)
    a = rng.random(count := rng.integers(60, 300))
    b = a + rng.normal(0, 0.15, count)
    y = 3 * a - b + rng.normal(0, 0.1, count)
    assert np.corrcoef(b, y)[0, 1] > 0.5
    assert [each.direction for each in found({"a": a, "b": b}, y).values()] == [1, -1]


def test_a_hump_and_a_name_are_found():
    rng = np.random.default_rng(0)
    a, kind = np.linspace(0, 1, 80), rng.choice(list("xyz"), 80)
    each = found({"a": a, "kind": kind}, 10 * (a - 0.5) ** 2 + (kind == "y") + rng.normal(0, 0.05, 80))
    assert (each["a"].matters, each["a"].direction, each["kind"].matters, each["kind"].rho) == (True, 0, True, None)


def test_columns_that_never_part_cannot_be_told_apart():
    a = np.linspace(0, 1, 50)
    assert [each.matters for each in found({"a": a, "b": a**2}, a).values()] == [None, None]


def test_an_idle_parameter_is_seldom_named():
    rng, named = np.random.default_rng(0), []
    for _ in range(300):
        a, b, c = rng.random((3, count := rng.integers(15, 120)))
        y = rng.uniform(0, 3) * np.exp(2 * a) + rng.normal(0, 1, count)
        each = found({"a": a, "b": b + rng.random() * a, "c": c}, y)
        named.append(any(each[name].direction or each[name].matters for name in "bc"))
    assert np.mean(named) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 300)
