"""Each of the paper's four nested models of the time to ubiquity has a function, its slopes, and an entry in MODELS.

They return ln T, because the mobility term is a ratio of two huge powers.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit

from tipping_analysis.estimates.samples import Floats

Values = Mapping[str, float]


class Design(NamedTuple):
    """A design holds the configurations, as columns."""

    f: Floats
    M: Floats
    m: Floats
    d: Floats  # The mean degree, over the least that a connected graph can have: d_min = 2 − 2/N.

    @classmethod
    def of(cls, points: pl.DataFrame) -> "Design":
        density = pl.col("degree_mean") / (2 - 2 / pl.col("N"))
        columns = points.select("f", "memory", "mobility", density).cast(pl.Float64)
        return cls(*(column.to_numpy() for column in columns))


def model_1(x: Design, v: Values) -> Floats:
    """T = c · f^(−p_f)"""
    return np.log(v["c"]) - v["p_f"] * np.log(x.f)


def model_2(x: Design, v: Values) -> Floats:
    """T = model 1 · ln(M + h_M)"""
    return model_1(x, v) + np.log(np.log(x.M + v["h_M"]))


def model_3(x: Design, v: Values) -> Floats:
    """T = model 2 · (m + g_m)^p_m / (m + h_m)^q_m"""
    return model_2(x, v) + v["p_m"] * np.log(x.m + v["g_m"]) - v["q_m"] * np.log(x.m + v["h_m"])


def model_4(x: Design, v: Values) -> Floats:
    """T − 1 = model 3 · (d / d_min)^e, e = e_lo + (e_hi − e_lo) · σ((f_c − f) / w_f) · σ((M − M_c) / w_M)"""
    gate = expit((v["f_c"] - x.f) / v["w_f"]) * expit((x.M - v["M_c"]) / v["w_M"])
    return model_3(x, v) + (v["e_lo"] + (v["e_hi"] - v["e_lo"]) * gate) * np.log(x.d)


Slopes = dict[str, Floats | float]
"""The derivative of ln T by each parameter."""


def _slopes_1(x: Design, v: Values) -> Slopes:
    return {"c": 1 / v["c"], "p_f": -np.log(x.f)}


def _slopes_2(x: Design, v: Values) -> Slopes:
    return _slopes_1(x, v) | {"h_M": 1 / (x.M + v["h_M"]) / np.log(x.M + v["h_M"])}


def _slopes_3(x: Design, v: Values) -> Slopes:
    upper, lower = x.m + v["g_m"], x.m + v["h_m"]
    return _slopes_2(x, v) | {
        "g_m": v["p_m"] / upper,
        "p_m": np.log(upper),
        "h_m": -v["q_m"] / lower,
        "q_m": -np.log(lower),
    }


def _slopes_4(x: Design, v: Values) -> Slopes:
    z_f, z_M, density = (v["f_c"] - x.f) / v["w_f"], (x.M - v["M_c"]) / v["w_M"], np.log(x.d)
    few, long = expit(z_f), expit(z_M)
    gate = few * long
    rise = (v["e_hi"] - v["e_lo"]) * gate * density
    by_f, by_M = rise * (1 - few) / v["w_f"], -rise * (1 - long) / v["w_M"]
    own = {
        "e_lo": (1 - gate) * density,
        "e_hi": gate * density,
        "f_c": by_f,
        "w_f": -by_f * z_f,
        "M_c": by_M,
        "w_M": by_M * z_M,
    }
    return _slopes_3(x, v) | own


class Parameter(NamedTuple):
    """A parameter of a model has bounds, and a range from which searches start."""

    bounds: tuple[float, float]
    starts: tuple[float, float]
    """The range that first guesses are spread over. It comes from the variable's scale, not from any fit."""

    @property
    def positive(self) -> bool:
        return self.bounds[0] > 0

    def is_on_a_bound(self, value: float) -> bool:
        return any(math.isclose(value, bound, rel_tol=1e-3, abs_tol=0 if bound else 1e-6) for bound in self.bounds)


@dataclass(frozen=True)
class TtuModel:
    """A model of the time to ubiquity extends the one before it by some parameters."""

    log_time: Callable[[Design, Values], Floats]
    slopes: Callable[[Design, Values], Slopes]
    adds: dict[str, Parameter]  # The parameters that it has beyond those of the model before it.
    needs: dict[str, int] = field(default_factory=dict)  # How many values of a variable it takes to identify them.


_SHIFT, _POWER = Parameter((1e-3, 10), (0.01, 1)), Parameter((-30, 30), (0, 3))
_EXPONENT = Parameter((-15, 15), (-2, 2))

_TERMS = {
    1: TtuModel(model_1, _slopes_1, {"c": Parameter((1e-30, 1e30), (1, 10)), "p_f": _POWER}, {"f": 2}),
    2: TtuModel(model_2, _slopes_2, {"h_M": Parameter((1.001, 1e6), (1.5, 100))}, {"M": 2}),
    3: TtuModel(model_3, _slopes_3, {"g_m": _SHIFT, "p_m": _POWER, "h_m": _SHIFT, "q_m": _POWER}, {"m": 5}),
    4: TtuModel(
        model_4,
        _slopes_4,
        {
            "e_lo": _EXPONENT,
            "e_hi": _EXPONENT,
            "f_c": Parameter((0, 1), (0.1, 0.7)),
            "w_f": Parameter((0.005, 1), (0.03, 0.3)),
            "M_c": Parameter((-100, 500), (0, 30)),
            "w_M": Parameter((0.5, 500), (3, 50)),
        },
        {"d": 2, "f": 4, "M": 3},
    ),
}


def _plus_one(model: TtuModel) -> TtuModel:
    def log_time(x: Design, v: Values) -> Floats:
        return np.log1p(np.exp(np.minimum(model.log_time(x, v), 600)))

    def slopes(x: Design, v: Values) -> Slopes:
        share = expit(model.log_time(x, v))
        return {name: share * slope for name, slope in model.slopes(x, v).items()}

    return replace(model, log_time=log_time, slopes=slopes)


Models = Mapping[int, TtuModel]
MODELS: Models = _TERMS | {4: _plus_one(_TERMS[4])}
"""As the paper prints them, only model 4 begins with "1 +"."""
AS_RUN: Models = {number: _plus_one(model) for number, model in _TERMS.items()}
"""As its authors fitted them, all do."""


def parameters_of(number: int) -> dict[str, Parameter]:
    return {name: spec for earlier in range(1, number + 1) for name, spec in MODELS[earlier].adds.items()}


def unidentified(number: int, x: Design, densities: int) -> str | None:
    """Say why these configurations cannot identify a model, if they cannot."""
    if len(x.f) < (least := len(parameters_of(number)) + 2):
        return f"needs at least {least} configurations with a finished run, and has {len(x.f)}"
    for earlier in range(1, number + 1):
        for variable, levels in MODELS[earlier].needs.items():
            if (found := densities if variable == "d" else len(np.unique(getattr(x, variable)))) < levels:
                return f"needs at least {levels} values of {variable}, and the finished runs have {found}"
    return None
