"""The scheduler's decisions, on a simulated clock, with run times drawn at random."""

import heapq
import itertools
from collections import Counter

import numpy as np
import pytest

from sweeps.execution import scheduler
from sweeps.execution.desk import OVERTIME
from sweeps.execution.job import Done
from sweeps.execution.pool import Lost
from sweeps.execution.scheduler import Scheduler

ROUND_TRIP = 0.005
TIMES = {
    "equal": lambda rng, count: np.full(count, 0.1),
    "a few slow": lambda rng, count: np.where(rng.random(count) < 0.04, 8, 0.02),
    "lognormal": lambda rng, count: rng.lognormal(-3, 2, count),
    "pareto": lambda rng, count: 0.02 * (1 + rng.pareto(1.1, count)),
    "slower and slower": lambda rng, count: np.sort(rng.lognormal(-3, 2, count)),
}


class Worker:
    is_retired, memory = False, 2**28


class Simulation:
    """Workers that behave as a Desk does. `fault` may give a task a Lost to raise, or an error."""

    def __init__(self, times, workers, timeout=None, fault=lambda task: None, leak=0):
        self.times, self.fault, self.leak = times, fault, leak
        self.begun, self.finished, self.failures, self.dismissed, self.now = Counter(), [], [], 0, 0.0
        plan, answers, tie = Scheduler(timeout), [], itertools.count()
        plan.extend(len(times))
        for _ in range(workers):
            plan.join(Worker())
        while plan.has_work:
            for order in plan.orders(self.now):
                seconds, answer = self.answer(*order)
                heapq.heappush(answers, (self.now + ROUND_TRIP + seconds, next(tie), order.worker, answer))
            self.now = min(answers[0][0], self.now + 0.05 if timeout else np.inf)
            if answers[0][0] == self.now:
                *_, worker, answer = heapq.heappop(answers)
                start, failures = (
                    (None, plan.lost(worker, answer))
                    if isinstance(answer, Lost)
                    else plan.received(worker, answer, self.now)
                )
                self.finished += [] if start is None else range(start, start + answer.count)
                self.failures += failures
            self.failures += plan.timed_out(self.now)
            while plan.dismissed:
                plan.dismissed.pop()
                plan.join(Worker())
                self.dismissed += 1

    def answer(self, worker, tasks, seconds):
        worker.memory += self.leak
        if tasks is None:
            return worker.left, Done(count=1, seconds=worker.left)
        spent, limit = 0.0, OVERTIME * seconds if tasks.stop - tasks.start > 1 else np.inf
        for count, task in enumerate(range(tasks.start, tasks.stop)):
            self.begun[task] += 1
            if fault := self.fault(task):
                return spent, fault if isinstance(fault, Lost) else Done(None, count, spent, 1, fault)
            if spent + self.times[task] > limit:
                worker.left = spent + self.times[task] - limit
                return limit, Done(None, count, limit, 1, running_for=limit - spent)
            if (spent := spent + self.times[task]) > seconds:
                break
        return spent, Done(None, count + 1, spent, memory=worker.memory)


def one_at_a_time(times, workers):
    free = [0.0] * workers
    for seconds in times:
        heapq.heapreplace(free, free[0] + seconds)
    return max(free)


@pytest.mark.parametrize("workers", [1, 2, 8, 48])
@pytest.mark.parametrize("shape", TIMES)
def test_each_task_is_begun_once_and_all_end_nearly_as_soon_as_one_at_a_time(shape, workers):
    ratios = []
    for seed in range(10):
        times = TIMES[shape](np.random.default_rng(seed), 250 * workers)
        found = Simulation(times, workers)
        assert sorted(found.finished) == sorted(found.begun.elements()) == list(range(len(times)))
        assert not found.dismissed
        ratios.append(found.now / one_at_a_time(times, workers))
    assert np.mean(ratios) < 1.15


def test_a_large_pool_is_kept_busy():
    assert 0.1 * 20_000 / 48 / Simulation(np.full(20_000, 0.1), 48).now > 0.98


@pytest.mark.parametrize("seed", range(10))
def test_only_the_tasks_that_pass_the_timeout_fail_and_cost_a_worker(seed):
    times = TIMES["lognormal"](np.random.default_rng(seed), 500)
    times[(times > 2.8) & (times < 3.2)] = 1
    found, late = Simulation(times, 4, timeout=3), np.flatnonzero(times > 3).tolist()
    assert sorted(each.position for each in found.failures if each.is_timeout) == late
    assert sorted(found.finished + late) == sorted(found.begun.elements()) == list(range(500))
    assert found.dismissed == len(late)


def test_a_task_that_raises_is_not_tried_again():
    found = Simulation(np.full(200, 0.001), 2, fault={77: "no"}.get)
    assert (found.failures, found.begun[77], len(found.finished)) == ([(77, "no", False)], 1, 199)


def test_a_task_that_kills_its_worker_is_cornered():
    found = Simulation(np.full(200, 0.001), 2, fault={77: Lost("crashed")}.get)
    assert sorted(found.finished) == [task for task in range(200) if task != 77]
    assert [each.position for each in found.failures] == [77]


def test_a_preemption_does_not_count_against_a_task():
    losses = [Lost("was preempted", may_be_the_task=False)] * 3 * scheduler.MOST_CRASHES
    found = Simulation(np.ones(5), 1, fault=lambda task: task == 3 and losses and losses.pop())
    assert (sorted(found.finished), found.failures) == (list(range(5)), [])


def test_a_worker_that_has_grown_is_replaced():
    found = Simulation(np.ones(40), 1, leak=2**28)
    assert (found.dismissed, max(found.begun.values())) == (10, 1)
