"""All that is estimated from one history."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from tipping_analysis.estimates.adoption import bias, futures
from tipping_analysis.estimates.adoption.history import SHAPES, History
from tipping_analysis.estimates.adoption.logit import PERIODS_ONLY, UNADJUSTED, Fit, TooFew, fit
from tipping_analysis.estimates.adoption.shapes import Fitted, HeldOut, Interval, fitted, held_out, wald

LEAST_ADOPTIONS = 10
_PLAINER = {"exposure_unadjusted": UNADJUSTED, "exposure_period_only": PERIODS_ONLY}


@dataclass(frozen=True)
class Calibrated:
    """Each of these is worked out when it is first asked for."""

    history: History
    seed: int = 0
    asked: str | None = None
    """The rule's shape, if the user chose it."""

    @cached_property
    def none(self) -> Fit:
        found = fitted(self.history, self.history.rows, "none").fit
        if found.adoptions < LEAST_ADOPTIONS:
            raise TooFew
        return found

    @cached_property
    def fits(self) -> dict[str, Fitted]:
        others = {name: fitted(self.history, self.history.rows, name, self.none) for name in SHAPES if name != "none"}
        return {"none": Fitted(self.none), **others}

    @cached_property
    def held_out(self) -> HeldOut:
        return held_out(self.history, np.random.default_rng(self.seed))

    @property
    def shape(self) -> str:
        """This is the rule's."""
        return self.asked or self.held_out.ranking[0]

    @property
    def influential(self) -> str:
        """This is the rule's shape or, if that has no influence, the best that has."""
        return next(name for name in (self.shape, *self.held_out.ranking) if name != "none")

    @cached_property
    def corrected(self) -> dict[str, bias.Corrected]:
        """This has each shape's β without the bias of many groups, if there are so many, and where it can be had."""
        names = [name for name in SHAPES if name != "none"] if bias.has_many_groups(self.history, self.none) else []
        return {name: each for name in names if (each := bias.corrected(self.history, self.fits[name], self.seed))}

    @property
    def chance_without(self) -> float:
        """This is the p-value against no influence in any shape, by Bonferroni's rule. A bias would pass for some."""
        chances = [each.chance_without for each in self.corrected.values()]
        chances = chances or [each.chance_without(self.none) for each in self.fits.values()]
        return min(min(chances) * (len(SHAPES) - 1), 1)

    @property
    def telling(self) -> str:
        """This is the shape to quote. The bias of many groups misleads the ranking, so there it is the surest."""
        return min(self.corrected, key=lambda name: self.corrected[name].chance_without, default=self.influential)

    @cached_property
    def plainer(self) -> dict[str, dict[str, Interval]]:
        """This has β with fewer controls, for the share and for the influential shape."""
        return {
            name: {
                term: Fitted(fit(self.history, self.history.rows, self.fits[name].fit.shape, terms)).beta
                for term, terms in _PLAINER.items()
            }
            for name in dict.fromkeys(["share", self.influential])
        }

    def _terms(self, name: str) -> Iterator[tuple[str, Interval]]:
        history, found = self.history, self.fits[name]
        if name != "none":
            yield "exposure", found.beta
        if name in self.corrected:
            yield "exposure_corrected", self.corrected[name].beta
        yield from (found.setting | self.plainer.get(name, {})).items()
        own = found.fit
        values, errors = own.split(own.values), own.split(own.errors)
        for control, value, error, scale in zip(history.controls, values[2], errors[2], own.scales, strict=False):
            yield f"control={control}", wald(value, error, value * scale)
        for at, (kind, names) in enumerate([("period", history.periods), ("group", history.groups)]):
            effects = dict(zip(own.used[at].tolist(), zip(values[at], errors[at], strict=True), strict=True))
            for level, rate in enumerate(own.rates[at] if len(names) > 1 else []):
                if level in effects:
                    yield f"{kind}={names[level]}", wald(effects[level][0], effects[level][1], 0)
                elif not math.isnan(rate):
                    yield f"{kind}={names[level]}", Interval(math.copysign(math.inf, rate - 0.5), None, None)

    @cached_property
    def estimates(self) -> pl.DataFrame:
        lines = [(name, term, *interval) for name in SHAPES for term, interval in self._terms(name)]
        schema = dict.fromkeys(["shape", "term"], pl.String) | dict.fromkeys(Interval._fields, pl.Float64)
        return pl.DataFrame(lines, schema, orient="row").with_columns(pl.col(pl.Float64).round_sig_figs(6))

    @cached_property
    def shapes(self) -> pl.DataFrame:
        scores = self.held_out
        lines = [
            (name, scores.log_loss(name), self.fits[name].aic, *scores.behind(name), name in scores.contenders)
            for name in scores.ranking
        ]
        table = pl.DataFrame(lines, ["shape", "log_loss", "aic", "behind", "behind_error", "contends"], orient="row")
        return table.with_columns(pl.col(pl.Float64).round(6))

    @cached_property
    def forecast(self) -> pl.DataFrame:
        """This is empty if there are too few periods, or too few adopters in the earlier ones."""
        periods = len(self.history.periods)
        if periods > 2 and np.count_nonzero(self.history.adopted < 2 * periods / 3) >= LEAST_ADOPTIONS:
            with suppress(TooFew):
                return futures.forecast(self.history, self.influential, self.seed)
        counts = ["observed", "forecast", "low", "high", *futures.NO_INFLUENCE]
        return pl.DataFrame(schema={"period": pl.String} | dict.fromkeys(counts, pl.Int64))

    @cached_property
    def rules(self) -> dict[str, futures.Rule]:
        """These are the rule at the estimate, at each end of any interval, and at any corrected estimate."""
        found = self.fits[self.shape]
        betas = {"estimate": found.fit.beta, "low": found.beta.low, "high": found.beta.high}
        if self.shape in self.corrected:
            betas["corrected"] = self.corrected[self.shape].beta.estimate
        shape = found.fit.shape
        return {name: futures.rule(self.history, shape, beta) for name, beta in betas.items() if beta is not None}

    @cached_property
    def consequences(self) -> pl.DataFrame:
        return futures.consequences(self.history, self.fits[self.shape].fit.shape, self.rules, self.seed)
