"""Replaying stored runs on the pool, for their mean curves and their early signs."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.adapters.built_in import BuiltInModel
from sweeps.adapters.replayer import Replayer, signs_by_look
from sweeps.driver import pool_for
from sweeps.errors import SweepError
from sweeps.execution.progress import progress
from sweeps.execution.scheduler import Failed, Finished, Scheduler
from sweeps.execution.worker import RaySettings
from sweeps.plan import Missing, gaps
from sweeps.store.index import Index
from sweeps.store.networks import read_kept
from tipping_analysis.columns import run_label
from tipping_analysis.estimates.curves import Moments, kept_steps
from tipping_core import models
from tipping_core.errors import InputError

_CHECKED = ("adoption", "switches")


def check_replayable(out: Path, index: Index) -> None:
    name, version = index.model.name, index.model.version
    if name not in models.names():
        raise InputError(f"out={out}: its runs cannot be replayed, as this release has no model {name}.")
    if (own := models.load(name).DECLARATION.version) != version:
        raise InputError(
            f"out={out}: its runs are of version {version} of the {name} model, and version {own} would not replay "
            "them. Use the release that made them, or sweep again into a new folder."
        )


@dataclass(frozen=True)
class Replays:
    out: Path
    index: Index
    points: pl.DataFrame
    """In the index's columns, with the `trials` to replay, and how many of those are `#scored` for early signs."""
    level: float

    def run(self, ray: RaySettings) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The curves, and the signs as `score_warnings` takes them."""
        model, parameters = self.index.model, self.points.select(self.index.points.columns)
        horizons = parameters[str(model.horizon)].to_numpy()
        steps = kept_steps(int(horizons.max()))
        moments, signs = Moments(len(parameters), len(steps)), []
        unmatched, is_known = self._stored_checksums()
        with closing(self._batches(Replayer(self._model(), steps, self.level), ray)) as batches:
            for runs in batches:
                for (point,), own in runs.select("#point", "curve").group_by("#point"):
                    moments.add(point, own["curve"].to_numpy())
                signs.append(signs_by_look(runs, self.level))
                np.bitwise_xor.at(unmatched, runs["#point"].to_numpy(), _checksums(runs))
        if len(wrong := parameters.filter(np.count_nonzero(unmatched * is_known, axis=1) > 0)):
            raise SweepError(
                f"out={self.out}: at {len(wrong):,} of {len(parameters):,} points the replays do not end as the stored "
                f"runs did, as at {model.describe(wrong.row(0, named=True), wrong.columns)}. Other code made those "
                "runs, or they were edited. Sweep again into a new folder."
            )
        return moments.curves(parameters, horizons, model.threshold.output), pl.concat(signs)

    def _model(self) -> BuiltInModel:
        model, points = self.index.model, self.points
        networks = [
            read_kept(self.out, each) for each in points.get_column("graph", default=pl.Series()).unique() if each
        ]
        departures = [
            each.column
            for each in model.parameters
            if each.optional and each.column in points and set(points[each.column].unique()) - {None, each.default}
        ]
        return BuiltInModel(model.name, networks, departures)

    def _stored(self) -> Missing:
        """The runs to replay. Those that an unfinished sweep lacks are passed over, as if they were done."""
        wanted = self.index.wanted(self.points.drop("#scored"))
        absent = gaps(wanted, self.index.done()).rename({"row": "point"})
        return Missing(self.points.with_row_index("#point"), wanted.drop("point").with_row_index("point"), absent)

    def _batches(self, replayer: Replayer, ray: RaySettings) -> Generator[pl.DataFrame, None, None]:
        runs, done = self._stored(), 0
        with closing(pool_for(replayer, ray)) as pool, progress(len(runs), quietly=True) as show:
            scheduler = Scheduler(pool)
            for event in scheduler.run(runs):
                if isinstance(event, Failed):
                    run = run_label(event.run.drop("#point", "#scored").row(0, named=True), self.index.model)
                    raise SweepError(f"The run {run} could not be replayed:\n{event.error.rstrip()}")
                if isinstance(event, Finished) and event.done.runs:
                    done += event.done.count
                    yield event.done.runs.frame()
                show(done, scheduler.workers, pool.waiting_for)

    def _stored_checksums(self) -> tuple[NDArray[np.uint64], NDArray[np.bool_]]:
        """For each point and outcome; and whether it is known, since older runs may lack an output."""
        shape, keys = (len(self.points), len(_CHECKED)), self.index.points.columns
        sums, is_known = np.zeros(shape, np.uint64), np.ones(shape, bool)
        numbered = self.points.select(keys).with_row_index("#point")
        for part in self.index.parts(self.index.wanted(self.points.drop("#scored"))):
            runs = part.join(numbered, on=keys, nulls_equal=True).with_columns(
                adoption=self.index.model.threshold.output, switches="switches" if "switches" in part else None
            )
            np.bitwise_xor.at(sums, runs["#point"].to_numpy(), _checksums(runs))
            np.logical_and.at(
                is_known, runs["#point"].to_numpy(), runs.select(pl.col(_CHECKED).is_not_null()).to_numpy()
            )
        return sums, is_known


def _checksums(runs: pl.DataFrame) -> NDArray[np.uint64]:
    """For each run and outcome. Joined by exclusive or, they check a point's runs in any order, and none is kept."""
    return np.column_stack([runs.select("trial", name).cast(pl.Float64).hash_rows() for name in _CHECKED])
