"""These are the paper's figures, to compare against. They never stand in for a computed result."""

from pathlib import Path

import polars as pl

PAPER = (
    "Shymanski, Springer and Sen, “Mobility, Memory, and Network Structure in Agent-Based Models of "
    "Convention Tipping and Convergence”"
)

RHO = {"mobility": -0.69, "steps": -0.53, "memory": 0.15, "topology": -0.08, "N": 0.0}
"""Spearman's ρ with f*. For N the paper says only that it is under 0.01 in size."""

LAW_R2 = {"memory": 0.97, "steps": 0.98}

TTU_MODELS = pl.DataFrame(
    {
        "model": [1, 2, 3, 4],
        "published_r2": [0.78, 0.83, 0.85, 0.91],
        "published_rmse": [90.92, 80.18, 76.14, 57.08],
        "published_aic": [58119.84, 56501.97, 55842.96, 52143.53],
    }
)


def thresholds() -> pl.DataFrame:
    """Return the 24 thresholds of the topology study, with their 95% intervals."""
    names = {"m": "mobility", "f_star": "published", "ci_low": "published_low", "ci_high": "published_high"}
    return pl.read_csv(Path(__file__).with_name("published_thresholds.csv").read_bytes()).rename(names)
