"""A store's points and thresholds. Runs are read in parts, and only where the cache has no answer for them."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl
from polars.io.plugins import register_io_source

from sweeps.planning.history import Plans, estimation_of
from sweeps.planning.points import cautions
from sweeps.store import cache
from sweeps.store.manifest import Command
from sweeps.store.schema import alike, identity_columns
from sweeps.store.store import Store
from sweeps.workflows.steps.designs import design_results, has_design
from tipping_analysis.columns import Groups, enough_digits, locate, outputs, parameters, set_apart
from tipping_analysis.estimates.estimators import Estimate
from tipping_analysis.estimates.measures import Study
from tipping_analysis.estimates.points import (
    WITH_INTERVAL,
    failed_column,
    output_moments,
    point_moments,
    summarise_moments,
)
from tipping_analysis.estimates.thresholds import (
    ESTIMATES,
    Estimation,
    configuration_columns,
    configurations_of,
    estimate_thresholds,
    has_curves,
    has_thresholds,
)
from tipping_analysis.files import remove
from tipping_analysis.runs import Runs
from tipping_analysis.tables import with_names, write_csv
from tipping_core.declaration import Declaration, Output
from tipping_core.errors import InputError, warn
from tipping_core.values import counted


@dataclass(frozen=True)
class Summary:
    """A summary says what some of a store's runs come to."""

    out: Path
    covered: pl.DataFrame
    """Those runs' points, in the store's columns, with their `trials`."""
    points: pl.DataFrame
    thresholds: pl.DataFrame
    """Without columns, if the model has no threshold."""
    estimation: Estimation
    is_constant: bool
    """Whether there are points with several trials, and at each of them all trials gave the same."""
    left_out: list[str]
    """Warnings for the runs that failed, and for the outputs that some runs were made too early to have."""
    cautions: Sequence[str] = ()
    """For a folder that was loaded: all that an analysis of it must admit."""
    barren: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The points at which every run failed. They are not among `points`."""
    designed: Command | None = None
    """The latest command that listed these points row by row."""

    @property
    def design(self) -> pl.DataFrame:
        """Return `design_results.csv`, or an empty frame if there is no design."""
        return design_results(self.designed, self.all_points, self.model) if self.designed else pl.DataFrame()

    @property
    def all_points(self) -> pl.DataFrame:
        """Return `points.csv`, which has the barren points too."""
        if self.barren.is_empty():
            return self.points
        return pl.concat([self.points, self.barren], how="diagonal_relaxed").sort(parameters(self.points))

    @property
    def model(self) -> Declaration:
        """This declaration has every parameter and output of the runs, and the threshold that was asked for."""
        return self.estimation.model

    @property
    def has_thresholds(self) -> bool:
        return 0 < len(self.thresholds) < len(self.points)

    def study(self) -> Study:
        """Offer all that can be drawn. A configuration with one point has no part in the thresholds."""
        thresholds = self.thresholds.clear()
        if self.has_thresholds:
            keys = parameters(self.thresholds)
            curves = self.points.filter(pl.len().over(keys) > 1).select(keys)
            thresholds = self.thresholds.join(curves, on=keys, how="semi", nulls_equal=True, maintain_order="left")
        return Study(self.runs(), thresholds, self.estimation, self.barren)

    def stored_runs(self) -> pl.DataFrame:
        """Read all its runs, in order and as they are stored."""
        return (runs := Store.open(self.out).read(self.covered)).sort(identity_columns(runs.schema))

    def lazy_runs(self) -> pl.LazyFrame:
        """Return the same rows in the store's order. A query reads only the points and outputs that it needs."""
        schema = Store.open(self.out).schema

        def parts(
            columns: list[str] | None, predicate: pl.Expr | None, most: int | None, _: int | None
        ) -> Iterator[pl.DataFrame]:
            columns, points = schema.names() if columns is None else columns, self.covered
            tested = [] if predicate is None else predicate.meta.root_names()
            if predicate is not None and set(tested) <= set(parameters(points)) and most is None:
                points = points.filter(predicate)
            for part in Store.open(self.out).scan(points, outputs=[*columns, *tested]):
                # A later sweep may have added columns, or widened them.
                part = part.cast({name: schema[name] for name in (*columns, *tested)})
                if most is not None:
                    part, most = part.head(most), max(most - len(part), 0)
                yield (part if predicate is None else part.filter(predicate)).select(columns)
                if most == 0:
                    return

        return register_io_source(parts, schema=schema)

    def runs(self, configurations: pl.DataFrame | None = None) -> Runs:
        """Offer its runs, or those of some configurations, with their parameters named as in `points`."""
        store, points = Store.open(self.out), self.points

        def named(frame: pl.DataFrame) -> pl.DataFrame:
            return without_clashes(frame, store.schema, self.model)

        def scan(rows: pl.DataFrame, outputs: Collection[str]) -> Iterator[pl.DataFrame]:
            wanted = self.covered.filter(locate(named(self.covered), rows).is_not_null())
            return map(named, store.scan(wanted, outputs=outputs))

        schema = named(pl.DataFrame(schema=store.schema)).schema
        facts = points.select("trials", failed=failed_column(points) if self.estimation.failed else 0)
        runs = Runs(schema, Groups(points.select(parameters(points)), facts), scan)
        return runs if configurations is None else runs.at(configurations)


def without_clashes(frame: pl.DataFrame, runs: pl.Schema, model: Declaration) -> pl.DataFrame:
    """Rename any parameter that is named like a column of these runs' summary."""
    taken = [f"{name}_{end}" for name in outputs(pl.DataFrame(schema=runs)) for end in WITH_INTERVAL]
    return set_apart(frame, [*taken, *ESTIMATES] if has_thresholds(runs, model) else taken)


class _Summariser:
    def __init__(self, store: Store, points: pl.DataFrame | None, may_keep: bool) -> None:
        self._store, self._may_keep, asked = store, may_keep, estimation_of(store)
        self.covered, self._hashes = store.hashed_points(points)
        self._named = lambda frame: without_clashes(frame, store.schema, asked.model)
        empty = self._named(pl.DataFrame(schema=store.schema))
        kinds = empty.select(outputs(empty)).schema.items()
        found = [Output(name, name, "curve" if kind == pl.List else "number", WITH_INTERVAL) for name, kind in kinds]
        model = replace(asked.model, digits=enough_digits(self._named(self.covered)))
        self.estimation = replace(asked, model=model.including(parameters(empty), found))

    def _cached(self, name: str, keys: pl.Series, make: Callable[[pl.Series], Iterator[pl.DataFrame]]) -> pl.DataFrame:
        """Return a row for each key. `make` is told which of the keys the cache lacks, and yields their rows."""
        out, context = self._store.out, cache.key_of(self.estimation.model.to_json(), self._store.schema)
        known = (cache.recall(out, name, context) or (pl.DataFrame(schema={"key": pl.UInt64}),))[0]
        new = list(make(is_new)) if (is_new := ~keys.is_in(known["key"].implode())).any() else []
        whole = pl.concat([known, *new] if len(known) else new, rechunk=False)
        whole = whole[locate(keys.to_frame("key"), whole.select("key"))]
        if new and self._may_keep:
            cache.keep(out, name, context, whole)
        return whole.drop("key")

    def moments(self) -> Groups:
        points = self._named(self.covered.drop("trials"))

        def make(is_new: pl.Series) -> Iterator[pl.DataFrame]:
            parts = [
                point_moments(self._named(runs), self.estimation.model)
                for runs in self._store.scan(self.covered.filter(is_new))
            ]
            rows = locate(pl.concat(each.rows for each in parts), points)
            yield pl.concat(each.facts for each in parts).with_columns(key=self._hashes.gather(rows))

        return Groups(points, self._cached("points", self._hashes, make))

    def thresholds(self, moments: Groups) -> pl.DataFrame:
        configurations = configurations_of(moments, self.estimation)
        keys, needs_runs = configurations.rows.columns, configurations.facts["needs_runs"]

        def estimated(rows: pl.Series, runs: pl.DataFrame | None = None) -> pl.DataFrame:
            own = configurations[rows]
            return estimate_thresholds(own, self.estimation, runs).drop(keys).with_columns(own.facts["key"])

        def make(is_new: pl.Series) -> Iterator[pl.DataFrame]:
            for rows in (is_new & ~needs_runs).arg_true().to_frame().iter_slices(10_000):
                yield estimated(rows.to_series())
            needy = self.covered.filter((is_new & needs_runs).gather(locate(moments.rows, configurations.rows)))
            together = configuration_columns(needy, self.estimation.model)
            for runs in map(self._named, self._store.scan(needy, together) if len(needy) else []):
                yield estimated(locate(runs.select(keys).unique(), configurations.rows), runs)

        if not len(configurations):
            return pl.DataFrame()
        return configurations.rows.hstack(self._cached("thresholds", configurations.facts["key"], make))


def _with_failures(summary: Summary, failures: pl.DataFrame) -> Summary:
    """Runs may fail because of how they were going, so those that are left need not be typical."""
    if failures.is_empty():
        return summary
    estimation, thresholds, points = summary.estimation, summary.thresholds, summary.points
    at_points = Groups.of(failures, parameters(failures), {"count": pl.len().cast(pl.Int64)})
    ours, theirs = alike(summary.model.defaults, points, at_points.rows)
    count = at_points.facts["count"].alias(failed_column(points))
    points = points.clone().insert_column(
        points.columns.index("trials") + 1, count.gather(locate(ours, theirs)).fill_null(0)
    )
    barren = theirs.with_columns(count, trials=pl.lit(0, pl.Int64)).filter(locate(theirs, ours).is_null())
    counts = Groups.of(failures, configuration_columns(failures, summary.model), {"count": pl.len()})
    failed = dict(zip(map(estimation.key, counts.rows.to_dicts()), counts.facts["count"], strict=True))
    estimation = replace(estimation, failed=failed)
    if thresholds.width:
        rows = zip(thresholds.select(parameters(thresholds)).rows(named=True), thresholds["why"], strict=True)
        whys = [Estimate(why=why).noting(estimation.failure_note(row)).why for row, why in rows]
        thresholds = thresholds.with_columns(pl.Series("why", whys, pl.String))
    warning = (
        f"{counted(len(failures), 'run failed or timed out, and is', 'runs failed or timed out, and are')} left out. "
        "If that depends on a run's outcome, every estimate is biased."
    )
    summary = replace(summary, points=points, barren=barren, thresholds=thresholds, estimation=estimation)
    return replace(summary, left_out=[*summary.left_out, warning])


def summarise(store: Store, points: pl.DataFrame | None = None, may_keep: bool = False) -> Summary:
    """Summarise these points' runs, or all. There must be some."""
    summariser = _Summariser(store, points, may_keep)
    moments, estimation = summariser.moments(), summariser.estimation
    model, trials = estimation.model, moments.facts["trials"]
    is_turned = "threshold" in moments.facts and (not estimation.has_design or has_curves(moments.rows, model))
    thresholds = summariser.thresholds(moments) if is_turned else pl.DataFrame()
    found, lacking = {each.name: output_moments(moments, each.name) for each in model.outputs}, []
    for name in (
        each.name for each in store.manifest.model.outputs if each.kind in ("number", "count") and not each.needs
    ):
        if count := int(trials.sum()) - (0 if (own := found[name]) is None else int(own["trials"].sum())):
            lacking.append(f"The statistics of {name} leave out {counted(count, 'run')}, made before it was an output.")
    is_constant = (trials > 1).any() and all(
        own is not None and not (own["min"] != own["max"]).any() for own in found.values()
    )
    table = summarise_moments(moments, model)
    summary = Summary(store.out.absolute(), summariser.covered, table, thresholds, estimation, is_constant, lacking)
    commands = store.manifest.commands[0 if points is None else -1 :]
    summary = replace(summary, designed=next(filter(has_design, reversed(commands)), None))
    failures = store.failures()
    if points is not None and len(failures):
        theirs, wanted = alike(model.defaults, failures, points)
        failures = failures.filter(locate(theirs, wanted.unique()).is_not_null())
    return _with_failures(summary, without_clashes(failures, store.schema, model) if len(failures) else failures)


def summarise_points(store: Store, points: pl.DataFrame | None = None) -> pl.DataFrame:
    """Summarise the points alone, for a caller that need not wait for the thresholds. All of them are cached."""
    summariser = _Summariser(store, points, may_keep=points is None)
    return summarise_moments(summariser.moments(), summariser.estimation.model)


def write_summary(store: Store) -> Summary:
    """Summarise all of a store, into its `points.csv` and `thresholds.csv`."""
    summary = summarise(store, may_keep=True)
    write_csv(store.out / "points.csv", with_names(summary.all_points, summary.model))
    if summary.designed:
        write_csv(store.out / "design_results.csv", with_names(summary.design, summary.model))
    if summary.thresholds.width:
        write_csv(store.out / "thresholds.csv", with_names(summary.thresholds, summary.model))
    else:
        remove(store.out / "thresholds.csv")
    return summary


def load_summary(out: Path) -> Summary:
    """Summarise all that a folder holds, and warn of whatever an analysis of it must admit."""
    store = Store.open(out)
    if store.is_empty:
        raise InputError(f"out={out}: it holds no readable runs yet. `tipping status` tells what to run.")
    plans, summary = Plans(store), summarise(store)
    said = [*plans.faults, *cautions(store.model, summary.covered)]
    if missing := plans.count_missing():
        lacking, used = counted(missing, "run is", "runs are"), counted(len(store), "is", "are")
        said.append(f"The sweep is unfinished: {lacking} missing, and {used} used.")
    if any("search" in command.settings for command in store.manifest.commands):
        said.append(
            "A search chose some of these runs. They crowd around its own answer, which it printed, and other "
            "estimates from them may be rough."
        )
    for caution in said + summary.left_out:
        warn(caution)
    return replace(summary, cautions=said + summary.left_out)
