"""From the keys and flags of `calibrate` to a history of adoptions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from sweeps.config.file_keys import FILE_KEYS
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from sweeps.readers.cells import MISSING, matches, numbers_in
from sweeps.readers.periods import UNITS, read_periods
from sweeps.readers.source import listed
from sweeps.readers.views import NamedView
from tipping_analysis.estimates.adoption.history import SHAPES, History
from tipping_core.errors import InputError, suggestion, warn
from tipping_core.networks.view import Audience
from tipping_core.values import Choice, counted

DEFAULTS = {"out": "results/calibrate"}
_OF_SIGHT = ("direction", "layer")
_KEYS = (*FILE_KEYS, *_OF_SIGHT, "graph", "topology", "out", "seed", "ray")
_MOST_GROUPS, _MOST_CONTROLS, _MOST_ROWS = 3000, 30, 30_000_000


class Flags(NamedTuple):
    """These are the flags of `tipping calibrate`."""

    time: str
    until: Any = None
    group: str | None = None
    controls: Sequence[str] | str = ()
    unit: str | None = None
    shape: str | None = None


@dataclass(frozen=True)
class Observations:
    """These are a history, and what must be said of how it was read."""

    history: History
    name: str
    unit: str
    group: str | None
    sight: dict[str, Any]
    """The keys that say whom a person sees."""
    cautions: list[str]
    seed: int
    out: Path


def _column(network: NamedView, flag: str, name: Any) -> pl.Series:
    table = network.attributes
    if not isinstance(name, str) or name not in table:
        advice = suggestion(str(name), table.columns) if table.width else "They have none: give their table as nodes=."
        raise InputError(f"--{flag} {name}: the people of {network.name} have no such column, or it is empty. {advice}")
    return table[name]


def _levels(column: pl.Series) -> tuple[np.ndarray, list[str]]:
    """Return each person's place among the column's values, which is 0 for none, and those values as text."""
    names = column.drop_nulls().unique().sort().cast(pl.String).str.replace(r"^(-?\d+)\.0$", "${1}")
    return column.rank("dense").fill_null(1).to_numpy().astype(np.int64) - 1, names.to_list()


def _traits(column: pl.Series) -> dict[str, np.ndarray]:
    """Return a number less its mean, or for text an indicator of each value but the commonest."""
    if column.dtype.is_numeric():
        if not column.is_finite().all():
            raise InputError(f"--controls {column.name}: some of its values are infinite.")
        return {column.name: (column - column.mean()).fill_null(0).to_numpy()}
    words = column.filter(numbers_in(column).is_null()).drop_nulls()
    if 2 * len(words) < column.count():
        raise InputError(f"--controls {column.name}: it holds numbers, but also {words[0]!r}. Leave that blank.")
    places, names = _levels(column)
    common = np.bincount(places).argmax()
    if len(names) > _MOST_CONTROLS:
        raise InputError(f"--controls {column.name}: it has {len(names):,} values. Give numbers, or a --group.")
    return {f"{column.name}: {name}": (places == at).astype(float) for at, name in enumerate(names) if at != common}


def _aliased(traits: dict[str, np.ndarray], group: np.ndarray, is_fitted: np.ndarray) -> list[str]:
    """Return the controls that follow from the groups and the controls before them."""
    own, kept, aliased = group[is_fitted], list[np.ndarray](), []
    for name, everyone in traits.items():
        values = everyone[is_fitted]
        rest = values - (np.bincount(own, values) / np.maximum(np.bincount(own), 1))[own]
        rest = rest - sum(each * (each @ rest) for each in kept)
        if np.linalg.norm(rest) <= 1e-7 * np.linalg.norm(values):
            aliased.append(name)
        else:
            kept.append(rest / np.linalg.norm(rest))
    return aliased


def _network(invocation: Invocation) -> tuple[NamedView, dict[str, Any], Path]:
    for key in (key for key in invocation.keys if key.partition(".")[0] not in _KEYS):
        why = "exposure counts people, not weights" if key == "weighted" else "it takes only the keys of a network"
        raise InputError(f"{key}: calibrate has no use for it, as {why}. {suggestion(key, _KEYS)}")
    if all(invocation.keys.get(key) is None for key in ("path", "graph")):
        raise InputError("path: give the network's file, and the table of people as nodes=.")
    request = read_request(invocation.with_defaults(DEFAULTS | {"f": 0, "placement": "random"}))
    if len(request.points) > 1 or len(networks := request.model.supplies.networks) != 1:
        raise InputError("calibrate takes one network of your own, and one value of each key.")
    for warning in request.warnings:
        warn(warning)
    return networks[0], request.points.row(0, named=True), request.out


def _sight(network: NamedView, cautions: list[str]) -> tuple[np.ndarray, csr_array]:
    """Return who is in the table of people, and whom each of those sees among them."""
    labels = pl.Series(network.labels)
    # Those whom the table lacks were not asked, which is not to say that they never adopted.
    is_listed = np.ones(len(labels), bool)
    is_listed[network.unlisted] = False
    if count := len(network.unlisted):
        some = listed(labels.filter(~is_listed)[:3].to_list())
        lacks = f"The table lacks {count:,} of the network's people, such as {some}"
        if 2 * count > np.count_nonzero(network.view.graph.degrees):
            raise InputError(f"nodes: the ids do not match. {lacks}. Spell them alike.")
        cautions.append(f"{lacks}. They are left out, as contacts too.")
    offsets, seers, _ = network.view.audience or Audience.of(network.view.graph)
    seen_by = csr_array((np.ones(len(seers), np.int32), seers, offsets), (len(labels),) * 2)
    sight = seen_by.T.tocsr()[is_listed][:, is_listed]
    if not sight.nnz:
        raise InputError(f"nodes: no tie of {network.name} joins two people of the table.")
    return is_listed, sight


def read_observations(invocation: Invocation, flags: Flags) -> Observations:
    """Check everything, and read the files. This writes nothing."""
    for flag, value, names in ("--unit", flags.unit, UNITS), ("--shape", flags.shape, SHAPES):
        if value is not None:
            Choice(tuple(names)).check(flag, value)
    controls = (
        flags.controls.split(",") if isinstance(flags.controls, str) else list(dict.fromkeys(flags.controls or ()))
    )
    if flags.time in (flags.group, *controls):
        raise InputError(f"--time {flags.time}: it cannot be a group or a control too.")
    network, point, out = _network(invocation)
    time, labels, cautions = _column(network, "time", flags.time), pl.Series(network.labels), list[str]()
    is_listed, sight = _sight(network, cautions)

    until = None if flags.until is None else str(flags.until)
    periods = read_periods(time.filter(is_listed), labels.filter(is_listed).to_list(), until, flags.unit)
    asked = [*[("group", flags.group)] * (flags.group is not None), *(("controls", name) for name in controls)]
    columns = [_column(network, flag, name).filter(is_listed) for flag, name in asked]
    columns = [
        each if each.dtype.is_numeric() else each.set(matches(each, MISSING).fill_null(False), None) for each in columns
    ]
    is_fitted = np.ones(len(periods.adopted), bool)
    for column in (each for each in columns if each.has_nulls()):
        is_fitted &= column.is_not_null().to_numpy()
        cautions.append(
            f"{counted(column.null_count(), 'person has', 'people have')} no {column.name}. They are not fitted, but "
            "others still see them."
        )
    group, groups = _levels(columns.pop(0)) if flags.group is not None else (np.zeros(len(is_fitted), np.int64), [""])
    traits = {name: values for column in columns for name, values in _traits(column).items()}
    for flag, what, size, most in (
        ("--group", "groups", len(groups), _MOST_GROUPS),
        ("--controls", "terms", len(traits), _MOST_CONTROLS),
        ("--time", "people times periods", len(group) * len(periods.names), _MOST_ROWS),
    ):
        if size > most:
            raise InputError(f"{flag}: that makes {size:,} {what}, and the limit is {most:,}.")
    if aliased := _aliased(traits, group, is_fitted):
        traits = {name: values for name, values in traits.items() if name not in aliased}
        cautions.append(f"Left out, as the groups or other controls already settle it: {listed(aliased)}.")
    matrix = np.column_stack([np.empty((len(group), 0)), *traits.values()])
    history = History(sight, periods.adopted, periods.names, is_fitted, group, groups, matrix, list(traits))
    keys = {"direction": point.get("direction") or "both"} | {key: point[key] for key in _OF_SIGHT if point.get(key)}
    return Observations(history, network.name, periods.unit, flags.group, keys, cautions, point["seed"], out)
