"""Warnings for what was typed or written in a file, but has no effect."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from sweeps.compose import Composed, Config, Invocation
from sweeps.overrides import axis, parse
from sweeps.user_model import TARGET

_NETWORK_KEYS = ("N", "torus", "moore", "k", "p", "groups")
_FOR_ANY_MODEL = ("seed", "trials", "precision", "budget", "estimator", "on_error", "out", "ray.", "model.")


def _typed(invocation: Invocation) -> Iterator[str]:
    latest: dict[str, str] = {}
    for text in invocation.overrides:
        override = parse(text)
        key = override.key_or_group
        if getattr(override.value(), "tags", None):
            yield f"{text}: the tag has no effect, and a range stays linear."
        if latest.get(key, text) != text:
            yield f"{latest[key]} has no effect, as {text} follows it."
        latest[key] = text


def _hydra(setting: str) -> str:
    advice = "out= names the results folder, ray= where the runs go, and key=a,b what is swept"
    return f"{setting} has no effect, as Hydra only composes the config here: {advice}."


def _unused(given: set[str], config: Config, points: pl.DataFrame) -> Iterator[str]:
    def idle(keys: Any, because: str) -> Iterator[str]:
        return (f"{key} has no effect, as {because}." for key in sorted(given.intersection(keys)))

    if config.get("ray.mode") == "off":
        yield from idle(["ray.workers"], "ray=off runs in this process")
    if config["precision"] is None:
        yield from idle(["budget"], "it needs precision=")
    else:
        yield from idle(["f", "trials"], "the search for a precision chooses f and trials itself")
    if config[TARGET] is not None:
        for key in sorted(key for key in given if not key.startswith(_FOR_ANY_MODEL)):
            yield f"{key} has no effect, as it is the tipping model's. Give yours its parameters as model.{key}."
        if "f" not in points:
            yield from idle(["estimator"], "a threshold needs a parameter f")
        return
    # A key of the network that was given in vain most often means a forgotten topology=.
    vain = [
        key
        for key in given.intersection(_NETWORK_KEYS)
        if set(axis(key, config[key])).isdisjoint(points[key].unique() if key in points else [None])
    ]
    yield from idle(vain, f"it does not apply to topology={','.join(points['topology'].unique(maintain_order=True))}")


def ignored(invocation: Invocation, configs: list[Composed], points: pl.DataFrame) -> list[str]:
    warnings = list(_typed(invocation))
    for config in configs:
        hydras = [key for key in sorted(config.given) if key.startswith(("hydra.", "hydra/")) and key != "hydra.mode"]
        warnings += [*map(_hydra, hydras), *_unused(config.given & set(config.values), config.values, points)]
    return list(dict.fromkeys(warnings))
