"""Tables as CSV, as LaTeX and as text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from tipping_analysis import words
from tipping_analysis.files import write_whole
from tipping_analysis.latex import tabulars
from tipping_analysis.sheets import Sheet, numbered_notes
from tipping_core.declaration import Declaration
from tipping_core.values import shown

_HEADINGS = {
    "f_star_runs": "runs",
    "finish_chance": "chance of finishing",
    "first_order_share": "first-order share",
    "median_relative_error": "median error",
    "f_star": "f*",
    "f_star_low": "95% low",
    "f_star_high": "95% high",
    "rho": "ρ",
    "sigma": "σ",
    "held_out_error": "held-out error",
    "ttu_mean": "mean TTU of finished",
    "ttu_restricted_mean": "restricted mean TTU",
    "ttu_km_median": "median TTU",
    **{
        f"{name}_{end}": end
        for name in ("finish_chance", "ttu_km_median", "influencers", "first_order_share", "total_share")
        for end in ("low", "high")
    },
    "r2": "R²",
    "rmse": "RMSE",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "published_rho": "published ρ",
    "published_r2": "published R²",
    "published_rmse": "published RMSE",
    "published_aic": "published AIC",
}
_OFTEN_CONSTANT = {
    "method": "the estimator is {}",
    "f_star_runs": "there are {} runs",
    "f_star_definition": "the threshold is the {}",
    "n": "n is {}",
}
"""A page says these once, below the table, if they are the same in every row."""
_IN_FULL = ".12g"


class Column(NamedTuple):
    """This says how a column is headed and how its values are shown."""

    heading: str
    form: str | None
    names: Mapping[str, str] = {}
    """What to show in place of some values."""
    parameter: tuple[Declaration, str] | None = None
    """Its model and column, if it is one. A page then gives it in words, where a terminal gives it as typed."""


Formats = Mapping[str, Column]
"""For the columns that a model named. Whatever such a column is called, the name has no meaning of ours."""

_FORMATS = {
    **dict.fromkeys(["median_relative_error", "held_out_error"], ".1%"),
    **{f"{name}_share{end}": ".1%" for name in ("first_order", "total") for end in ("", "_low", "_high")},
    **dict.fromkeys(["f_star", "f_star_low", "f_star_high", "difference"], ".4f"),
    # Fitted parameters. The mobility term is a ratio of two huge powers, which three digits would not reproduce.
    **dict.fromkeys(["value", "a", "b"], ".6g"),
    **dict.fromkeys(["ttu_mean", "ttu_restricted_mean", "delta_aic"], ".1f"),
    **dict.fromkeys(["finish_chance", "finish_chance_low", "finish_chance_high"], ".3f"),
}


def verbatim(columns: Iterable[str], model: Declaration) -> dict[str, Column]:
    """Parameters are shown with the digits that tell their values apart."""
    return {name: Column(model.key(name), _IN_FULL, model.names.get(name, {}), (model, name)) for name in columns}


def with_names(frame: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Add, as last columns, what people call the values of any column of hashes: `graph_name` for `graph`."""
    return frame.with_columns(
        pl.col(column).replace(names).alias(f"{column}_name")
        for column, names in model.names.items()
        if names and column in frame and f"{column}_name" not in frame
    )


def resolving(frame: pl.DataFrame, names: Sequence[str], heading: str, sign: str = "") -> dict[str, Column]:
    """Format an estimate and the ends of its interval with the decimals that give a typical interval two digits."""
    widths = (frame[names[2]] - frame[names[1]]).cast(pl.Float64)
    typical = widths.filter(widths.is_finite() & (widths > 0)).quantile(0.25)
    decimals = 1 - math.floor(math.log10(typical)) if typical else None
    form = f".{max(decimals, 0)}f" if decimals is not None and abs(decimals) < 7 else ".6g"
    return dict.fromkeys(names, Column(heading, sign + form))


def labelled(heading: str, model: Declaration) -> Column:
    """Format a column whose values are the keys of parameters, or the names of outputs."""
    names = [*model.by_column, *(output.name for output in model.outputs)]
    return Column(heading, None, {model.key(name): model.label(name) for name in names})


def headings(frame: pl.DataFrame, formats: Formats) -> list[str]:
    return [
        formats[name].heading if name in formats else _HEADINGS.get(name, name.replace("_", " "))
        for name in frame.columns
    ]


def _cell(value: Any, form: str | None) -> str:
    if not isinstance(value, float) or not math.isfinite(value):
        return "" if value is None else shown(value)
    size = abs(value)
    return format(
        value, form or (".0f" if size >= 1000 else ".1f" if size >= 10 else ".2g" if 0 < size < 0.001 else ".3f")
    )


def cells(frame: pl.DataFrame, formats: Formats) -> list[list[str]]:
    """Estimates get three or four digits. A column of short numbers, as parameters are, is shown in full."""
    floats = frame.select(pl.col(pl.Float64))
    short = [column.name for column in floats if (column.round_sig_figs(6) - column).abs().le(1e-13).all()]
    forms = dict.fromkeys(short, _IN_FULL) | _FORMATS | {name: each.form for name, each in formats.items()}
    frame = frame.with_columns(
        pl.col(name).replace(each.names) for name, each in formats.items() if each.names and name in frame
    )
    for name, each in formats.items():
        if each.parameter and name in frame and (digits := each.parameter[0].digits.get(each.parameter[1])):
            frame = frame.with_columns(pl.col(name).round_sig_figs(digits))
    return [[_cell(value, forms.get(name)) for name, value in row.items()] for row in frame.iter_rows(named=True)]


def without_empty_columns(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select([column for column in frame if column.count()] or frame.get_columns())


def write_csv(path: Path, frame: pl.DataFrame) -> None:
    parts = enumerate(frame.iter_slices(100_000) if len(frame) else [frame])
    write_whole(path, (csv_text(part, with_header=number == 0).encode() for number, part in parts))


def csv_text(frame: pl.DataFrame, with_header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    formula = ("=", "+", "-", "@", "\t", "\r")
    defused = frame.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}"))
    return defused.rename(lambda name: f"'{name}" if name.startswith(formula) else name).write_csv(
        include_header=with_header
    )


def _has_interval(names: list[str], formats: Formats) -> bool:
    """Tell whether these three columns are an estimate and the ends of its interval."""
    stem = names[0].removesuffix("_mean")
    are_ends = names[1:] in ([f"{stem}_low", f"{stem}_high"], ["low", "high"])
    return are_ends and not any(name in formats and formats[name].parameter for name in names)


def sheet(frame: pl.DataFrame, formats: Formats) -> Sheet:
    """Lay out a table for a page: parameters in words, each interval beside its estimate, and `why` as notes below."""
    frame, notes, constants = without_empty_columns(frame), list[str](), list[str]()
    columns = {
        name: [heading, *texts]
        for name, heading, *texts in zip(frame.columns, headings(frame, formats), *cells(frame, formats), strict=True)
    }
    numeric = {name for name, dtype in frame.schema.items() if dtype.is_numeric()}
    for at, name in enumerate(frame.columns):
        if name in formats and (parameter := formats[name].parameter):
            model, column = parameter
            levels = (
                words.unset(model, column) if value is None else words.level(model, column, value)
                for value in frame[name]
            )
            columns[name] = [model.label(column), *levels]
        elif name in _OFTEN_CONSTANT and name not in formats and len(frame) > 2 and frame[name].n_unique() == 1:
            constants.append(_OFTEN_CONSTANT[name].format(columns.pop(name)[1]))
        elif frame.schema[name] == pl.Boolean:
            columns[name][1:] = [{"true": "yes", "false": "no"}.get(text, text) for text in columns[name][1:]]
        elif name == "why" and name not in formats:
            marks, notes = numbered_notes(frame[name])
            columns[name] = ["note", *marks]
        elif name in columns and _has_interval(three := frame.columns[at : at + 3], formats):
            (heading, *_), *rows = zip(columns[name], columns.pop(three[1]), columns.pop(three[2]), strict=True)
            columns[name] = [f"{heading} (95% interval)", *(_with_interval(*row) for row in rows)]
    notes = [f"In every row, {words.listed(constants)}.", *notes] if constants else notes
    return Sheet(list(columns.values()), [name in numeric for name in columns], notes)


def _with_interval(estimate: str, low: str, high: str) -> str:
    return f"{estimate or 'none'} ({low or 'none'} to {high or 'none'})" if low or high else estimate


def write_latex(path: Path, frame: pl.DataFrame, formats: Formats) -> None:
    write_whole(path, tabulars(sheet(frame, formats)))
