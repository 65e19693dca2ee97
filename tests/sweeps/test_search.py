"""`precision=` and `tipping solve`."""

from pathlib import Path

import polars as pl
import pytest

from sweeps import sweep

PRECISE = "sweep -m ray=off precision=0.003 m=0,0.1 out=out"


def test_a_search_reaches_its_precision_and_resumes_to_the_same_rows(tipping, stored, launch):
    printed = tipping(PRECISE).out
    thresholds, rows = pl.read_csv("out/thresholds.csv"), stored("out")
    assert (thresholds["f_star_high"] - thresholds["f_star_low"]).max() <= 0.006
    assert all(f"{f_star:.4f}" in printed for f_star in thresholds["f_star"])
    assert ", 0 missing" in tipping("status out").out

    (file,) = Path("out/runs").iterdir()
    rows.sample(fraction=0.6, seed=0).write_parquet(file)
    assert " 0 missing" not in tipping("status out").out
    assert launch(f"{PRECISE.removeprefix('sweep')} ray=local ray.workers=2").wait() == 0
    assert stored("out").equals(rows)


def test_a_search_gives_the_same_answer_whatever_else_is_stored(tipping):
    alone = tipping(PRECISE).out.split("\n\n")[0]
    tipping("sweep ray=off out=mixed m=0 trials=5")
    assert tipping(f"{PRECISE} out=mixed").out.split("\n\n")[0] == alone


def test_a_search_warns_of_its_budget_and_of_no_crossing(tipping):
    assert "budget of 100 runs ran out" in tipping(f"{PRECISE} budget=100").err
    assert "no crossing" in tipping(f"{PRECISE} holdouts=0.6").err


def test_solve_finds_the_answer_that_is_known_on_paper(tipping):
    # On a complete graph of 11, the others see a majority at once if 6 of their 10 neighbours are influencers.
    Path("all.txt").write_text("".join(f"{u} {v}\n" for u in range(11) for v in range(u)))
    line = "solve --within 5 --chance 0.9 ray=off topology=file path=all.txt"
    assert " 6 of 11" in tipping(line).out
    assert ": 0 computed now" in tipping(line).out


def test_solve_says_what_its_answer_does_not_mean(tipping):
    printed = tipping("solve --within 20 ray=off holdouts=0.5 placement=random,rounded").out
    assert all(words in printed for words in ("may not last", "nobody is left", "loses some"))
    assert "A search chose" in tipping("fit results/solve").err


def test_solves_answer_holds_on_fresh_runs(tipping):
    tipping("solve --within 100 --chance 0.9 ray=off m=0.2")
    found = pl.read_csv("results/solve/solution.csv").row(0, named=True)
    levels = f"f={found['f_low'] - 0.01},{found['f_high']}"
    fresh = sweep(["ray=off", "m=0.2", "steps=100", "seed=1", "trials=2000", levels])
    too_few, enough = fresh.group_by("f").agg(pl.col("ttu").is_not_null().mean()).sort("f")["ttu"]
    error = 3 * (0.09 / 2000) ** 0.5
    assert too_few < 0.9 + error
    assert enough > 0.9 - error


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep precision=0", "precision=0"),
        ("sweep precision=0.01 f=0.1", "f: the search"),
        ("sweep precision=0.01 estimator=logistic", "crossing"),
        ("sweep budget=1000", "needs precision"),
        ("solve --within 5 --chance 1", "--chance 1"),
        ("solve --within -1", "--within -1"),
        ("solve --within 5 steps=9", "steps:"),
    ],
)
def test_bad_input(tipping, tmp_path, line, message):
    assert message in tipping(line, code=2).err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keys", "column", "is_allowed"),
    [
        ("topology=smallworld threshold.parameter=k k=2,20 f=0.2 precision=1", "k", lambda k: k % 2 == 0),
        ("topology=smallworld threshold.parameter=k k=2,20 f=0.2 precision=3", "k", lambda k: k % 2 == 0),
        ("threshold.parameter=N N=4,196 f=0.14 precision=5", "N", lambda size: size**0.5 % 1 == 0),
    ],
)
def test_a_search_runs_only_values_that_could_be_typed(keys, column, is_allowed):
    values = sweep([*keys.split(), "ray=off", "budget=500"])[column].unique()
    assert len(values) > 4
    assert all(map(is_allowed, values))


@pytest.mark.parametrize(("keys", "message"), [("k k=2,21", "must be even"), ("m m=0.0,2.0", "m=2")])
def test_both_ends_of_a_search_are_checked(tipping, keys, message):
    line = f"sweep -m topology=smallworld f=0.2 precision=1 threshold.parameter={keys}"
    assert message in tipping(line, code=2).err
