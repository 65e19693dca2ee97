"""How strongly each factor moves the threshold, and whether it does at all."""

import numpy as np
import polars as pl
import scipy

from tipping_analysis.columns import locate, parameters, varying
from tipping_analysis.estimates import error_rates
from tipping_analysis.estimates.samples import Floats
from tipping_analysis.estimates.thresholds import VARIANCE
from tipping_core.declaration import Declaration


def factors(thresholds: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the parameters that vary among the configurations that have an f*."""
    return [name for name in varying(thresholds.drop_nulls("f_star"), model) if name != "seed"]


def correlations(thresholds: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Return Spearman's ρ of f* with each factor. Two names count as 0 and 1 by the alphabet; more have no order."""
    lines = []
    for name in factors(thresholds, model):
        known = thresholds.drop_nulls(["f_star", name])
        if len(known) > 2 and (known[name].dtype != pl.String or known[name].n_unique() == 2):
            lines.append((name, known.select(pl.corr(pl.col(name).rank(), pl.col("f_star").rank())).item(), len(known)))
    table = pl.DataFrame(lines, schema={"factor": pl.String, "rho": pl.Float64, "n": pl.Int64}, orient="row")
    return table.drop_nans("rho").sort(pl.col("rho").abs(), descending=True)


def strengths(thresholds: pl.DataFrame, model: Declaration) -> dict[str, float]:
    """Return the share of the thresholds' variance that lies between each factor's levels, the largest first.

    Unlike ρ, it needs no order among the levels, and no one direction. It is ω², which allows for their number.
    """
    found = {}
    for name in factors(thresholds, model):
        known = thresholds.drop_nulls(["f_star", name])
        values, (levels, groups) = known["f_star"].to_numpy(), np.unique(known[name].rank("dense"), return_inverse=True)
        means = np.bincount(groups, values) / np.bincount(groups)
        whole, within = ((values - values.mean()) ** 2).sum(), ((values - means[groups]) ** 2).sum()
        chance = (len(levels) - 1) * min(within / max(len(values) - len(levels), 1), _noise(known).mean())
        found[name] = float(max(whole - within - chance, 0) / whole) if whole else 0.0
    return dict(sorted(found.items(), key=lambda each: -each[1]))


def _noise(thresholds: pl.DataFrame) -> Floats:
    """Return each threshold's variance. That of an endless interval is vast, but can still be summed."""
    return thresholds.select(VARIANCE.clip(0, 1e200)).to_series().to_numpy()


def stands_out(thresholds: pl.DataFrame, model: Declaration, factor: str) -> bool:
    """Tell whether the mean thresholds of a factor's levels differ beyond their intervals.

    Thresholds that differ in another factor may share worlds, and so err together. Their mean is taken to be no surer.
    """
    known = thresholds.drop_nulls(["f_star", factor])
    groups = np.unique(known[factor].rank("dense"), return_inverse=True)[1]
    sharing = [name for name in model.sharing("streams", "world") if name in known and name != factor]
    apart = known.select(parameters(known)).drop(*sharing)
    blocks = locate(apart, apart.unique()).to_numpy()
    errors = np.bincount(blocks, np.sqrt(_noise(known)))
    sizes, owners = np.bincount(groups), groups[np.unique(blocks, return_index=True)[1]]
    means, variances = (
        np.bincount(groups, known["f_star"].to_numpy()) / sizes,
        np.bincount(owners, errors**2) / sizes**2,
    )
    return means_differ(means, variances, np.inf, error_rates.FACTORS / len(factors(thresholds, model)))


def means_differ(means: Floats, variances: Floats, freedom: Floats | float, error_rate: float) -> bool:
    """Tell whether means differ beyond their noise, however unequal that is.

    They do if their intervals, widened for their number, have no value in common; or if their scatter is too large by
    an F test, with Box's allowance for unequal variances. The first finds one that stands out, the second many.
    """
    if not variances.any():
        return bool(np.ptp(means))
    size, shares = len(means), variances / variances.sum()
    arms = scipy.special.stdtrit(freedom, 1 - error_rate / 4 / size) * np.sqrt(variances)
    between = (size - 1) ** 2 / (1 + size * (size - 2) * (shares**2).sum())
    within = 1 / max((shares**2 / freedom).sum(), 1e-9)
    is_scattered = scipy.special.fdtrc(between, within, means.var(ddof=1) / variances.mean()) < error_rate / 2
    return bool(is_scattered or (means - arms).max() > (means + arms).min())
