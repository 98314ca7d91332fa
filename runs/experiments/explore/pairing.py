"""The comparison that `curbwise compare RUN POLICY` makes, one arm and one seed at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self

from ....agents import ParkingModel
from ....network.policy.settings import Policy, stacked
from ...case import Case
from ...executor.resident import Step
from ...paired import trial
from ...paired.comparison import Arm, Comparison
from ...paired.going_on import after_the_run
from ...paired.outcomes import Observer, Outcomes
from ...paired.trial import BASE, LAST_DAYS, Baseline

Policies = tuple[Policy, ...]


@dataclass(frozen=True, eq=False)
class Pairing:
    """What every worker holds."""

    base: Case
    last_days: int
    learned: ParkingModel | None
    """Both arms go on from it. If there is none, their drivers learn anew."""

    @classmethod
    def of(cls, case: Case, learned: ParkingModel | None) -> Self:
        base = after_the_run(case, case)[0] if learned else case
        last_days, changes = trial.measurement(base.scenario.learning, LAST_DAYS)
        return cls(base.changed(changes), last_days, learned)

    @property
    def learned_days(self) -> int:
        return self.learned.day if self.learned else 0

    @property
    def new_days(self) -> int:
        """How many days each arm simulates."""
        return self.base.scenario.learning.days - self.learned_days

    def warm_up(self, _: Step) -> None:
        """Load the compiled engine, which otherwise delays the first answer."""
        if self.learned:
            self.learned.copy().step()

    def run_base(self, step: Step, *, seed: int) -> Baseline:
        if self.learned is None:
            return trial.run_base(self.base, set(), self._watch(step), seed)
        return Baseline(seed, self._go_on(self.base, seed, step), {}, {})

    def run_policy(
        self, step: Step, *, policies: Policies, seed: int, worked_out: Mapping[str, object]
    ) -> Outcomes:
        """Drivers who learn anew need what that seed's base has `worked_out`."""
        case = with_added(self.base, policies)
        if self.learned:
            return self._go_on(case, seed, step)
        task = ("policy", trial.inherit(self.base, case, seed, worked_out), None)
        return trial.run_other(self.base, {"policy": case}, self._watch(step), task)

    def comparison(
        self, policies: Policies, baselines: list[Baseline], outcomes: Mapping[int, Outcomes]
    ) -> Comparison:
        """On the seeds of these baselines."""
        first, case = baselines[0], with_added(self.base, policies)
        case = case.changed(trial.inherit(self.base, case, first.seed, first.worked_out))
        return Comparison(
            Arm(self.base.changed(first.worked_out), {b.seed: b.outcomes for b in baselines}),
            Arm(case, {b.seed: outcomes[b.seed] for b in baselines}),
            self.last_days,
            learned_days=self.learned_days,
        )

    def _go_on(self, case: Case, seed: int, step: Step) -> Outcomes:
        assert self.learned
        return trial.run_from(self.learned, {BASE: case}, self._watch(step), (BASE, seed))

    def _watch(self, step: Step) -> partial[Observer]:
        return partial(_Reporting, self.base.scenario.learning.days, self.last_days, step)


def with_added(case: Case, policies: Policies) -> Case:
    """As a file of these policies is laid over the case."""
    return case.changed({"policy": stacked(case.scenario.policy, policies)})


class _Reporting(Observer):
    def __init__(self, days: int, last_days: int, step: Step) -> None:
        super().__init__(days, last_days)
        self._step = step

    def __call__(self, model: ParkingModel) -> None:
        super().__call__(model)
        self._step()
