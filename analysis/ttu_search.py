"""A deterministic, bounded, multi-start search for a TTU model's parameters."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from analysis.bootstrap import Floats
from analysis.ttu_models import MODELS, Design, Values, parameters_of

Residuals = Callable[[Floats], Floats]
"""From each configuration's predicted ln T to the residuals whose squares are minimised."""

_STARTS, _FINALISTS = 8, 2
_SCREENING_STEPS, _STEPS = 15, 120


def descend(number: int, x: Design, residuals: Residuals, start: Values, steps: int = _STEPS) -> tuple[float, Values]:
    """The sum of squares and the parameters, after one descent. Positive parameters move in logs."""
    specs = parameters_of(number)
    logged = np.array([spec.positive for spec in specs.values()])

    def encode(values: list[float]) -> Floats:
        return np.log(values, out=np.array(values, float), where=logged)

    def decode(vector: Floats) -> Values:
        return dict(zip(specs, np.exp(vector, out=vector.copy(), where=logged).tolist(), strict=True))

    low, high = (encode([spec.bounds[side] for spec in specs.values()]) for side in (0, 1))
    fit = least_squares(
        lambda vector: residuals(np.minimum(MODELS[number].log_time(x, decode(vector)), 50)),
        np.clip(encode([start[name] for name in specs]), low, high),
        bounds=(low, high),
        x_scale="jac",
        ftol=1e-7,
        max_nfev=steps,
    )
    return 2 * fit.cost, decode(fit.x)


def search(number: int, x: Design, residuals: Residuals, smaller: Values) -> Values:
    """Start from the fit of the model before, with the new parameters spread over their ranges."""
    adds, rng = MODELS[number].adds, np.random.default_rng(0)
    # A Latin hypercube: each parameter takes each of its evenly spaced starts once.
    spread = {
        name: rng.permutation((np.geomspace if spec.positive else np.linspace)(*spec.starts, _STARTS))
        for name, spec in adds.items()
    }
    screened = []
    for index in range(_STARTS):
        start = {**smaller, **{name: values[index] for name, values in spread.items()}}
        if smaller:
            # Rescale, so that the new factor leaves the typical prediction where it was.
            start["c"] *= np.exp(np.mean(MODELS[number - 1].log_time(x, smaller) - MODELS[number].log_time(x, start)))
        screened.append(descend(number, x, residuals, start, _SCREENING_STEPS))
    finalists = sorted(screened, key=lambda found: found[0])[:_FINALISTS]
    return min((descend(number, x, residuals, values) for _, values in finalists), key=lambda found: found[0])[1]
