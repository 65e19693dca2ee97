"""Sentences that say how a measure depends on each parameter that was swept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import evenly
from tipping_analysis.estimates import error_rates
from tipping_analysis.estimates.lines import by_depth, held, is_geometric, lines
from tipping_analysis.estimates.measures import Measure, Study
from tipping_analysis.estimates.shapes import Estimates, Interaction, Move, Shape, Size, interaction, shape_of
from tipping_core.values import counted

_MOST_KEYS, _MOST_LINES, _MOST_PLACES, _MOST_KINDS = 4, 16, 60, 2
_OF_SHAPES = 0.7
"""The share of the error rate that goes to shapes. The rest is for interactions."""


def _written(value: float, size: Size, sign: str = "") -> str:
    """Write a number with the decimals that give the interval's width two digits, and the size at most four."""
    unit = max(size.high - size.low, abs(size.value) / 100)
    decimals = 1 - math.floor(math.log10(unit)) if 0 < unit < math.inf else 0
    return f"{round(value, decimals) + 0.0:{sign},.{max(decimals, 0)}f}" if abs(decimals) < 7 else f"{value:{sign}.3g}"


def _amount(size: Size) -> str:
    size = -size if size.value < 0 else size
    return "{} (95% interval {} to {})".format(*(_written(each, size) for each in size))


@dataclass(frozen=True)
class _Lines:
    """These are a measure's lines against one parameter, or some of them."""

    study: Study
    measure: Measure
    across: str

    @cached_property
    def _every(self) -> list[np.ndarray]:
        facts = self.measure.points.facts
        is_known = (facts["variance"].is_finite() & (facts["freedom"] > 0)).fill_null(False).to_numpy()
        every = (line[is_known[line]] for line in lines(self.measure.points.rows, self.across, self.study.model))
        return [line[evenly(len(line), _MOST_PLACES)] for line in every if len(line) > 1]

    @cached_property
    def chosen(self) -> list[np.ndarray]:
        return [self._every[at] for at in evenly(len(self._every), _MOST_LINES)]

    @cached_property
    def _estimates(self) -> Estimates:
        places = np.concatenate(self.chosen)
        facts = self.measure.points.facts[places]
        variances, freedom, spreads = (facts[name].to_numpy() for name in ("variance", "freedom", "spread"))
        # Runs that all agree may do so by luck. One more is allowed for, as far off as runs get on that line.
        widest = np.concatenate([np.full(len(own), spreads[own].max()) for own in self._spans])
        lent = np.where(variances == 0, widest**2 / (freedom + 1) / (freedom + 2), 0)
        errors = np.sqrt(variances + lent)
        correlations = self.study.correlations(self.measure, places.tolist())
        is_share = facts.select((pl.min("low") >= 0) & (pl.max("high") <= 1) & (pl.max("spread") <= 1)).item()
        reach = 1 if is_share and self.measure.kind == "mean" else np.inf
        return Estimates(facts["value"].to_numpy(), correlations * np.outer(errors, errors), freedom, reach)

    @cached_property
    def _spans(self) -> list[np.ndarray]:
        """These are each line's places among the estimates."""
        ends = np.cumsum([len(line) for line in self.chosen])
        return np.split(np.arange(ends[-1]), ends[:-1])

    @cached_property
    def _held(self) -> list[str]:
        return held(self.measure.points.rows[np.concatenate(self._every)], [self.across], self.study.model)

    def _x(self, line: int) -> pl.Series:
        return self.measure.points.rows[self.across].gather(self.chosen[line])

    def _level(self, line: int, place: int) -> str:
        return words.level(self.study.model, self.across, self._x(line)[place])

    def _at(self, line: int, place: int) -> str:
        if self._x(line).dtype.is_numeric():
            return f"{self.study.model.key(self.across)} = {self._level(line, place)}"
        return words.phrase(self.study.model, self.across, self._x(line)[place])

    def _over(self, line: int, start: int, end: int) -> str:
        last = self._level(line, end) if self._x(line).dtype.is_numeric() else self._at(line, end)
        return f"from {self._at(line, start)} to {last}"

    def _row(self, line: int) -> dict[str, object]:
        return self.measure.points.rows.row(int(self.chosen[line][0]), named=True)

    def _with(self, line: int, columns: Sequence[str]) -> str:
        return words.setting(self.study.model, self._row(line), columns)

    def _facts(self, line: int) -> pl.DataFrame:
        return self.measure.points.facts[self.chosen[line]]

    def shapes(self, error_rate: float) -> list[Shape | None]:
        found = []
        for line, span in enumerate(self._spans):
            x = self._x(line).cast(pl.Float64).to_numpy() if self._x(line).dtype.is_numeric() else None
            x = np.log(x) if x is not None and is_geometric(x) else x
            found.append(shape_of(self._estimates[span], x, error_rate / len(self.chosen)))
        return found

    def _described(self, line: int, shape: Shape) -> str:
        first, last, noun = shape.moves[0], shape.moves[-1], words.noun(self.study.model, self.across)

        def moved(move: Move) -> str:
            return f"{'rises' if move.size.value > 0 else 'falls'} by {_amount(move.size)}"

        if shape.kind == "differs":
            lower, higher = self._at(line, first.start), self._at(line, first.end)
            return f"is {_amount(first.size)} higher with {higher} than with {lower}"
        if shape.kind == "waves":
            return f"both rises and falls more than once with {noun}: {self._over(line, *first[:2])} it {moved(first)}"
        if shape.turn:
            low, high = (self._level(line, place) for place in shape.turn)
            where = f"{'peaks' if shape.kind == 'peak' else 'is lowest'} at {self._at(line, first.end)}"
            if shape.window:
                where = f"is high only in a window, {self._over(line, *shape.window)}, and {where}"
            return (
                f"{where} (the turn lies between {low} and {high}). It {moved(first)} from "
                f"{self._at(line, first.start)} to there, and then {moved(last)} up to {self._at(line, last.end)}"
            )
        said = f"{moved(first)} {self._over(line, *first[:2])}"
        # A time that has reached its horizon only seems to level off.
        if (level := shape.level) and not self._facts(line)["censored"][level.start :].sum():
            bound = _written(level.size.value, level.size) if level.size.value > 1e-6 * abs(first.size.value) else ""
            change = f"changes by at most {bound}" if bound else "does not change"
            said += f". It levels off: from {self._at(line, level.start)} on, it {change}"
        return said

    def _cautions(self, line: int) -> str:
        facts, said = self._facts(line), ""
        if len(never := np.flatnonzero(facts["censored"] == 1)):
            is_run = len(never) > 1 and np.ptp(never) < len(never) and self._x(line).dtype.is_numeric()
            where = words.listed(self._at(line, int(place)) for place in never[:4]) + ", among others" * (
                len(never) > 4
            )
            said += (
                f" No run finishes in time {self._over(line, *never[[0, -1]].tolist()) if is_run else f'with {where}'}."
            )
        if facts["censored"].sum():
            said += " Unfinished runs count at their horizon, so the true times are longer."
        if lacking := int(facts["lacking"].sum()):
            said += f" That leaves out {counted(lacking, 'run')} that failed or gave no finite number."
        if facts["has_note"].any():
            said += f" At some of these points, {self.measure.doubt}."
        return said

    def sentences(self, error_rate: float) -> Iterator[str]:
        """State the commonest shapes. Each quotes the line on which it is of middling size."""
        shapes, kinds = self.shapes(error_rate), dict[str, list[tuple[int, Shape]]]()
        for line, shape in enumerate(shapes):
            if shape:
                order = f"{self._at(line, shape.moves[0].end)}" if shape.kind == "differs" else ""
                kinds.setdefault(shape.kind + order, []).append((line, shape))
        for alike in sorted(kinds.values(), key=lambda each: (-len(each), not each[0][1].turn))[:_MOST_KINDS]:
            line, shape = sorted(alike, key=lambda each: min(abs(move.size.value) for move in each[1].moves))[
                len(alike) // 2
            ]
            setting, noun = self._with(line, self._held), self.measure.noun
            start = (
                f"With {setting}, {noun}"
                if setting
                else noun
                if self.measure.kind == "threshold"
                else noun[0].upper() + noun[1:]
            )
            tested = f"{len(shapes)} settings{' tested' * (len(shapes) < len(self._every))}"
            count = "each" if len(alike) == len(shapes) else len(alike)
            others = f" That shape is clear in {count} of the {tested}." if len(alike) > 1 or len(shapes) > 2 else ""
            yield f"{start} {self._described(line, shape)}.{self._cautions(line)}{others}"

    def interactions(self, keys: Sequence[str], error_rate: float) -> Iterator[str]:
        """Set lines side by side that differ in one of these parameters, and state the clearest case for each."""
        rows, keys = [self._row(line) for line in range(len(self.chosen))], [key for key in keys if key in self._held]
        called = [{name: self.study.model.called(name, row[name]) for name in self._held} for row in rows]
        for key in keys:
            pairs = [
                (ours, theirs)
                for theirs, ours in combinations(range(len(rows)), 2)
                if [name for name in self._held if called[ours][name] != called[theirs][name]] == [key]
                and self._x(ours).equals(self._x(theirs))
            ]
            rate = error_rate / len(keys) / max(len(pairs), 1)
            found = {
                pair: interaction(self._estimates, self._spans[pair[0]], self._spans[pair[1]], rate) for pair in pairs
            }
            if clear := {pair: each for pair, each in found.items() if each}:
                pair = max(
                    clear, key=lambda each: min(abs(clear[each].difference.low), abs(clear[each].difference.high))
                )
                yield self._interaction(key, pair, clear[pair])

    def _interaction(self, key: str, pair: tuple[int, int], found: Interaction) -> str:
        model, rest = self.study.model, self._with(pair[0], [name for name in self._held if name != key])
        changes = [
            f"by {_written(move.size.value, found.difference, '+')} with "
            + words.phrase(model, key, self._row(line)[key])
            for line, move in zip(pair, (found.ours, found.theirs), strict=True)
        ]
        is_censored = any(self._facts(line)["censored"][list(found.ours[:2])].sum() for line in pair)
        return (
            f"The effect of {words.noun(model, self.across)} depends on {words.noun(model, key)}: "
            f"{self._over(pair[0], *found.ours[:2])}, {self.measure.noun} changes {changes[1]}, and {changes[0]}"
            f"{f' (both with {rest})' if rest else ''}. The difference is {_amount(found.difference)}"
            f"{', with unfinished runs counted at their horizon' * is_censored}."
        )


def shape_findings(study: Study, names: Sequence[str]) -> dict[str, list[str]]:
    """Describe these measures, each against the parameters with the longest lines.

    A measure has no sentence if noise could explain it, and no entry if it has no line with intervals.
    """
    findings, model = dict[str, list[str]](), study.model
    for name in names:
        measure = study.in_people(study.measure(name)) if study.is_counted else study.measure(name)
        # A later horizon raises a mean that counts unfinished runs at it, whatever the runs do.
        skipped = model.horizon if measure.points.facts["censored"].sum() else None
        keys = [key for key in by_depth(measure.points.rows, model) if key != skipped][:_MOST_KEYS]
        for at, key in enumerate(keys):
            if (own := _Lines(study, measure, key)).chosen:
                rate, said = error_rates.TRENDS / len(names) / len(keys), findings.setdefault(measure.name, [])
                # The comparisons already set two levels side by side, in thresholds and in times.
                if not at or measure.kind == "mean" or len(own.chosen[0]) > 2:
                    said += own.sentences(rate * _OF_SHAPES)
                said += own.interactions(keys[at + 1 :], rate * (1 - _OF_SHAPES))
    return findings
