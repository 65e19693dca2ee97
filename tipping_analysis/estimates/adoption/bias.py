"""The bias that an effect for each of many groups gives to β, measured by simulation and taken off.

A group's effect is fitted to all of its adoptions, so it takes up some of what its early adopters brought about.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tipping_analysis.estimates.adoption.futures import histories
from tipping_analysis.estimates.adoption.history import History
from tipping_analysis.estimates.adoption.logit import Fit, TooFew, fit
from tipping_analysis.estimates.adoption.shapes import Fitted, Interval

_MANY_GROUPS = 0.6
"""The bias is about groups / √adoptions of β's standard errors. From this on, coverage is under 93%."""
_ROUNDS, _ROWS_A_ROUND, _LEAST_HISTORIES, _MOST_HISTORIES = 2, 200_000, 1, 20


class Corrected(NamedTuple):
    """This is β without its bias, and the p-value against no influence, allowing for all that was tried."""

    beta: Interval
    chance_without: float


def groups_in(history: History, found: Fit) -> int:
    """Count the groups that have an effect. The values of a control that is text part people into groups too."""
    indicators = Counter(name.partition(": ")[0] for name in history.controls if ": " in name)
    return max(len(found.used[1]), 1 + max(indicators.values(), default=0))


def has_many_groups(history: History, found: Fit) -> bool:
    return groups_in(history, found) > max(_MANY_GROUPS * math.sqrt(found.adoptions), 1)


def _refitted(history: History, found: Fit, beta: float, count: int, seed: int) -> list[float]:
    """Simulate histories with this β, and return what each bounded fit makes of it."""
    # The other effects go to where they fit best beside this β.
    values = found.values + found.covariance[-1] / found.covariance[-1, -1] * (beta - found.beta) * found.scales[-1]
    fits = []
    for each in histories(history, replace(found, values=values), count, seed):
        with suppress(TooFew):
            fits.append(fit(each, each.rows, found.shape, start=found))
    return [each.beta for each in fits if math.isfinite(each.error)]


def corrected(history: History, found: Fitted, seed: int) -> Corrected | None:
    """Look for the β whose histories are fitted as this one was. There is none if the fits have no bound."""
    (_, low, high), own = found.beta, found.fit
    if low is None or high is None:
        return None
    beta, count = own.beta, min(max(_ROWS_A_ROUND // len(history.rows), _LEAST_HISTORIES), _MOST_HISTORIES)
    for _ in range(_ROUNDS):
        if 2 * len(refitted := _refitted(history, own, beta, count, seed)) <= count:
            return None
        beta += own.beta - float(np.mean(refitted))
    widening = math.sqrt(1 + 1 / len(refitted))
    interval = Interval(beta, *(beta + (end - own.beta) * widening for end in (low, high)))
    return Corrected(interval, min(2 * float(ndtr(-abs(beta) / own.error / widening)) * found.tried, 1))
