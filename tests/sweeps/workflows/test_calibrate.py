"""`calibrate`: its estimates on known rules, the files that it reads, and the rule that it writes."""

import datetime
import runpy
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from calibration import drawn, holds
from scipy.optimize import minimize
from scipy.special import expit

import sweeps
from sweeps.config.invocation import Invocation
from sweeps.config.observations import Flags, read_observations
from sweeps.readers.periods import read_periods
from tipping_analysis.estimates.adoption import bias, futures, logit
from tipping_analysis.estimates.adoption.calibration import Calibrated
from tipping_analysis.estimates.adoption.history import Shape
from tipping_analysis.estimates.adoption.shapes import fitted
from tipping_analysis.report.calibration import Telling
from tipping_analysis.report.rule_file import rule_text
from tipping_core.errors import InputError

INFLUENTIAL = ["share", "count", "threshold", "memory"]


def plainly(history, shape):
    """Fit a row for each person and period, as the model is defined, and return β and its standard error."""
    rows, outcomes = [], []
    for person, adopted in enumerate(history.adopted):
        seen = history.adopted[history.sight[[person]].indices]
        for period in range(min(adopted + 1, len(history.periods))):
            shares = [(seen < t).mean() if len(seen) else 0 for t in range(max(period - shape.memory, 0), period + 1)]
            x = {"count": (seen < period).sum(), "threshold": shares[-1] > shape.level}.get(shape.name, np.mean(shares))
            levels = np.eye(len(history.periods))[period], np.eye(len(history.groups))[history.group[person]][1:]
            rows.append([*levels[0], *levels[1], *history.traits[person], x])
            outcomes.append(adopted == period)
    x, y = np.array(rows, float), np.array(outcomes)

    def information(b):
        return x.T * (expit(x @ b) * expit(-x @ b)) @ x

    found = minimize(
        lambda b: (np.logaddexp(0, x @ b).sum() - y @ x @ b, x.T @ (expit(x @ b) - y)),
        np.zeros(x.shape[1]),
        jac=True,
        hess=information,
        method="trust-exact",
    )
    return found.x[-1], np.linalg.pinv(information(found.x))[-1, -1] ** 0.5, -found.fun


@pytest.mark.parametrize("shape", [Shape("share"), Shape("count"), Shape("threshold", 0.3), Shape("memory", 0, 3)])
@pytest.mark.parametrize("most_rows", [40_000, 200])
def test_a_fit_is_that_of_a_plain_logit_even_if_it_starts_from_a_sample(shape, most_rows, monkeypatch):
    monkeypatch.setattr(logit, "MOST_ROWS", most_rows)
    history, _ = drawn(shape.name, 200, np.random.default_rng(len(shape.name)))
    found = logit.fit(history, history.rows, shape)
    assert (found.beta, found.error, found.log_likelihood) == pytest.approx(plainly(history, shape), rel=0.01)


def test_intervals_hold_the_truth():
    rng = np.random.default_rng(0)
    held = [holds(name, rng)[0] for name in ("share", "count") for _ in range(30)]
    assert np.mean(held) >= 0.95 - 2.5 * (0.95 * 0.05 / len(held)) ** 0.5


def test_a_trend_and_groups_are_not_taken_for_influence():
    rng, naive, adjusted = np.random.default_rng(0), [], []
    for _ in range(20):
        history, _ = drawn("none", 1000, rng, groups=4)
        unadjusted = logit.fit(history, history.rows, Shape("share"), logit.UNADJUSTED)
        naive.append(unadjusted.beta > 1.96 * unadjusted.error)
        adjusted.append(fitted(history, history.rows, "share").beta.low > 0)
    assert sum(naive) >= 10
    assert sum(adjusted) <= 2


def test_the_true_shape_contends_and_no_influence_does_not():
    found = Calibrated(drawn("threshold", 900, np.random.default_rng(1))[0])
    assert "threshold" in found.held_out.contenders
    assert "none" not in found.held_out.contenders


@pytest.mark.parametrize(("groups", "is_many"), [(3, False), (40, True)])
def test_many_small_groups_get_a_warning_and_a_corrected_rule(groups, is_many, monkeypatch):
    monkeypatch.setattr(bias, "_MOST_HISTORIES", 2)
    found = Calibrated(drawn("share", 480, np.random.default_rng(0), groups)[0], asked="share")
    assert any("bias the influence" in each for each in Telling(found, "", "g", "").cautions()) == is_many
    assert ("exposure_corrected" in found.estimates["term"]) == is_many
    assert ('"corrected": (' in rule_text(found, "period", {})) == is_many


def test_the_correction_takes_off_the_bias_of_many_groups(monkeypatch):
    monkeypatch.setattr(bias, "_MOST_HISTORIES", 4)
    rng, misses = np.random.default_rng(0), []
    for name in ["share", "none"] * 6:
        history, beta = drawn(name, 800, rng, groups=40)
        found = fitted(history, history.rows, "share")
        estimates = np.array([found.fit.beta, bias.corrected(history, found, 0).beta.estimate])
        misses.append((estimates - beta) / found.fit.error)
    plain, corrected = np.mean(misses, axis=0) * len(misses) ** 0.5
    assert plain < -5
    assert abs(corrected) < 3


def test_the_bias_of_many_groups_is_not_taken_for_a_contrary_influence():
    found = Calibrated(drawn("none", 1000, np.random.default_rng(0), groups=80)[0], asked="share")
    assert found.fits["share"].beta.high < 0
    assert Telling(found, "", "g", "").influence().findings[0].startswith("No influence shows")


def test_among_many_groups_the_verdict_does_not_depend_on_the_rules_shape(monkeypatch):
    monkeypatch.setattr(bias, "_MOST_HISTORIES", 2)
    history, _ = drawn("share", 300, np.random.default_rng(0), groups=25)
    one, other = (Calibrated(history, asked=name) for name in ("count", "threshold"))
    assert len(one.corrected) == 4
    assert one.chance_without == other.chance_without


def test_a_control_with_many_values_counts_as_many_groups():
    graph = village(t=np.random.default_rng(0).integers(1, 7, 80).tolist(), g=[f"v{at % 12}" for at in range(120)])
    assert any(
        "as many as 12 groups" in each for each in calibrated(Flags("t", controls="g"), graph=graph)[0].cautions()
    )


def test_those_who_are_not_fitted_adopt_in_simulated_histories_when_they_did():
    history, _ = drawn("share", 300, np.random.default_rng(0))
    history = replace(history, is_fitted=np.arange(len(history.adopted)) % 3 > 0)
    (other,) = futures.histories(history, logit.fit(history, history.rows, Shape("share")), 1, 0)
    assert (other.adopted == history.adopted)[~history.is_fitted].all()
    assert (other.adopted != history.adopted)[history.is_fitted].any()


@pytest.mark.parametrize("name", INFLUENTIAL)
def test_the_rule_means_the_same_in_a_sweep(name):
    history, _ = drawn(name, 400, np.random.default_rng(1))
    found = Calibrated(history, asked=name)
    Path("rule.py").write_text(rule_text(found, "period", {"direction": "out"}), encoding="utf-8")
    graph, periods = nx.from_scipy_sparse_array(history.sight, create_using=nx.DiGraph), len(history.periods)
    keys = {"graph": graph, "placement": "random", "f": 0.1, "trials": 100, "ray": "off", "verify": "off"}
    runs = sweeps.study(update="rule.adopt", **keys).runs
    shape, rule = found.fits[name].fit.shape, found.rules["estimate"]
    expected = futures.adoption(history, shape, rule, np.array([0.1]), periods, 0)[-1, 0]
    assert runs.select("memory", "mobility", "steps").unique().rows() == [(shape.memory, 0, periods)]
    assert runs["adoption"].mean() == pytest.approx(
        expected, abs=4 * runs["adoption"].std() * (1 / 100 + 1 / 200) ** 0.5
    )


def test_a_forecast_does_not_see_the_future_and_holds_a_steady_one():
    history, _ = drawn("share", 1500, np.random.default_rng(2), groups=1)
    table = futures.forecast(history, "share", 0)
    cut = table["forecast"].null_count()
    other = type(history)(
        **{
            **{name: getattr(history, name) for name in history.__dataclass_fields__},
            "adopted": np.where(history.adopted < cut, history.adopted, len(history.periods)),
        }
    )
    assert futures.forecast(other, "share", 0).drop("observed").equals(table.drop("observed"))
    assert table["observed"][-1] == np.count_nonzero(history.adopted < len(history.periods))
    assert table["observed"][cut - 1] <= table["low"][cut] < table["high"][-1]
    assert table["no_influence"][-1] < table["forecast"][-1]


@pytest.mark.parametrize(
    ("times", "until", "unit", "adopted", "names"),
    [
        ([2.0, 4.0, None], None, None, [1, 3, 4], "1 4"),
        ([1.0, 2.0, 3.0, 99.0], "4", None, [0, 1, 2, 4], "1 4"),
        (["1998", "never", "2000", "NA"], None, None, [0, 3, 2, 3], "1998 2000"),
        ([1950.0, 1955.0, 1965.0, 1970.0, None], None, None, [0, 1, 3, 4, 5], "1950 1970"),
        ([201911.0, 202002.0, 201912.0], None, None, [0, 3, 1], "2019-11 2020-02"),
        (["2019-11", "2020-01", "2020-06"], "2020-02", None, [0, 2, 4], "2019-11 2020-02"),
        (["31/12/2019", "01/02/2020", "."], None, "year", [0, 1, 2], "2019 2020"),
        (["2019-05-02", "2020-12-30", "2021-01-01"], "2020", "year", [0, 1, 2], "2019 2020"),
        (["7 Feb 2020", "9 April 2020"], None, "month", [0, 2], "2020-02 2020-04"),
        ([43831.0, 43891.0, None], None, None, [0, 2, 3], "2020-01 2020-03"),
        (["2020-01-06T10:00:00", "2020-01-19", None], None, "week", [0, 1, 2], "2020-01-06 2020-01-13"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*spreadsheet")
def test_times_are_read_as_they_come(times, until, unit, adopted, names):
    found = read_periods(pl.Series("t", times), list("abcde"), until, unit)
    assert (found.adopted.tolist(), f"{found.names[0]} {found.names[-1]}") == (adopted, names)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([1.0, 2.0, 3.0, 99.0], "d has 99.*--until"),
        ([1.0, 2.0, 3.0, 98.0, 99.0], "d has 98.*--until"),
        ([1.0, 2.0, 3.0, *[6.0] * 12, None], "d has 6, as have 11 more"),
        (["1970-01-01", "2019-01-05", "2019-02-07", "2019-06-01"], "a has 1970-01-01, which is far before"),
        (["2019-01-05", "2019-02-07", "2019-06-01", "9999-12-31"], "d has 9999-12-31, which is far after"),
        ([1.0, 2.0, -9.0], "c has -9"),
        ([1998.0, 1999.0, 0.0], "c has 0, which is no year"),
        ([1.0, 2.5], "b has 2.5"),
        ([0.0, 1.0], "only whether"),
        (["1", "soon"], "b has soon"),
        (["01/02/2020", "03/04/2020"], "either may be the month"),
        (["2020-01-01", "2020-13-01"], "b has 2020-13-01"),
    ],
)
def test_times_that_may_mislead_are_refused(times, message):
    with pytest.raises(InputError, match=message):
        read_periods(pl.Series("t", times), list("abcde"), None, None)


def village(**columns):
    graph = nx.watts_strogatz_graph(120, 4, 0.3, seed=0)
    for name, values in columns.items():
        nx.set_node_attributes(graph, {node: each for node, each in enumerate(values) if each is not None}, name)
    return graph


def calibrated(flags, **keys):
    data = read_observations(Invocation.passed(keys), flags)
    return Telling(Calibrated(data.history), data.unit, data.group, ""), data.cautions


def test_periods_and_groups_without_variety_change_nothing():
    times = np.random.default_rng(0).choice([2, 3, 5, 6, 9], 90).tolist()
    graph = nx.disjoint_union_all(
        [village(t=times, g=["a"] * 120), village(g=["none adopt"] * 120), village(t=[1] * 120, g=["all adopt"] * 120)]
    )
    (whole, _), (alone, _) = (
        calibrated(Flags("t", 6, "g"), graph=each) for each in (graph, graph.subgraph(range(120)))
    )
    assert whole.found.fits["share"].beta == pytest.approx(alone.found.fits["share"].beta)
    terms = dict(whole.found.estimates.filter(shape="share").select("term", "estimate").rows())
    assert (terms["period=4"], terms["group=none adopt"], terms["group=all adopt"]) == (-np.inf, -np.inf, np.inf)
    assert whole.found.shapes["log_loss"].is_finite().all()


def test_what_the_data_cannot_bound_has_no_interval():
    line = nx.disjoint_union_all([nx.path_graph(9)] * 12)
    nx.set_node_attributes(line, {node: 1 + node % 9 for node in line}, "t")
    certain, _ = calibrated(Flags("t", 6), graph=line)
    assert certain.found.fits["count"].beta == (np.inf, None, None)
    assert any("parts those who adopt" in each for each in certain.cautions())
    everyone = nx.complete_graph(60)
    nx.set_node_attributes(everyone, {node: 1 + node % 5 for node in range(40)}, "t")
    assert calibrated(Flags("t"), graph=everyone)[0].influence().findings[0].startswith("These data cannot show")


def test_a_control_that_the_groups_settle_is_left_out_and_one_that_separates_is_named():
    times = np.random.default_rng(0).integers(1, 7, 80).tolist()
    graph = village(t=times, g=[0, 1, 2] * 40, size=[5, 9, 2] * 40, asked=[1] * 80 + [0] * 40)
    (plain, _), (sized, cautions) = (calibrated(Flags("t", None, "g", each), graph=graph) for each in ((), "size"))
    assert sized.found.fits["share"].beta == plain.found.fits["share"].beta
    assert "already settle it: size" in cautions[0]
    parted, _ = calibrated(Flags("t", controls=["asked"]), graph=graph)
    assert any(each.startswith("asked: the data do not bound") for each in parted.cautions())
    assert (parted.found.forecast["high"] > parted.found.forecast["low"]).any()


def test_people_whom_the_table_lacks_are_not_taken_for_non_adopters():
    people = pl.DataFrame(
        {"id": range(100), "t": [datetime.date(2020, 1 + each % 6, 1) if each % 4 else None for each in range(100)]}
    )
    telling, cautions = calibrated(Flags("t"), graph=village(), nodes=people)
    assert telling.read.startswith("100 people, 75 adopters")
    assert "of one month each" in telling.read
    assert "lacks 20 of the network's people" in cautions[0]
    with pytest.raises(InputError, match="the ids do not match"):
        calibrated(Flags("t"), graph=village(), nodes=people.with_columns(id=pl.format("p{}", "id")))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--time adoptd", "Did you mean 'adopted'"),
        ("--time adopted --until 2011", "too few adopters"),
        ("--time adopted --controls id2", "--controls id2"),
        ("--time adopted weighted=true", "counts people"),
        ("--time adopted m=0.1", "m: calibrate has no use"),
        ("--time adopted direction=in,out", "one value of each key"),
    ],
)
def test_bad_input_is_refused_before_any_work(tipping, root, arguments, message):
    files = [f"path={root}/examples/village/ties.csv", f"nodes={root}/examples/village/people.csv"]
    assert message in tipping(["calibrate", *files, *arguments.split()], 2).err
    assert not Path("results").exists()


def test_the_twin_gives_the_frames_and_the_rule_of_its_files(root):
    people = pl.read_csv(root / "examples/village/people.csv").rename({"ward": "<b>ward"})
    keys = {"path": root / "examples/village/ties.csv", "ray": "off"}
    found = sweeps.calibrate(time="adopted", group="<b>ward", nodes=people, out="out", **keys)
    for name, frame in ("calibration", found.estimates), ("shapes", found.shapes):
        assert pl.read_csv(f"out/{name}.csv").equals(frame)
    assert found.forecast["period"][0] == "2011"
    assert found.update(1, 4, 0, {}) == runpy.run_path("out/rule.py")["adopt"](1, 4, 0, {})
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "association, not proof of influence" in page
    assert "<b>ward" not in page + found._repr_html_()

    keys |= {"update": found.update, "placement": "random", "steps": 4}
    ends = sweeps.study(parameters={"fit": ["low", "high"]}, f=0.3, out="ends", **keys).points
    assert ends.filter(fit="high")["adoption_mean"].item() > ends.filter(fit="low")["adoption_mean"].item()
    with pytest.warns(UserWarning, match=r"made for M=.*With M=9 it means something else"):
        sweeps.study(M=9, f=0.3, trials=1, out="other", **keys)
    with pytest.warns(UserWarning, match="With schedule=ordered it means something else"):
        sweeps.study(schedule="ordered", f=0.3, trials=1, out="other", **keys)
    with pytest.raises(InputError, match="it holds a sweep"):
        sweeps.calibrate(time="adopted", nodes=people, out="other", path=keys["path"])
    Path("out/rule.py").write_text("mine")
    with pytest.raises(InputError, match=r"rule\.py of your own"):
        sweeps.calibrate(time="adopted", nodes=people, out="out", path=keys["path"])
