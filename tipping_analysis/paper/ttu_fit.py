"""This module compares the TTU models. The paper fits them by least squares to the means of finished runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import stdtrit

from tipping_analysis.columns import parameters, varying
from tipping_analysis.estimates.samples import Floats
from tipping_analysis.paper.multistart import descend, search
from tipping_analysis.paper.names import NETWORK, TIPPING
from tipping_analysis.paper.ttu_models import MODELS, Design, Models, Values, parameters_of, unidentified

HELD_OUT = 5
"""One world in so many is held out of a second fit, with all its configurations, to measure its error."""
LEAST_HELD_OUT = 10
_MODELLED = ("f", "memory", "mobility", *NETWORK)
_WORLD = ("f", *NETWORK, "N", "seed")
"""Configurations that agree in these draw from the same streams, so their errors are not independent."""


class Fit(NamedTuple):
    """A fit holds one model's parameters and its scores."""

    values: Values
    scores: dict[str, float]
    losses: Floats  # Each configuration's part of −2·ln L, up to a constant.


class Method(NamedTuple):
    """A method is one way to fit and score the models."""

    fit: Callable[[int, pl.DataFrame, Values], Fit]
    """From a model's number, the points, and the values of the model before."""
    scores: tuple[str, ...]
    target: str  # The column that T predicts.
    models: Models = MODELS


@dataclass(frozen=True)
class Comparison:
    """A comparison holds the fits of all the models to the same points."""

    scores: pl.DataFrame  # A row for each model. One that the data cannot identify has only `why`.
    values: dict[int, Values]
    points: pl.DataFrame  # The configurations that were fitted.
    left_out: str
    doubt: str  # A sentence, if the best model's lead may be noise.
    models: Models = field(default_factory=lambda: MODELS)

    @property
    def ranking(self) -> list[int]:
        return self.scores.drop_nulls("aic").sort("aic")["model"].to_list()

    def predicted(self, number: int) -> Floats:
        return np.exp(self.models[number].log_time(Design.of(self.points), self.values[number]))

    def parameter_table(self) -> pl.DataFrame:
        rows = [
            (number, name, value, parameters_of(number)[name].is_on_a_bound(value))
            for number, values in self.values.items()
            for name, value in values.items()
        ]
        schema = {"model": pl.Int64, "parameter": pl.String, "value": pl.Float64, "on_a_bound": pl.Boolean}
        return pl.DataFrame(rows, schema, orient="row")


def one_horizon(points: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Runs that differ only in `steps` are one trajectory. Keep the horizon at which most finish, and say so."""
    if "steps" not in points or points["steps"].n_unique() == 1:
        return points, ""
    others = [name for name in parameters(points) if name != "steps"]
    kept = points.sort("finished", "steps").unique(others, keep="last").sort(parameters(points))
    note = "Runs that differ only in steps are one trajectory, and count once, at the horizon where most finish. "
    return kept, note if len(kept) < len(points) else ""


def _densities(points: pl.DataFrame) -> int:
    """Count the networks' mean degrees. What N alone does to a degree does not count."""
    if not (keys := [name for name in NETWORK if name in points]) or points.is_empty():
        return points["degree_mean"].round(9).n_unique()
    return min(points["degree_mean"].round(9).n_unique(), points.n_unique(keys))


def _worlds(points: pl.DataFrame) -> NDArray[np.uint32]:
    """Number each configuration's world from 0 in order of f, so that every fifth spans all f."""
    keys = [name for name in _WORLD if name in points]
    numbered = points.select(keys).unique().sort(keys).with_row_index("world")
    return points.join(numbered, on=keys, nulls_equal=True, maintain_order="left")["world"].to_numpy()


def _doubt(fits: dict[int, Fit | str], worlds: NDArray[np.uint32]) -> str:
    """Make Vuong's test of the best model against the next, with worlds, not configurations, as independent units."""
    ranked = sorted((fit.scores["aic"], number, fit.losses) for number, fit in fits.items() if isinstance(fit, Fit))
    if len(ranked) < 2:
        return ""
    (least, best, own), (aic, second, other) = ranked[:2]
    gains = np.bincount(worlds, other - own - np.mean(other - own))
    if len(gains) > 1 and aic - least > stdtrit(len(gains) - 1, 0.975) * np.sqrt(len(gains) * gains.var(ddof=1)):
        return ""
    return (
        f"The lead of model {best} over model {second} may be noise: AIC takes the {len(worlds):,} configurations "
        f"for independent, but they come from {len(gains):,} sets of worlds. "
    )


def _fit_all(points: pl.DataFrame, method: Method) -> dict[int, Fit | str]:
    """Return each model's fit, or why there is none."""
    finished = points.filter(pl.col("finished") > 0)
    fits: dict[int, Fit | str] = {}
    values: Values = {}
    for number in MODELS:
        if why := unidentified(number, Design.of(finished), _densities(finished)):
            fits[number] = why
        elif finished["ttu_mean"].n_unique() == 1:
            fits[number] = "needs mean TTUs that differ"
        else:
            fits[number] = fit = method.fit(number, points, values)
            values = fit.values
    return fits


def _error(number: int, fit: Fit | str | None, points: pl.DataFrame, method: Method) -> float | None:
    points = points.drop_nulls(method.target)
    if not isinstance(fit, Fit) or points.is_empty():
        return None
    predicted = np.exp(np.minimum(method.models[number].log_time(Design.of(points), fit.values), 600))
    return float(np.median(abs(predicted / points[method.target].to_numpy() - 1)))


def compare(points: pl.DataFrame, method: Method, left_out: str) -> Comparison:
    worlds = _worlds(points)
    held = worlds % HELD_OUT == 0
    fits = _fit_all(points, method)
    trained = _fit_all(points.filter(~held), method) if held.sum() >= LEAST_HELD_OUT else {}
    rows = [
        {
            "model": number,
            "parameters": len(parameters_of(number)),
            "n": len(points),
            "median_relative_error": _error(number, fit, points, method),
            "held_out_error": _error(number, trained.get(number), points.filter(held), method),
            **({"why": fit} if isinstance(fit, str) else fit.scores),
        }
        for number, fit in fits.items()
    ]
    counts = dict.fromkeys(["model", "parameters", "n"], pl.Int64)
    measures = dict.fromkeys([*method.scores, "delta_aic", "median_relative_error", "held_out_error"], pl.Float64)
    scores = pl.DataFrame(rows, {**counts, **measures, "why": pl.String})
    values = {number: fit.values for number, fit in fits.items() if isinstance(fit, Fit)}
    if values and (pooled := [name for name in varying(points, TIPPING) if name not in _MODELLED]):
        left_out += f" The models have no term for {', '.join(pooled)}, so they fit all values of that together."
    if values and 4 not in values and set(varying(points, TIPPING)) & set(NETWORK):
        left_out += " The networks are fitted together."
    scores = scores.with_columns(delta_aic=pl.col("aic") - pl.col("aic").min())
    return Comparison(scores, values, points, left_out, _doubt(fits, worlds), method.models)


def timed_points(points: pl.DataFrame) -> pl.DataFrame:
    """Keep the points that can be fitted: every model is a power of f and of d, and predicts a positive time."""
    return points.filter(pl.col("ttu_mean").fill_null(1) > 0, pl.col("f") > 0, pl.col("degree_mean") > 0)


def _least_squares(models: Models, number: int, points: pl.DataFrame, smaller: Values) -> Fit:
    x, observed = Design.of(points), points["ttu_mean"].to_numpy()

    def residuals(log_time: Floats) -> tuple[Floats, Floats]:
        return (time := np.exp(log_time)) - observed, time

    # On a ridge the search stops while small steps still add up, which would show in the AIC's decimals.
    _, values = descend(
        models[number], number, x, residuals, search(number, x, residuals, smaller, models), tolerance=1e-10
    )
    squares = (np.exp(models[number].log_time(x, values)) - observed) ** 2
    mean_square = max(float(squares.mean()), 1e-300)
    aic = len(points) * np.log(mean_square) + 2 * len(values)
    return Fit(
        values, {"r2": 1 - mean_square / observed.var(), "rmse": mean_square**0.5, "aic": aic}, squares / mean_square
    )


def compare_models(points: pl.DataFrame, models: Models = MODELS) -> Comparison:
    points, note = one_horizon(points)
    timed = timed_points(points).drop_nulls("ttu_mean")
    method = Method(partial(_least_squares, models), ("r2", "rmse", "aic"), "ttu_mean", models)
    note += "" if models is MODELS else "Every model begins with “1 +”, as the paper's authors fitted them. "
    return compare(timed, method, note + _left_out(points, timed))


def _left_out(points: pl.DataFrame, timed: pl.DataFrame) -> str:
    runs, finished = int(points["trials"].sum()), int(points["finished"].sum())
    never = int((points["finished"] == 0).sum())
    trivial = len(points) - never - len(timed)
    return (
        f"{runs - finished:,} of {runs:,} runs ({1 - finished / runs:.1%}) were censored: they did not finish. "
        f"{never:,} of {len(points):,} configurations have no finished run and are left out"
        + (f", as are {trivial:,} with nobody to convert or no edges." if trivial else ".")
    )
