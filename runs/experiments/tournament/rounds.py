"""Running a tournament: drivers learn once for each seed, and every rule goes on from there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....network import InputError
from ...case import Case
from ...config.rule_files import joined_sets
from ...executor import Executor
from .field import Field
from .scoring import DayScores, classified, score, scores_of

WAYS = ("few", "all", "learn")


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

    def last_day(self, way: str) -> int:
        return self.warm_up_days + (self.learning_days if way == "learn" else self.trial_days)

    def scored_days(self, way: str) -> range:
        """The first days of a trial let a rule fill its memory, and are not scored."""
        count = min(self.trial_days - self.trial_days // 3, self.last_day(way) - self.warm_up_days)
        return range(self.last_day(way) - count + 1, self.last_day(way) + 1)


@dataclass(frozen=True)
class _Start:
    """One seed's model after the warm-up, and its next days with no new rule."""

    seed: int
    model: ParkingModel
    control: dict[int, DayScores]
    subjects: dict[str, np.ndarray]
    warnings: list[str]


def play(
    case: Case, field: Field, terms: Terms, seeds: list[int], executor: Executor, quiet: bool
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each way, strategy, seed and group; and the warm-up's warnings."""
    last_day = max(map(terms.last_day, terms.ways))
    # Plans stay as they are, so that the same people make the same trips under every rule.
    frozen = {
        "learning.days": last_day,
        "learning.regret_every": 0,
        "plans.start_day": last_day + 1,
    }
    case = case.changed(frozen | {"strategies": field.entries})
    # Those who keep to another rule would be in the control, and not in the trials.
    learning = case.scenario.learning.model_copy(update={"adopt": {}})
    case = case.with_scenario(case.scenario.model_copy(update={"learning": learning}), case.city)
    warm_up = partial(_warm_up, case, field, terms)
    starts = executor.map(warm_up, seeds, label="Warming up", quiet=quiet)
    tasks = [(name, start) for name in field.entries for start in starts]
    tables = executor.map(partial(_try, case, terms), tasks, label="Trying the rules", quiet=quiet)
    return pd.concat(tables, ignore_index=True), starts[0].warnings


def _warm_up(case: Case, field: Field, terms: Terms, seed: int) -> _Start:
    case = case.changed({"seed": seed})
    model = case.start()
    if field.functions:
        parts = model.city, model.settings, seed
        model = ParkingModel(*parts, population=model.population, rules=field.functions)
    scored = {day for way in terms.ways for day in terms.scored_days(way)}
    control, subjects, warmed = {}, {}, []

    def after_day(model: ParkingModel) -> None:
        assert model.last_day is not None
        if model.day == terms.warm_up_days:
            warmed.append(model.copy())
            for way in terms.ways:
                subjects[way] = model.last_day.adopters(terms.share if way == "few" else 1.0)
        if model.day in scored:
            control[model.day] = classified(scores_of(model.last_day), model.last_day, model)

    warnings = case.simulate(model, after_day=after_day).warnings()
    for way, chosen in subjects.items():
        if not any(chosen[control[day].trips.index].any() for day in terms.scored_days(way)):
            raise InputError(
                "Nobody would use the rules: no driver without a space, permit or badge adopts "
                "them and parks. Raise --drivers or --adopt."
            )
    return _Start(seed, warmed[0], control, subjects, warnings)


def _try(case: Case, terms: Terms, task: tuple[str, _Start]) -> pd.DataFrame:
    name, start = task
    tables = []
    for way in terms.ways:
        control = [start.control[day] for day in terms.scored_days(way)]
        tried = _days_with(name, way, case, terms, start) or control
        table = score(name, tried, control, start.subjects[way])
        tables.append(table.assign(way=way, strategy=name, seed=start.seed))
    return pd.concat(tables)


def _days_with(name: str, way: str, case: Case, terms: Terms, start: _Start) -> list[DayScores]:
    """The scored days, or none if everyone has the rule to choose already."""
    learning = start.model.settings.learning
    if way == "learn":
        sets = {key: tuple(names) for key, names in joined_sets(learning, [name]).items()}
        changed = learning.model_copy(update={"sets": learning.sets.model_copy(update=sets)})
    else:
        changed = learning.model_copy(update={"adopt": {name: terms.share if way == "few" else 1}})
    if changed == learning:
        return []
    model, days = start.model.copy(), []
    model.set_settings(model.settings.model_copy(update={"learning": changed}))

    def after_day(model: ParkingModel) -> None:
        if model.last_day and model.day in terms.scored_days(way):
            days.append(scores_of(model.last_day))

    case.changed({"learning.days": terms.last_day(way)}).simulate(model, after_day=after_day)
    return days
