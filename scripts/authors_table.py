"""Turn the TTU results of the paper's authors into one table, for `tipping compare --with` and `tipping fit`.

    python scripts/authors_table.py THEIR_COPY/ttu_data authors.csv

They are Shymanski, Springer and Sen's, in the repository Shymkis/tipping-points.
"""

import argparse
from pathlib import Path

import polars as pl

from tipping_core.networks.keys import Network

TRIALS = 50
NETWORKS = {
    **{
        f"{shape}_{sight}": Network("lattice", 225, shape == "tor", sight == "mo")
        for shape in ("lat", "tor")
        for sight in ("vn", "mo")
    },
    **{f"sw_k{k}": Network("smallworld", 225, k=k, p=0.1) for k in (2, 4, 6, 8)},
}


def table(folder: Path, name: str, network: Network) -> pl.DataFrame:
    keys = {key: pl.lit(getattr(network, key)) for key in ("topology", "N", "torus", "moore", "k")}
    return pl.read_csv(folder / f"{name}.csv", infer_schema_length=None).select(
        **keys,
        f="f",
        m="mobility_rate",
        M=pl.col("memory").cast(pl.Int64),
        steps=1000,
        trials=TRIALS,
        finished=(TRIALS * (1 - pl.col("fail rate") / 100)).round().cast(pl.Int64),
        degree_mean=network.draw("random", 0, 0, 0, {})[0].graph.mean_degree,
        ttu_mean="mean",
        ttu_sd=pl.col("variance").sqrt(),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="it has a CSV file for each network, such as lat_vn.csv")
    parser.add_argument("table", type=Path)
    parser.add_argument("--for-runs", action="store_true", help="leave out the rows that behave as another network's")
    flags = parser.parse_args()
    for name in (name for name in NETWORKS if not (flags.folder / f"{name}.csv").is_file()):
        parser.error(f"{flags.folder} has no {name}.csv")
    whole = pl.concat([table(flags.folder, *each) for each in NETWORKS.items()], how="vertical_relaxed")
    # At m = 0 and 0.05, the rows of the torus with 4 neighbours behave as those of a torus with 8.
    is_other = (pl.col("torus") & ~pl.col("moore") & (pl.col("m") < 0.1)).fill_null(False)
    whole.filter(~is_other if flags.for_runs else True).write_csv(flags.table)
