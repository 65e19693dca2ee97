"""How few people `recruit` finds, beside its baselines, and in how much CPU time. Network files may be added."""

import argparse
import tempfile
import time
from ast import literal_eval
from pathlib import Path

import networkx as nx
import polars as pl

import sweeps
from tipping_analysis.report.terminal import print_table

CLUB, NOVEL = {"graph": nx.karate_club_graph()}, {"graph": nx.les_miserables_graph()}
TORI = {f"torus {side} × {side}": {"N": side**2, "torus": True} for side in (9, 10, 12)}


def measured(name: str, seeds: int, **keys: object) -> dict[str, object]:
    """All but `found` are for seed 0."""
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        first, *more = (sweeps.recruit(seed=seed, ray="off", out=out, **keys) for seed in range(seeds))
    return {
        "network": name,
        "m": str(keys["m"]),
        "found": " ".join(str(len(each.names)) for each in (first, *more)),
        "at least": first.lower_bound,
        **first.baselines,
        "fresh chance": first.chance and "{:.3f} ({:.3f} to {:.3f})".format(*first.chance),
        "seconds": round((time.process_time() - began) / seeds),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="in place of the usual networks")
    parser.add_argument("--m", type=float, nargs="+", default=[0, 0.05])
    parser.add_argument("--keys", nargs="+", default=[], metavar="KEY=VALUE", help="numbers for the model, as in M=0")
    parser.add_argument("--seeds", type=int, default=1)
    flags = parser.parse_args()
    networks = {path.name: {"path": path} for path in flags.files} or {"karate": CLUB, "Les Misérables": NOVEL, **TORI}
    model = {key: literal_eval(value) for key, value in (each.split("=", 1) for each in flags.keys)}
    rows = [measured(name, flags.seeds, m=m, **keys, **model) for m in flags.m for name, keys in networks.items()]
    print_table(pl.DataFrame(rows))
