"""The Ray actor: one worker, on one CPU of some node.

It imports nothing until it is prepared, so that a node which lacks a dependency can say so.
"""

import os
import pickle
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

    from sweeps.model import Model
    from sweeps.pool.worker import Done


def fingerprint(model: "Model") -> str:
    """What must be the same on a worker as on the driver, for its rows to count."""
    import tipping_core
    from tipping_core.compiling import source_digest

    return f"version {model.stamp.model_version} of the model, code {source_digest(Path(tipping_core.__file__).parent)}"


class SweepWorker:
    def node(self) -> tuple[str, str]:
        import ray

        return ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address()

    def prepare(self, model: bytes, expected: str) -> str | None:
        """Get ready, or return the reason why this node cannot take part."""
        try:
            from filelock import FileLock

            self._model = pickle.loads(model)
            if (found := fingerprint(self._model)) != expected:
                return f"it has {found}, and the driver has {expected}"
            # The first worker on a node compiles, and the others then find its work in the cache.
            with FileLock(Path(tempfile.gettempdir()) / f"tipping-compile-{os.getuid()}.lock"):
                self._model.warm()
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return None

    def work(self, batch: "pl.DataFrame", seconds: float) -> "Done":
        from sweeps.pool.worker import work

        return work(self._model, batch, seconds)
