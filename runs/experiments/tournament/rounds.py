"""Running a tournament: drivers learn once for each seed, and every rule goes on from there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ....agents import Day, ParkingModel
from ....agents.relearning import add_rules, adopters
from ....network import InputError
from ....strategies.rule import RuleError
from ....strategies.settings import StrategySettings
from ...case import Case
from ...config.rule_files import joined_sets
from ...executor import Executor
from .field import Field
from .scoring import DayScores, classified, score, scores_of

WAYS = ("few", "all", "learn")
_ENTRANT = "(entrant)"
"""Every rule is tried under this name. So one that drivers already use starts like any other, with
no scores and no memories, and ties with a copy of itself."""


@dataclass(frozen=True)
class Terms:
    """How long each part lasts, and how many adopt."""

    ways: Sequence[str]
    share: float
    """Of drivers who adopt the rule, when few do."""
    warm_up_days: int
    trial_days: int
    """Of keeping to the rule."""
    learning_days: int
    """Of having it to choose."""
    from_a_run: bool = False
    """The warm-up is a finished run, which all seeds share."""

    def last_day(self, way: str) -> int:
        return self.warm_up_days + (self.learning_days if way == "learn" else self.trial_days)

    def scored_days(self, way: str) -> range:
        """The first days of a trial let a rule fill its memory, and are not scored."""
        count = min(self.trial_days - self.trial_days // 3, self.last_day(way) - self.warm_up_days)
        return range(self.last_day(way) - count + 1, self.last_day(way) + 1)

    def measured_days(self, way: str) -> int:
        """Nobody explores on the scored days, nor at all while a rule is kept to."""
        return len(self.scored_days(way)) if way == "learn" else self.trial_days


@dataclass(frozen=True)
class _Start:
    """One seed's model after the warm-up, and each way's scored days with no new rule."""

    seed: int
    model: ParkingModel
    control: dict[str, list[DayScores]]
    subjects: dict[str, np.ndarray]
    warnings: list[str]
    why_unsettled: str


def play(
    case: Case,
    learned: ParkingModel | None,
    field: Field,
    terms: Terms,
    seeds: list[int],
    executor: Executor,
    quiet: bool,
) -> tuple[pd.DataFrame, list[str], str]:
    """A row for each way, strategy, seed and group; and the warm-up's warnings and drift."""
    last_day = max(map(terms.last_day, terms.ways))
    # Plans stay as they are, so that the same people make the same trips under every rule.
    frozen = {
        "learning.days": last_day,
        "learning.regret_every": 0,
        "learning.measured_days": 0,
        "plans.start_day": last_day + 1,
    }
    case = case.changed(frozen | {"strategies": field.entries})
    # Those who keep to another rule would be in the control, and not in the trials.
    learning = case.scenario.learning.model_copy(update={"adopt": {}})
    case = case.with_scenario(case.scenario.model_copy(update={"learning": learning}), case.city)
    warm_up = partial(_warm_up, case, learned, field, terms)
    starts = executor.map(warm_up, seeds, label="Warming up", quiet=quiet)
    tasks = [(name, start) for name in field.entries for start in starts]
    tables = executor.map(partial(_try, case, terms), tasks, label="Trying the rules", quiet=quiet)
    return pd.concat(tables, ignore_index=True), starts[0].warnings, starts[0].why_unsettled


def _warm_up(
    case: Case, learned: ParkingModel | None, field: Field, terms: Terms, seed: int
) -> _Start:
    model = case.resume(learned, seed) if learned else case.changed({"seed": seed}).start()
    add_rules(model, field.functions)
    case.simulate_until(terms.warm_up_days, model)
    subjects = {way: adopters(model, terms.share if way == "few" else 1.0) for way in terms.ways}

    def as_control(day: Day) -> DayScores:
        return classified(scores_of(day), day, model)

    control = {way: _go_on(model, case, terms, way, None, as_control) for way in terms.ways}
    for way, chosen in subjects.items():
        if not any(chosen[day.trips.index].any() for day in control[way]):
            raise InputError(
                "Nobody would use the rules: no driver without a space, permit or badge adopts "
                "them and parks. Raise --drivers or --adopt."
            )
    judged = learned or model
    return _Start(seed, model.copy(), control, subjects, judged.warnings(), judged.why_unsettled())


def _try(case: Case, terms: Terms, task: tuple[str, _Start]) -> pd.DataFrame:
    name, start = task
    entry = start.model.settings.strategies[name]
    entry = entry.model_copy(update={"rule": entry.rule or name})
    tables = []
    for way in terms.ways:
        try:
            tried = _go_on(start.model, case, terms, way, entry, scores_of)
        except RuleError as error:
            raise RuleError(str(error).replace(_ENTRANT, name)) from error
        table = score([name, _ENTRANT], tried, start.control[way], start.subjects[way])
        tables.append(table.assign(way=way, strategy=name, seed=start.seed))
    return pd.concat(tables)


def _go_on(
    warmed: ParkingModel,
    case: Case,
    terms: Terms,
    way: str,
    entry: StrategySettings | None,
    keep: Callable[[Day], DayScores],
) -> list[DayScores]:
    """One way's scored days from the end of the warm-up, with an entrant or as the control."""
    model, days = warmed.copy(), []
    settings, learning = model.settings, model.settings.learning
    changes: dict = {"days": terms.last_day(way), "measured_days": terms.measured_days(way)}
    if entry and way == "learn":
        sets = {key: tuple(names) for key, names in joined_sets(learning, [_ENTRANT]).items()}
        changes["sets"] = learning.sets.model_copy(update=sets)
    elif entry:
        changes["adopt"] = {_ENTRANT: terms.share if way == "few" else 1}
    strategies = settings.strategies | ({_ENTRANT: entry} if entry else {})
    update = {"learning": learning.model_copy(update=changes), "strategies": strategies}
    model.set_settings(settings.model_copy(update=update))

    def after_day(model: ParkingModel) -> None:
        if model.last_day and model.day in terms.scored_days(way):
            days.append(keep(model.last_day))

    case.simulate_until(terms.last_day(way), model, after_day)
    return days
