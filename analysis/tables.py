"""Tables as CSV, as LaTeX and as text."""

import math
import re
from pathlib import Path
from typing import Any

import polars as pl

from analysis.columns import KEY_OF, parameters, shown
from analysis.files import write_whole

_HEADINGS = KEY_OF | {
    "f_star": "f*",
    "f_star_low": "95% low",
    "f_star_high": "95% high",
    "rho": "ρ",
    "sigma": "σ",
    "held_out_error": "held-out error",
    "ttu_mean": "mean TTU of finished",
    "ttu_restricted_mean": "restricted mean TTU",
    "ttu_km_median": "median TTU",
    **{f"{name}_{end}": end for name in ("finish_chance", "ttu_km_median") for end in ("low", "high")},
    "r2": "R²",
    "rmse": "RMSE",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "published_rho": "published ρ",
    "published_r2": "published R²",
    "published_rmse": "published RMSE",
    "published_aic": "published AIC",
}
_LATEX = str.maketrans(
    {symbol: f"\\{symbol}" for symbol in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
    | {"ρ": r"$\rho$", "Δ": r"$\Delta$", "σ": r"$\sigma$", "²": "$^2$", "·": r"$\cdot$", "−": "$-$"}
)


def heading(column: str) -> str:
    return _HEADINGS.get(column, column.replace("_", " "))


def _cell(column: str, value: Any, exact: bool) -> str:
    if not isinstance(value, float) or not math.isfinite(value):
        return shown(value)
    if column.endswith("_error") or column.endswith("_share"):
        return f"{value:.1%}"
    if column.startswith("f_star") or column == "difference":
        return f"{value:.4f}"
    # Fitted parameters. The mobility term is a ratio of two huge powers, which three digits would not reproduce.
    if column in ("value", "a", "b") and not exact:
        return f"{value:.6g}"
    if exact or 0 < abs(value) < 0.001:
        return shown(value) if exact else f"{value:.2g}"
    if column.startswith("ttu_") or column == "delta_aic":
        return f"{value:.1f}"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.1f}" if abs(value) >= 10 else f"{value:.3f}"


def cells(frame: pl.DataFrame) -> list[list[str]]:
    """Estimates get three or four digits. A column of short numbers, as parameters are, is shown in full."""
    floats = frame.select(pl.col(pl.Float64))
    exact = {column.name for column in floats if (column.round_sig_figs(6) - column).abs().le(1e-13).all()}
    exact = {name for name in exact if not name.startswith(("ttu_", "finish_"))}
    exact |= set(parameters(frame) if "seed" in frame else ["f"])
    return [[_cell(name, value, name in exact) for name, value in row.items()] for row in frame.iter_rows(named=True)]


def without_empty_columns(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select([column for column in frame if column.count()] or frame.get_columns())


def write_csv(path: Path, frame: pl.DataFrame) -> None:
    write_whole(path, csv_text(frame))


def csv_text(frame: pl.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    formula = ("=", "+", "-", "@", "\t", "\r")
    defused = frame.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}"))
    return defused.rename(lambda name: f"'{name}" if name.startswith(formula) else name).write_csv()


def _latex(cell: str) -> str:
    return re.sub(r"^-(?=\d)", "−", cell).translate(_LATEX).replace("f{*}", "$f^*$")


def write_latex(path: Path, frame: pl.DataFrame) -> None:
    """A tabular, for the booktabs package."""
    frame = without_empty_columns(frame)
    rows = [[heading(column) for column in frame.columns], *cells(frame)]
    head, *body = [" & ".join(map(_latex, row)) + r" \\" for row in rows]
    alignment = "".join("r" if dtype.is_numeric() else "l" for dtype in frame.dtypes)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    write_whole(path, "\n".join([*lines, r"\end{tabular}", ""]))


def write_table(folder: Path, name: str, frame: pl.DataFrame) -> None:
    folder.mkdir(exist_ok=True)
    write_csv(folder / f"{name}.csv", frame)
    write_latex(folder / f"{name}.tex", frame)
