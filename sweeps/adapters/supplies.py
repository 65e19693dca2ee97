"""The networks and functions that a user supplies to a model."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from sweeps.adapters.parts import PARTS, Part, folder_of
from sweeps.readers.views import NamedView
from sweeps.store.networks import network_files
from tipping_core.declaration import Declaration
from tipping_core.values import names_a_function


class Supplies:
    """`by_name` has them as `tipping_core.supplied` describes."""

    def __init__(self, networks: Sequence[NamedView] = (), parts: Sequence[Part] = ()) -> None:
        self.networks, self.parts = list(networks), list(parts)
        self.by_name: dict[str, Any] = {part.label: part for part in parts}
        self.by_name |= {each.identity: each.view for each in networks}

    def __getstate__(self) -> dict[str, Any]:
        """Workers need only the views."""
        return vars(self) | {"networks": []}

    @property
    def versions(self) -> dict[str, str]:
        return {part.label: part.code.meaning for part in self.parts}

    def attachments(self) -> dict[str, bytes]:
        files = [
            *map(network_files, self.networks),
            *(part.copies(folder_of(part.label, part.code.meaning)) for part in self.parts),
        ]
        return {name: content for each in files for name, content in each.items()}

    def file_hashes(self) -> dict[str, str]:
        return {name: each for part in self.parts for name, each in part.file_hashes().items()}

    def able_to_run(self, points: pl.DataFrame, model: Declaration) -> pl.DataFrame:
        """Return those of a store's points whose networks and functions are all here."""
        for key in (key for key in PARTS if key in points and key in model.by_column):
            needed = [name for name in points[key].drop_nulls().unique() if key == "graph" or names_a_function(name)]
            lacking = [name for name in needed if self.by_name.keys().isdisjoint([name, f"{key}={name}"])]
            points = points.filter(~pl.col(key).is_in(lacking).fill_null(False)) if lacking else points
        return points
