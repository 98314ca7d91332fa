"""The agents' comparisons, run in the background, one at a time and seed by seed."""

import itertools
import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import cloudpickle

from ....network import InputError
from ...executor.resident import Resident, StoppedError
from ...paired.comparison import Comparison
from ...paired.outcomes import Outcomes
from ...paired.trial import Baseline
from .answers import simulated
from .pairing import Pairing, Policies

REMEMBERED = 20
"""Comparisons that are kept in memory, so that an undo brings back its answer."""


@dataclass(eq=False)
class Job:
    """The comparison of one list of policies."""

    number: int
    policies: Policies
    state: Literal["running", "cancelled", "failed", "finished"] = "running"
    outcomes: dict[int, Outcomes] = field(default_factory=dict)
    answer: dict[str, Any] | None = None
    error: str = ""
    folder: Path | None = None

    @property
    def answered_seeds(self) -> int:
        return len(self.answer["seeds"]) if self.answer else 0


class _Task(NamedTuple):
    kind: Literal["base", "policy", "answer"]
    job: Job | None = None
    seed: int = 0


class Jobs:
    """Hands arms to resident processes. The base's are the same for every job, and are run once.

    While the planner is still choosing, all workers but one run the base. The last stays free, so
    that a job begins at once.

    Args:
        pairing: What the workers hold.
        seeds: Those of each comparison.
        workers: How many processes.
        keep: Writes a finished comparison of some policies, and returns its folder.
    """

    def __init__(
        self,
        pairing: Pairing,
        seeds: list[int],
        workers: int,
        keep: Callable[[Policies, Comparison], Path],
    ) -> None:
        self._pairing, self._seeds, self._keep = pairing, seeds, keep
        self._change = threading.Condition()
        self._jobs: dict[Policies, Job] = {}
        self._numbers = itertools.count(1)
        self._baselines: dict[int, Baseline] = {}
        self._days_done: dict[_Task, int] = {}
        self._runs_ahead, self._is_open = True, True
        packed = cloudpickle.dumps(pairing)
        self._workers = [Resident(packed, workers) for _ in range(workers)]
        for worker in self._workers:
            threading.Thread(target=self._serve, args=(worker,), name="agents", daemon=True).start()

    def start(self, policies: Policies) -> Job:
        """Run these policies, in place of any others. Seeds that have finished are not repeated."""
        with self._change:
            job = self._jobs.pop(policies, None) or Job(next(self._numbers), policies)
            if running := self._running():
                running.state = "cancelled"
            if job.state != "finished":
                job.state, job.error = "running", ""
            self._jobs = dict([*self._jobs.items(), (policies, job)][-REMEMBERED:])
            self._runs_ahead = True
            self._change.notify_all()
            return job

    def cancel(self, job: Job) -> None:
        """All workers stop at the end of their day."""
        with self._change:
            if job.state == "running":
                job.state, self._runs_ahead = "cancelled", False

    def numbered(self, number: int) -> Job | None:
        with self._change:
            return next((job for job in self._jobs.values() if job.number == number), None)

    def share_done(self, job: Job) -> float:
        """Of the days, where a seed has come as far as the slower of its two arms."""
        days = self._pairing.new_days

        def done(task: _Task, finished: dict[int, Any]) -> int:
            return days if task.seed in finished else self._days_done.get(task, 0)

        with self._change:
            by_seed = [
                (
                    done(_Task("base", None, s), self._baselines),
                    done(_Task("policy", job, s), job.outcomes),
                )
                for s in self._seeds
            ]
        # Drivers who learn anew run the two arms one after the other.
        counted = [min(arms) if self._pairing.learned else sum(arms) / 2 for arms in by_seed]
        return sum(counted) / (days * len(self._seeds))

    def close(self) -> None:
        with self._change:
            self._is_open = False
            self._change.notify_all()
        for worker in self._workers:
            worker.close()

    def _running(self) -> Job | None:
        return next((job for job in self._jobs.values() if job.state == "running"), None)

    def _paired_seeds(self, job: Job) -> list[int]:
        return [seed for seed in self._seeds if seed in self._baselines and seed in job.outcomes]

    def _wanted(self) -> list[_Task]:
        """What is worth doing now, the most urgent first."""
        job, tasks = self._running(), []
        if job and len(self._paired_seeds(job)) > job.answered_seeds:
            tasks.append(_Task("answer", job))
        for seed in self._seeds if self._is_open else ():
            if seed not in self._baselines and (job or self._runs_ahead):
                tasks.append(_Task("base", None, seed))
            can_begin = self._pairing.learned or seed in self._baselines
            if job and seed not in job.outcomes and can_begin:
                tasks.append(_Task("policy", job, seed))
        return tasks

    def _take(self) -> _Task | None:
        """Wait for a task. There is none once this is closed."""
        with self._change:
            while self._is_open:
                may_work = self._running() or len(self._days_done) < len(self._workers) - 1
                free = [task for task in self._wanted() if task not in self._days_done]
                if free and may_work:
                    self._days_done[free[0]] = 0
                    return free[0]
                self._change.wait()
        return None

    def _serve(self, worker: Resident) -> None:
        self._attempt(partial(worker.call, Pairing.warm_up, lambda: True), None)
        while task := self._take():
            self._attempt(partial(self._do, task, worker), task.job)
            with self._change:
                del self._days_done[task]
                self._change.notify_all()

    def _attempt(self, work: Callable[[], None], job: Job | None) -> None:
        """A failure ends its job, or the running one if it was the base's."""
        try:
            work()
        except StoppedError:
            pass
        except Exception as error:
            if self._is_open and not isinstance(error, InputError | MemoryError | OSError):
                logging.getLogger(__name__).exception("A comparison failed.")
            with self._change:
                self._runs_ahead = False
                if failed := job or self._running():
                    failed.state, failed.error = "failed", str(error)

    def _do(self, task: _Task, worker: Resident) -> None:
        def after_a_day() -> bool:
            with self._change:
                self._days_done[task] += 1
                return task in self._wanted()

        job, seed = task.job, task.seed
        if job is None:
            self._baselines[seed] = worker.call(partial(Pairing.run_base, seed=seed), after_a_day)
        elif task.kind == "policy":
            found = self._baselines[seed].worked_out if seed in self._baselines else {}
            run = partial(Pairing.run_policy, policies=job.policies, seed=seed, worked_out=found)
            job.outcomes[seed] = worker.call(run, after_a_day)
        else:
            self._answer(job)

    def _answer(self, job: Job) -> None:
        baselines = [self._baselines[seed] for seed in self._paired_seeds(job)]
        comparison = self._pairing.comparison(job.policies, baselines, job.outcomes)
        answer = simulated(comparison)
        # If the folder cannot be written, the last seed stays unanswered, and a new start retries.
        if len(baselines) == len(self._seeds):
            job.folder = self._keep(job.policies, comparison)
        with self._change:
            job.answer = answer
            if job.folder:
                job.state = "finished"
