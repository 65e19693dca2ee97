"""This module fits the paper's laws for f* against memory and against the horizon."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

from tipping_analysis.columns import parameters
from tipping_analysis.estimates.samples import Floats

LEAST_LEVELS = 4


@dataclass(frozen=True)
class Law:
    """A law says that f* = a · shape(x, b)."""

    formula: str
    shape: Callable[[Floats, float], Floats]
    candidates: Floats  # The values of b to search between.
    least: int


LAWS = {
    "memory": Law("a·ln(M + b)", lambda memory, b: np.log(memory + b), np.geomspace(1e-3, 1e6, 91), 0),
    "steps": Law("a / steps^b", lambda steps, b: steps**-b, np.linspace(-2, 4, 61), 1),
}


def fit_law(law: Law, x: Floats, f_star: Floats) -> dict[str, float]:
    """Fit by least squares. Given b, a has a closed form, so only b is searched: on a grid, then finely."""

    def scale_and_squares(b: float) -> tuple[float, float]:
        shape = law.shape(x, b)
        a = shape @ f_star / (shape @ shape)
        return float(a), float(np.sum((a * shape - f_star) ** 2))

    best = int(np.argmin([scale_and_squares(b)[1] for b in law.candidates]))
    bounds = law.candidates[max(best - 1, 0)], law.candidates[min(best + 1, len(law.candidates) - 1)]
    b = minimize_scalar(lambda b: scale_and_squares(b)[1], bounds=bounds, options={"xatol": 1e-9}).x
    a, squares = scale_and_squares(b)
    return {"a": a, "b": b, "r2": 1 - squares / np.sum((f_star - f_star.mean()) ** 2)}


@dataclass(frozen=True)
class FittedLaw:
    """This is a law's fit to one set of thresholds."""

    held: dict[str, Any]  # The other parameters.
    thresholds: pl.DataFrame
    fit: dict[str, float]


def fit_laws(thresholds: pl.DataFrame, factor: str) -> list[FittedLaw]:
    """Make one fit for each set of configurations that differ in this factor alone, on enough levels."""
    law = LAWS[factor]
    known = thresholds.drop_nulls("f_star").filter(pl.col(factor) >= law.least).sort(factor)
    others = [name for name in parameters(known) if name != factor]
    groups = known.sort(others, maintain_order=True).partition_by(others, as_dict=True)
    return [
        FittedLaw(
            dict(zip(others, held, strict=True)),
            group,
            fit_law(law, group[factor].cast(pl.Float64).to_numpy(), group["f_star"].to_numpy()),
        )
        for held, group in groups.items()
        if len(group) >= LEAST_LEVELS and group["f_star"].n_unique() > 1
    ]


def law_table(fitted: dict[str, list[FittedLaw]]) -> pl.DataFrame:
    rows = [
        {"law": LAWS[factor].formula, **each.held, "levels": len(each.thresholds), **each.fit}
        for factor, laws in fitted.items()
        for each in laws
    ]
    table = pl.DataFrame(rows, infer_schema_length=None)
    held = [name for name in table.columns if name not in ("law", "levels", "a", "b", "r2")]
    return table.select(
        "law", *(name for name in held if table[name].drop_nulls().n_unique() > 1), "levels", "a", "b", "r2"
    )
