"""`ray=auto`: begin in this process, bring in Ray when that is worth its start, and do without it if it fails."""

import time
from functools import cache
from importlib.util import find_spec

from sweeps.execution.in_process import InProcess
from sweeps.execution.job import Job
from sweeps.execution.pool import Demand, Pool, RaySettings, Worker, own_cpus
from sweeps.execution.processes import Processes
from sweeps.execution.ray_pool import RayPool
from sweeps.execution.sessions import is_kept, is_ray_running
from tipping_core.errors import InputError, SweepError, warn
from tipping_core.system import IS_RAY_GUARDED

START_SECONDS, RESUME_SECONDS = 4.0, 0.5
"""About what it takes to start Ray, and to take up a pool that was kept."""
_TRIAL_SECONDS = 0.4
"""This much work is timed before anything is decided."""
_say_once = cache(warn)


def is_worth_it(seconds: float, done: int, left: int, cpus: int, start: float) -> bool:
    """Tell whether more workers would save more than their `start`, given that `done` tasks took so many seconds."""
    # The first task also loads the model. A few tasks count only if they were long.
    if seconds < (_TRIAL_SECONDS if done > 100 else START_SECONDS / 2):
        return False
    return left * seconds / (done + 1) * (1 - 1 / cpus) > start


def ray_or_processes(job: Job, settings: RaySettings) -> Pool:
    """Return a pool on Ray, unless there is none, or we would have to start one that may reach beyond this machine."""
    has_ray = is_ray_running() or find_spec("ray")
    if settings.address and not has_ray:
        raise InputError("ray=cluster: Ray is not installed. Install the cluster's version, or use ray=processes.")
    if has_ray and (IS_RAY_GUARDED or settings.address or is_ray_running()):
        return RayPool(job, settings)
    reason = "A local Ray is known to keep to this machine only on Linux" if has_ray else "Ray is not installed"
    _say_once(f"{reason}, so the work is done in local processes.")
    return Processes(job, settings)


class AutoPool:
    """A user's model may crash or hang, so this pool gives it workers of its own from the start."""

    def __init__(self, job: Job, settings: RaySettings) -> None:
        self._job, self._settings = job, settings
        self._here = InProcess(job) if job.is_trusted else None
        self._others: Pool | None = None if job.is_trusted else ray_or_processes(job, settings)
        self._has_others, self._seconds, self._asked_at = False, 0.0, time.monotonic()

    @property
    def waiting_for(self) -> str | None:
        pool = self._here or self._others
        return pool.waiting_for if pool else None

    def _wants_others(self, demand: Demand) -> bool:
        # Neither compiling nor a pause between a search's rounds is work.
        gap, self._asked_at = time.monotonic() - self._asked_at, time.monotonic()
        self._seconds += 0 if self.waiting_for else min(gap, 0.1)
        done = self._here.worker.tasks if self._here and self._here.worker else 0
        cpus = min(own_cpus(), self._settings.workers or own_cpus())
        return is_worth_it(self._seconds, done, demand.tasks, cpus, RESUME_SECONDS if is_kept() else START_SECONDS)

    def ready(self, demand: Demand) -> list[Worker]:
        if self._others is None and self._wants_others(demand):
            self._others = ray_or_processes(self._job, self._settings)
        try:
            joined = self._others.ready(demand) if self._others else []
        except (SweepError, InputError) as error:
            if self._has_others or not isinstance(self._others, RayPool):
                raise
            warn(f"Ray cannot be used, so the work goes on in local processes. {error}")
            self._others.close()
            self._others, joined = Processes(self._job, self._settings), []
        self._has_others |= bool(joined)
        if self._here and self._here.worker and joined:
            self._here.worker.is_retired = True
        return joined if self._has_others or not self._here else self._here.ready(demand)

    def dismiss(self, worker: Worker) -> None:
        for pool in filter(None, [self._here, self._others]):
            pool.dismiss(worker)

    def close(self) -> None:
        for pool in filter(None, [self._here, self._others]):
            pool.close()
