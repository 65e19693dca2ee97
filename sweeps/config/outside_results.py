"""Results that another program made, in our columns: from a row for each run, or from a row for each point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from sweeps.readers.named_columns import NamedColumns, read_columns
from tipping_analysis.columns import Groups
from tipping_analysis.estimates.agreement import moments
from tipping_core.declaration import SEED, Declaration
from tipping_core.errors import InputError, suggestion, warn
from tipping_core.values import counted

_RUN, _STEP = ("[run number]", "RunId"), ("[step]", "Step")
"""How NetLogo's BehaviorSpace and Mesa's batch_run number their runs, and the steps that they measured."""
_AGENT = ("AgentID",)
_BOOKKEEPING = (*_RUN, *_STEP, *_AGENT, "iteration", "trial", SEED.key)


@dataclass(frozen=True)
class OutsideResults:
    """These are someone's points. The facts are their `place` in the table, and each output's `NAME_mean`.

    An output that can be compared has all the facts of `agreement.moments`.
    """

    name: str
    points: Groups


def read_outside(
    given: Any, model: Declaration, rename: Mapping[str, str] | None = None, size: int | None = None
) -> OutsideResults:
    """Read a file or a frame. `rename` gives our name for each column that has another.

    `size` is the number of people, for a table that counts its influencers and does not say among how many.
    """
    outputs = [each.name for each in model.outputs if each.kind != "curve"]
    ours = {name: each.column for each in model.parameters[:-1] for name in (each.key, each.column)}
    ours |= {name + end: name + end for name in outputs for end in ("", "_mean", "_sd", "_trials")}
    ours |= {"trials": "trials", "finished": "finished"}
    rename = dict(rename or {})
    for theirs, name in rename.items():
        if name not in ours:
            raise InputError(
                f"rename {theirs}={name}: the runs have no such parameter or output. {suggestion(name, ours, 20)}"
            )
    table = read_columns(given, "table", lambda name: rename.get(name, name) in (*ours, *_RUN, *_STEP, *_AGENT))
    for theirs in rename.keys() - table.columns.keys():
        table.refuse(None, f"it has no column {theirs} to rename. {suggestion(theirs, table.columns)}")
    columns: dict[str, pl.Series] = {}
    for theirs, values in table.columns.items():
        if column := ours.get(rename.get(theirs, theirs)):
            if column in columns:
                table.refuse(None, f"two of its columns are {model.key(column)}.")
            columns[column] = _series(table, theirs, values, must_be_numbers=column not in model.by_column)
    if unused := [name for name in table.columns if rename.get(name, name) not in ours and name not in _BOOKKEEPING]:
        warn(
            f"{table.name}: these columns are not used: {', '.join(unused)}. Rows that differ only in them count as "
            "one point. If one is a parameter or an output, give its name with --rename THEIRS=OURS."
        )
    _count_as_share(table, columns, model, size)
    if not (keys := [name for name in model.by_column if name in columns]):
        table.refuse(None, "none of its columns is a parameter. Give their names with --rename THEIRS=OURS.")
    last = _last_steps(table, frame := pl.DataFrame(columns), keys)
    frame, places = _where_they_apply(frame, model)[last], pl.Series(table.places).gather(last)
    if measured := [name for name in outputs if name in frame]:
        return OutsideResults(table.name, _of_runs(table, frame.with_columns(trial=places), keys, measured, model))
    return OutsideResults(
        table.name, Groups(frame.select(keys), _of_points(table, frame, outputs, model).with_columns(place=places))
    )


def _series(table: NamedColumns, name: str, values: list[Any], must_be_numbers: bool) -> pl.Series:
    series = pl.Series(values, strict=False)
    if must_be_numbers and series.dtype == pl.String:
        table.refuse(
            int(series.is_not_null().arg_true()[0]), f"{name} must be a number, and is {series.drop_nulls()[0]!r}."
        )
    return series.cast(pl.Float64) if must_be_numbers else series


def _count_as_share(table: NamedColumns, columns: dict[str, pl.Series], model: Declaration, size: int | None) -> None:
    """In a table that lacks the minority's share, their number is a parameter, and not an output."""
    share, people, among = model.threshold.parameter, str(model.threshold.people), str(model.threshold.among)
    if people not in columns or share in columns:
        return
    if (sizes := columns.get(among, size)) is None or (among in columns and not columns[among].dtype.is_numeric()):
        table.refuse(None, f"it has {people} in place of {share}, so it needs a column {among} of numbers too.")
    columns[share] = columns.pop(people) / sizes


def _numbered_runs(rows: pl.DataFrame, keys: list[str]) -> list[int]:
    """Number each row's run. Tables that were joined number their runs alike, so a repeated row begins another."""
    latest, seen, numbers = dict[Any, int](), set[Any](), []
    for place, row in enumerate(rows.select("run", *keys, "step", "agent").iter_rows()):
        run, moment = row[:-2], row[-2:]
        if run not in latest or (latest[run], moment) in seen:
            latest[run] = place
        seen.add((latest[run], moment))
        numbers.append(latest[run])
    return numbers


def _last_steps(table: NamedColumns, frame: pl.DataFrame, keys: list[str]) -> pl.Series:
    """Choose one row for each run, where a table has a row for each step or agent."""
    run, step, agent = (
        next((pl.Series(table.columns[name], strict=False) for name in names if name in table.columns), None)
        for names in (_RUN, _STEP, _AGENT)
    )
    if run is None:
        return pl.int_range(len(frame), eager=True)
    # Numbered names, since a user's parameter may be called `step`.
    own = {name: f"column {number}" for number, name in enumerate(frame.columns)}
    rows = frame.rename(own).with_row_index("row")
    rows = rows.with_columns(run=run, step=0 if step is None else step, agent=0 if agent is None else agent)
    rows = rows.with_columns(run=pl.Series(_numbered_runs(rows, [own[name] for name in keys])))
    first, last = rows.group_by("run").agg(first=pl.min("step"), last=pl.max("step")).drop("run")
    if (first != last).any() and first.n_unique() > 1:
        warn(
            f"{table.name}: rows of one run's number were taken for its steps, though the runs begin at different "
            "steps. If tables were joined, give each run a number of its own."
        )
    rows = rows.filter(pl.col("step").eq_missing(pl.max("step").over("run")))
    for name, column in own.items():
        for row in rows.filter(pl.col(column).n_unique().over("run") > 1)["row"].head(1):
            table.refuse(
                row, f"{name} differs among the agents of a run. Give one value for each run, such as their mean."
            )
    return rows.unique("run", keep="last")["row"].sort()


def _where_they_apply(frame: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Other programs list a value even where a parameter has no effect."""
    for each in (each for each in model.parameters if each.column in frame):
        for name in (name for name in each.applies if name in frame):
            frame = frame.with_columns(pl.when(pl.col(name).is_in(each.applies[name])).then(pl.col(each.column)))
    return frame


def _of_runs(
    table: NamedColumns, runs: pl.DataFrame, keys: list[str], outputs: list[str], model: Declaration
) -> Groups:
    if model.time and (time := model.time.name) in runs:
        runs = runs.with_columns(pl.when(pl.col(time) >= 0).then(pl.col(time)))
        horizon = runs.get_column(str(model.horizon), default=None)
        longest = runs[time] == (runs[time].max() if horizon is None else horizon)
        if longest.sum() > max(2, len(runs) / 100) and runs[time].n_unique() > 20:
            some = counted(int(longest.sum()), "run has", "runs have")
            warn(f"{table.name}: {some} the longest {time}. Leave it empty if unfinished.")
    return Groups.of(runs, keys, {"place": pl.first("trial"), **moments(outputs)})


def _of_points(table: NamedColumns, frame: pl.DataFrame, outputs: list[str], model: Declaration) -> pl.DataFrame:
    facts = {f"{name}_mean": frame[f"{name}_mean"] for name in outputs if f"{name}_mean" in frame}
    if not facts:
        table.refuse(
            None, f"it has none of the outputs {', '.join(outputs)}, nor their _mean. Use --rename THEIRS=OURS."
        )
    for name in (name for name in outputs if f"{name}_mean" in frame and f"{name}_sd" in frame):
        counts = [f"{name}_trials", *(["finished"] if model.time and name == model.time.name else []), "trials"]
        if (runs := next((frame[each] for each in counts if each in frame), None)) is None:
            table.refuse(None, f"it needs a column trials, for the runs behind {name}_mean.")
        facts |= {f"{name}_sd": frame[f"{name}_sd"], f"{name}_runs": runs}
        facts[f"{name}_lacking"] = frame.get_column("trials", default=runs) - runs
    return pl.DataFrame(facts)
