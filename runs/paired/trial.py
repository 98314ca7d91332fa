"""Running a base and its alternatives on the same people and random numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...agents import ParkingModel
from ...agents.daily.changes import with_mode_constants, with_stable_rows
from ...network import InputError
from ...strategies.settings import LearningSettings
from ..case import Case, without_regret
from ..config.checking import flattened
from ..config.scenario import refuse_late_policies
from ..executor import Executor
from ..intervals import seeds_from
from .comparison import Arm, Comparison
from .outcomes import Extra, Observer, Outcomes

BASE = "base"
SEEDS = 4
LAST_DAYS = 10
_CONSTANTS = "plans.car_constants"


@dataclass(frozen=True)
class Trial:
    """Every arm's outcomes on every seed."""

    arms: dict[str, Arm]
    last_days: int
    learned_days: int = 0

    def between(self, policy: str, base: str = BASE) -> Comparison:
        """One arm minus another, seed by seed."""
        return Comparison(
            self.arms[base], self.arms[policy], self.last_days, learned_days=self.learned_days
        )


@dataclass(frozen=True)
class Baseline:
    """One seed's base run, and what the other arms take from it."""

    seed: int
    outcomes: Outcomes
    worked_out: dict[str, Any]
    forks: dict[int, ParkingModel]
    """Copies of the model at the end of the days after which some arm parts from it."""


def run_paired(
    base: Case,
    others: Mapping[str, Case],
    executor: Executor,
    *,
    seeds: int = SEEDS,
    last_days: int = LAST_DAYS,
    extra: Extra | None = None,
    skipped_seeds: int = 0,
    learned: ParkingModel | None = None,
    quiet: bool = False,
) -> Trial:
    """Run the base once for each seed, and then each other case with the same people and draws.

    Args:
        base: Its city makes the population, and its run fits the mode constants.
        others: The alternatives, by name.
        executor: Runs the arms.
        seeds: How many, counting up from the base's.
        last_days: The measures are means over this many days at the end, which are the measurement
            days. A short run has fewer.
        extra: Gives further figures of a day, by measure and group.
        skipped_seeds: How many seeds to pass over first.
        learned: A model of the base, from which every arm goes on. The others may then differ from
            the base only by policies of later days.
        quiet: Show no progress.
    """
    numbers = seeds_from(base.scenario.seed + skipped_seeds, seeds)
    days = base.scenario.learning.days
    if last_days < 1:
        raise InputError(f"--last-days must be 1 or more, not {last_days}.")
    for case in others.values():
        check_pair(base, case)
    last_days, changes = measurement(base.scenario.learning, last_days)
    base, others = base.changed(changes), {n: case.changed(changes) for n, case in others.items()}
    watch = partial(Observer, days, last_days, extra)
    if learned is not None:
        cases = {BASE: base, **others}
        arms = _go_on(cases, learned, numbers, watch, executor, quiet)
        return Trial(arms, last_days, learned.day)
    fork_days = {name: _shared_days(base, case, days - last_days) for name, case in others.items()}
    learn = partial(run_base, base, {*fork_days.values()} - {0}, watch)
    baselines = executor.map(learn, numbers, label="Running the base", quiet=quiet)
    tasks = [
        (name, inherit(base, case, line.seed, line.worked_out), line.forks.get(fork_days[name]))
        for name, case in others.items()
        for line in baselines
    ]
    follow = partial(run_other, base, dict(others), watch)
    results = iter(executor.map(follow, tasks, label="Running the policy", quiet=quiet))
    first = baselines[0]
    arms = {BASE: Arm(base.changed(first.worked_out), {b.seed: b.outcomes for b in baselines})}
    for name, case in others.items():
        resolved = case.changed(inherit(base, case, first.seed, first.worked_out))
        arms[name] = Arm(resolved, {seed: next(results) for seed in numbers})
    return Trial(arms, last_days)


def _go_on(
    cases: Mapping[str, Case],
    learned: ParkingModel,
    seeds: list[int],
    watch: partial[Observer],
    executor: Executor,
    quiet: bool,
) -> dict[str, Arm]:
    """Every arm on every seed, from one learned model."""
    tasks = [(name, seed) for seed in seeds for name in cases]
    run = partial(run_from, learned, dict(cases), watch)
    results = executor.map(run, tasks, label="Running the base and the policy", quiet=quiet)
    found = dict(zip(tasks, results, strict=True))
    return {name: Arm(case, {s: found[name, s] for s in seeds}) for name, case in cases.items()}


def run_from(
    learned: ParkingModel,
    cases: Mapping[str, Case],
    watch: partial[Observer],
    task: tuple[str, int],
) -> Outcomes:
    """One seed of one arm, which goes on from a learned model."""
    name, seed = task
    case, observer = without_regret(cases[name]), watch()
    return observer.outcomes(case.simulate(case.resume(learned, seed), after_day=observer))


def measurement(learning: LearningSettings, last_days: int) -> tuple[int, dict[str, int]]:
    """How many days are averaged, and the change that gives every arm the same measurement days."""
    measured = learning.measured_days
    if measured is None:
        measured = max(len(learning.measurement), min(last_days, math.ceil(learning.days / 4)))
    most = min(measured, learning.days) or (learning.days + 1) // 2
    return min(last_days, most), {"learning.measured_days": measured}


def worked_out(case: Case, model: ParkingModel) -> dict[str, Any]:
    """The keys that the model has filled in or rescaled, with their values."""
    given, resolved = flattened(case.scenario), flattened(case.resolved(model).scenario)
    changed = {key: value for key, value in resolved.items() if given.get(key) != value}
    if case.scenario.plans.car_constants is None:
        changed = {key: value for key, value in changed.items() if not key.startswith(_CONSTANTS)}
        changed[_CONSTANTS] = model.settings.plans.car_constants
    return changed


def inherit(base: Case, case: Case, seed: int, found: Mapping[str, Any]) -> dict[str, Any]:
    """The changes that give a case the base's seed, mode constants and demand.

    A key of the demand that the case itself sets differently is left to it.
    """
    theirs, own = flattened(base.scenario), flattened(case.scenario)
    shared = {k: v for k, v in found.items() if k == _CONSTANTS or own.get(k) == theirs.get(k)}
    return shared | {"seed": seed}


def check_pair(base: Case, case: Case) -> None:
    """Refuse two cases that cannot be run on the same people."""
    days, own_days = base.scenario.learning.days, case.scenario.learning.days
    if days != own_days:
        raise InputError(
            f"The base runs for {days} days and the policy for {own_days}. Give --days for both."
        )
    try:
        with_stable_rows(base.city, case.city)
    except InputError:
        raise InputError(
            "The two scenarios have different streets or destinations, so they cannot share a "
            "population. Give both the same map."
        ) from None
    for one in (base, case):
        refuse_late_policies(one.scenario)
        one.city_on(days)  # A faulty policy is refused before any day is run.


def _shared_days(base: Case, case: Case, most: int) -> int:
    """For how many days two cases that differ only in their policies are the same run."""
    ours, theirs = base.scenario, case.scenario
    aside = {"policy": theirs.policy, "uncertainty": theirs.uncertainty}
    if case.city is not base.city or ours.model_copy(update=aside) != theirs:
        return 0
    for day in sorted({policy.from_day for policy in (*ours.policy, *theirs.policy)}):
        today = [[p for p in s.policy if p.from_day == day] for s in (ours, theirs)]
        if today[0] != today[1]:
            return min(day - 1, most)
    return 0


def run_base(base: Case, fork_days: set[int], watch: partial[Observer], seed: int) -> Baseline:
    """One seed of the base, whose drivers learn anew."""
    case, observer, forks = without_regret(base).changed({"seed": seed}), watch(), {}

    def after_day(model: ParkingModel) -> None:
        observer(model)
        # A copy would lack what a controller has learned.
        if model.day in fork_days and model.controller is None:
            forks[model.day] = model.copy()

    model = case.simulate(after_day=after_day)
    return Baseline(seed, observer.outcomes(model), worked_out(case, model), forks)


def run_other(
    base: Case,
    others: Mapping[str, Case],
    watch: partial[Observer],
    task: tuple[str, dict[str, Any], ParkingModel | None],
) -> Outcomes:
    """One seed of another arm, with what it inherits from that seed's base."""
    name, inherited, fork = task
    case, observer = without_regret(others[name]).changed(inherited), watch()
    if fork is not None:
        model = fork.copy()
        constants = case.scenario.plans.car_constants, case.scenario.transit.usual_min
        model.set_settings(with_mode_constants(model.settings, *constants))
    else:
        city = base.city
        city = city if case.city is city else replace(city, lines=case.city.lines)
        model = case.with_scenario(case.scenario.changed({"policy": []}), city).start()
        if case.city is not base.city:
            model.set_city(case.city)
    return observer.outcomes(case.simulate(model, after_day=observer))
