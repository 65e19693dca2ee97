"""Fit the scaling law to each network, beside the paper's model 4 and interpolation. Judge all on levels held out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import OptimizeResult, least_squares

from tipping_analysis.estimates.samples import Floats
from tipping_analysis.paper import multistart
from tipping_analysis.paper.scaling_interpolation import interpolant
from tipping_analysis.paper.scaling_law import HIGH, LOW, PARAMETERS, START, Variables, log_time
from tipping_analysis.paper.scaling_points import (
    STUCK,
    by_network,
    held_levels,
    median_error,
    mobile_points,
    prepared,
    residuals,
)
from tipping_analysis.paper.ttu_models import MODELS, Design, Values
from tipping_analysis.report.blocks import Table
from tipping_analysis.tables import Column
from tipping_core.declaration import Declaration

LEVEL = 0.95
POOR = 0.15
"""A median error above this gets a warning."""
ALL = "all"
_LEAST_LEVELS, _LEAST_POINTS, _FOLDS = 3, 2 * len(PARAMETERS), 4
PULL = 0.02
"""A faint pull towards the start, which settles only what the points leave open."""

FORMATS = {
    "points": Column("n", None),
    "imputed": Column("imputed", None),
    "error": Column("error", ".1%"),
    "coverage": Column("inside", ".0%"),
    "width": Column("width", ".2f"),
    "model_4_error": Column("model 4", ".1%"),
    "model_4_coverage": Column("inside", ".0%"),
    "model_4_width": Column("width", ".2f"),
    "interpolated_error": Column("interpolated", ".1%"),
    "interpolated_coverage": Column("inside", ".0%"),
    "interpolated_width": Column("width", ".2f"),
}
LEGEND = (
    f"Median error of the mean TTU at n held-out points, the share inside the {LEVEL:.0%} prediction intervals, and "
    "their median width (upper end / lower end)"
)
_FIRST_SCORES = "network", "points", "error", "coverage", "model_4_error", "model_4_coverage"
"""Programs may read these by position, so the others follow them in the file."""


def descend(
    at: Callable[[Floats], tuple[Floats, Floats]], start: Floats, centre: Floats, pull: Floats, **bounds: Any
) -> OptimizeResult:
    """Fit by least squares, with a pull towards `centre`. `at` gives the residuals and their slopes."""
    cached = lru_cache(maxsize=1)(lambda vector: at(np.array(vector)))
    return least_squares(
        lambda vector: np.append(cached(tuple(vector))[0], pull * (vector - centre)),
        start,
        lambda vector: np.vstack([cached(tuple(vector))[1], np.diag(pull)]),
        ftol=1e-5,
        max_nfev=100,
        **bounds,
    )


def _fit_law(points: pl.DataFrame, near: OptimizeResult | None) -> OptimizeResult:
    x, misses = Variables.of(points), residuals(points)

    def at(logs: Floats) -> tuple[Floats, Floats]:
        predicted, slopes = log_time(x, logs)
        miss, slope = misses(predicted)
        return miss, (slopes.T * slope).T

    return descend(at, near.x if near else START, START, np.full(len(START), PULL), bounds=(LOW, HIGH))


def _fit_model_4(points: pl.DataFrame, near: Values | None) -> Values:
    x, misses = Design.of(points), residuals(points)
    if near:
        return multistart.descend(MODELS[4], 4, x, misses, near, steps=20)[1]
    values: Values = {}
    for number in MODELS:
        values = multistart.search(number, x, misses, values)
    return values


class _Law(NamedTuple):
    """A law can be fitted to points, and then predicts their times."""

    column: str
    fit: Callable[[pl.DataFrame, Any], Any]  # From points, and perhaps a fit to start from.
    log_time: Callable[[pl.DataFrame, Any], Floats]


_OURS = _Law("predicted", _fit_law, lambda points, fit: log_time(Variables.of(points), fit.x)[0])
_MODEL_4 = _Law("model_4", _fit_model_4, lambda points, fit: MODELS[4].log_time(Design.of(points), fit))
_INTERPOLATION = _Law("interpolated", lambda points, _: interpolant(points), lambda points, spline: spline(points))


def _scale(points: pl.DataFrame, predicted: Floats) -> Floats:
    """Return the expected size of each miss: misfit and sampling noise, both of which vanish as T → 1."""
    variance = 0.05**2 + points.select(pl.col("spread") ** 2 / pl.col("trials")).to_series().to_numpy()
    return np.sqrt(variance * (1.01 - np.exp(-np.maximum(predicted, 0))))


def _width(law: _Law, fitted: pl.DataFrame, whole: Any) -> float:
    """Find the multiple of the scale that holds LEVEL of the cross-validated misses, as in conformal prediction."""
    ranks = pl.sum_horizontal(pl.col("f", "mobility", "memory").rank("dense"))
    scores = []
    for fold in range(_FOLDS):
        is_out = (ranks % _FOLDS == fold) & pl.col("observed").is_not_null()
        if len(out := fitted.filter(is_out)):
            predicted = law.log_time(out, law.fit(fitted.filter(~is_out), whole))
            scores += list(abs(np.log(out["observed"].to_numpy()) - predicted) / _scale(out, predicted))
    return sorted(scores)[math.ceil(LEVEL * (len(scores) + 1)) - 1]


def _with_predictions(points: pl.DataFrame, law: _Law) -> tuple[pl.DataFrame, Any]:
    fitted = points.filter(~pl.col("held_out"))
    fit = law.fit(fitted, None)
    predicted = law.log_time(points, fit)
    arm = _width(law, fitted, fit) * _scale(points, predicted)
    middle, low, high = (pl.Series(np.exp(np.clip(predicted + side * arm, 0, 600))) for side in (0, -1, 1))
    # The widths were learnt where a mean can be seen, and say nothing of times beyond the horizon.
    seen = pl.when(pl.col("observed").is_not_null())
    columns = {law.column: pl.lit(middle), f"{law.column}_low": seen.then(low), f"{law.column}_high": seen.then(high)}
    return points.with_columns(**columns), fit


def _with_interpolation(points: pl.DataFrame) -> pl.DataFrame:
    """Interpolate where there is a mean. Elsewhere that would be to extrapolate, from only the faster points."""
    try:
        points = _with_predictions(points, _INTERPOLATION)[0]
    except np.linalg.LinAlgError:
        return points.with_columns(
            pl.lit(None, pl.Float64).alias(f"interpolated{end}") for end in ("", "_low", "_high")
        )
    return points.with_columns(interpolated=pl.when(pl.col("observed").is_not_null()).then("interpolated"))


def _lack(points: pl.DataFrame) -> str | None:
    """Say what one network's points lack, for the law to be fitted and judged."""
    seen = points.drop_nulls("observed")
    for name, values in {"f": "values of f", "mobility": "values of m above 0", "memory": "values of M"}.items():
        if seen[name].n_unique() < _LEAST_LEVELS:
            return f"{_LEAST_LEVELS} {values} at which half the runs finish"
    if len(seen.filter(~pl.col("held_out"))) < _LEAST_POINTS:
        return f"{_LEAST_POINTS} points at which half the runs finish, besides the levels of m and M that are held out"
    return None if seen["held_out"].any() else "a point on a held-out level at which half the runs finish"


def _parameter_rows(points: pl.DataFrame, fit: OptimizeResult) -> list[tuple[str, str, float, bool, bool]]:
    variance = 2 * fit.cost / (len(points.filter(~pl.col("held_out")).drop_nulls("observed")) - len(PARAMETERS))
    # The pull must not pass for knowledge, so its rows are left out.
    slopes = fit.jac[: -len(PARAMETERS)]
    errors = np.sqrt(variance * np.diag(np.linalg.inv(slopes.T @ slopes + 1e-9 * np.eye(len(PARAMETERS)))))
    on_a_bound = np.minimum(fit.x - LOW, HIGH - fit.x) < 0.01
    rows = zip(PARAMETERS, np.exp(fit.x), on_a_bound.tolist(), (2 * errors > np.log(2)).tolist(), strict=True)
    return [(points["network"][0], *row) for row in [*rows, ("spread", points["spread"][0], False, False)]]


def _score(name: str, points: pl.DataFrame) -> dict[str, Any]:
    held = points.filter("held_out").drop_nulls("observed")
    score: dict[str, Any] = {"network": name, "points": len(held), "imputed": held["imputed"].sum()}
    for column, prefix in ("predicted", ""), ("model_4", "model_4_"), ("interpolated", "interpolated_"):
        if column in held:
            inside = pl.col("observed").is_between(f"{column}_low", f"{column}_high")
            score |= {
                f"{prefix}error": median_error(held, column),
                f"{prefix}coverage": held.select(inside.mean()).item(),
                f"{prefix}width": (held[f"{column}_high"] / held[f"{column}_low"]).median(),
            }
    return score


@dataclass(frozen=True)
class Scaling:
    """This holds the scaling law's fit to each network, and how well it predicts."""

    networks: list[pl.DataFrame]  # The points of each network that could be fitted, with the predictions.
    parameters: pl.DataFrame
    left_out: str
    lacks: list[str]  # Why the other networks could not.

    @property
    def points(self) -> pl.DataFrame:
        return pl.concat(self.networks)

    @property
    def scores(self) -> pl.DataFrame:
        """Score the held-out points: a row for each network, and if there are several, a last one for all."""
        rows = [_score(points["network"][0], points) for points in self.networks]
        return pl.DataFrame([*rows, _score(ALL, self.points)] if len(rows) > 1 else rows)

    def table(self, caption: str, **options: Any) -> Table:
        """Return the scores, shown with each width beside its coverage."""
        scores = self.scores
        first = [name for name in _FIRST_SCORES if name in scores]
        frame = scores.select(*first, pl.exclude(first))
        return Table("ttu_scaling_scores", caption, frame, FORMATS, shown=scores, **options)

    @property
    def advice(self) -> str:
        """Say which to use for what, by the errors on these networks."""
        scores = self.scores.head(len(self.networks)).drop_nulls("interpolated_error")
        if scores.is_empty():
            return "The points do not vary f, m and M apart from one another, so they cannot be interpolated."
        closer = scores.filter(pl.col("interpolated_error") < pl.col("error"))
        return (
            f"Plain interpolation is closer than the law on {len(closer):,} of {len(scores):,} networks. Between the "
            "levels that were run, use the closer of the two.\nUse the law for its parameters, and for m below those "
            "levels. Its times where under half the runs finish are untested."
        )

    @property
    def account(self) -> str:
        """Say what was held out, and what became of the runs that did not finish."""
        levels = [
            sorted({level for points in self.networks for level in held_levels(points[name])})
            for name in ("mobility", "memory")
        ]
        m, M = (", ".join(f"{level:g}" for level in each[:8]) + (", …" if each[8:] else "") for each in levels)
        points = self.points
        runs, finished, unseen = points["trials"].sum(), points["finished"].sum(), points["observed"].null_count()
        imputed = points["imputed"].sum()
        return (
            f"Held out of the fit: every point with m = {m} or with M = {M}. {self.left_out}"
            f"Runs used: {runs:,}, of which {int(runs) - int(finished):,} did not finish. "
            f"Points where under half finish have no mean to be scored on: {unseen:,} of {len(points):,}. "
            f"Points whose mean is imputed, as some runs did not finish, and may be far too low: {imputed:,}."
        )

    @property
    def remarks(self) -> list[str]:
        """Remark on parameters that the points do not settle."""
        loose, remarks = self.parameters.filter("loose"), []
        if len(loose):
            remarks.append(
                f"Loose parameters, not known to a factor of 2: {len(loose):,}, on {listed(loose['network'])}."
            )
        needed = MODELS[3].needs["m"]
        if any(points.filter(~pl.col("held_out"))["mobility"].n_unique() < needed for points in self.networks):
            remarks.append(f"Model 4 is at a disadvantage: it needs {needed} values of m besides those held out.")
        return remarks

    @property
    def doubts(self) -> list[str]:
        scores, points = self.scores.head(len(self.networks)), self.points
        poor = scores.filter(pl.col("error") > POOR)["network"]
        narrow = scores.filter(pl.col("coverage") < LEVEL - 0.1)["network"]
        doubts = [f"The law misses by more than {POOR:.0%}, noise included, on {listed(poor)}."] if len(poor) else []
        if len(narrow):
            doubts.append(
                f"The {LEVEL:.0%} intervals hold under {LEVEL - 0.1:.0%} of the held-out points on {listed(narrow)}."
            )
        if len(stuck := points.filter(STUCK)):
            doubts.append(
                f"At {len(stuck):,} points on {listed(stuck['network'])}, some runs seem unable ever to finish, as "
                "in a part of the network without influencers. There the law describes the runs that do."
            )
        return doubts


def listed(networks: pl.Series) -> str:
    names = networks.unique(maintain_order=True).to_list()
    return "; ".join(names[:5]) + (f" and {len(names) - 5:,} more" if names[5:] else "")


def fit_scaling(points: pl.DataFrame, model: Declaration, *, with_model_4: bool, most: int | None = None) -> Scaling:
    """Fit the scaling law to each network whose points allow it."""
    mobile, left_out = mobile_points(points)
    networks, rows, lacking = [], [], dict[str, list[str]]()
    remaining = by_network(mobile, model)
    for own in map(prepared, islice(remaining, most)):
        if lack := _lack(own):
            lacking.setdefault(lack, []).append(own["network"][0])
            continue
        own, fit = _with_predictions(own, _OURS)
        own = _with_interpolation(own)
        networks.append(_with_predictions(own, _MODEL_4)[0] if with_model_4 else own)
        rows += _parameter_rows(own, fit)
    lacks = [
        f"The scaling law needs {lack}. That is lacking on {listed(pl.Series(names))}."
        for lack, names in lacking.items()
    ]
    if next(remaining, None) is not None:
        lacks.append(
            f"The scaling law was tried on the first {most} networks. “tipping fit --method scaling” takes all."
        )
    if mobile.is_empty():
        lacks = ["The scaling law needs points with m above 0, influencers, and somebody to convert. There are none."]
    columns = ["network", "parameter", "value", "on_a_bound", "loose"]
    return Scaling(networks, pl.DataFrame(rows, columns, orient="row"), left_out, lacks)
