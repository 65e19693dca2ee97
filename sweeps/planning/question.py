"""What a request asks of its runs: which threshold, and whether to search for it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from sweeps.planning.points import MAX_RUNS, designed_keys, with_values
from sweeps.store.manifest import Axes
from tipping_analysis.estimates.refinement import Goal
from tipping_core.declaration import PREFIX, Declaration, Threshold
from tipping_core.errors import InputError, suggestion
from tipping_core.networks.keys import NAMED as NAMED_PEOPLE
from tipping_core.values import SHARE, Number, Share, Whole

NAMED = ("parameter", "output", "level", "grain")


def with_threshold(model: Declaration, named: Mapping[str, Any], free: Collection[str] | None = None) -> Declaration:
    """Return the model, with what the user has named in place of its own threshold.

    Given the names of the user's `free` parameters, it also checks what was named.
    """
    own = model.threshold
    parameter = str(named.get("parameter", own.parameter)).removeprefix(PREFIX)
    parameter = model.by_key[parameter].column if parameter in model.by_key else parameter
    output = str(named.get("output", own.output))
    if model.outputs and free is not None:
        numbers = [
            *free,
            *(each.key for each in model.parameters[:-1] if isinstance(each.kind, Share | Whole | Number)),
        ]
        outputs = [each.name for each in model.outputs if each.kind != "curve"]
        for key, name, known in ("parameter", model.key(parameter), numbers), ("output", output, outputs):
            if name not in known:
                raise InputError(f"threshold.{key}={name}: the model has no such number. {suggestion(name, known)}")
        if "grain" in named and parameter not in free:
            raise InputError("threshold.grain: a built-in model declares its own.")
    if parameter != own.parameter:
        kind = model.by_column[parameter].kind if parameter in model.by_column else None
        bounds = (kind.least, kind.most) if isinstance(kind, Whole) else (0, 1) if kind == SHARE else (None, None)
        own = Threshold(parameter, own.output, own.level, None, bounds, float(isinstance(kind, Whole)))
    if output != own.output:
        if "level" not in named and model.outputs:
            raise InputError(f"threshold.output={output}: give the threshold.level that it must cross.")
        own = replace(own, output=output, rising=None)
    if named.get("grain", 0) < 0:
        raise InputError(f"threshold.grain={named['grain']}: it cannot be negative.")
    return replace(
        model, threshold=replace(own, level=named.get("level", own.level), grain=named.get("grain", own.grain))
    )


def turned_key(model: Declaration) -> str:
    return model.typed_key(model.threshold.parameter)


def search_goal(model: Declaration, precision: float, budget: int, grids: list[Axes]) -> Goal:
    """A share of people is searched from nobody up. Any other parameter is searched between the values given."""
    if precision <= 0 or (model.threshold.among and precision > 1):
        raise InputError(f"precision={precision:g}: it must be above 0, such as 0.002, and in the parameter's range.")
    if model.threshold.among:
        return Goal(precision, budget)
    key, (least, most) = turned_key(model), model.threshold.bounds
    given = {value for axes in grids for value in axes.get(key, []) if value is not None}
    if not all(type(value) in (int, float) for value in given):
        raise InputError(f"{key}: a search needs numbers.")
    if len(given) > 1:
        return Goal(precision, budget, span=(min(given), max(given)))
    if least is None or most is None or most > 1:
        raise InputError(f"{key}: give the two values to search between, such as {key}=0,10.")
    return Goal(precision, budget, span=(least, most))


def start_of_search(model: Declaration, goal: Goal, grids: list[Axes]) -> list[Axes]:
    """Return the grids with one point for each configuration: where its search begins."""
    turned = turned_key(model)
    if turned in designed_keys(grids[0]):
        raise InputError(f"design: it has {turned}, which the search for a precision chooses itself.")
    if any(axes.get("placement") == [NAMED_PEOPLE] for axes in grids) and not goal.span:
        raise InputError(
            f"who: it sets {turned}, which a search chooses itself. `tipping recruit` searches for people."
        )
    return [axes | {turned: [goal.span[0] if goal.span else 0], "trials": [1]} for axes in grids]


def check_threshold(model: Declaration, is_named: bool, estimator: str, grids: list[Axes]) -> None:
    """Refuse a threshold that these grids, or this estimator, cannot give."""
    turned, threshold = turned_key(model), model.threshold
    if is_named and not any(turned in keys for keys in (*grids, designed_keys(grids[0]))):
        raise InputError(f"threshold.parameter={threshold.parameter}: give that parameter its values.")
    if estimator == "logistic" and Threshold(threshold.parameter, threshold.output, threshold.level) != Threshold():
        raise InputError("estimator=logistic: its curve is only for where adoption crosses 0.5 in f.")


def check_points(model: Declaration, is_named: bool, goal: Goal | None, points: pl.DataFrame) -> None:
    """Refuse to turn what is no number, and a search whose far end or whose budget is out of bounds."""
    parameter = model.threshold.parameter
    if goal and goal.span:
        with_values(model, points, parameter, [goal.span[1]] * len(points))
    if is_named and parameter in points and not points[parameter].dtype.is_numeric():
        raise InputError(f"threshold.parameter={parameter}: its values must be numbers.")
    if goal and len(points) * goal.budget > MAX_RUNS:
        raise InputError(
            f"budget={goal.budget}: {len(points):,} configurations could then pass the limit of {MAX_RUNS:,} runs. "
            f"Give a budget of {MAX_RUNS // len(points)} or less."
        )
