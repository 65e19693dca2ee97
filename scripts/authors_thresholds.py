"""Set our thresholds beside those of someone's adoption curves: `authors_thresholds.py CURVES.csv`.

The table has a row for each run: a number for its `curve`, our keys, and `adoption`. We make the same runs under each
schedule, and fit both sides alike.
"""

import argparse
import tempfile

import polars as pl

import sweeps
from tipping_analysis.estimates.estimators import logistic_threshold
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.report.terminal import print_table


def thresholds(runs: pl.DataFrame) -> pl.DataFrame:
    curves = runs.sort("curve").partition_by("curve")
    found = [logistic_threshold(Samples.of(each["f"].to_numpy(), each["adoption"].to_numpy()))[:3] for each in curves]
    return pl.DataFrame(found, ["f_star", "low", "high"], orient="row", infer_schema_length=None)


def compared(theirs: pl.DataFrame, schedule: str) -> dict[str, object]:
    design = theirs.drop("curve", "adoption").rename({"m": "mobility", "M": "memory"})
    with tempfile.TemporaryDirectory() as out:
        runs = sweeps.study(design=design, placement="rounded", schedule=schedule, trials=1, out=out).runs
    ours = design.with_columns(theirs["curve"]).join(runs, on=design.columns, nulls_equal=True)
    one, other = thresholds(ours), thresholds(theirs)
    gap = one["f_star"] - other["f_star"]
    arm = ((one["high"] - one["low"]) ** 2 + (other["high"] - other["low"]) ** 2).sqrt() / 2
    scores = {
        "mean difference": gap.mean(),
        "mean size": gap.abs().mean(),
        "within the interval": (gap.abs() <= arm).mean(),
    }
    return {"schedule": schedule, "curves": gap.count(), **{name: f"{value:.4f}" for name, value in scores.items()}}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curves")
    table = pl.read_csv(parser.parse_args().curves, infer_schema_length=None)
    print_table(pl.DataFrame([compared(table, schedule) for schedule in ("ordered", "synchronous")]))
