"""This module tests the models on ten groups of people, in which a committed minority tried to change a convention."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.special import stdtrit

from tipping_analysis.estimates.crossing import crossing
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures import style
from tipping_analysis.tables import Column
from tipping_core.values import clean, shown

CREDIT = (
    "The trials are those of D. Centola, J. Becker, D. Brackbill and A. Baronchelli, Science 360, 1116 (2018), "
    "doi:10.1126/science.aas8827. These summaries were computed from the rows that Derek M. Jones publishes with "
    "Evidence-based Software Engineering, and were not compared with the authors' own deposit."
)
TYPICAL = {"N": 24, "steps": 43}
"""About the mean group, and the mean number of rounds."""


class Setting(NamedTuple):
    """A setting is a model with its keys, to be tried on the groups."""

    name: str
    model: str
    keys: Mapping[str, Any]
    is_in_sample: bool = True
    """Whether it was chosen with the trials' outcomes in mind, as against being the model's own default."""


_SPARSE, _JUMPING = {"topology": "smallworld", "k": 2}, {"move": "jump", "m": 1}
SETTINGS = (
    Setting("tipping", "tipping", {}, is_in_sample=False),
    Setting("naming game", "naming_game", {}, is_in_sample=False),
    Setting("best response", "best_response", {}, is_in_sample=False),
    Setting("best response, ties to the new word", "best_response", {"ties": "new"}),
    Setting("best response, ties to the old word", "best_response", {"ties": "old"}),
    Setting("tipping, 2 contacts, influencers jump", "tipping", _SPARSE | _JUMPING),
    Setting("tipping, 2 contacts, the others move", "tipping", _SPARSE | {"m_ordinary": 1}),
    Setting("tipping, 2 contacts, all move", "tipping", _SPARSE | _JUMPING | {"m_ordinary": 1}),
    Setting("tipping, 4 contacts, all move", "tipping", _SPARSE | _JUMPING | {"m_ordinary": 1, "k": 4}),
)
_HEADINGS = {"brier": "Brier score", "brier_low": "low", "brier_high": "high", "share_needed": "share needed"}
COMMON = {"topology": "complete", "placement": "random"}


def human_trials() -> pl.DataFrame:
    return pl.read_csv(Path(__file__).with_name("human_trials.csv").read_bytes())


def groups() -> list[dict[str, Any]]:
    """List the groups to simulate: each trial, and then the typical group with each number of committed people."""
    own = human_trials().select("N", f=pl.col("committed") / pl.col("N"), steps="rounds").rows(named=True)
    typical = [TYPICAL | {"f": count / TYPICAL["N"]} for count in range(TYPICAL["N"] // 2 + 2)]
    return [group | {"f": clean(group["f"])} for group in own + typical]


def chance_of_tipping(runs: pl.DataFrame) -> float:
    """Return the share of runs in which most of the uncommitted converted, which is how the trials define tipping."""
    converts = (pl.col("adoption") * pl.col("N")).round() - pl.col("influencers")
    return runs.select((2 * converts > pl.col("N") - pl.col("influencers")).mean()).item()


def scores(chances: np.ndarray) -> pl.DataFrame:
    """Score each setting against the trials. `chances` has a row for each setting, and a column for each group."""
    tipped = human_trials()["tipped"].to_numpy()
    ours, typical = np.split(chances, [len(tipped)], axis=1)
    errors, f = (ours - tipped) ** 2, np.arange(typical.shape[1]) / TYPICAL["N"]
    brier, arm = errors.mean(axis=1), stdtrit(len(tipped) - 1, 0.975) * errors.std(axis=1, ddof=1) / len(tipped) ** 0.5
    needed = np.array([crossing(f, row, np.ones(len(f)), 0.5) for row in typical])
    table = {
        "setting": [each.name for each in SETTINGS],
        "in_sample": [each.is_in_sample for each in SETTINGS],
        "brier": brier,
        "brier_low": (brier - arm).clip(0, 1),
        "brier_high": (brier + arm).clip(0, 1),
        "right": (errors < 0.25).sum(axis=1),
        "share_needed": pl.Series(np.where(np.isfinite(needed), needed, np.nan)).fill_nan(None),
    }
    return pl.DataFrame(table).with_columns(pl.col(pl.Float64).round(6))


def _gap() -> tuple[float, float]:
    """Return the largest minority that failed, and the smallest that succeeded."""
    trials = human_trials()
    return max(trials.filter(~pl.col("tipped"))["f"]), min(trials.filter("tipped")["f"])


def _figure(chances: np.ndarray) -> style.Figure:
    trials, (figure, (left, right)) = human_trials(), style.panels(2, height=3.2, sharey=True)
    ours, typical = np.split(chances, [len(trials)], axis=1)
    left.plot(trials["f"], trials["tipped"].cast(pl.Int64), "o", ms=9, mfc="none", color="black", label="people")
    for index, setting in enumerate(SETTINGS):
        if not setting.is_in_sample:
            left.plot(trials["f"], ours[index], ls="", label=setting.name, **style.series(index))
    for number, index in enumerate(index for index, each in enumerate(SETTINGS) if each.model == "tipping"):
        label = SETTINGS[index].name.partition(", ")[2] or "complete graph"
        look = style.series(number + 2 if number else 0)
        right.plot(np.arange(typical.shape[1]) / TYPICAL["N"], typical[index], label=label, **look)
    right.axvspan(*_gap(), color="black", alpha=0.12, lw=0, label="people's threshold")
    left.set(title="the ten trials", ylabel="chance of tipping")
    right.set_title("the tipping model: {N} agents, {steps} steps".format(**TYPICAL))
    for ax in left, right:
        ax.set_xlabel("committed fraction f")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    return figure


def _findings(table: pl.DataFrame) -> list[str]:
    (failed, succeeded), plain, size = _gap(), table.row(0, named=True), TYPICAL["N"]
    fixed = table.filter(~pl.col("in_sample")).select("setting", "brier", "right").rows()
    listing = ", ".join(f"{name} {brier:.2f} ({right} of 10 right)" for name, brier, right in fixed)
    sparse = table.filter(pl.col("setting").str.starts_with("tipping,"))["share_needed"].drop_nulls().sort()
    inside = sum(failed <= share <= succeeded for share in sparse)
    verdict = (
        f"{inside} of those {len(sparse)} settings fall in the people's range"
        if inside
        else f"none of those {len(sparse)} settings falls in the people's range"
    )
    return [
        f"Against ten human trials, the Brier scores are: {listing}. Lower is better, and always saying ½ scores 0.25. "
        "Ten trials decide little.",
        f"On a complete graph the tipping model needs {math.ceil(plain['share_needed'] * size)} of a group of {size}, "
        f"where people needed between {failed:.0%} and {succeeded:.0%}. With sparse, changing contacts it needs "
        f"{sparse[0]:.0%} to {sparse[-1]:.0%}, and {verdict}. They were chosen with the trials in view.",
    ]


def people_section(chances: np.ndarray, runs: int) -> Answer:
    table, trials = scores(chances), human_trials()
    beside = trials.select("trial", "N", "committed", "f", "rounds", "tipped").with_columns(
        pl.Series(each.model, chances[index, : len(trials)])
        for index, each in enumerate(SETTINGS)
        if not each.is_in_sample
    )
    settings = "; for ".join(
        f"{each.name}: {' '.join(f'{key}={shown(value)}' for key, value in each.keys.items())}"
        for each in SETTINGS
        if each.keys
    )
    formats = {name: Column(heading, ".2f") for name, heading in _HEADINGS.items()}
    blocks: list[str | Table | Figure] = [
        f"Each model gets a trial's size, minority and number of rounds, on a complete graph, {runs} times. A group "
        "has tipped if most of its uncommitted members end as adopters. The three models have their default settings, "
        "though best response's memory of 12 comes from the trials' own authors.",
        f"All other settings are in-sample. Their keys are, for {settings}.",
        Figure("people", "What happened, beside each model's chance that it would.", lambda: _figure(chances)),
        Table("people_trials", "Each trial, and each model's chance of tipping it.", beside.sort("f")),
        Table(
            "people_scores",
            "The Brier score is the mean squared error of the chance, here with a 95% interval over the trials. The "
            "share needed is where a typical group's chance reaches one half.",
            table,
            formats,
        ),
        "Ten trials cannot rank models that differ on two or three of them. No trial has f between {:.3f} and {:.2f}, "
        "trial 8 passed one half only in its last round, and the rule for ending a trial is unknown. People are "
        "counted by their last round's plays, which we read as those of the uncommitted.".format(*_gap()),
        CREDIT,
    ]
    return Answer("The models against people", blocks, _findings(table))
