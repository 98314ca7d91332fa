"""The fit: rounds of simulating and reweighing, for all the observations and for each fold."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..agents import ModelSettings
from ..network import InputError
from ..network.core.random import key_of
from . import behaviour
from .behaviour import Estimate, Parameter
from .journal import Arrays, Journal, work
from .observations import FOLDS, Observations
from .parameters import Parameters, ParameterSpace
from .response import Response, Step
from .sampling import MEANS, Sample, Start, Stays, Trial, run_trial
from .targets import Targets, make_targets


class Mapper(Protocol):
    """Runs a function on many tasks, as `runs.Executor` does."""

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]: ...


_STEP_KEY = "parameters"
"""The parameters' key in saved steps, from which an interrupted fit goes on."""


class Round(NamedTuple):
    """One batch of runs, and the part of the step that they suggest which is taken."""

    gain: float
    days: int | None
    """Of each run. With None, drivers learn for all the scenario's days."""
    halved: bool
    """Whether it has half the usual number of runs."""


ROUGH = (Round(1.0, 2, True),) * 3
FINE = (
    *(Round(gain, 3, False) for gain in (0.8, 0.6, 0.5, 0.4)),
    *(Round(gain, None, True) for gain in (0.5, 0.35)),
)
"""The gains fall so that the noise of the runs averages out. Most of it is in who lives and goes
where, which stays the same through a run, so many short runs tell more than a few long ones."""
_ONCE_PLANS_CHANGE = (Round(1.0, None, True), Round(0.7, None, True))
"""Before the other long rounds, if runs outlast `plans.start_day`. Visitors then choose their
stays and places anew, which moves occupancy far from that of a short run."""
_BEFORE_BEHAVIOUR = Round(0.8, None, False)
"""Parameters are compared near the demand that drivers who have learned call for."""
_NEWEST_MISS = 0.4
"""The weight of the latest fine round in the running average of the errors."""
_HIGHEST_AIM = 1.1
_FIRST_DAYS = 2
_FEW_DAYS = 4
_WATCHED_SHARE = 0.5
_MOST_MEASURED_DAYS = 20
"""Drivers do not experiment on these days, so more of them would cut learning short."""


@dataclass
class Fit:
    """A fitted scenario, and how it runs on seeds that the fit did not use."""

    observations: Observations
    """What it was fitted to."""
    parameters: Parameters
    estimates: list[Estimate] = field(default_factory=list)
    changes: dict[str, Any] = field(default_factory=dict)
    """To the scenario."""
    simulated: Sample = field(init=False)
    targets: Targets = field(init=False)
    missed: np.ndarray | float = 0.0
    """By site and hour, the running average of simulated occupancy less its target."""

    def aims(self) -> Targets:
        """The targets, moved against the errors that last from round to round.

        The weighing overrates what a step does where a face is crowded or has few drivers near it,
        so such errors would otherwise shrink too slowly.
        """
        occupancy = (self.targets.occupancy - self.missed).clip(0, _HIGHEST_AIM)
        return replace(self.targets, occupancy=occupancy)


@dataclass(frozen=True)
class Fits:
    """What `fit` finds."""

    whole: Fit
    folds: list[Fit]
    """Each without the places of one fold."""
    uncalibrated: Sample
    drivers_before: int
    groups_before: np.ndarray
    scored_runs: int
    scored_days: int
    """How many last days of each run are averaged."""
    spent_s: float
    warnings: list[str]


def _fine_rounds(settings: ModelSettings) -> list[Round]:
    further = _ONCE_PLANS_CHANGE if settings.learning.days > settings.plans.start_day else ()
    return [*(r for r in FINE if r.days), *further, *(r for r in FINE if not r.days)]


def steps(settings: ModelSettings, parameters: Sequence[Parameter], folds: int) -> int:
    """How often `fit` calls `advance`."""
    return len(ROUGH) + len(_fine_rounds(settings)) + 2 + (2 + folds if parameters else 0)


def fit(
    start: Start,
    executor: Mapper,
    observations: Observations,
    parameters: Sequence[Parameter] = (),
    *,
    folds: int = 0,
    seeds: int = 2,
    budget_s: float = np.inf,
    checkpoint: Path | None = None,
    advance: Callable[[], None] = lambda: None,
) -> Fits:
    """Fit a scenario's demand, its facilities' constants and the named parameters.

    Args:
        start: Makes a model from changes to the scenario.
        executor: Runs the simulations. The result does not depend on how many workers it has.
        observations: All that the fit may see.
        parameters: Behavioural keys to fit as well.
        folds: How many of the five folds of places to leave out, each in a fit of its own.
        seeds: Runs of each fit in a round. The first rounds and the long ones have half as many.
        budget_s: Runs are shortened, and then rounds skipped, to end within this wall time.
        checkpoint: A folder in which each step is saved, and from which a second call goes on.
        advance: Called after each step.
    """
    if not 0 <= folds <= FOLDS or not 1 <= seeds <= 1000 or not budget_s > 0:
        raise InputError(f"Give 0 to {FOLDS} folds, 1 to 1,000 seeds, and a budget above zero.")
    if len(parameters) > behaviour.MAX_PARAMETERS:
        raise InputError(f"At most {behaviour.MAX_PARAMETERS} parameters can be fitted at once.")
    parts = [observations, *map(observations.without_fold, range(folds))]
    if any(part.occupancy.empty for part in parts):
        raise InputError("Too few places were observed to hold any out. Set the folds to 0.")
    search = _Search(start, executor, parts, parameters, seeds)
    return search.run(Journal(checkpoint, budget_s, search.planned_work(), advance))


class _Search:
    """Several fits of one scenario, in step, so that each batch of runs fills the workers."""

    def __init__(
        self,
        start: Start,
        executor: Mapper,
        parts: Sequence[Observations],
        parameters: Sequence[Parameter],
        seeds: int,
    ) -> None:
        model = start({})
        self._city, self._seed, self._days = model.city, model.seed, model.settings.learning.days
        self._fine = _fine_rounds(model.settings)
        self._measures = model.settings.learning.measured_days != 0
        self._start, self._executor, self._behavioural = start, executor, parameters
        self._seeds, self._space = seeds, ParameterSpace(model)
        self._fits = [Fit(part, self._space.origin()) for part in parts]
        self._scored_runs = 2 * seeds * len(parts) + seeds
        self._design = behaviour.design(len(parameters)) if parameters else np.zeros((0, 0))
        self._design_runs = len(self._design) * 2 * ((seeds + 1) // 2)

    def _days_of(self, round_: Round) -> int:
        return min(round_.days or self._days, self._days)

    def _seeds_of(self, round_: Round) -> int:
        return (self._seeds + 1) // 2 if round_.halved else self._seeds

    def _rough(self) -> tuple[Round, ...]:
        return (*ROUGH, _BEFORE_BEHAVIOUR) if self._behavioural else ROUGH

    def planned_work(self) -> int:
        rounds = sum(
            work(self._seeds_of(round_) * len(self._fits), self._days_of(round_))
            for round_ in (*self._rough(), *self._fine)
        )
        long_runs = self._scored_runs + self._design_runs * len(self._fits)
        return work(1, _FIRST_DAYS) + rounds + work(long_runs, self._days)

    def run(self, journal: Journal) -> Fits:
        first = journal.step(1, min(_FIRST_DAYS, self._days), self._first_look)
        for fit in self._fits:
            fit.targets = make_targets(self._city, fit.observations, first["occupancy"])
        for number, round_ in enumerate(self._rough()):
            self._round(journal, round_, ("rough", number), fine=False)
        if self._behavioural:
            for fit in self._fits:
                self._fit_behaviour(journal, fit)
        for number, round_ in enumerate(self._fine):
            self._round(journal, round_, ("fine", number), fine=True)
        for fit in self._fits:
            fit.changes = self._changes(fit)

        scored = journal.step(self._scored_runs, self._days, self._score)
        samples = [_unpack(scored, number) for number in range(len(self._fits) + 1)]
        for fit, sample in zip(self._fits, samples, strict=False):
            fit.simulated = sample
        return Fits(
            self._fits[0],
            self._fits[1:],
            samples[-1],
            self._space.drivers,
            self._space.cohorts.sum(axis=1),
            2 * self._seeds,
            self._watched(int(scored["days"])),
            journal.spent_s,
            _budget_warnings(journal, int(scored["days"]), self._days),
        )

    def _changes(self, fit: Fit, *, through: bool = True) -> dict[str, Any]:
        behavioural = {found.key: found.value for found in fit.estimates}
        return self._space.changes(fit.parameters, through=through) | behavioural

    def _trials(self, changes: dict[str, Any], label: object, count: int, days: int) -> list[Trial]:
        seeds = (int(key_of((self._seed, label, n))[0]) % 2**32 for n in range(count))
        watched = self._watched(days)
        if self._measures:
            # A run that is stopped early has its measurement days early too.
            changes = changes | {"learning.measured_days": self._days - days + watched}
        return [Trial(changes, seed, days, watched) for seed in seeds]

    def _watched(self, days: int) -> int:
        """How many last days of a run are averaged. The first is the least like the rest."""
        most = _MOST_MEASURED_DAYS if self._measures else days
        return max(min(round(_WATCHED_SHARE * days), most), min(days - 1, _FEW_DAYS), 1)

    def _simulate(self, batches: Sequence[list[Trial]]) -> list[Sample]:
        """The mean of each batch."""
        trials = [trial for batch in batches for trial in batch]
        samples = iter(self._executor.map(partial(run_trial, self._start), trials))
        return [Sample.mean([next(samples) for _ in batch]) for batch in batches]

    def _first_look(self, days: int) -> Arrays:
        sample = self._simulate([self._trials({}, "first", 1, days)])[0]
        return {"occupancy": sample.occupancy}

    def _round(self, journal: Journal, round_: Round, label: object, *, fine: bool) -> None:
        """Through traffic is left out. It takes no space, and barely changes who parks where."""
        seeds = self._seeds_of(round_)
        # Until behaviour is fitted, constants would take up the very errors by which it is told.
        constants = fine or not self._behavioural

        def do(days: int) -> Arrays:
            changes = (self._changes(fit, through=False) for fit in self._fits)
            batches = [self._trials(each, label, seeds, days) for each in changes]
            samples = list(zip(self._fits, self._simulate(batches), strict=True))
            tasks = [(fit.parameters, sample, fit.aims()) for fit, sample in samples]
            found = self._executor.map(partial(_best_step, self._space, constants), tasks)
            return {_STEP_KEY: np.array([step.parameters.flat() for step in found])} | {
                f"error {n}": fit.targets.sites.pooled(sample.occupancy) - fit.targets.occupancy
                for n, (fit, sample) in enumerate(samples)
            }

        runs = seeds * len(self._fits)
        done = journal.step(runs, self._days_of(round_), do, reserve_runs=self._scored_runs)
        for number, fit in enumerate(self._fits if done else ()):
            now, best = fit.parameters.flat(), done[_STEP_KEY][number]
            fit.parameters = fit.parameters.shaped(now + round_.gain * (best - now))
            if fine:
                fit.missed = fit.missed + _NEWEST_MISS * (done[f"error {number}"] - fit.missed)

    def _fit_behaviour(self, journal: Journal, fit: Fit) -> None:
        parameters, each = self._behavioural, (self._seeds + 1) // 2

        def do(days: int) -> Arrays:
            batches, changes = [], self._changes(fit)
            for point in self._design:
                values = {p.key: p.value(at) for p, at in zip(parameters, point, strict=True)}
                batches += [self._trials(changes | values, half, each, days) for half in "ab"]
            samples = self._simulate(batches)
            tasks = [(fit.parameters, sample, fit.targets) for sample in samples]
            found = self._executor.map(partial(_best_step, self._space, False), tasks)
            errors = [
                behaviour.errors(*pair, fit.targets) for pair in zip(found, samples, strict=True)
            ]
            return {"errors": np.reshape(errors, (len(self._design), 2, -1))}

        done = journal.step(self._design_runs, self._days, do, reserve_runs=self._scored_runs)
        if done:
            unit = behaviour.units(fit.targets)
            fit.estimates = behaviour.estimate(parameters, self._design, done["errors"], unit)
        if done and done["days"] < self._days:
            fit.estimates = [found._replace(identified=False) for found in fit.estimates]

    def _score(self, days: int) -> Arrays:
        """The whole fit is run as it will be written. Of a fold, only the occupancy is wanted."""
        changes = [self._changes(fit, through=fit is self._fits[0]) for fit in self._fits]
        batches = [self._trials(each, "score", 2 * self._seeds, days) for each in changes]
        samples = self._simulate([*batches, self._trials({}, "score", self._seeds, days)])
        return {
            f"{name} {number}": values
            for number, sample in enumerate(samples)
            for name, values in (vars(sample) | sample.stays._asdict()).items()
            if name != "stays"
        }


def _best_step(
    space: ParameterSpace, constants: bool, task: tuple[Parameters, Sample, Targets]
) -> Step:
    return Response(space, *task).best_step(constants=constants)


def _unpack(arrays: Arrays, number: int) -> Sample:
    stays = Stays(*(arrays[f"{name} {number}"] for name in Stays._fields))
    return Sample(**{name: arrays[f"{name} {number}"] for name in MEANS}, stays=stays)


def _budget_warnings(journal: Journal, scored_days: int, days: int) -> list[str]:
    if not journal.shortened and not journal.skipped:
        return []
    scores = (
        f" The scores are of runs of {scored_days} days, not {days}." if scored_days < days else ""
    )
    return [
        f"To keep to the budget, {journal.shortened} of the fit's steps had fewer days of learning "
        f"and {journal.skipped} were skipped.{scores} A larger budget would fit better."
    ]
