"""The scaling law on grids that had no part in its design, and on the two that had."""

import sys
import tempfile

import sweeps

EIGHT = {"topology": ["lattice", "smallworld"], "torus": [False, True], "moore": [False, True], "k": [2, 4, 6, 8]}
GRIDS = {
    "design: ttu": {"experiment": "ttu"},
    "design: wide": {
        "topology": ["lattice", "smallworld", "random"],
        "moore": [False, True],
        "k": 6,
        "f": [0.08, 0.12, 0.18, 0.25, 0.33, 0.45, 0.6, 0.8, 0.95],
        "m": [0.01, 0.03, 0.1, 0.2, 0.5, 1],
        "M": [0, 2, 5, 12, 25, 50],
        "steps": 3000,
        "trials": 40,
    },
    "fresh: larger": EIGHT
    | {
        "N": 400,
        "f": [0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75],
        "m": [0.04, 0.08, 0.16, 0.24, 0.35, 0.45, 0.6],
        "M": [0, 1, 4, 6, 9, 14, 24],
        "steps": 2000,
        "trials": 50,
        "seed": 2,
    },
    "fresh: other networks": {
        "topology": ["smallworld", "communities", "scalefree"],
        "k": [6, 10],
        "p": [0.05, 0.3],
        "N": 196,
        "placement": "random",
        "f": [0.14, 0.22, 0.32, 0.42, 0.56, 0.72],
        "m": [0.06, 0.12, 0.22, 0.36, 0.55, 0.9],
        "M": [0, 2, 4, 8, 13, 22],
        "steps": 1500,
        "trials": 50,
        "seed": 3,
    },
    "fresh: few and short": EIGHT
    | {
        "N": 144,
        "placement": "rounded",
        "f": [0.2, 0.28, 0.38, 0.5, 0.7],
        "m": [0.07, 0.18, 0.33, 0.65],
        "M": [0, 3, 8, 18],
        "steps": 100,
        "trials": 30,
        "seed": 4,
    },
}

if __name__ == "__main__":
    for name, keys in GRIDS.items():
        if name.startswith(tuple(sys.argv[1:]) or ""):
            print(f"\n# {name}\n")
            with tempfile.TemporaryDirectory() as out:
                sweeps.study(**keys, ray="off", out=out).fit(method="scaling")
