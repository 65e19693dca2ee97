"""The tipping model behind the batch interface: keys to points, and points to runs."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sweeps.model import Axes, Stamp
from tipping_core.errors import InputError
from tipping_core.kernel import NEVER
from tipping_core.networks import TOPOLOGIES
from tipping_core.parameters import (
    COUNT,
    MAX_AGENTS,
    MODEL_VERSION,
    MOVES,
    PAPER,
    SEED,
    SHARE,
    UPDATES,
    Choice,
    Dynamics,
    Flag,
    Network,
    Rules,
    Whole,
    check_memory_size,
    clean,
    head_count,
)
from tipping_core.placement import BY_LABEL, PLACEMENTS
from tipping_core.simulation import Runs, outcomes
from tipping_core.world import World, draw_world

if TYPE_CHECKING:
    from sweeps.networks.reading import NetworkFile

KEYS: dict[str, tuple[str, Any, Any]] = {
    # key: (column, type, check)
    "topology": ("topology", pl.String, Choice(tuple(TOPOLOGIES))),
    "N": ("N", pl.Int64, Whole(1, MAX_AGENTS)),
    "torus": ("torus", pl.Boolean, Flag()),
    "moore": ("moore", pl.Boolean, Flag()),
    "k": ("k", pl.Int64, Whole(0, MAX_AGENTS)),
    "p": ("p", pl.Float64, SHARE),
    "placement": ("placement", pl.String, Choice(tuple(PLACEMENTS))),
    "f": ("f", pl.Float64, SHARE),
    "m": ("mobility", pl.Float64, SHARE),
    "M": ("memory", pl.Int64, COUNT),
    "steps": ("steps", pl.Int64, COUNT),
    "groups": ("groups", pl.Int64, Whole(1, MAX_AGENTS)),
    "graph": ("graph", pl.String, None),
    "update": ("update", pl.String, Choice(UPDATES)),
    "move": ("move", pl.String, Choice(MOVES)),
    "holdouts": ("holdouts", pl.Float64, SHARE),
    "entrenched": ("entrenched", pl.Float64, SHARE),
    "fatigue": ("fatigue", pl.Float64, SHARE),
    "seed": ("seed", pl.Int64, SEED),
}
DEFAULTS = {"groups": None, "graph": None, **asdict(PAPER)}
"""A store has these columns only once some run departs from them."""

_NETWORK_KEYS = tuple(Network.__dataclass_fields__)
_OTHER_KEYS = tuple(key for key in KEYS if key not in _NETWORK_KEYS)
_AGENT_STEPS_A_PIECE = 200_000_000


def _networks(axes: Axes) -> Iterator[dict[str, Any]]:
    """Each network once, with only the keys that apply to it."""
    for topology in axes["topology"]:
        keys = TOPOLOGIES[topology].keys
        for values in itertools.product(*(axes[key] for key in keys)):
            network = {"topology": topology, **dict(zip(keys, values, strict=True))}
            yield network | dict(zip(("graph", "N"), network["graph"], strict=True)) if "graph" in keys else network


class TippingModel:
    stamp = Stamp("tipping", MODEL_VERSION)
    unshared = ("mobility", "memory", "steps")
    defaults = DEFAULTS

    def __init__(self, networks: Sequence["NetworkFile"] = (), with_rules: bool = False) -> None:
        self._with_rules = with_rules
        self._networks = {network.identity: network for network in networks}
        self._graphs = {identity: network.graph for identity, network in self._networks.items()}

    def __getstate__(self) -> dict[str, Any]:
        """Workers need the graphs, but not their labels."""
        return vars(self) | {"_networks": {}}

    def attachments(self) -> dict[str, bytes]:
        return {name: file for network in self._networks.values() for name, file in network.attachments().items()}

    def world(self, row: Mapping[str, Any]) -> World:
        row = {**DEFAULTS, **row}
        network = Network(**{key: row[key] for key in _NETWORK_KEYS})
        rules = Rules(**{key: row[key] for key in Rules.__dataclass_fields__})
        given = self._graphs.get(row["graph"])
        return draw_world(network, row["placement"], row["f"], row["seed"], row["trial"], rules, given)

    def check(self, axes: Axes) -> Axes:
        topologies = [KEYS["topology"][2].check("topology", name) for name in axes.get("topology", [None])]
        applying = {"topology", *_OTHER_KEYS, *(key for name in topologies for key in TOPOLOGIES[name].keys)}
        checked: Axes = {}
        for key, (_, _, kind) in KEYS.items():
            # A stored row holds null where a key does not apply, and may be typed back as it is.
            values = [value for value in axes.get(key, [DEFAULTS.get(key)]) if key in applying or value is not None]
            checked[key] = list(dict.fromkeys(kind.check(key, value) for value in values)) if kind else values
        if clean((f := max(checked["f"])) + (holdouts := max(checked["holdouts"]))) > 1:
            raise InputError(f"f={f} holdouts={holdouts}: together they cannot be more than 1.")
        return checked

    def count(self, axes: Axes) -> int:
        networks = sum(math.prod(len(axes[key]) for key in TOPOLOGIES[name].keys) for name in axes["topology"])
        return networks * math.prod(len(axes[key]) for key in _OTHER_KEYS)

    def points(self, axes: Axes) -> pl.DataFrame:
        networks, memory = list(_networks(axes)), max(axes["M"])
        for network in networks:
            TOPOLOGIES[network["topology"]].check(**network)
            check_memory_size(network["N"], memory)
        points = pl.DataFrame(networks, schema={key: KEYS[key][1] for key in _NETWORK_KEYS})
        for key in _OTHER_KEYS:
            column, dtype, _ = KEYS[key]
            points = points.join(pl.Series(column, axes[key], dtype).to_frame(), how="cross")
        unused = [name for name, default in DEFAULTS.items() if points[name].unique().to_list() == [default]]
        return points.select(column for column, _, _ in KEYS.values() if column not in unused)

    def warnings(self, points: pl.DataFrame) -> list[str]:
        few = points.filter(pl.col("f") > 0, pl.col("f") * pl.col("N") < 1).select("N", "f").unique()
        empty = sorted((size, f) for size, f in few.iter_rows() if head_count(f, size) == 0)
        by_size = {size: [f for _, f in pairs] for size, pairs in itertools.groupby(empty, lambda pair: pair[0])}
        by_label = len(points.filter(pl.col("placement").is_in(["exact", "rounded"]), topology="file")) > 0
        return ([f"{BY_LABEL}."] if by_label else []) + [
            f"f={fs[0]}{f' to {fs[-1]}' if len(fs) > 1 else ''} rounds to no influencer at N={size}."
            for size, fs in by_size.items()
        ]

    def warm(self) -> None:
        run = Runs.of(Dynamics(0.5, 1, 1))
        for network in Network("lattice", 9, False, False), Network("smallworld", 9, k=2, p=0.5):
            outcomes(draw_world(network, "exact", 0.5, 0, 0), run)
        if self._with_rules:
            outcomes(draw_world(network, "exact", 0.5, 0, 0, Rules(fatigue=0.5)), run)

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        shared = batch.drop(self.unshared)
        starts = shared.select(pl.struct(pl.all()).rle_id().is_first_distinct().arg_true()).to_series()
        columns = [batch[column].to_numpy(writable=True) for column in self.unshared]
        bounds = itertools.pairwise([*starts, len(batch)])
        for row, (start, stop) in zip(shared[starts].iter_rows(named=True), bounds, strict=True):
            world = self.world(row)
            longest = (world.graph.size + len(world.graph.targets) // 4) * (int(columns[2][start:stop].max()) + 1)
            stride = max(1, _AGENT_STEPS_A_PIECE // longest)
            for first in range(start, stop, stride):
                runs = Runs(*(column[first : min(first + stride, stop)] for column in columns))
                converted, ttu, switches, _ = outcomes(world, runs).T
                yield {
                    "influencers": np.full(len(ttu), len(world.influencers)),
                    "degree": np.full(len(ttu), world.graph.mean_degree),
                    "adoption": converted / world.graph.size,
                    "ttu": ttu,
                    "switches": switches,
                }

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        frame = pl.DataFrame({name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]})
        return frame.with_columns(pl.col("ttu").replace(NEVER, None))
