"""`python sweeps/run.py key=value…` is `tipping sweep key=value…`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python put this folder first. The packages live one up, and their modules must not hide others.
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
    from sweeps.cli import main

    sys.exit(main(["sweep", *sys.argv[1:]]))
