"""A store's points and thresholds. Runs are read in parts, and only where the cache has no answer for them."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from sweeps.asked import estimation_of
from sweeps.axes import filled_in
from sweeps.store import cache
from sweeps.store.failures import read_failures
from sweeps.store.index import Index
from sweeps.store.writing import Store
from tipping_analysis.columns import outputs, parameters, set_apart
from tipping_analysis.estimates.estimators import Estimate
from tipping_analysis.estimates.points import WITH_INTERVAL, point_moments, summarise_moments
from tipping_analysis.estimates.thresholds import (
    ESTIMATES,
    Estimation,
    configuration_columns,
    configurations_of,
    estimate_thresholds,
    has_curves,
    has_thresholds,
)
from tipping_analysis.tables import write_csv


@dataclass(frozen=True)
class Summary:
    points: pl.DataFrame
    thresholds: pl.DataFrame
    """Without columns, if the model has no threshold."""
    estimation: Estimation
    """Its model has every parameter and output of the runs."""
    is_constant: bool
    """Whether there are points with several trials, and at each of them all trials gave the same."""
    lacking: list[str]
    """Warnings for the runs that failed, and for the outputs that some runs were made too early to have."""


def without_clashes(frame: pl.DataFrame, runs: pl.Schema, estimation: Estimation) -> pl.DataFrame:
    """With no parameter named like a column of these runs' summary."""
    taken = [f"{name}_{end}" for name in outputs(pl.DataFrame(schema=runs)) for end in WITH_INTERVAL]
    return set_apart(frame, [*taken, *ESTIMATES] if has_thresholds(runs, estimation.model) else taken)


class _Summariser:
    def __init__(self, out: Path, index: Index, estimation: Estimation, may_keep: bool) -> None:
        self._out, self._index, self._may_keep, self._given = out, index, may_keep, estimation
        empty = self._named(pl.DataFrame(schema=index.schema))
        self.estimation = replace(
            estimation, model=filled_in(estimation.model, parameters(empty), empty.select(outputs(empty)).schema)
        )
        self._key = cache.key_of(self.estimation.model.to_json(), index.schema)

    def _named(self, frame: pl.DataFrame) -> pl.DataFrame:
        return without_clashes(frame, self._index.schema, self._given)

    def _recalled(self, name: str, keys: pl.Series) -> tuple[list[pl.DataFrame], pl.Series]:
        """The cache's rows for these keys, and for each key whether it had none."""
        known = (cache.recall(self._out, name, self._key) or (pl.DataFrame(schema={"#key": pl.UInt64}),))[0]
        known = known.filter(pl.col("#key").is_in(keys.implode()))
        return [known] if len(known) else [], ~keys.is_in(known["#key"].implode())

    def _kept(self, name: str, frames: list[pl.DataFrame], is_new: bool) -> pl.DataFrame:
        whole = pl.concat(frames, rechunk=False)
        if self._may_keep and is_new:
            cache.keep(self._out, name, self._key, whole)
        return whole.drop("#key")

    def moments(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """A point's key is a hash of its parameters, its trials, and the content of the files that hold them."""
        index = self._index
        spans, digests = index.within(wanted), pl.Series([file.digest for file in index.files]).hash()
        place = spans.select("start", "stop", digests[spans["file"]]).hash_rows() // 2**24
        places = spans.select("point", "trials", place=place).group_by("point").agg(pl.first("trials"), pl.sum("place"))
        points = self._named(index.points[places["point"]])
        keys = points.with_columns(places["place"].alias("#place")).hash_rows().alias("#key")
        frames, is_new = self._recalled("points", keys)
        keyed = points.with_columns(keys).filter(is_new)
        fresh = [point_moments(self._named(part), self.estimation.model) for part in index.parts(places.filter(is_new))]
        if fresh:
            frames.append(pl.concat(fresh).join(keyed, on=points.columns, nulls_equal=True))
        return self._kept("points", frames, bool(fresh))

    def thresholds(self, moments: pl.DataFrame, wanted: pl.DataFrame) -> pl.DataFrame:
        configurations = configurations_of(moments, self.estimation)
        keys = parameters(configurations)
        frames, is_new = self._recalled("thresholds", configurations["#key"])
        new = configurations.filter(is_new)
        for part in new.filter(~pl.col("#needs_runs")).iter_slices(10_000):
            frames.append(estimate_thresholds(part, self.estimation).with_columns(part["#key"]))
        if len(needy := new.filter("#needs_runs")):
            points = self._named(self._index.points[wanted["point"]]).with_columns(
                wanted.rename(lambda name: f"#{name}")
            )
            grouped = points.join(needy.select(*keys, pl.col("#key").alias("#group")), on=keys, nulls_equal=True)
            for runs in map(
                self._named, self._index.parts(grouped.select(point="#point", trials="#trials", group="#group"))
            ):
                part = needy.join(runs.select(keys).unique(), on=keys, how="semi", nulls_equal=True)
                frames.append(estimate_thresholds(part, self.estimation, runs).with_columns(part["#key"]))
        return self._kept("thresholds", frames, len(new) > 0).sort(keys) if frames else pl.DataFrame()


def _with_failures(summary: Summary, failures: pl.DataFrame) -> Summary:
    """Runs may fail because of how they were going, so those that are left need not be typical."""
    if failures.is_empty():
        return summary
    estimation, thresholds = summary.estimation, summary.thresholds
    counts = failures.group_by(configuration_columns(failures, estimation.model)).len("#count")
    keys = map(estimation.key, counts.drop("#count").rows(named=True))
    estimation = replace(estimation, failed=dict(zip(keys, counts["#count"], strict=True)))
    if thresholds.width:
        rows = zip(thresholds.select(parameters(thresholds)).rows(named=True), thresholds["why"], strict=True)
        whys = [Estimate(why=why).noting(estimation.failure_note(row)).why for row, why in rows]
        thresholds = thresholds.with_columns(pl.Series("why", whys, pl.String))
    warning = (
        f"{len(failures):,} runs failed or timed out, and are left out. If that depends on a run's outcome, every "
        "estimate is biased."
    )
    return replace(summary, thresholds=thresholds, estimation=estimation, lacking=[*summary.lacking, warning])


def summarise(
    out: Path, index: Index, estimation: Estimation, points: pl.DataFrame | None = None, may_keep: bool = False
) -> Summary:
    """Of these points' runs, or of all. There must be some."""
    wanted = index.wanted(points)
    summariser = _Summariser(out, index, estimation, may_keep)
    moments, model = summariser.moments(wanted), summariser.estimation.model
    if estimation.has_design and "#threshold" in moments and not has_curves(moments, model):
        moments = moments.drop("#threshold")
    thresholds = summariser.thresholds(moments, wanted) if "#threshold" in moments else pl.DataFrame()
    lacking, runs = [], int(moments["trials"].sum())
    always = [each.name for each in model.outputs if each.kind in ("number", "count") and not each.needs]
    for name in [] if model.is_open else always:
        if count := runs - (int(moments[f"#{name}"].struct["trials"].sum()) if f"#{name}" in moments else 0):
            lacking.append(f"{count:,} runs were made before {name} was an output, and are left out of its statistics.")
    several = moments.filter(pl.col("trials") > 1)
    spreads = [
        several[name].struct["min"].ne(several[name].struct["max"])
        for name in (f"#{each.name}" for each in model.outputs)
        if name in several
    ]
    is_constant = len(several) > 0 and len(spreads) == len(model.outputs) and not any(each.any() for each in spreads)
    summary = Summary(summarise_moments(moments, model), thresholds, summariser.estimation, is_constant, lacking)
    return summary if points is not None else _with_failures(summary, read_failures(out, index))


def summarise_points(
    out: Path, index: Index, estimation: Estimation, points: pl.DataFrame | None = None
) -> pl.DataFrame:
    """For a caller that need not wait for the thresholds."""
    summariser = _Summariser(out, index, estimation, may_keep=False)
    return summarise_moments(summariser.moments(index.wanted(points)), summariser.estimation.model)


def write_summary(store: Store) -> Summary:
    return write_summary_of(store.out, store.index, estimation_of(store.manifest, store.out))


def write_summary_of(out: Path, index: Index, estimation: Estimation) -> Summary:
    summary = summarise(out, index, estimation, may_keep=True)
    write_csv(out / "points.csv", summary.points)
    if summary.thresholds.width:
        write_csv(out / "thresholds.csv", summary.thresholds)
    return summary
