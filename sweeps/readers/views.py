"""This module takes, from all that a file holds, the part that a run uses, and gives that part an identity."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.readers.network import NetworkFile, identity_of
from sweeps.readers.people import people_of
from tipping_core.errors import InputError, suggestion
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.networks.keys import names_in
from tipping_core.networks.view import LABELLED, MAX_STRENGTH, ONE, REWIRED, SCALED, Audience, View
from tipping_core.values import counted, shown

USES = REWIRED, SCALED, LABELLED
"""Among a view's keys, each of these marks one that keeps that."""


@dataclass(frozen=True, eq=False)
class NamedView:
    """A view, with what the driver alone needs to know of it."""

    view: View
    name: str
    labels: list[str]
    keys: Mapping[str, Any]
    """Those that chose it, where they are not at their defaults."""
    origin: str
    """As in `NetworkFile`."""
    warnings: list[str] = field(default_factory=list)
    attributes: pl.DataFrame = field(default_factory=pl.DataFrame)
    unlisted: list[int] = field(default_factory=list)
    """These two are as in `NetworkFile`. A store does not keep them."""

    @cached_property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return all of the view but its plain graph."""
        found: dict[str, NDArray[Any]] = {}
        for part in "audience", "crossable", "named", "ranks", "traits", "layers":
            if isinstance(value := getattr(self.view, part), tuple):
                found |= {f"{part}.{index}": array for index, array in enumerate(value)}
            elif value is not None:
                found[part] = value
        if SCALED in self.keys:
            found["unit"] = np.frombuffer(str(self.view.unit).encode(), np.uint8)
        if self.view.people:
            found["people"] = np.frombuffer(json.dumps(self.view.people).encode(), np.uint8)
        return found

    @cached_property
    def identity(self) -> str:
        digest = hashlib.sha256(str(self.view.streams).encode())
        for name, array in self.arrays.items():
            digest.update(f"{name} {len(array)}".encode() + array.astype(array.dtype.newbyteorder("<")).tobytes())
        return digest.hexdigest()[:16] if self.arrays else str(self.view.streams)


def view_of(network: NetworkFile, keys: Mapping[str, Any], uses: Collection[str] = ()) -> NamedView:
    """Take the part of a network that these keys use, with any of `USES`. No key is at its default."""
    ties, warnings = _layer(network, "layer", keys.get("layer")), list[str]()
    graph = _simple(network, ties) if "layer" in keys else network.graph
    view = View(graph, identity_of(graph) if "layer" in keys else network.identity)
    if not len(graph.targets) and "layer" in keys:
        warnings.append(f"layer={keys['layer']}: it has no ties.")
    if "direction" in keys or "weighted" in keys:
        audience, unit = _audience(network, ties, keys.get("direction"), "weighted" in keys, warnings)
        view = replace(view, audience=None if _same(audience, Audience.of(graph)) else audience, unit=unit)
        if "weighted" in keys and audience.weights.max(initial=0) == 1 and (unit == 1 or SCALED not in uses):
            warnings.append(f"weighted=true has no effect, as all the ties of {network.name} weigh the same.")
    if len(graph.targets) and (blind := _blind(view)) > _blind(View(network.graph)):
        chosen = " ".join(f"{key}={keys[key]}" for key in ("layer", "direction") if key in keys)
        warnings.append(
            f"{chosen}: {blind:,} of {graph.size:,} people see nobody, so nobody converts them where they stand."
        )
    if "move_layer" in keys:
        crossable = _simple(network, _layer(network, "move_layer", keys["move_layer"]))
        view = view if _same(crossable, graph) else replace(view, crossable=crossable)
    if "who" in keys:
        view = replace(view, named=named_nodes(keys["who"], network.labels, network.name))
    if "by" in keys:
        values = _attribute(network, "by", keys["by"])
        if lacking := values.null_count():
            warnings.append(
                f"by={keys['by']}: {counted(lacking, 'person', 'people')} with no value will be placed last."
            )
        view = replace(view, ranks=values.rank("dense").fill_null(0).cast(pl.Float64).to_numpy())
    for key in (key for key in keys if key.endswith("_from")):
        view = replace(view, traits=_shares(network, key, keys[key]))
    if REWIRED in uses and "layer" not in keys and ties["layer"].n_unique() > 1:
        view, keys = _with_layers(view, network, keys), {**keys, REWIRED: True}
    if SCALED not in uses:
        view = replace(view, unit=ONE)
    elif "weighted" in keys:
        keys = {**keys, SCALED: True}
    if LABELLED in uses:
        view, keys = replace(view, people=people_of(network)), {**keys, LABELLED: True}
    return NamedView(
        view, network.name, network.labels, keys, network.origin, warnings, network.attributes, [*network.unlisted]
    )


def _with_layers(view: View, network: NetworkFile, keys: Mapping[str, Any]) -> View:
    """Add what rewiring needs of a network whose layers are merged."""
    ties, name = network.ties, pl.col("layer").cast(pl.String).fill_null("")
    number = pl.when(name == pl.lit(keys.get("move_layer"), pl.String)).then(0).otherwise(name.rank("dense"))
    sightings = _sightings(ties.with_columns(layer=number), keys.get("direction"))
    weights, unit = _whole_weights(network, ties, sightings, []) if "weighted" in keys else (pl.lit(0), ONE)
    rows = sightings.with_columns(weight=weights).group_by("layer", "seen", "by").agg(pl.sum("weight"))
    layers = rows.sort(pl.all()).cast(pl.Int64).to_numpy(order="c", writable=True)
    layers[:, 3] //= (divisor := max(int(np.gcd.reduce(layers[:, 3])), 1))
    # Parts that added nothing to the merged graph may do so once the layers have parted.
    audience = view.audience or (Audience.of(view.graph) if keys.keys() & {"direction", "weighted"} else None)
    crossable = view.crossable or (view.graph if "move_layer" in keys else None)
    if audience:  # Its merged weights may have had a larger divisor, and must now count in the layers' unit.
        audience = audience._replace(weights=audience.weights * int(view.unit / unit / divisor))
    return replace(view, layers=layers, audience=audience, crossable=crossable, unit=unit * divisor)


def _blind(view: View) -> int:
    """Count the nodes that see no other."""
    return view.graph.size - int(np.count_nonzero(np.bincount((view.audience or view.graph).targets)))


def _same(one: tuple[Any, ...], other: tuple[Any, ...]) -> bool:
    return all(map(np.array_equal, one, other))


def _simple(network: NetworkFile, ties: pl.DataFrame) -> Graph:
    return Graph.from_edges(len(network.labels), ties.select("source", "target").to_numpy())


def _layer(network: NetworkFile, key: str, name: str | None) -> pl.DataFrame:
    if name is None:
        return network.ties
    layers = sorted(network.ties["layer"].unique().drop_nulls().cast(pl.String))
    if name not in layers:
        advice = f"Its layers are {', '.join(layers[:20])}." if layers else "It has no layers."
        for alike in (each for each in layers if re.fullmatch(r"\d+\.?\d*", each) and shown(float(each)) == name):
            advice += f" One that looks like a number needs quotes: \"{key}='{alike}'\"."
        raise InputError(f"{key}={name}: {network.name} has no tie in such a layer. {advice}")
    return network.ties.filter(pl.col("layer") == name)


def _sightings(ties: pl.DataFrame, direction: str | None) -> pl.DataFrame:
    """Return a row for each way in which a listed tie is seen."""
    mutual = ties.filter(pl.col("directed").eq_missing(False)) if direction else ties
    outward, inward = (ties if direction == each else mutual for each in ("out", "in"))
    return pl.concat(
        [
            outward.select("weight", "layer", seen="target", by="source"),
            inward.select("weight", "layer", seen="source", by="target"),
        ]
    )


def _audience(
    network: NetworkFile, ties: pl.DataFrame, direction: str | None, weighted: bool, warnings: list[str]
) -> tuple[Audience, Fraction]:
    """Return who sees whom, with the least whole weights in the right ratios, and what one of those stands for."""
    sightings, size, unit = _sightings(ties, direction), len(network.labels), ONE
    if direction and len(ties) and ties["directed"].eq_missing(False).all():
        warnings.append(f"direction={direction} has no effect, as the ties of {network.name} run both ways.")
    elif direction and ties["directed"].null_count() and _is_one_way(ties):
        warnings.append(
            f"direction={direction}: no tie of {network.name} is returned. If it lists each mutual tie once, its "
            "directions mean nothing."
        )
    if weighted:
        whole, unit = _whole_weights(network, ties, sightings, warnings)
        sightings = sightings.with_columns(weight=whole)
    weight = pl.sum("weight") if weighted else pl.lit(1, pl.Int64).alias("weight")
    merged = sightings.group_by("seen", "by").agg(weight).sort("seen", "by")
    weights = merged["weight"].to_numpy(writable=True)
    if weighted and len(weights):
        weights //= (divisor := int(np.gcd.reduce(weights)))
        unit *= divisor
    offsets = np.searchsorted(merged["seen"].to_numpy(), np.arange(size + 1)).astype(np.uint32)
    return Audience(offsets, merged["by"].to_numpy(writable=True), weights), unit


def _is_one_way(ties: pl.DataFrame) -> bool:
    return ties.join(ties, left_on=["source", "target"], right_on=["target", "source"], how="semi").is_empty()


def _whole_weights(
    network: NetworkFile, ties: pl.DataFrame, sightings: pl.DataFrame, warnings: list[str]
) -> tuple[pl.Series, Fraction]:
    """Multiply weights by the least power of ten that makes all whole, or else the greatest that cannot overflow.

    Also return what 1 then stands for.
    """
    if network.weights_fault:
        raise InputError(f"weighted=true: {network.weights_fault}")
    for fault, count in ("negative", (ties["weight"] < 0).sum()), ("not finite", (~ties["weight"].is_finite()).sum()):
        if count:
            raise InputError(f"weighted=true: {count:,} weights in {network.name} are {fault}.")
    weights, seers = sightings["weight"].fill_null(1).to_numpy(), sightings["by"].to_numpy()
    if not len(weights):
        return pl.Series(weights, dtype=pl.Int64), ONE
    are_whole = weights.max() < 2**53 and (weights % 1 == 0).all()
    weights = weights / (divisor := int(np.gcd.reduce(weights.astype(np.int64))) if are_whole else 1)
    # Rounding adds at most 1 to each. The sum is taken of shares, as floats too can overflow.
    room, largest = MAX_STRENGTH - np.bincount(seers).max(), weights.max()
    finest = int(np.floor(np.log10(room / np.bincount(seers, weights / largest).max()) - np.log10(largest)))
    coarsest = max(0, -int(np.ceil(np.log10(weights.min()))))
    for power in range(min(coarsest, finest), finest + 1):
        scaled = weights * 10.0 ** (power // 2) * 10.0 ** (power - power // 2)
        whole = scaled.round().clip(1)
        if np.all(np.abs(scaled - whole) <= 4 * np.spacing(whole)):
            break
    else:
        if finest < 0 or np.any(np.abs(scaled - whole) > 1e-6 * whole):
            warnings.append(
                f"weighted=true: the weights of {network.name} were rounded to multiples of 1e{-finest}, so that sums "
                "cannot overflow. Small differences between them are lost."
            )
    return pl.Series(whole, dtype=pl.Int64), divisor / Fraction(10) ** power


def node_numbers(names: list[str], labels: list[str]) -> list[int | None]:
    """Return the node of each name, if there is one. Spreadsheets write 7 as 7.0."""
    numbers = {label: node for node, label in enumerate(labels)}
    spellings = ((name, re.sub(r"\.0+$", "", name), f"{name}.0") for name in names)
    return [next((numbers[each] for each in own if each in numbers), None) for own in spellings]


def named_nodes(who: str, labels: list[str], name: str) -> Nodes:
    nodes = dict[int, None]()
    for label, node in zip(names_in(who), node_numbers(names_in(who), labels), strict=True):
        if node is None:
            raise InputError(f"who: {name} has nobody called {label}. {suggestion(label, labels[:10_000], most=8)}")
        if node in nodes:
            raise InputError(f"who: {label} is listed twice.")
        nodes[node] = None
    return np.array(list(nodes), np.uint32)


def _attribute(network: NetworkFile, key: str, column: str) -> pl.Series:
    if column not in (table := network.attributes):
        advice = suggestion(column, table.columns) if table.width else "It has none: give a table of them as nodes=."
        raise InputError(f"{key}={column}: the people of {network.name} have no such attribute. {advice}")
    values = table[column]
    if not values.count():
        raise InputError(f"{key}={column}: nobody in {network.name} has a value of it.")
    if not values.dtype.is_numeric():
        node = (values.is_not_null() & values.cast(pl.Float64, strict=False).is_null()).arg_max() or 0
        raise InputError(f"{key}={column}: it must hold numbers, but {network.labels[node]} has {values[node]!r}.")
    return values.cast(pl.Float64).fill_nan(None)


def _shares(network: NetworkFile, key: str, column: str) -> NDArray[np.float64]:
    values = _attribute(network, key, column)
    for node in (~values.is_between(0, 1)).fill_null(True).arg_true():
        has = "none" if values[node] is None else f"{values[node]:g}"
        raise InputError(f"{key}={column}: everyone needs a number from 0 to 1, but {network.labels[node]} has {has}.")
    return values.to_numpy() + 0.0
