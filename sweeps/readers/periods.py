"""When people adopted, as periods, years or dates, turned into periods that count from 0."""

import math
import re
from typing import NamedTuple, NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.readers.cells import MISSING, matches, numbers_in
from tipping_core.errors import InputError, warn

UNITS = {"day": "1d", "week": "1w", "month": "1mo", "quarter": "1q", "year": "1y"}
_NAMES = {"day": "%F", "week": "%F", "month": "%Y-%m", "quarter": "%Y-Q%q", "year": "%Y"}
_DATES = {
    r"\d{4}-\d\d?-\d\d?": ["%Y-%m-%d"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"(1[89]|20)\d{6}": ["%Y%m%d"],
    r"\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}": ["%d %B %Y", "%d-%B-%Y"],
    r"[A-Za-z]{3,9} \d\d?, \d{4}": ["%B %d, %Y"],
}
_SERIAL, _SERIAL_OF_1970 = r"[2-5]\d{4}", 25569
_NEVER = rf"{MISSING}|(?i:never|nat|inf)"
_IF_NEVER = "Give the last period that was observed as --until: any later time means never"
_USUAL_PERIODS, MOST_PERIODS, _MOST_CODES = 60, 1000, 3


class Periods(NamedTuple):
    """These are the periods' names, and the number of that in which each person adopted, or one past the last."""

    adopted: NDArray[np.int64]
    names: list[str]
    unit: str


def _dates(words: pl.Series, flag: str) -> pl.Series | None:
    """Read words as dates, or return None if the first is none. A month stands for its first day."""
    words = words.str.replace(r"[T ]\d\d?:\d\d.*$", "").str.replace_all(r"[/.](\d)", "-${1}")
    words = words.str.replace(r"^(\d{4}-\d\d?)$", "${1}-1").str.replace(
        r"^((?:1[89]|20)\d\d(?:0[1-9]|1[0-2]))$", "${1}01"
    )
    first = words.drop_nulls().head(1)
    if matches(words, _SERIAL).all():
        warn(f"{flag}: numbers such as {first[0]} are taken for a spreadsheet's dates, in days since 1900.")
        return (words.cast(pl.Int32) - _SERIAL_OF_1970).cast(pl.Date)
    for forms in (forms for pattern, forms in _DATES.items() if matches(first, pattern).any()):
        readings = sorted((words.str.to_date(form, strict=False) for form in forms), key=pl.Series.null_count)
        if readings[0].null_count() == readings[-1].null_count() and not readings[0].equals(readings[-1]):
            raise InputError(f"{flag}: in dates such as {first[0]}, either may be the month. Write them as 2019-03-31.")
        return readings[0]
    return None


class _Reader:
    def __init__(self, column: pl.Series, labels: list[str], until: str | None, unit: str | None) -> None:
        self._flag, self._labels, self._until, self._unit = f"--time {column.name}", labels, until, unit
        words = column.cast(pl.String).str.strip_chars().str.replace(r"^(-?\d+)\.0$", "${1}")
        self._words = words.set(matches(words, _NEVER).fill_null(False), None)

    def _refuse(self, is_bad: pl.Series, reason: str) -> NoReturn:
        at = is_bad.arg_true()[0]
        raise InputError(f"{self._flag}: {self._labels[at]} has {self._words[at]}, {reason}.")

    def _check(self, is_bad: pl.Series, reason: str) -> None:
        if is_bad.any():
            self._refuse(is_bad, reason)

    def periods(self) -> Periods:
        if not self._words.count():
            raise InputError(f"{self._flag}: nobody has a time of adoption.")
        is_plain = matches(self._words, r"-?\d{1,4}[.,]\d+").all()
        dates = None if is_plain else _dates(self._words, self._flag)
        return self._of_numbers() if dates is None else self._of_dates(dates)

    def _check_strays(self, times: pl.Series) -> None:
        """Refuse a few values that lie further from the rest than those spread. They are likely to be codes."""
        known = times.drop_nulls().unique().sort().to_list()
        for strays in range(1, min(_MOST_CODES, len(known) - 3) + 1):
            first, last = known[strays], known[-1 - strays]
            if self._until is None and known[-strays] - last > max(last - known[0], 5):
                self._refuse(times > last, f"which is far after the other times. {_IF_NEVER}")
            if first - known[strays - 1] > 3 * max(known[-1] - first, 5):
                self._refuse(times < first, "which is far before the other times. If it means never, leave it blank")

    def _counted(self, places: pl.Series, count: int) -> NDArray[np.int64]:
        """Those after the last period did not adopt. Without --until, a code for that may pass for a period."""
        adopted = places.fill_null(count).clip(0, count).cast(pl.Int64).to_numpy()
        times, sizes = np.unique(adopted[adopted < count], return_counts=True)
        for codes in range(1, min(_MOST_CODES, len(times) - 2) + 1) if self._until is None else []:
            is_late, late = (adopted >= times[-codes]) & (adopted < count), sizes[-codes:].sum()
            is_leap, takes_the_rest = late > 2 * codes * sizes[-codes - 1], late > 9 * (adopted == count).sum()
            if times[-codes] - times[-codes - 1] > 2 and late > max(2 * sizes[:-codes].max(), 9):
                self._refuse(pl.Series(is_late), f"as have {late - 1:,} more, after empty periods. {_IF_NEVER}")
            if codes == 1 and is_leap and takes_the_rest:
                last = self._words[int(is_late.argmax())]
                warn(f"{self._flag}: nearly all who are left adopt in {last}. If that means never, give --until.")
        if count > MOST_PERIODS:
            raise InputError(
                f"{self._flag}: that makes {count:,} periods, and the limit is {MOST_PERIODS:,}. Make them longer."
            )
        return adopted

    def _of_numbers(self) -> Periods:
        times = numbers_in(self._words)
        self._check(times.is_null() & self._words.is_not_null(), "which is no period, year or date such as 2019-03-31")
        if times.drop_nulls().is_in([0.0, 1.0]).all():
            raise InputError(f"{self._flag}: it tells only whether people adopted. Give the period in which they did.")
        last = times.max() if self._until is None else numbers_in(pl.Series([self._until]))[0]
        if not isinstance(last, float) or (self._until and last % 1):
            raise InputError(f"--until {self._until}: give a whole number, as the times are.")
        times = times.set((times > last).fill_null(False), None)
        self._check(times % 1 != 0, "which is no whole period. Round the times, or give dates")
        self._check(times < 0, "which is before any period. If it means never, leave it blank")
        if not times.count():
            raise InputError(f"--until {self._until}: nobody had adopted by then.")
        known = times.drop_nulls().cast(pl.Int64).unique().sort().to_list()
        if known[0] == 0 and known[1:2] > [100]:
            self._refuse(times == 0, "which is no year. If it means never, leave it blank")
        self._check_strays(times)
        if known[0] == 0:
            warn(f"{self._flag}: 0 is taken for the first period. If it means never, leave it blank.")
        step = math.gcd(*(each - known[0] for each in known)) if len(known) > 3 else 1
        # Periods are counted from 1, even if nobody adopts in the first. Years are not.
        first = 1 if step == 1 and 0 < known[0] <= last / 2 else known[0]
        names = range(first, int(last) + 1, step)
        unit = self._unit or ("year" if 1800 <= first <= 2200 else "period")
        adopted = self._counted((times - first) // step, len(names))
        return Periods(adopted, list(map(str, names)), unit if step == 1 else f"span of {step} {unit}s")

    def _of_dates(self, dates: pl.Series) -> Periods:
        self._check(
            dates.is_null() & self._words.is_not_null(), "which is no date like the others. For never, leave it blank"
        )
        until = (
            dates.sort(nulls_last=False)[-1:]
            if self._until is None
            else _dates(pl.Series([re.sub(r"^\d{4}$", r"\g<0>-12", self._until)]), "--until")
        )
        if until is None or until[0] is None:
            raise InputError(f"--until {self._until}: give a date such as 2019-03-31, as the times are dates.")
        if self._until and re.fullmatch(r"\d{4}(\D?\d\d?)?", self._until):
            until = until.dt.month_end()
        dates = pl.select(pl.when(dates <= until[0]).then(dates)).to_series()
        if not dates.count():
            raise InputError(f"--until {self._until}: nobody had adopted by then.")
        self._check_strays(dates.cast(pl.Int64))
        unit = self._unit or self._likely_unit(dates, until)
        starts = _starts(dates, until, unit)
        places = starts.search_sorted(dates.fill_null(until[0]), "right").cast(pl.Int64).set(dates.is_null(), None) - 1
        return Periods(self._counted(places, len(starts)), starts.dt.strftime(_NAMES[unit]).to_list(), unit)

    def _likely_unit(self, dates: pl.Series, until: pl.Series) -> str:
        """Take the longest unit in which all dates fall alike, unless that makes too many periods."""
        day, month = dates.dt.day().set((dates == dates.dt.month_end()).fill_null(False), 1), dates.dt.month()
        places = {"week": [dates.dt.weekday()], "month": [day], "quarter": [day, month % 3], "year": [day, month]}
        regular = [unit for unit in UNITS if all(each.drop_nulls().n_unique() == 1 for each in places.get(unit, []))]
        longer = list(UNITS)[list(UNITS).index(regular[-1]) :]
        unit = next((each for each in longer if len(_starts(dates, until, each)) <= _USUAL_PERIODS), "year")
        if unit != regular[-1]:
            warn(f"{self._flag}: a period is taken to be a {unit}. The estimates depend on that: choose with --unit.")
        return unit


def _starts(dates: pl.Series, until: pl.Series, unit: str) -> pl.Series:
    return pl.date_range(dates.dt.truncate(UNITS[unit]).drop_nulls().sort()[0], until[0], UNITS[unit], eager=True)


def read_periods(column: pl.Series, labels: list[str], until: str | None, unit: str | None) -> Periods:
    """Read a time for each of these people. `until` is the last period that was observed."""
    return _Reader(column, labels, until, unit).periods()
