"""Replaying stored runs on the pool, for their mean curves and their early signs."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.adapters.replayer import Replayer, signs_by_look
from sweeps.adapters.stored_model import built_in_model
from sweeps.execution.executor import Executor
from sweeps.execution.pool import RaySettings
from sweeps.execution.progress import progress
from sweeps.execution.runs import Runs
from sweeps.planning.run_order import RunOrder
from sweeps.store.store import Store
from tipping_analysis.columns import locate
from tipping_analysis.estimates.curves import Moments, kept_steps
from tipping_core.errors import SweepError

_CHECKED = ("adoption", "switches")


def replay(
    store: Store, points: pl.DataFrame, scored: pl.DataFrame, level: float, ray: RaySettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the curves of these points' stored runs, and the early signs of those that are `scored`."""
    model, parameters = store.manifest.model, points.drop("trials")
    horizons = parameters[str(model.horizon)].to_numpy()
    steps = kept_steps(int(horizons.max()))
    replayer = Replayer(built_in_model(store, points), steps, level, scored)
    moments, signs = Moments(len(parameters), len(steps)), []
    unmatched, is_known = _stored_checksums(store, points)
    order = RunOrder(store.present(points))
    with Executor(Runs(replayer), ray) as executor, progress(len(order), quietly=True) as show:
        for runs in (made.runs.frame() for _, made in executor.results(order, show)):
            numbers = locate(runs, parameters)
            for (point,), own in runs.select("curve", point=numbers).group_by("point"):
                moments.add(point, own["curve"].to_numpy())
            signs.append(signs_by_look(runs, numbers, level))
            np.bitwise_xor.at(unmatched, numbers.to_numpy(), _checksums(runs))
    if len(wrong := parameters.filter(np.count_nonzero(unmatched * is_known, axis=1) > 0)):
        raise SweepError(
            f"out={store.out}: at {len(wrong):,} of {len(parameters):,} points the replays do not end as the stored "
            f"runs did, as at {model.describe(wrong.row(0, named=True), wrong.columns)}. Other code made those "
            "runs, or they were edited. Sweep again into a new folder."
        )
    return moments.curves(parameters, horizons, model.threshold.output), pl.concat(signs)


def _stored_checksums(store: Store, points: pl.DataFrame) -> tuple[NDArray[np.uint64], NDArray[np.bool_]]:
    """Return one for each point and outcome; and whether it is known, since older runs may lack an output."""
    shape, output = (len(points), len(_CHECKED)), store.manifest.model.threshold.output
    sums, is_known = np.zeros(shape, np.uint64), np.ones(shape, bool)
    for part in store.scan(points):
        numbers = locate(part, points.drop("trials")).to_numpy()
        runs = part.with_columns(adoption=output, switches="switches" if "switches" in part else None)
        np.bitwise_xor.at(sums, numbers, _checksums(runs))
        np.logical_and.at(is_known, numbers, runs.select(pl.col(_CHECKED).is_not_null()).to_numpy())
    return sums, is_known


def _checksums(runs: pl.DataFrame) -> NDArray[np.uint64]:
    """Hash each run and outcome. Joined by exclusive or, the hashes check a point's runs in any order, keeping none."""
    return np.column_stack([runs.select("trial", name).cast(pl.Float64).hash_rows() for name in _CHECKED])
