"""The engine's records as the tables that users read."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...network.arrays import DAY_S
from ...network.core.jit import copy_rows
from ...network.supply.spaces import general_curb_spaces
from ..behaviour.modes import MODES
from ..behaviour.utility import search_s
from ..demand.population import NOWHERE, PURPOSES, THROUGH
from ..engine import records as r
from ..settings.groups import GROUPS

if TYPE_CHECKING:
    from .day import Day

OCCUPANCY_STEP_S = 900.0
_OUTCOMES = {
    r.PARKED_LEGALLY: "parked",
    r.EXITED: "left",
    r.GAVE_UP: "gave_up",
    r.ILLEGAL: "illegal",
}
_MOVING = [r.RUNNING, r.SEARCHING, r.OUTGOING]


def _named(codes: np.ndarray, names: Any) -> Any:
    """Text for each code, and a blank for -1."""
    return pd.array([*names, None], dtype="str" if pd.__version__ >= "3" else object).take(codes)


def _of_facilities(day: "Day", rows: np.ndarray) -> dict[str, Any]:
    return {name: _named(rows, day.stage.city.facilities[name]) for name in ("facility", "kind")}


def _of_people(day: "Day", driver: np.ndarray) -> dict[str, Any]:
    people = day.stage.population.people
    group = _named(people["group"][driver], GROUPS)
    return {"driver": driver, "group": group, "income": people["income"][driver]}


def car_trips(day: "Day", utility: np.ndarray) -> pd.DataFrame:
    """`drive_s` and `drive_m` leave out the search; `stay_s` is the planned time parked."""
    stage, rows = day.stage, np.flatnonzero(day.made)
    trips = copy_rows(day.outcome.trips, rows)
    driver, parks = day.agenda.roll.drivers[trips["car"]], trips["place"] != NOWHERE
    through = ~parks & (stage.population.people["group"][driver] == THROUGH)
    outcomes = [_OUTCOMES.get(code) for code in range(r.NO_ROOM)] + ["through"]
    searched_s = search_s(trips)
    place_links = np.append(stage.city.places["link"].to_numpy(), 0)
    same = ("from_gate", "place", "end_link", "depart_s", "enter_s", "search_start_s", "end_s")
    return pd.DataFrame(
        {
            **_of_people(day, driver),
            "purpose": _named(
                stage.population.activities["purpose"][day.agenda.activity[rows]], PURPOSES
            ),
            "mode": MODES[0],
            "strategy": _named(np.where(parks, trips["rule"], -1), stage.names),
            "exploring": day.agenda.roll.exploring[trips["car"]] & parks,
            "outcome": _named(np.where(through, r.NO_ROOM, trips["outcome"]), outcomes),
            **_of_facilities(day, trips["facility"]),
            "parks": parks,
            "goal_link": np.where(parks, place_links[trips["place"]], trips["exit_link"]),
            **{name: trips[name] for name in same},
            "park_s": np.where(parks & (trips["outcome"] != r.GAVE_UP), trips["end_s"], np.nan),
            "leave_s": trips["leave_s"],
            "stay_s": np.where(parks, _planned_s(trips), np.nan),
            "drive_m": (trips["drive_m"] - trips["cruise_m"]).astype(float),
            "drive_s": trips["end_s"] - trips["enter_s"] - searched_s,
            "search_s": np.where(parks, searched_s, np.nan),
            **{
                name: np.where(parks, trips[name].astype(float), np.nan)
                for name in ("queue_s", "cruise_m")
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


def trips(day: "Day") -> pd.DataFrame:
    by_car, others = car_trips(day, day.utility), day.agenda.roll.others
    if not len(others):
        return by_car
    population = day.stage.population
    main = population.main_activity[others]
    by_other = pd.DataFrame(
        {
            **_of_people(day, others),
            "purpose": _named(population.activities["purpose"][main], PURPOSES),
            "mode": _named(day.other_modes, MODES),
            "outcome": "other_mode",
            "place": population.activities["place"][main],
            "depart_s": population.people["depart_s"][others],
            **dict.fromkeys(("exploring", "parks", "from_gate"), False),
            **dict.fromkeys(("goal_link", "end_link"), r.NOBODY),
            "spaces_passed": 0,
            "fee": 0.0,
        }
    )
    table = pd.concat([by_car, by_other], ignore_index=True)
    return table.sort_values("driver", kind="stable", ignore_index=True)


def people(day: "Day") -> pd.DataFrame:
    roll, trips = day.agenda.roll, day.outcome.trips
    cars, stayed_home = len(roll.drivers), np.flatnonzero(~roll.drives)
    driver = np.append(roll.drivers, roll.others)
    population = day.stage.population
    main = population.main_activity[driver]
    table = pd.DataFrame(
        {
            **_of_people(day, driver),
            "purpose": _named(population.activities["purpose"][main], PURPOSES),
            "mode": _named(np.append(np.zeros(cars, int), day.other_modes), MODES),
            "car_only": population.people["car_only"][driver],
            "utility": day.known_utility + np.bincount(trips["car"], day.utility, len(driver)),
            "paid": np.bincount(trips["car"], trips["fee"], len(driver)),
            "per_money": day.stage.personal_values["per_money"][driver],
        }
    )
    return table.drop(stayed_home).sort_values("driver", kind="stable", ignore_index=True)


def _parked(day: "Day") -> np.ndarray:
    trips = day.outcome.trips
    return copy_rows(trips, np.flatnonzero(trips["outcome"] == r.PARKED_LEGALLY))


def stays(day: "Day") -> pd.DataFrame:
    """`leave_s` is blank for a car that is still there when the day ends."""
    parked = _parked(day)
    return pd.DataFrame(
        {
            "driver": day.agenda.roll.drivers[parked["car"]],
            **_of_facilities(day, parked["facility"]),
            "on_street": parked["on_street"],
            "park_s": parked["end_s"],
            "leave_s": parked["leave_s"],
            "planned_leave_s": parked["due_s"],
            "overnight": parked["overnight"],
        }
    )


def _end_s(day: "Day") -> float:
    """Midnight, or the last car's arrival if that is later."""
    return float(np.nanmax(day.outcome.trips["end_s"], initial=DAY_S - 1))


def occupancy(day: "Day") -> pd.DataFrame:
    parked, ids = _parked(day), day.stage.city.facilities["facility"]
    steps = int(DAY_S / OCCUPANCY_STEP_S)
    changes = np.zeros((steps + 1) * len(ids), np.int32)
    for sign, times_s in ((1, parked["end_s"]), (-1, parked["leave_s"])):
        step = np.ceil(np.fmin(times_s, DAY_S) / OCCUPANCY_STEP_S).astype(np.int64)
        changes += sign * np.bincount(step * len(ids) + parked["facility"], minlength=len(changes))
    return pd.DataFrame(
        {
            "time_s": np.repeat(OCCUPANCY_STEP_S * np.arange(steps), len(ids)),
            "facility": _named(np.tile(np.arange(len(ids)), steps), ids),
            "occupied": changes.reshape(steps + 1, -1).cumsum(axis=0)[:-1].ravel(),
        }
    )


def _curb_spaces(day: "Day", regions: int) -> np.ndarray:
    """Regions by hours."""
    city, links = day.stage.city, day.agenda.task.regions
    spaces = general_curb_spaces(city)
    region = np.zeros(len(spaces), int)
    if links is not None:
        region[city.stops.facility] = links[city.stops.link]
    return np.array([spaces[region == number].sum(axis=0) for number in range(regions)])


def traffic(day: "Day") -> pd.DataFrame:
    tallies = day.outcome.tallies[:-1]
    busy = np.flatnonzero(tallies["driven_m"].any(axis=0))
    bins = min(max(int(_end_s(day) / r.BIN_S), busy.max(initial=0)) + 1, r.BINS)
    if day.cut_short_s is not None:
        # Distance is credited on leaving a link, so the last half hour still lacks some.
        bins = max(min(bins, int(day.cut_short_s / r.BIN_S)) - 6, 1)
    tallies, time_s = tallies[:, :bins], r.BIN_S * np.arange(bins)
    counts = tallies["steps"].cumsum(axis=1) - tallies["steps"] + tallies["partial_s"] / r.BIN_S
    counts = counts.round(9).clip(min=0)
    columns = {
        "accumulation": counts[..., _MOVING].sum(axis=2),
        "production": tallies["driven_m"] / 1000 * 3600 / r.BIN_S,
        **{name: counts[..., family] for family, name in enumerate(r.FAMILIES[: r.AWAY])},
        "curb_spaces": _curb_spaces(day, len(tallies))[:, (time_s // 3600 % 24).astype(int)],
        "forced_moves": tallies["forced_moves"],
    }
    parts = [{"region": "all"} | {name: values.sum(axis=0) for name, values in columns.items()}]
    if day.agenda.task.regions is not None:
        for region in range(len(tallies)):
            parts.append({"region": str(region)} | {n: v[region] for n, v in columns.items()})
    return pd.concat([pd.DataFrame({"time_s": time_s} | part) for part in parts], ignore_index=True)


def link_speeds(day: "Day") -> pd.DataFrame:
    passages = day.outcome.passages.T
    hour, link = np.nonzero(passages["cars"])
    cars, spent_s = passages["cars"][hour, link], passages["time_s"][hour, link]
    speed_mps = day.stage.city.streets.length_m[link] * cars / spent_s
    return pd.DataFrame({"hour": hour, "link": link, "cars": cars, "speed_mps": speed_mps})
