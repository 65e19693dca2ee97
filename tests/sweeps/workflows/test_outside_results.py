"""`compare --with` and `fit TABLE`, on tables as other programs write them."""

from pathlib import Path

import polars as pl
import pytest
from scipy.stats import ttest_ind

import sweeps

GRID = {"f": [0.25, 0.3, 0.4, 0.5], "m": [0.1, 0.2, 0.4], "M": [0, 2, 5], "steps": 5000, "trials": 30, "ray": "off"}


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return sweeps.study(**GRID, seed=5, out=tmp_path_factory.mktemp("theirs"))


@pytest.fixture
def ours():
    return sweeps.study(**GRID, out="out")


def test_z_is_welchs_and_runs_give_what_their_points_do(ours, theirs):
    by_run = ours.compare(table=theirs.runs.select("f", "mobility", "memory", "ttu"))
    by_point = ours.compare(table=theirs.out / "points.csv").filter(output="ttu")
    assert by_run["z"].to_list() == pytest.approx(by_point["z"].to_list(), abs=1e-6)
    one, other = (each.runs.filter(f=0.25, mobility=0.1, memory=0)["ttu"] for each in (ours, theirs))
    assert by_run.row(0, named=True)["z"] == pytest.approx(ttest_ind(one, other, equal_var=False).statistic)
    assert by_run["ratio"][0] == pytest.approx(one.mean() / other.mean())
    assert (by_run["z"].abs() <= 2).mean() > 0.8


def test_it_says_where_they_disagree_and_what_matched_nothing(tipping, ours, theirs):
    slower = theirs.runs.select("f", "mobility", "memory", ttu=pl.col("ttu") * (1 + (pl.col("memory") == 5)))
    pl.concat([slower, slower.head(1).with_columns(f=0.77)]).write_csv("theirs.csv")
    printed = tipping("compare out --with theirs.csv").out
    assert "M=5" in printed.partition("agree least")[2].splitlines()[4]
    assert f"1 of its 37 points match none of ours, first that of line {len(slower) + 2} (f=0.77" in printed
    assert Path("out/agreement.png").exists()
    assert pl.read_csv("out/agreement.csv").columns[12:17] == ["output", "ours", "theirs", "ratio", "z"]


@pytest.mark.parametrize("program", ["NetLogo", "Mesa"])
def test_a_run_counts_once_at_its_last_step(tipping, ours, theirs, program):
    run, step = ("[run number]", "[step]") if program == "NetLogo" else ("RunId", "Step")
    last = theirs.runs.select("f", "mobility", "memory", "switches", "topology", k=4).with_row_index(run)
    last = last.rename({"mobility": "move-rate", "switches": "count flips"}).with_columns(pl.lit(9).alias(step))
    table = pl.concat([last, last.with_columns(pl.col("count flips", step) * 0)]).with_columns(notes=pl.lit("[1 2]"))
    if program == "NetLogo":
        preamble = '"BehaviorSpace results (NetLogo 6.4.0)"\n"a.nlogo"\n"sweep"\n"01/02/2024 10:00:00:000 +0100"\n'
        preamble += '"min-pxcor","max-pxcor","min-pycor","max-pycor"\n"0","9","0","9"\n'
        Path("t.csv").write_text(
            preamble + table.with_columns(topology=pl.lit('"lattice"')).write_csv(quote_style="always")
        )
    else:
        table.to_pandas().to_csv("t.csv")
    output = tipping(
        ["compare", "out", "--with", "t.csv", "--rename", "move-rate=m", "--rename", "count flips=switches"]
    )
    assert "not used: notes" in output.err
    assert pl.read_csv("out/agreement.csv")["theirs"].to_list() == pytest.approx(
        theirs.points["switches_mean"].to_list()
    )


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("f,ttu\n0.9,3\n", "", "none of its rows"),
        ("a,ttu\n0.3,3\n", "", "none of its columns is a parameter"),
        ("f,time\n0.3,3\n", "", "none of the outputs"),
        ("f,ttu_mean\n0.3,3\n", "", "only with its _sd"),
        ("f,ttu\n0.3,soon\n", "", "line 2: ttu must be a number"),
        ("f,time\n0.3,3\n", "--rename time=tut", "Did you mean 'ttu'"),
        ("f,time\n0.3,3\n", "--rename tim=ttu", "no column tim"),
    ],
)
def test_a_table_that_cannot_be_compared_is_refused(tipping, text, more, message):
    sweeps.study(f=0.3, trials=2, out="out")
    Path("t.csv").write_text(text)
    assert message in tipping(f"compare out --with t.csv {more}", code=2).err


def test_a_table_is_fitted_as_its_store_is(tipping, theirs):
    expected = sweeps.fit(theirs.out)["aic"].drop_nulls().to_list()
    for table in theirs.out / "points.csv", theirs.runs:
        assert sweeps.fit(table, out="fits")["aic"].drop_nulls().to_list() == pytest.approx(expected)
    tipping(f"fit {theirs.out}/points.csv --as-run --out ones")
    assert pl.read_csv("ones/ttu_models.csv")["aic"][0] != pytest.approx(expected[0])


def batch(f, switches, steps=(0, 9), agents=(None,)):
    """Mesa's rows. Only the last step has the run's value."""
    rows = [
        {"RunId": run, "Step": step, "AgentID": agent, "f": f, "switches": value * (step == steps[-1]) + (agent or 0)}
        for run, value in enumerate(switches)
        for step in steps
        for agent in agents
    ]
    return pl.DataFrame(rows).drop([] if agents[0] is not None else "AgentID")


@pytest.fixture
def small():
    return sweeps.study(f=[0.15, 0.3], trials=3, ray="off", out="out")


@pytest.mark.parametrize("steps", [(9,), (0, 9)])
def test_joined_tables_lose_no_run(small, steps):
    table = pl.concat([batch(0.15, [1, 2, 3], steps), batch(0.3, [5, 7], steps), batch(0.15, [10, 20], steps)])
    assert small.compare(table=table).select("theirs", "their_runs").rows() == [(7.2, 5), (6, 2)]


def test_runs_that_may_be_steps_of_one_get_a_warning(small):
    table = pl.concat([batch(0.15, [1, 2], [9]), batch(0.3, [1, 2], [8]), batch(0.15, [3, 4], [12])])
    with pytest.warns(sweeps.SweepWarning, match="a number of its own"):
        small.compare(table=table)


def test_an_agents_value_is_not_taken_for_the_runs(small):
    assert small.compare(table=batch(0.3, [5, 7], agents=(0, 1)).with_columns(switches=4))["theirs"].item() == 4
    with pytest.raises(ValueError, match="switches differs among the agents"):
        small.compare(table=batch(0.3, [5, 7], agents=(0, 1)))


def test_a_count_of_influencers_stands_for_their_share(small):
    table = pl.DataFrame({"influencers": [15, 15, 30, 30], "switches": [1, 3, 10, 30]})
    assert small.compare(table=table).select("f", "theirs").rows() == [(0.15, 2), (0.3, 20)]


def test_a_frame_with_two_columns_of_one_name_is_refused(small):
    table = batch(0.3, [5, 7]).to_pandas()
    with pytest.raises(ValueError, match="two of its columns are called f"):
        small.compare(table=table.set_axis(["RunId", "f", "f", "switches"], axis=1))
