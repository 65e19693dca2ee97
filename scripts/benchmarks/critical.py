"""The two models of conversations against the critical fractions that are known for them."""

import tempfile

import polars as pl

import sweeps
from tipping_analysis.report.terminal import print_table

NAMING, BEST = {"model": "naming_game", "N": 3000, "steps": 500}, {"model": "best_response", "N": 1000, "steps": 1000}
KNOWN = [
    *((NAMING, {"beta": beta}, known) for beta, known in {1: 0.0979, 0.5: 0.0434}.items()),
    *((NAMING | {"N": 2000}, {"topology": "random", "k": k}, known) for k, known in {4: 0.052, 20: 0.089}.items()),
    *((BEST, {"M": M}, known) for M, known in {4: 0.1111, 12: 0.2419, 20: 0.2879}.items()),
    *((BEST, {"ties": ties}, known) for ties, known in {"new": 0.21, "old": 0.2917}.items()),
]

if __name__ == "__main__":
    lines = []
    for common, own, known in KNOWN:
        with tempfile.TemporaryDirectory() as out:
            found = sweeps.study(**common, **own, precision=0.001, out=out).thresholds.row(0, named=True)
        keys = " ".join(f"{key}={value}" for key, value in (common | own).items())
        lines.append((keys, "{f_star:.4f} ({f_star_low:.4f} to {f_star_high:.4f})".format(**found), known))
    print_table(pl.DataFrame(lines, ["keys", "ours", "known"], orient="row"))
