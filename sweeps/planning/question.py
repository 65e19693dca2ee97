"""What a request asks of its runs: which threshold, and whether to search for it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from sweeps.store.manifest import Axes
from tipping_analysis.estimates.refinement import Goal
from tipping_core.declaration import PREFIX, Declaration, Threshold
from tipping_core.errors import InputError, suggestion
from tipping_core.values import SHARE, Number, Share, Whole

NAMED = ("parameter", "output", "level", "grain")


def with_threshold(model: Declaration, named: Mapping[str, Any], free: Collection[str] | None = None) -> Declaration:
    """Return the model, with what the user has named in place of its own threshold.

    Given the names of the user's `free` parameters, it also checks what was named.
    """
    own = model.threshold
    columns = {each.key: each.column for each in model.parameters}
    parameter = str(named.get("parameter", own.parameter)).removeprefix(PREFIX)
    parameter, output = columns.get(parameter, parameter), str(named.get("output", own.output))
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
