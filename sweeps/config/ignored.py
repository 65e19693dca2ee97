"""Warnings for what was typed or written in a file, but has no effect."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from sweeps.config.compose import Composed
from sweeps.config.keys import keys_of
from sweeps.planning.points import TARGET
from tipping_core.declaration import PREFIX, Declaration, Parameter
from tipping_core.values import shown

_HYDRA = "Hydra only composes the config here: out= names the results folder, and ray= where the runs go"
_OF_TEXT = ("format", "header", "delimiter", "comments", "title_lines", "encoding", "columns", "network")


def _doubts(key: str, value: Any, config: Composed) -> Iterator[str]:
    """Yield warnings about a user's parameter that may have been meant to arrive otherwise."""
    name = key.removeprefix(PREFIX)
    if value is None and key != TARGET:
        yield f"{key} is null, so the model gets no {name}. For None, write whole(null)."
    elif isinstance(value, list) and len(set(map(repr, value))) < len(value):
        yield f"{key} is swept, and repeats count once. For one list, write [{value}]."
    elif isinstance(value, str) and re.fullmatch(r"[\d.e-]+(, ?[\d.e-]+)+", value):
        yield f"{key} arrives as the text '{value}'. To sweep numbers, write [{value}]."
    if "." in name and key not in config.typed:
        yield f"{key} arrives as '{name}'. For one dict, put it in brackets: {name.partition('.')[0]}: [{{…}}]."


def _why_idle(parameter: Parameter, model: Declaration, points: pl.DataFrame, searched: str | None) -> str | None:
    """Say why a parameter that is in force changes nothing, if that holds at every point.

    The points do not yet have the values of the column that is `searched`.
    """
    rules = [each for each in model.idle if parameter.key in each.keys and searched not in each.columns]
    if not rules or parameter.column not in points:
        return None
    is_off = all(not value or value == parameter.default for value in points[parameter.column].unique())
    if is_off and parameter.column != searched:
        return None
    read, reasons = {parameter.column, *(name for each in rules for name in each.columns)}, {}
    for row in points.select(*read.intersection(points.columns)).unique(maintain_order=True).iter_rows(named=True):
        point = model.defaults | row
        rule = next((each for each in rules if each.holds(**{name: point[name] for name in each.columns})), None)
        if rule is None:
            return None
        reasons[rule.because] = True
    return ", or ".join(reasons)


def ignored(config: Composed, model: Declaration, points: pl.DataFrame, has_own_code: bool) -> Iterator[str]:
    def idle(keys: Iterable[str], because: str) -> Iterator[str]:
        return (f"{key} has no effect, as {because}." for key in sorted(config.given.intersection(keys)))

    values, turned = config.values, model.threshold.parameter
    hydras = {key for key in config.given if key.startswith(("hydra.", "hydra/"))}
    yield from idle(hydras - {"hydra.mode"}, _HYDRA)
    if values["ray.mode"] == "off":
        yield from idle(["ray.workers"], "ray=off runs in this process")
    if values["precision"] is None:
        yield from idle(["budget"], "it needs precision=")
    else:
        chosen = [model.key(turned)] if model.threshold.among else []
        yield from idle([*chosen, "trials"], "the search for a precision chooses it")
    for key in sorted(config.given - hydras - keys_of(config.model).keys()):
        if not key.startswith(PREFIX):
            advice = f". Give yours its parameters as {PREFIX}{key}" if config.model is None else ""
            yield from idle([key], f"it is another model's key{advice}")
    if not has_own_code:
        yield from idle(["files"], "it is for a model or a function of your own")
    if "path" in values and config.axis("path") == [None] and values["nodes"] is None:
        yield from idle(_OF_TEXT, "it says how to read a file, and there is no path=")
    yield from (
        doubt for key in sorted(config.given) if key.startswith(PREFIX) for doubt in _doubts(key, values[key], config)
    )
    if turned not in points:
        yield from idle(["estimator"], f"a threshold needs the parameter {turned}")
    # A key that was given in vain most often means that the key which it depends on was forgotten.
    for parameter in (each for each in model.parameters if each.applies and not each.implies and each.key != "who"):
        used = points[parameter.column].unique() if parameter.column in points else [None]
        given = set(map(shown, config.axis(parameter.key)))
        if parameter.key in config.given and given.isdisjoint(map(shown, used)):
            where = " ".join(
                f"{name}={','.join(points[name].unique(maintain_order=True))}" for name in parameter.applies
            )
            yield from idle([parameter.key], f"it does not apply to {where}")
    searched = None if values["precision"] is None else turned
    for parameter in (each for each in model.parameters if each.key in config.given):
        if because := _why_idle(parameter, model, points, searched):
            yield from idle([parameter.key], because)
