"""`python analysis/compare_models.py OUT` is `tipping fit OUT`. It only launches that; nothing imports it."""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    # Python put this folder first. The packages live one up, and their modules must not hide others.
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
    sys.argv.insert(1, "fit")
    runpy.run_module("sweeps.cli", run_name="__main__")
