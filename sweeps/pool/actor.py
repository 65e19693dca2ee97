"""The Ray actor: one worker, on one CPU of some node."""

import getpass
import pickle
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

    from sweeps.pool.worker import Done


class SweepWorker:
    def prepare(self, model: bytes) -> None:
        from filelock import FileLock

        self._model = pickle.loads(model)
        # The first worker on a node compiles, and the others then find its work in the cache.
        with FileLock(Path(tempfile.gettempdir()) / f"tipping-compile-{getpass.getuser()}.lock"):
            self._model.warm()

    def work(self, batch: "pl.DataFrame", seconds: float) -> "Done":
        from sweeps.pool.worker import work

        return work(self._model, batch, seconds)
