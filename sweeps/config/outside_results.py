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
_BOOKKEEPING = (*_RUN, *_STEP, "iteration", "AgentID", "trial", SEED.key)


@dataclass(frozen=True)
class OutsideResults:
    """These are someone's points. The facts are their `place` in the table, and each output's `NAME_mean`.

    An output that can be compared has all the facts of `agreement.moments`.
    """

    name: str
    points: Groups


def read_outside(given: Any, model: Declaration, rename: Mapping[str, str] | None = None) -> OutsideResults:
    """Read a file or a frame. `rename` gives our name for each column that has another."""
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
    table = read_columns(given, "table", lambda name: rename.get(name, name) in (*ours, *_RUN, *_STEP))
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
    if not (keys := [name for name in model.by_column if name in columns]):
        table.refuse(None, "none of its columns is a parameter. Give their names with --rename THEIRS=OURS.")
    frame, last = pl.DataFrame(columns), _last_steps(table)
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


def _last_steps(table: NamedColumns) -> pl.Series:
    """Choose one row for each run, where a table has a row for each step or agent."""
    run, step = (
        next((table.columns[name] for name in names if name in table.columns), None) for names in (_RUN, _STEP)
    )
    rows = pl.DataFrame({"row": range(len(table.places))})
    if run is None:
        return rows["row"]
    rows = rows.with_columns(run=pl.Series(run), step=pl.Series(step or [0] * len(run)))
    return rows.sort("step", "row").unique("run", keep="last")["row"].sort()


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
