"""Stored runs of a built-in model, made again for their courses. To the pool this is one more model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.adapters.built_in import BuiltInModel
from tipping_analysis.columns import locate
from tipping_analysis.estimates.early_warning import INDICATORS, LOOKS, looks_within, signs_of
from tipping_core.declaration import Declaration


@dataclass(frozen=True)
class Replayer:
    """This makes runs again, and gives each one's curve and early signs in place of its outputs."""

    model: BuiltInModel
    steps: NDArray[np.int64]
    """At which adoption is kept. Past a run's horizon, it is the last value."""
    level: float
    scored: pl.DataFrame
    """The points whose first `trials` are scored for early signs."""
    has_drawn = True

    @property
    def is_trusted(self) -> bool:
        return self.model.is_trusted

    @property
    def declaration(self) -> Declaration:
        return self.model.declaration

    def file_hashes(self) -> dict[str, str]:
        return {}

    def warm(self, may_compile: bool = True) -> bool:
        return self.model.warm(may_compile)

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        code = self.model.code
        is_scored = batch["trial"] < self.scored["trials"].gather(locate(batch, self.scored.drop("trials")))
        for point, scored in zip(batch.iter_rows(named=True), is_scored, strict=True):
            horizon = point[str(self.declaration.horizon)]
            looks = looks_within(horizon) if scored else []
            first = np.arange(max(looks, default=0) + 1)
            steps = np.append(first, self.steps.clip(max=horizon))
            adoption, switches = code.course(point, steps, self.model.supplies.by_name)
            yield {
                "curve": adoption[len(first) :],
                "signs": signs_of(adoption, switches, looks, self.level).ravel(),
                "adoption": adoption[-1],
                "switches": switches[-1],
            }

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        return pl.DataFrame({name: np.array([piece[name] for piece in pieces]) for name in pieces[0]})


def signs_by_look(runs: pl.DataFrame, points: pl.Series, level: float) -> pl.DataFrame:
    """Make a row for each look at which a Replayer's run was scored, as `score_warnings` takes them."""
    signs = runs["signs"].to_numpy().reshape(len(runs), len(LOOKS), len(INDICATORS))
    run, look = np.nonzero(~np.isnan(signs[:, :, 0]))
    labels = runs.select("trial", point=points, tips=pl.col("adoption") >= level)[run]
    return labels.with_columns(step=np.array(LOOKS)[look], **dict(zip(INDICATORS, signs[run, look].T, strict=True)))
