"""Whether a run's first steps tell if it will tip. Even trials choose each score, and odd ones judge it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from tipping_analysis.estimates.auc import Pairs, trials_of_the_rarer
from tipping_analysis.estimates.samples import Floats
from tipping_core.replay import Counts

INDICATORS = ("level", "slope", "variance", "autocorrelation", "switching")
COMBINED = "combined"
LOOKS = (5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
LEAST_TRIALS = 3
"""With a run that tips, and with one that does not, in each half."""
_PENALTIES, _FOLDS = (1e6, 1e3, 1e2, 10, 1), 5
_SCHEMA: dict[str, Any] = {
    "step": pl.Int64,
    "indicator": pl.String,
    "direction": pl.String,
    **dict.fromkeys(["auc", "auc_low", "auc_high", "gain", "gain_low", "gain_high"], pl.Float64),
    "beats_level": pl.Boolean,
    **dict.fromkeys(["points", "runs", "tipping"], pl.Int64),
}


def looks_within(horizon: int) -> list[int]:
    return [look for look in LOOKS if 2 * look <= horizon]


def indicators(adoption: Floats, switches: Counts) -> list[float]:
    """Compute indicators from the steps so far and cumulative switches. All but the level use the later half."""
    start = (len(adoption) - 1) // 2
    recent = adoption[start:] - adoption[start]
    time = np.arange(len(recent)) - (len(recent) - 1) / 2
    slope = time @ recent / (time @ time)
    residuals = recent - recent.mean() - slope * time
    # Rounding errors must not order runs that are alike.
    squares = residuals @ residuals if np.abs(residuals).max() > 1e-12 else 0
    autocorrelation = residuals[1:] @ residuals[:-1] / squares if squares else 0
    switching = (switches[-1] - switches[start]) / (len(recent) - 1)
    return [adoption[-1], round(float(slope), 15), squares / len(recent), round(float(autocorrelation), 9), switching]


def signs_of(adoption: Floats, switches: Counts, looks: Sequence[int], level: float) -> Floats:
    """Return the indicators at each of LOOKS. They are NaN at any but `looks`, and once the run reaches the level."""
    signs = np.full((len(LOOKS), len(INDICATORS)), np.nan)
    for row, look in enumerate(looks):
        if adoption[: look + 1].max() >= level:
            break
        signs[row] = indicators(adoption[: look + 1], switches[: look + 1])
    return signs.astype(np.float32).astype(np.float64)


def comparable(runs: pl.DataFrame) -> pl.DataFrame:
    return runs.filter(pl.col("tips").n_unique().over("point") == 2)


def _centred(runs: pl.DataFrame) -> pl.DataFrame:
    columns = pl.col(*INDICATORS, "tips").cast(pl.Float64)
    return runs.with_columns((columns - columns.mean().over("point")) * (columns.n_unique().over("point") > 1))


def _ridge(x: Floats, y: Floats, penalty: float) -> Floats:
    """The level is hardly penalised. So indicators that only add noise cost little."""
    return np.asarray(np.linalg.solve(x.T @ x + np.diag([1] + [penalty] * (x.shape[1] - 1)), x.T @ y))


def _weights(x: Floats, y: Floats, fold: Floats) -> Floats:
    """Fit the weights with the penalty that does best in cross-validation."""

    def error(penalty: float) -> float:
        apart = [fold == each for each in range(_FOLDS)]
        return sum(((x[own] @ _ridge(x[~own], y[~own], penalty) - y[own]) ** 2).sum() for own in apart)

    return _ridge(x, y, min(_PENALTIES, key=error))


def combination(training: pl.DataFrame, others: pl.DataFrame) -> Floats:
    """Score the other runs by a ridge regression of tipping on the indicators, each standardised within its point."""
    centred, squares = _centred(training), pl.col(INDICATORS) ** 2
    usual = {name: variance or 1.0 for name, variance in centred.select(squares.mean()).row(0, named=True).items()}

    # A point's spread counts one more run, of the usual spread, which also serves points that training lacks.
    spreads = centred.group_by("point").agg(
        (((pl.col(name) ** 2).sum() + usual[name]) / pl.len()).sqrt() for name in INDICATORS
    )

    def scaled(runs: pl.DataFrame) -> Floats:
        own = runs.select("point").join(spreads, on="point", how="left", maintain_order="left")
        own = own.select(pl.col(name).fill_null(usual[name] ** 0.5) for name in INDICATORS)
        return runs.select(INDICATORS).to_numpy() / own.to_numpy()

    weights = _weights(scaled(centred), centred["tips"].to_numpy(), centred["trial"].to_numpy() // 2 % _FOLDS)
    return (scaled(others) * weights).sum(axis=1)


def scores_of(training: pl.DataFrame, others: pl.DataFrame) -> Iterator[tuple[str, str | None, Floats]]:
    """Yield each indicator's name, the direction in which it warns, and its scores for the other runs."""
    pairs = Pairs(training)
    for name in INDICATORS:
        is_higher = pairs.auc(training[name].to_numpy()).value >= 0.5 - 1e-12
        yield name, "higher" if is_higher else "lower", others[name].to_numpy() * (1 if is_higher else -1)
    yield COMBINED, None, combination(training, others)


def score_warnings(signs: pl.DataFrame) -> pl.DataFrame:
    """Score warnings from a row per run not yet tipped at a `step`, with `point`, `trial`, `tips` and indicators."""
    looks, rows = {}, []
    for (step,), runs in signs.sort("step", "point", "trial").group_by("step", maintain_order=True):
        halves = [comparable(runs.filter(pl.col("trial") % 2 == half)) for half in (0, 1)]
        if min(map(trials_of_the_rarer, halves)) >= LEAST_TRIALS:
            looks[step] = halves
    for step, (training, held_out) in looks.items():
        pairs, scored = Pairs(held_out), list(scores_of(training, held_out))
        counts, level = (held_out["point"].n_unique(), len(held_out), held_out["tips"].sum()), scored[0][2]
        # Among so many comparisons, some 95% interval would exclude zero by chance.
        strict = 1 - 0.05 / (len(looks) * (len(scored) - 1))
        for name, direction, scores in scored:
            gain = (*pairs.gain(scores, level), bool(pairs.gain(scores, level, strict).low > 0))
            rows.append(
                (step, name, direction, *pairs.auc(scores), *([None] * 4 if scores is level else gain), *counts)
            )
    return pl.DataFrame(rows, _SCHEMA, orient="row").with_columns(pl.selectors.float().round(10))
