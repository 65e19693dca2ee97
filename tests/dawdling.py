"""`tipping sweep`, whose workers dawdle for as long as the path in their DAWDLE_WHILE exists.

A test can then act on a sweep that is under way, however fast or slow the machine is.
"""

import os
import sys
import time
from pathlib import Path
from unittest.mock import patch

from sweeps.adapters.built_in import BuiltInModel
from sweeps.cli import main


class Dawdling(BuiltInModel):
    def run(self, batch):
        for piece in super().run(batch):
            if (sign := os.environ.get("DAWDLE_WHILE")) and Path(sign).exists():
                time.sleep(0.2)
            yield piece


if __name__ == "__main__":
    with patch("sweeps.config.request.BuiltInModel", Dawdling):
        sys.exit(main(["sweep", *sys.argv[1:]]))
