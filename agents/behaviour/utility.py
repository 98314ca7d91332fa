"""What each driver minds, and what a day's trips were worth to it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...network import InputError
from ...network.core.jit import Table
from ...strategies.catalogue import describe_failure, load_file
from ...strategies.view import Values
from ..demand.distributions import normal
from ..demand.population import Population
from ..engine.records import EXITED, GAVE_UP, ILLEGAL
from ..settings import UtilitySettings
from ..settings.kinds import PURPOSES, acting_group, trait

Hook = Callable[[pd.DataFrame], Any]
_USUAL_STAY_S = 7200.0


def user_hook(file: Path | None, name: str) -> Hook | None:
    """The function `values` or `utility` of the user's file, if it has one."""
    if file is None:
        return None
    module = load_file(file)
    if not hasattr(module, "values") and not hasattr(module, "utility"):
        raise InputError(f"{file} must define values(activities), utility(trips) or both.")
    return getattr(module, name, None)


def call_hook(hook: Hook, table: pd.DataFrame, columns: list[str] | None = None) -> np.ndarray:
    """Run a user's function, and check that it gives a finite number for each row."""
    name = getattr(hook, "__name__", "function")
    try:
        result = hook(table)
        numbers = np.asarray(result if columns is None else result[columns], float)
    except Exception as error:
        source = getattr(getattr(hook, "__code__", None), "co_filename", "")
        raise InputError(f"Your {name}() failed: {describe_failure(error, source)}") from error
    shape = (len(table),) if columns is None else (len(table), len(columns))
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise InputError(f"Your {name}() must give finite numbers, for each of {len(table)} rows.")
    return numbers


def values_of(
    population: Population, settings: UtilitySettings, keys: np.ndarray, median_income: float
) -> Table:
    """The `Values` of each activity. `keys` are the people's."""
    people, activities = population.people, population.activities
    driver, purpose = activities["driver"], activities["purpose"]
    if unknown := set(settings.time_factors) - set(PURPOSES):
        raise InputError(f"utility.time_factors: there is no purpose '{min(unknown)}'.")
    money = walk = hurry = haste = np.ones(len(driver))
    if not settings.identical:
        richer = np.maximum(people["income"] / median_income, 0.05)
        money = richer**settings.income_elasticity * np.exp(settings.spread * normal(keys, "money"))
        walk = (
            (1 + settings.walk_per_decade * np.maximum(people["age"] - 45, 0) / 10)
            * np.where(people["disabled"], settings.disabled_walk_factor, 1.0)
            * np.where(people["female"], settings.female_walk_factor, 1.0)
            * np.exp(settings.spread * normal(keys, "walk"))
        )
        short_stop = trait("short_stop")[acting_group(people["group"][driver], purpose)]
        laden = np.where(short_stop, settings.goods_walk_factor, 1.0)
        money, walk = money[driver], walk[driver] * laden
        hurry = np.array([settings.time_factors.get(name, 1.0) for name in PURPOSES])[purpose]
        stay_s = np.clip(activities["stay_s"], 300, 43_200)
        haste = (stay_s / _USUAL_STAY_S) ** settings.stay_elasticity
    values = Values.table(
        len(driver),
        per_money=settings.per_money * money,
        per_walk_m=2 * settings.walk_per_min / 60 / settings.walk_speed_mps * walk * hurry,
        per_search_s=settings.search_per_min / 60 * hurry * haste,
        per_drive_s=settings.drive_per_min / 60 * hurry,
    )
    if hook := user_hook(settings.file, "values"):
        names = list(Values.dtype.names or ())
        persons, table = population.tables()
        table = table.merge(persons.reset_index(), on="driver", suffixes=("", "_of_person"))
        given = call_hook(hook, table.assign(**{name: values[name] for name in names}), names)
        for name, column in zip(names, given.T, strict=True):
            values[name] = column
    return values


def street_search_s(trips: Table) -> np.ndarray:
    """The search before the car leaves the road. It includes a wait at a garage's door."""
    return np.nan_to_num(trips["end_s"] - trips["search_start_s"])


def search_s(trips: Table) -> np.ndarray:
    return street_search_s(trips) + trips["inside_search_s"]


def trip_utility(trips: Table, settings: UtilitySettings) -> np.ndarray:
    """Driving, search, the walk both ways, fees, fines, blocking a lane, constant and taste."""
    values, searched_s = trips["values"], search_s(trips)
    drive_s = np.nan_to_num(trips["end_s"] - trips["depart_s"]) - street_search_s(trips)
    drive_s += 2 * trips["inside_s"]
    money = trips["fee"] + settings.give_up_money * (trips["outcome"] == GAVE_UP)
    utility = (
        trips["taste"]
        - values["per_drive_s"] * drive_s
        - values["per_search_s"] * searched_s
        - values["per_walk_m"] * trips["walk_m"]
        - values["per_money"] * money
        - settings.lane_stop * trips["in_lane"]
    )
    return utility.astype(float)


def as_usual(trips: Table, utility: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Utility with the fee for the usual stay. A long day is no fault of the way one parked."""
    fee = np.where(trips["outcome"] == ILLEGAL, 0.0, trips["fee"])
    return utility + trips["values"]["per_money"] * fee * (1 - 1 / stretch)


def strategy_scores(trips: Table, usual_utility: np.ndarray) -> np.ndarray:
    """What a strategy answers for: all from its taking over, and the drive out that it leaves."""
    per_drive_s = trips["values"]["per_drive_s"]
    before_s = np.nan_to_num(trips["takeover_s"] - trips["depart_s"])
    out_s = np.where(trips["outcome"] == EXITED, trips["end_s"] - trips["enter_s"], 0.0)
    after_s = np.append(np.where(np.diff(trips["car"]) == 0, out_s[1:], 0.0), 0.0)[: len(trips)]
    return usual_utility + per_drive_s * (before_s - after_s)
