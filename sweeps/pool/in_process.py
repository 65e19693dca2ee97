"""`ray=off`: a pool that is its own single worker. A thread leaves the driver free to save and stop."""

from concurrent.futures import Future

from numba.core import event

from sweeps.models.protocol import Model
from sweeps.plan import Batch
from sweeps.pool.worker import COMPILING, Demand, Done, Worker, in_background, work
from tipping_core.compiling import Compiling


class InProcess:
    is_retired = False

    def __init__(self, model: Model) -> None:
        self._model, self._offered, self._compiling = model, False, Compiling()
        event.register("numba:compile", self._compiling)

    @property
    def waiting_for(self) -> str | None:
        return COMPILING if self._compiling.depth > 0 else None

    def ready(self, demand: Demand) -> list[Worker]:
        offered, self._offered = self._offered, True
        return [] if offered else [self]

    def submit(self, batch: Batch, seconds: float) -> "Future[Done]":
        return in_background(lambda: work(self._model, batch, seconds))

    def lost(self, worker: Worker) -> None:
        self._offered = False

    def close(self) -> None:
        event.unregister("numba:compile", self._compiling)
