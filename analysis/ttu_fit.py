"""Fit the TTU models as the paper does: by least squares, to each configuration's mean over finished runs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.bootstrap import Floats
from analysis.ttu_models import MODELS, Design, Values, parameters_of, unidentified
from analysis.ttu_search import search

_SCORES = dict.fromkeys(["r2", "rmse", "aic", "delta_aic", "median_relative_error"], pl.Float64)
_SCHEMA = {"model": pl.Int64, "parameters": pl.Int64, "n": pl.Int64, **_SCORES, "why": pl.String}


@dataclass(frozen=True)
class Comparison:
    scores: pl.DataFrame
    """A row for each model. One that the data cannot identify has only `why`."""
    values: dict[int, Values]
    points: pl.DataFrame
    """The configurations that were fitted."""
    left_out: str

    @property
    def ranking(self) -> list[int]:
        return self.scores.drop_nulls("aic").sort("aic")["model"].to_list()

    def predicted(self, number: int) -> Floats:
        return np.exp(MODELS[number].log_time(Design.of(self.points), self.values[number]))

    def parameter_table(self) -> pl.DataFrame:
        rows = [(number, *item) for number, values in self.values.items() for item in values.items()]
        return pl.DataFrame(rows, {"model": pl.Int64, "parameter": pl.String, "value": pl.Float64}, orient="row")


def compare_models(points: pl.DataFrame) -> Comparison:
    # Every model is a power of f and of d, and predicts a positive time.
    timed = points.filter(pl.col("ttu_mean") > 0, pl.col("f") > 0, pl.col("degree_mean") > 0)
    x, observed = Design.of(timed), timed["ttu_mean"].to_numpy()
    rows, fitted = [], {}
    values: Values = {}
    for number, model in MODELS.items():
        row = {"model": number, "parameters": len(parameters_of(number)), "n": len(timed)}
        why = unidentified(number, x) or ("needs mean TTUs that differ" if np.ptp(observed) == 0 else None)
        if why:
            rows.append({**row, "why": why})
            continue
        fitted[number] = values = search(number, x, lambda log_time: np.exp(log_time) - observed, values)
        rows.append({**row, **_scores(observed, np.exp(model.log_time(x, values)), len(values))})
    scores = pl.DataFrame(rows, _SCHEMA).with_columns(delta_aic=pl.col("aic") - pl.col("aic").min())
    return Comparison(scores, fitted, timed, _left_out(points, timed))


def _scores(observed: Floats, predicted: Floats, parameters: int) -> dict[str, float]:
    n, squares = len(observed), max(float(np.sum((predicted - observed) ** 2)), 1e-300)
    return {
        "r2": 1 - squares / np.sum((observed - observed.mean()) ** 2),
        "rmse": np.sqrt(squares / n),
        "aic": n * np.log(squares / n) + 2 * parameters,
        "median_relative_error": np.median(abs(predicted / observed - 1)),
    }


def _left_out(points: pl.DataFrame, timed: pl.DataFrame) -> str:
    runs, finished = int(points["trials"].sum()), int(points["finished"].sum())
    never = int((points["finished"] == 0).sum())
    trivial = len(points) - never - len(timed)
    return (
        f"{runs - finished:,} of {runs:,} runs ({1 - finished / runs:.1%}) were censored: they did not finish. "
        f"{never:,} of {len(points):,} configurations have no finished run and are left out"
        + (f", as are {trivial:,} with nobody to convert or no edges." if trivial else ".")
    )
