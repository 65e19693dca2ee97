"""The methods paragraph. It describes the runs that are there, whichever commands made them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import independent, is_crossed, parameters, varying
from tipping_analysis.estimates.thresholds import definition, symbol
from tipping_analysis.report.provenance import Commands
from tipping_analysis.words import listed
from tipping_core.declaration import Declaration
from tipping_core.values import counted

_MOST_LEVELS = 12
_ESTIMATORS = {
    "crossing": "by interpolating an isotonic fit to the means, with a 95% interval from 1,000 sets of means drawn "
    "anew around their estimates",
    "logistic": "by a least-squares logistic fit, with a 95% interval from 500 bootstrap replicates",
}


def _values(points: pl.DataFrame, column: str, model: Declaration) -> str:
    values = words.levels(points, column, model)
    texts = list(dict.fromkeys(words.level(model, column, value) for value in values))
    if len(texts) <= _MOST_LEVELS:
        return listed(texts)
    if not points[column].dtype.is_numeric() or not np.isfinite(values).all():
        return f"{len(texts):,} values from {texts[0]} to {texts[-1]}"
    span, gaps = f"{len(texts):,} values from {values[0]:,.6g} to {values[-1]:,.6g}", np.diff(values)
    return f"{span} in steps of {gaps.mean():.6g}" if np.allclose(gaps, gaps[0], rtol=1e-6, atol=0) else span


def _where(points: pl.DataFrame, column: str, model: Declaration) -> str:
    """Say which points have a parameter that only some have."""
    if not points[column].has_nulls():
        return ""
    own, applies = points.drop_nulls(column), model.by_column[column].applies if column in model.by_column else {}
    cases = [words.phrase(model, name, value) for name in applies for value in words.levels(own, name, model)]
    return f"{listed(cases)} only" if cases else "unset in some runs"


def _varied(points: pl.DataFrame, column: str, model: Declaration) -> str:
    name = re.sub(r" \((.*)\)$", r" in \1", model.label(column))
    return f"{name} ({'; '.join(filter(None, [_values(points, column, model), _where(points, column, model)]))})"


def _fixed(points: pl.DataFrame, column: str, model: Declaration) -> str:
    phrase, where = words.phrase(model, column, points[column].drop_nulls()[0]), _where(points, column, model)
    return f"{phrase} ({where})" if where else phrase


def _untouched(points: pl.DataFrame, model: Declaration) -> Iterator[str]:
    """Yield the optional parameters that have no column, since no run departs from their defaults."""
    absent = [each for each in model.parameters if each.column not in points and each.default is not None]
    absent = [each for each in absent if each.optional and not each.applies]
    zero = [each for each in absent if each.default == 0 and each.default is not False]
    if others := [words.phrase(model, each.column, each.default) for each in absent if each not in zero]:
        yield f"Options kept their defaults: {listed(others)}."
    if zero:
        yield f"These were zero: {listed(words.noun(model, each.column) for each in zero)}."


def _parameters(points: pl.DataFrame, model: Declaration) -> Iterator[str]:
    swept, free = varying(points, model), independent(points, model)
    if free:
        how = ", in every combination" if is_crossed(points, model) else ", though not in every combination"
        yield f"We varied {listed(_varied(points, name, model) for name in free)}{how if free[1:] else ''}."
    if following := [_varied(points, name, model) for name in swept if name not in free]:
        yield f"That also set {listed(following)}."
    fixed = [name for name in parameters(points) if name not in swept and points[name].count()]
    if fixed:
        yield f"We held the rest fixed: {listed(_fixed(points, name, model) for name in fixed)}."
    yield from _untouched(points, model)


def _trials(points: pl.DataFrame) -> str:
    least, most = points["trials"].sort()[[0, -1]]
    each = counted(most, "trial") if least == most else f"{least:,} to {most:,} trials"
    if len(points) == 1:
        return f"This one point had {each}."
    return f"Each of the {len(points):,} points had {each}, which makes {points['trials'].sum():,} runs."


def _choices(commands: Commands, model: Declaration) -> Iterator[str]:
    """Yield how points were chosen, where they were not laid on a grid."""
    if any("design" in grid["axes"] for command in commands for grid in command["config"]):
        yield "Points were listed row by row, in a design." if len(commands) == 1 else "A design listed some points."
    goals = [command["settings"]["search"] for command in commands if "search" in command["settings"]]
    if aims := "; or at ".join(dict.fromkeys(map(_aim, goals))):
        which, turned = "the" if len(goals) == len(commands) else "some of the", model.key(model.threshold.parameter)
        yield f"An adaptive search chose {which} values of {turned} and their trials, aiming at {aims}."


def _aim(goal: Mapping[str, Any]) -> str:
    budget = f"with at most {goal['budget']:,} runs a configuration"
    if goal.get("chance") is None:
        return f"a 95% interval of ±{goal['precision']:g}, {budget}"
    return f"the value at which runs succeed with chance {goal['chance']:g}, {budget}"


def _estimator(thresholds: pl.DataFrame, model: Declaration) -> Iterator[str]:
    found = thresholds.drop_nulls("f_star") if "f_star" in thresholds else thresholds
    if found.is_empty():
        return
    counts = found["method"].value_counts().sort("method").rows()
    ways = [
        _ESTIMATORS[method] + (f" ({counted(count, 'configuration')})" if len(counts) > 1 else "")
        for method, count in counts
    ]
    yield f"The threshold {symbol(model)} is the {definition(model)}. It was estimated {', or '.join(ways)}."


def study_text(points: pl.DataFrame, thresholds: pl.DataFrame, model: Declaration, commands: Commands = ()) -> str:
    """Say what was run, and how it was analysed."""
    name = model.title or f"the model {model.name}"
    sentences = [f"We simulated version {model.version} of {name}.", *_parameters(points, model)]
    sentences += [*_choices(commands, model), _trials(points), *_estimator(thresholds, model)]
    if model.time and (censored := points["trials"].sum() - points["finished"].sum()):  # type: ignore[operator]
        sentences.append(f"In {counted(int(censored), 'run')} the horizon came first, so their times are censored.")
    return " ".join(sentences)
