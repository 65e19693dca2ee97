"""A step with each mechanism on, against a step of plain numba for the paper's model: CPU time, in turns.

Both get the same worlds and the same runs, from the TTU grid's mobile part. Steps are counted as they are computed.
"""

import argparse
from dataclasses import replace

import numpy as np
import plain_numba
import polars as pl
from kernel import Regime, interval, plain, sample, timed

from tipping_analysis.report.terminal import print_table
from tipping_core.chances import Chances
from tipping_core.models.tipping.mechanisms import DEFAULTS
from tipping_core.models.tipping.simulation import outcomes

REGIME = Regime(fractions=(0.1, 0.2, 0.3), mobilities=(0.05, 0.1, 0.2, 0.3, 0.5), memories=(2, 3, 5, 10, 30))


def majority(ones: int, seen: int, state: int) -> float:
    return state if 2 * ones == seen else 2 * ones > seen


def hill(ones: int, seen: int, state: int) -> float:
    return ones**4 / (ones**4 + (seen - ones) ** 4) if seen else state


RULES = {
    "none, in the paper's loop": {},
    "none, in the general loop": DEFAULTS,
    "resistance=0.55": {"resistance": 0.55},
    "resistance_spread=0.1": {"resistance_spread": 0.1},
    "M_spread=2": {"memory_spread": 2},
    "m_spread=0.05": {"mobility_spread": 0.05},
    "m_ordinary=0.05": {"m_ordinary": 0.05},
    "m_ordinary=0.5": {"m_ordinary": 0.5},
    "sanction=0.1": {"sanction": 0.1},
    "rivals=0.1": {"rivals": 0.1},
    "intervene_at=100 intervene_f=0.1": {"intervene_at": 100, "intervene_f": 0.1},
    "holdouts=0.1": {"holdouts": 0.1},
    "entrenched=0.3": {"entrenched": 0.3},
    "fatigue=0.001": {"fatigue": 0.001},
    "move=jump": {"move": "jump"},
    "move=seek": {"move": "seek"},
    "update=proportional": {"update": "proportional"},
    "update=quorum": {"update": "quorum", "quorum": 8},
    "update=logit": {"update": "logit"},
    **{f"update={each.__name__}()": {"update": each} for each in (majority, hill)},
    "schedule=ordered": {"schedule": "ordered"},
    "schedule=random": {"schedule": "random"},
    "schedule=ordered, in the general loop": DEFAULTS | {"schedule": "ordered"},
}


def compared(rules: dict[str, object], worlds: int) -> tuple[float, str]:
    """Our nanoseconds for a step, set-up included, and plain numba's over ours."""
    rows, rule = [], rules.get("update")
    chances = Chances(rule) if callable(rule) else None
    for _, (world, runs) in zip(range(worlds), sample(REGIME), strict=False):
        theirs, found = plain(world, runs)
        ruled = replace(world, rules=rules, chances=chances)
        steps = outcomes(ruled, runs)[:, 3].sum()
        own, _ = timed(lambda: outcomes(ruled, runs))  # noqa: B023
        rows.append((theirs, np.where(found[:, 1] < 0, runs.steps, found[:, 1]).sum(), own, steps))
    theirs, their_steps, own, steps = np.reshape(rows, (-1, 15, 4)).sum(axis=1).T
    return 1e9 * own.sum() / steps.sum(), interval(theirs / their_steps, own / steps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10, help="of 15 worlds each")
    parser.add_argument("--only", default="", help="only the rows whose names hold this")
    flags = parser.parse_args()
    plain_numba.seed(0)
    plain(*next(sample(REGIME)))
    lines = [(name, *compared(rules, 15 * flags.rounds)) for name, rules in RULES.items() if flags.only in name]
    table = pl.DataFrame(lines, ["mechanism", "a step, ns", "plain numba / ours"], orient="row")
    print_table(table.with_columns(pl.col("a step, ns").round()))
