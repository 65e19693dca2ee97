"""This is a deterministic, bounded, multi-start search for a TTU model's parameters."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import itemgetter

import numpy as np
from scipy.optimize import least_squares

from tipping_analysis.estimates.samples import Floats
from tipping_analysis.paper.ttu_models import MODELS, Design, Models, TtuModel, Values, parameters_of

Residuals = Callable[[Floats], tuple[Floats, Floats | float]]
"""From each configuration's predicted ln T to the residuals whose squares are minimised, and their derivatives."""

_STARTS, _FINALISTS, _RESTARTS = 8, 2, 3
_SCREENING_STEPS, _STEPS = 15, 120
_SQUARES = itemgetter(0)


def descend(
    model: TtuModel,
    number: int,
    x: Design,
    residuals: Residuals,
    start: Values,
    steps: int = _STEPS,
    tolerance: float = 1e-7,
) -> tuple[float, Values]:
    """Return the sum of squares and the parameters, after one descent. Positive parameters move in logs."""
    specs = parameters_of(number)
    logged = np.array([spec.positive for spec in specs.values()])

    def encode(values: list[float]) -> Floats:
        return np.log(values, out=np.array(values, float), where=logged)

    def decode(vector: Floats) -> Values:
        return dict(zip(specs, np.exp(vector, out=vector.copy(), where=logged).tolist(), strict=True))

    @lru_cache(maxsize=1)
    def at(vector: tuple[float, ...]) -> tuple[Floats, Floats | float]:
        return residuals(np.minimum(model.log_time(x, decode(np.array(vector))), 50))

    def jacobian(vector: Floats) -> Floats:
        values, rows = decode(vector), np.empty((len(specs), len(x.f)))
        slopes = model.slopes(x, values)
        for row, (name, spec) in enumerate(specs.items()):
            rows[row] = slopes[name] * (values[name] if spec.positive else 1)
        return (rows * at(tuple(vector))[1]).T

    low, high = (encode([spec.bounds[side] for spec in specs.values()]) for side in (0, 1))
    fit = least_squares(
        lambda vector: at(tuple(vector))[0],
        np.clip(encode([start[name] for name in specs]), low, high),
        jacobian,
        bounds=(low, high),
        x_scale="jac",
        ftol=tolerance,
        max_nfev=steps,
    )
    return 2 * fit.cost, decode(fit.x)


def _starts(
    model: TtuModel, redrawn: int, x: Design, kept: Values, log_time: Floats | None, count: int
) -> Iterator[Values]:
    """Yield the values kept, with the parameters that model `redrawn` adds spread over their ranges."""
    rng = np.random.default_rng(0)
    # A Latin hypercube: each parameter takes each of its evenly spaced starts once.
    spread = {
        name: rng.permutation((np.geomspace if spec.positive else np.linspace)(*spec.starts, _STARTS))
        for name, spec in MODELS[redrawn].adds.items()
    }
    for index in range(count):
        start = {**kept, **{name: values[index] for name, values in spread.items()}}
        if log_time is not None:
            # Rescale, so that the typical prediction stays where it was.
            start["c"] *= np.exp(np.mean(log_time - model.log_time(x, start)))
        yield start


def search(number: int, x: Design, residuals: Residuals, smaller: Values, models: Models = MODELS) -> Values:
    """Start from the fit of the model before.

    That model's term may be in the wrong valley, so try it anew. If it was, try the new term anew as well.
    """
    model = models[number]

    def best_of(
        redrawn: int, kept: Values, log_time: Floats | None, count: int, finalists: int, below: float = np.inf
    ) -> tuple[float, Values]:
        starts = _starts(model, redrawn, x, kept, log_time, count)
        screened = sorted(
            (descend(model, number, x, residuals, each, _SCREENING_STEPS) for each in starts), key=_SQUARES
        )
        ends = [
            descend(model, number, x, residuals, values) for squares, values in screened[:finalists] if squares < below
        ]
        return min(ends, key=_SQUARES, default=(np.inf, kept))

    least, best = best_of(
        number, smaller, models[number - 1].log_time(x, smaller) if smaller else None, _STARTS, _FINALISTS
    )
    if smaller:
        squares, values = best_of(number - 1, best, model.log_time(x, best), _RESTARTS, 1, least * (1 - 1e-6))
        if squares < least:
            again = best_of(number, values, model.log_time(x, values), _STARTS, _FINALISTS)
            return min((squares, values), again, key=_SQUARES)[1]
    return best
