"""One law serves several networks if each parameter is value · (degree / 5)^a · exp(b · (clustering − 0.3))."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import polars as pl

from tipping_analysis.estimates.samples import Floats
from tipping_analysis.paper.scaling_fit import ALL, POOR, PULL, descend, listed
from tipping_analysis.paper.scaling_law import PARAMETERS, START, Variables, log_time
from tipping_analysis.paper.scaling_points import conditions, median_error, residuals
from tipping_analysis.tables import Column
from tipping_core.declaration import Point
from tipping_core.networks.graph import Graph

_LEAST_NETWORKS, _MOST_FOLDS, _MOST_NODES = 5, 10, 400
_DEGREE, _CLUSTERING = 5, 0.3
_SLOPE_PULL = 0.25
"""Few networks stand behind the slopes, however many points each has."""

FORMATS = {
    "degree": Column("degree", ".2f"),
    "clustering": Column("clustering", ".2f"),
    "error": Column("error", ".1%"),
    "bias": Column("bias", "+.0%"),
    "extrapolated": Column("outside", None),
}


def clustering(graph: Graph) -> float:
    """Return the share of pairs of a node's neighbours that are tied. In a large graph, nodes are sampled."""
    tied = pairs = 0
    for node in np.random.default_rng(0).choice(graph.size, min(graph.size, _MOST_NODES), replace=False):
        if len(near := graph.neighbours(node)) > 1:
            tied += int(np.isin(np.concatenate([graph.neighbours(other) for other in near]), near).sum())
            pairs += len(near) * (len(near) - 1)
    return tied / max(pairs, 1)


def _features(points: pl.DataFrame) -> Floats:
    degree, clustered = points.select("degree_mean", "clustering").to_numpy().T
    return np.column_stack([np.ones(len(points)), np.log(degree / _DEGREE), clustered - _CLUSTERING])


def _fit(points: pl.DataFrame) -> Floats:
    """Fit the coefficients, with a row for each feature and a column for each parameter."""
    x, features, misses = Variables.of(points), _features(points), residuals(points)

    def at(vector: Floats) -> tuple[Floats, Floats]:
        predicted, slopes = log_time(x, features @ vector.reshape(3, -1))
        miss, slope = misses(predicted)
        return miss, np.einsum("nf,np->nfp", (features.T * slope).T, slopes).reshape(len(miss), -1)

    start = np.pad(START, (0, 2 * len(START)))
    return descend(at, start, start, np.repeat([PULL, _SLOPE_PULL, _SLOPE_PULL], len(START))).x.reshape(3, -1)


def _left_out(own: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    predicted = log_time(Variables.of(own), _features(own) @ _fit(others))[0]
    inside = [
        pl.col(name).is_between(*others.select(low=pl.min(name), high=pl.max(name)).row(0))
        for name in ("degree_mean", "clustering")
    ]
    return own.with_columns(pooled=np.exp(predicted), extrapolated=~pl.all_horizontal(inside))


def _score(points: pl.DataFrame) -> dict[str, float | None]:
    bias = points.select((pl.col("pooled") / pl.col("observed") - 1).median()).item()
    return {"error": median_error(points, "pooled"), "bias": bias}


@dataclass(frozen=True)
class Pooled:
    """This holds one law's fit to several networks, and how well it predicts each."""

    scores: pl.DataFrame  # Each network as predicted by a fit that did not see it, and a last row for all.
    parameters: pl.DataFrame  # From the fit to all networks.

    @property
    def doubts(self) -> list[str]:
        poor = self.scores.head(-1).filter(pl.col("error") > POOR)["network"]
        return [f"The pooled law misses by more than {POOR:.0%} on {listed(poor)}."] if len(poor) else []


def fit_pooled(networks: Sequence[pl.DataFrame], graphs: Callable[[Point], Sequence[Graph]]) -> Pooled | str:
    """Fit the law, or say why there is none. `graphs` gives some examples of a point's network."""
    if len(networks) < _LEAST_NETWORKS:
        return f"One law for all networks needs {_LEAST_NETWORKS} that can be fitted, and has {len(networks)}."
    if differing := conditions(pl.concat(networks)):
        return f"One law for all networks has no term for {', '.join(differing)}, which must not vary."
    points = pl.concat(
        own.with_columns(
            pl.mean("degree_mean"),
            clustering=fmean(map(clustering, graphs(own.row(0, named=True)))),
            fold=number % _MOST_FOLDS,
        )
        for number, own in enumerate(networks)
    )
    judged = pl.concat(
        _left_out(own, points.filter(pl.col("fold") != own["fold"][0])) for own in points.partition_by("fold")
    )
    rows = [
        own.select("network", "clustering", "extrapolated", degree="degree_mean").row(0, named=True) | _score(own)
        for own in judged.partition_by("network")
    ]
    scores = pl.DataFrame([*rows, {"network": ALL} | _score(judged)])
    value, by_degree, by_clustering = _fit(points)
    parameters = {"value": np.exp(value), "degree_power": by_degree, "clustering_slope": by_clustering}
    return Pooled(
        scores.select("network", "degree", "clustering", "error", "bias", "extrapolated"),
        pl.DataFrame({"parameter": list(PARAMETERS), **parameters}),
    )
