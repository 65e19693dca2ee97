"""This module reads the further columns of an edge list: weights, layers and directions."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.readers.cells import MISSING, Table, distinct_pairs, numbers_in, thousands_doubt
from sweeps.readers.headings import LAYER, PERSON, TIME, WEIGHT
from sweeps.readers.listing import warn_of_unused
from sweeps.readers.source import NONE, Source, listed
from tipping_core.values import counted

Weights = tuple[NDArray[np.float64] | None, str | None]
"""And why they cannot be trusted."""
_MOST_COLUMNS = 200


@dataclass
class EdgeColumns:
    """This works out what each column of an edge list holds, besides the two ends."""

    source: Source
    body: Table
    headings: list[str]
    ends: tuple[int, int]
    _taken: set[int] = field(default_factory=set)

    def heading(self, column: int) -> str:
        return "".join(self.headings[column : column + 1])

    def called(self, column: int) -> str:
        return f"{column + 1} ({self.heading(column)})" if self.heading(column) else str(column + 1)

    def _free(self) -> list[int]:
        columns = range(min(self.body.width, _MOST_COLUMNS))
        return [each for each in columns if each not in {*self.ends, *self._taken} and self.body.column(each).any()]

    def _told(self, key: str) -> int | None:
        if (name := getattr(self.source.hints, key)) in (None, NONE):
            return None
        for column in range(self.body.width):
            if column not in self.ends and name.lower() in (self.heading(column).lower(), str(column + 1)):
                return column
        others = listed([self.called(column) for column in self._free()])
        self.source.refuse(None, f"{key}={name} names no column. Besides the ends, it has {others or 'none'}.")

    def _take(self, column: int, what: str) -> None:
        self._taken.add(column)
        self.source.notes.append(f"the {what} are column {self.called(column)}")

    def account_for_the_rest(self) -> None:
        """Say which columns were not used, and warn of those that may bear on who is tied."""
        for column in sorted({*self._free(), *self._taken}):
            blank = np.isnan(self._numbers(column))
            if (
                blank.any()
                and not blank.all()
                and not self._is_binary(column)
                and len(blank) > 5
                and self._has_all_pairs()
            ):
                self.source.warnings.append(
                    f"it lists nearly all pairs, and those with no number in column {self.called(column)} are ties "
                    f"too ({blank.sum():,}). For no tie, write 0"
                )
        if not (rest := self._free()):
            return
        names = listed([self.called(column) for column in rest])
        self.source.notes.append(f"column {names} went unused (weights= or layers= can name one)")
        people = self.body.used(*map(self.body.column, self.ends)) & ~self.body.is_number
        for column in rest:
            if column == 0 and not self.heading(0) and self.body.is_key(0):
                continue  # It names or counts the rows.
            warn_of_unused(self.source, f"column {self.called(column)}", self._numbers(column), str(column + 1))
            if 2 * people[codes := self.body.column(column)].sum() > np.count_nonzero(codes):
                self.source.warnings.append(
                    f"column {self.called(column)} names people, but gave no ties. columns= can include it"
                )

    def directions(self) -> NDArray[np.bool_] | None:
        """Read whether each tie is directed, if a column says so, as Gephi's does."""
        for column in (each for each in self._free() if self.heading(each).lower() == "type"):
            if self.body.matching("(?i)(un)?directed|mutual")[self.body.column(column)].all():
                self._take(column, "directions")
                return self.body.matching("(?i)directed")[self.body.column(column)]
        return None

    def layers(self) -> pl.Series | None:
        column = self._told("layers")
        if self.source.hints.layers is None:
            headed = [each for each in self._free() if LAYER.fullmatch(self.heading(each))]
            column = min(headed, key=lambda each: "layer" not in self.heading(each).lower(), default=None)
        if column is None:
            return None
        self._take(column, "layers")
        codes = self.body.column(column)
        used = pl.Series(self.body.used(codes))
        return self.body.words.set(~used, None).cast(pl.Categorical).gather(codes)

    def weights(self, is_third: bool) -> Weights:
        if self.source.hints.weights:
            return (None, None) if (told := self._told("weights")) is None else self._values(told)
        if (keys := self.body.matching(r"\{?'weight':")).any():
            return self._of_networkx(keys), None
        free = self._free()
        if is_third:
            return self._values(2) if 2 in free else (None, None)
        named = [column for column in free if WEIGHT.fullmatch(self.heading(column))]
        named = [column for column in named if "weight" in self.heading(column).lower()] or named
        if len(named) == 1:
            return self._values(named[0])
        numeric = named or [column for column in free if self._may_be_weights(column)]
        if not numeric:
            return None, None
        untimed = [column for column in numeric if not self._is_like_time(column)]
        binary = [column for column in numeric if self._is_binary(column)]
        with_zeros = [each for each in numeric if (self._numbers(each) == 0).sum() > (each not in untimed)]
        if with_zeros and self._has_all_pairs():
            if len(binary) == 1:
                return self._values(binary[0])
            if binary or self.headings or len(untimed) != 1:
                self.source.ask(
                    None,
                    f"it lists all pairs, and 0 in column {listed([*map(self.called, with_zeros)])} may be no tie.",
                    *({"weights": str(column + 1)} for column in with_zeros),
                    {"weights": NONE},
                )
        if len(untimed) == 1 and not self.heading(column := untimed[0]):
            if zeros := int((self._numbers(column) == 0).sum()):
                self.source.warnings.append(
                    f"column {column + 1} was taken for weights, so a 0 there is no tie ({counted(zeros, 'row')}). If "
                    f"it holds something else, say weights={NONE}"
                )
            return self._values(column)
        doubt = f"column {listed([self.called(column) for column in numeric])} may or may not hold weights"
        return None, f"in {self.source.path.name}, {doubt}. {self._advice(numeric)}"

    def _advice(self, columns: list[int]) -> str:
        keys = listed([f"weights={column + 1}" for column in columns])
        return f"Say {keys}, or weights={NONE} for each row to count 1."

    def _numbers(self, column: int) -> NDArray[np.float64]:
        return self.body.values[self.body.column(column)]

    def _may_be_weights(self, column: int) -> bool:
        if heading := self.heading(column):
            if TIME.fullmatch(heading) or PERSON.fullmatch(heading):
                return False
        elif column < max(self.ends):
            return False
        return not np.isnan(self._numbers(column)).all()

    def _is_binary(self, column: int) -> bool:
        values = self.body.values[self.body.used(self.body.column(column))]
        return set(values[~np.isnan(values)][:50].tolist()) == {0, 1}

    def _has_all_pairs(self) -> bool:
        one, other = map(self.body.column, self.ends)
        people = int(self.body.used(one, other).sum())
        across = int(self.body.used(one).sum()) * int(self.body.used(other).sum())
        return distinct_pairs(one, other) >= 0.9 * min(people * (people - 1) / 2, across)

    def _is_like_time(self, column: int) -> bool:
        """Tell whether a column has seconds since 1970, years, or numbers that keep rising or that rise from 0."""
        values = self._numbers(column)
        if (values >= 1e8).all() or ((values >= 1900) & (values <= 2100)).all():
            return True
        return bool((values[1:] >= values[:-1]).all() and (not values[0] or (values[1:] > values[:-1]).sum() >= 5))

    def _values(self, column: int) -> Weights:
        self._take(column, "weights")
        codes, values = self.body.column(column), self._numbers(column)
        if (unknown := np.isnan(values) & self.body.matching(MISSING)[codes]).any():
            is_no_tie = self._is_binary(column)
            values[unknown] = 0 if is_no_tie else np.nan
            meaning = "are no ties" if is_no_tie else "count 1"
            self.source.notes.append(f"rows without a weight {meaning} ({unknown.sum():,})")
        if doubt := thousands_doubt(self.body.distinct(codes), self.source.hints.decimal_mark):
            return values, f"in {self.source.path.name}, the weight {doubt}."
        if (wordy := np.isnan(values) & ~unknown).any():
            line, fields = self.body.first(wordy)
            where = f"{self.source.path.name}, line {line}"
            advice = f"Name another column with weights=, or say weights={NONE}."
            return values, f"{where}: {fields[column]!r} is not a number. {advice}"
        return values, None

    def _of_networkx(self, keys: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Read the weights from networkx's dictionaries, as in: a b {'weight': 2}."""
        rows, codes = self.body.flat()
        at, values = np.flatnonzero(keys[codes[:-1]]), np.full(len(self.body), np.nan)
        values[rows[at]] = numbers_in(self.body.words.str.extract(r"^(?:np\.\w+\()?([^,})]*)")).to_numpy()[
            codes[at + 1]
        ]
        self._taken.update(range(self.body.width))
        if others := self.body.distinct(codes).str.extract(r"^\{?'(.*)':$").drop_nulls().unique().sort().to_list():
            rest = listed([name for name in others if name != "weight"])
            self.source.notes.append("the weights are networkx's" + (f", whose {rest} went unused" if rest else ""))
        return values
