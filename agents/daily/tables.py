"""The engine's records as the tables that users read."""

from typing import Any

import numpy as np
import pandas as pd

from ...network.arrays import DAY_S
from ...network.core.jit import copy_rows
from ...strategies.selection import UNUSED
from ..behaviour.modes import CAR, MODES
from ..behaviour.utility import call_hook, search_s, street_search_s, trip_utility
from ..demand.population import ACTIVITIES, NOWHERE
from ..engine import records as r
from ..settings.kinds import GROUPS, PURPOSES, trait
from .record import DayRecord

OCCUPANCY_STEP_S = 900.0


def _named(codes: np.ndarray, names: Any) -> Any:
    """Text for each code, and a blank for -1."""
    return pd.array([*names, None], dtype="str" if pd.__version__ >= "3" else object).take(codes)


def _of_facilities(record: DayRecord, rows: np.ndarray) -> dict[str, Any]:
    return {
        name: _named(rows, record.inputs.city.facilities[name]) for name in ("facility", "kind")
    }


def _of_people(record: DayRecord, driver: np.ndarray) -> dict[str, Any]:
    people = record.inputs.population.people
    group = _named(people["group"][driver], GROUPS)
    return {"driver": driver, "group": group, "income": people["income"][driver]}


def leg_utility(record: DayRecord) -> np.ndarray:
    """The built-in utility of each leg, or what the user's function makes of it."""
    inputs, driven = record.inputs, record.driven
    utility = trip_utility(record.output.trips, inputs.settings.utility) * driven
    if hook := inputs.utility_hook:
        table = car_trips(record, utility)
        persons, activities = inputs.population.tables()
        further = activities.drop(columns=[*ACTIVITIES, *table.columns], errors="ignore")
        table = table.join(further.iloc[record.schedule.activity[driven]].set_axis(table.index))
        table = table.join(persons.drop(columns=table.columns, errors="ignore"), on="driver")
        utility[driven] = call_hook(hook, table)
    return utility


def legs(record: DayRecord, utility: np.ndarray) -> pd.DataFrame:
    """A row for each leg of each car, in order. Those that were `driven` are the car trips.

    `activity`, `place` and the facilities are row numbers, or -1 for none, and `purpose` is a code.
    `drive_m` includes the search. `per_money` and `per_search_s` are the driver's values.
    """
    trips, needs_parking = record.output.trips, record.needs_parking
    rule = np.where(needs_parking, trips["rule"], UNUSED)
    copied = (
        *("car", "place", "facility", "reserved_facility", "overnight", "on_street", "end_link"),
        *("depart_s", "end_s", "due_s", "leave_s", "drive_m", "walk_m", "fee", "paid"),
    )
    return pd.DataFrame(
        {
            "driver": record.driver,
            "activity": record.schedule.activity,
            "purpose": record.purpose,
            "driven": record.driven,
            "needs_parking": needs_parking,
            "outcome": pd.Categorical.from_codes(trips["outcome"], r.OUTCOMES),
            "strategy": pd.Categorical.from_codes(rule, record.inputs.names),
            "has_permit": trips["permit"] != 0,
            **{name: trips[name] for name in copied},
            "search_s": search_s(trips),
            "utility": utility,
            **{name: trips["values"][name] for name in ("per_money", "per_search_s")},
        }
    )


def by_driver(record: DayRecord, utility: np.ndarray) -> dict[str, np.ndarray]:
    trips, driver, count = record.output.trips, record.driver, len(record.inputs.population)
    unless = np.where(np.bincount(driver, record.driven, count) > 0, 0.0, np.nan)
    rule, backward = np.full(count, UNUSED), record.schedule.choosing[::-1]
    rule[driver[backward]] = trips["rule"][backward]
    return {
        "utility": np.bincount(driver, utility, count) + unless,
        "search_s": np.bincount(driver, search_s(trips), count) + unless,
        "strategy": np.array([*record.inputs.names, None], object)[rule],
    }


def car_trips(record: DayRecord, utility: np.ndarray) -> pd.DataFrame:
    """`drive_s` and `drive_m` leave out the search; `stay_s` is the planned time parked."""
    inputs, rows = record.inputs, np.flatnonzero(record.driven)
    trips = copy_rows(record.output.trips, rows)
    driver, parks = record.driver[rows], trips["place"] != NOWHERE
    through = ~parks & ~trait("stops")[inputs.population.people["group"][driver]]
    outcome = np.where(through, len(r.OUTCOMES), trips["outcome"])
    searched_s = search_s(trips)
    place_links = np.append(inputs.city.places["link"].to_numpy(), 0)
    same = ("from_gate", "place", "end_link", "depart_s", "enter_s", "search_start_s", "end_s")
    return pd.DataFrame(
        {
            **_of_people(record, driver),
            "purpose": _named(record.purpose[rows], PURPOSES),
            "mode": MODES[0],
            "strategy": _named(np.where(parks, trips["rule"], -1), inputs.names),
            "exploring": record.schedule.travellers.exploring[trips["car"]] & parks,
            "outcome": _named(outcome, [*r.OUTCOMES, "through"]),
            **_of_facilities(record, trips["facility"]),
            "parks": parks,
            "in_lane": trips["in_lane"],
            "goal_link": np.where(parks, place_links[trips["place"]], trips["exit_link"]),
            **{name: trips[name] for name in same},
            "park_s": np.where(parks & (trips["outcome"] != r.GAVE_UP), trips["end_s"], np.nan),
            "leave_s": trips["leave_s"],
            "stay_s": np.where(parks, _planned_s(trips), np.nan),
            "drive_m": (trips["drive_m"] - trips["cruise_m"]).astype(float),
            "drive_s": trips["end_s"] - trips["enter_s"] - street_search_s(trips),
            "search_s": np.where(parks, searched_s, np.nan),
            **{
                name: np.where(parks, trips[name].astype(float), np.nan)
                for name in ("queue_s", "inside_search_s", "cruise_m")
            },
            "spaces_passed": trips["passed"],
            "first_goal": _named(
                np.where(parks, trips["first_goal_is_garage"], -1), ("curb", "garage")
            ),
            "walk_m": np.where(parks & (trips["outcome"] != r.GAVE_UP), trips["walk_m"], np.nan),
            "fee": trips["fee"],
            "utility": utility[rows],
        }
    ).astype({"walk_m": float})


def _planned_s(trips: np.ndarray) -> np.ndarray:
    unmet_s = np.where(trips["until_s"] > 0, trips["until_s"] - trips["end_s"], trips["stay_s"])
    return np.where(np.isnan(trips["due_s"]), unmet_s, trips["due_s"] - trips["end_s"])


def trips(record: DayRecord, utility: np.ndarray) -> pd.DataFrame:
    by_car, others = car_trips(record, utility), record.schedule.travellers.others
    if not len(others):
        return by_car
    population = record.inputs.population
    main = population.main_activity[others]
    by_other = pd.DataFrame(
        {
            **_of_people(record, others),
            "purpose": _named(population.activities["purpose"][main], PURPOSES),
            "mode": _named(record.other_modes, MODES),
            "outcome": "other_mode",
            "place": population.activities["place"][main],
            "depart_s": population.people["depart_s"][others],
            **dict.fromkeys(("exploring", "parks", "in_lane", "from_gate"), False),
            **dict.fromkeys(("goal_link", "end_link"), r.NOBODY),
            "spaces_passed": 0,
            "fee": 0.0,
        }
    )
    table = pd.concat([by_car, by_other], ignore_index=True)
    return table.sort_values("driver", kind="stable", ignore_index=True)


def people(record: DayRecord, utility: np.ndarray) -> pd.DataFrame:
    """Those who travelled, and with no `mode` the residents who stayed at home with their cars."""
    travellers, trips, inputs = record.schedule.travellers, record.output.trips, record.inputs
    cars, idle = len(travellers.drivers), np.flatnonzero(~travellers.drives)
    driver, population = np.append(travellers.drivers, travellers.others), inputs.population
    # Fees are counted on the day when they are paid, so that they equal the city's revenue.
    utility = utility + trips["values"]["per_money"] * (trips["fee"] - trips["paid"])
    utility, paid = (np.bincount(trips["car"], v, len(driver)) for v in (utility, trips["paid"]))
    mode = np.append(np.where(travellers.drives, CAR, -1), record.other_modes)
    # A resident who went by another mode has a row for the journey and a row for the car.
    car_of = np.full(len(population), -1)
    car_of[driver[idle]] = idle
    left = car_of[travellers.others]
    for column in (utility, paid):
        column[cars:] = np.where(left >= 0, column[left], 0.0)
    main = population.main_activity[driver]
    table = pd.DataFrame(
        {
            **_of_people(record, driver),
            "purpose": _named(population.activities["purpose"][main], PURPOSES),
            "mode": _named(mode, MODES),
            "car_only": population.people["car_only"][driver],
            "utility": np.where(mode >= 0, record.known_utility, 0.0) + utility,
            "paid": paid,
            "per_money": inputs.personal_values["per_money"][driver],
        }
    )
    return table.drop(left[left >= 0]).sort_values("driver", kind="stable", ignore_index=True)


def _parked(record: DayRecord) -> np.ndarray:
    trips = record.output.trips
    return copy_rows(trips, np.flatnonzero(trips["outcome"] == r.PARKED_LEGALLY))


def stays(record: DayRecord) -> pd.DataFrame:
    """`leave_s` is blank for a car that is still there when the day ends.

    `fee` is what is paid on this day, so a resident's evening is billed until midnight.
    """
    parked = _parked(record)
    zones = record.inputs.simulator.empty.facilities["zones"][parked["facility"]]
    is_exempt = (parked["facility"] == parked["reserved_facility"]) | (
        parked["permit"] & zones != 0
    )
    return pd.DataFrame(
        {
            "driver": record.schedule.travellers.drivers[parked["car"]],
            **_of_facilities(record, parked["facility"]),
            "on_street": parked["on_street"],
            "park_s": parked["end_s"],
            "leave_s": parked["leave_s"],
            "planned_leave_s": parked["due_s"],
            "overnight": parked["overnight"],
            "since_s": np.where(parked["overnight"], parked["since_s"], parked["end_s"]),
            "exempt": is_exempt,
            "fee": parked["paid"],
        }
    )


def cars_parked(record: DayRecord) -> np.ndarray:
    """Quarter hours by facilities."""
    parked, ids = _parked(record), record.inputs.city.facilities["facility"]
    steps = int(DAY_S / OCCUPANCY_STEP_S)
    changes = np.zeros((steps + 1) * len(ids), np.int32)
    for sign, times_s in ((1, parked["end_s"]), (-1, parked["leave_s"])):
        step = np.ceil(np.fmin(times_s, DAY_S) / OCCUPANCY_STEP_S).astype(np.int64)
        changes += sign * np.bincount(step * len(ids) + parked["facility"], minlength=len(changes))
    return changes.reshape(steps + 1, -1).cumsum(axis=0)[:-1]


def occupancy(record: DayRecord) -> pd.DataFrame:
    cars, ids = cars_parked(record), record.inputs.city.facilities["facility"]
    steps = len(cars)
    return pd.DataFrame(
        {
            "time_s": np.repeat(OCCUPANCY_STEP_S * np.arange(steps), len(ids)),
            "facility": _named(np.tile(np.arange(len(ids)), steps), ids),
            "occupied": cars.ravel(),
        }
    )
