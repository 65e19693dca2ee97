"""The Ray actor: one worker, on one CPU of some node.

It imports nothing until it is prepared, so that a node which lacks a dependency can say so.
"""

import pickle
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweeps.adapters.protocol import Runner
    from sweeps.execution.batch import Batch
    from sweeps.execution.worker import Done


def fingerprint(model: "Runner") -> str:
    """What must be the same on a worker as on the driver, for its rows to count."""
    import tipping_core
    from tipping_core.compiling import source_digest

    return f"version {model.declaration.version} of the model, code {source_digest(Path(tipping_core.__file__).parent)}"


class SweepWorker:
    def node(self) -> tuple[str, str]:
        import ray

        return ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address()

    def load(self, model: bytes, expected: str) -> bool:
        """Take up a model, and return whether it has yet to be compiled."""
        self._unfit = None
        try:
            self._model = pickle.loads(model)
            if (found := fingerprint(self._model)) == expected:
                self._is_warm = self._model.warm(may_compile=False)
                return not self._is_warm
            self._unfit = f"it has {found}, and the driver has {expected}"
        except Exception as error:
            self._unfit = f"{type(error).__name__}: {error}"
        return False

    def prepare(self) -> str | None:
        """Get ready, or return the reason why this node cannot take part."""
        try:
            if not self._unfit and not self._is_warm:
                self._model.warm()
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return self._unfit

    def work(self, batch: "Batch", seconds: float) -> "Done":
        from sweeps.execution.model_log import captured
        from sweeps.execution.worker import work

        with captured() as printed:
            done = work(self._model, batch, seconds)
        return replace(done, printed=printed[0])
