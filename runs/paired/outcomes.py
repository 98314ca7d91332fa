"""What a comparison measures on a day: overall, by group, by street and by facility."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents import Day, ParkingModel
from ...agents.behaviour.modes import MODES
from ...agents.settings import kinds
from ...network.arrays import DAY_S
from .. import bus_measures
from ..measures import DAYTIME, arrivals, curb_occupancy, street_names, whole_area
from ..report import words

ALL = "all"
INCOMES = ("income: low", "income: middle", "income: high")
LINE = "line: "
"""Begins the name of a bus line's group."""
OTHER_RIDERS = "other bus riders"
"""Those who are not among the simulated people."""
PURPOSES = tuple(f"purpose: {name}" for name in (*words.PURPOSES, "through"))

Figures = dict[tuple[str, str], float]
"""By measure and group."""
Extra = Callable[[Day], Mapping[tuple[str, str], float]]


class Measure(NamedTuple):
    label: str
    unit: str


MEASURES = {
    "search_s": Measure("Search", "s a trip"),
    "search_h": Measure("All search", "hours a day"),
    "cruise_m": Measure("Cruising", "m a trip"),
    "cruise_km": Measure("All cruising", "km a day"),
    "walk_m": Measure("Walk from the car", "m a trip"),
    "parking_trips": Measure("Car trips that need a space", "a day"),
    "gave_up_share": Measure("Gave up", "share"),
    "illegal_share": Measure("Stopped illegally", "share"),
    "in_lane_share": Measure("Double-parked in the lane", "share"),
    "double_parked_h": Measure("Double parking", "hours a day"),
    "stay_min": Measure("Time parked", "minutes a stay"),
    "turnover": Measure("Turnover at the curb", "cars a space a day"),
    "time_cost_h": Measure("Time cost", "hours a day"),
    "curb_occupancy": Measure("Curb occupancy, 08:00 to 20:00", "share"),
    "peak_curb_occupancy": Measure("Peak curb occupancy", "share"),
    "offstreet_occupancy": Measure("Off-street occupancy, 08:00 to 20:00", "share"),
    "peak_cars": Measure("Most cars on the streets", "cars"),
    "mode_car": Measure("By car", "share"),
    "mode_transit": Measure("By public transport", "share"),
    "mode_active": Measure("On foot or by bicycle", "share"),
    "bus_speed_kmh": Measure("Bus speed, with stops", "km/h"),
    "bus_buffer_s": Measure("Unreliability of buses (buffer time)", "s a trip"),
    "bus_excess_wait_s": Measure("Wait for a bus beyond the timetable's", "s a ride"),
    "passenger_h": Measure("Riders' time on buses", "passenger-hours a day"),
    "waiting_h": Measure("Riders' waits for buses", "passenger-hours a day"),
    "bus_boardings": Measure("Bus rides", "a day"),
    "bus_h": Measure("Buses' time on the map", "bus-hours a day"),
    "revenue": Measure("Parking revenue", "money a day"),
    "fines": Measure("Fines", "money a day"),
    "welfare": Measure("Travellers' welfare", "money a day"),
    "welfare_per_person": Measure("Welfare a traveller", "money a day"),
    "net_welfare": Measure("Net welfare, with revenue and fines", "money a day"),
}
WELFARE = ("welfare", "welfare_per_person", "net_welfare")
"""Utility has no natural zero, so only differences in these mean anything."""


@dataclass(frozen=True)
class Outcomes:
    """Means over the last days of one run."""

    figures: pd.Series
    """By measure and group."""
    streets: pd.DataFrame
    """`arrivals` and their total `search_s`, by the destination's street."""
    car_hours: pd.DataFrame
    """Facilities by the 24 hours."""
    parkings: pd.DataFrame
    """Cars that parked, by facility and hour of arrival."""
    warnings: list[str]
    """Other than that the run has not settled."""
    days: pd.DataFrame
    """Every day's figures, by `day`."""
    convergence: dict[str, float | bool]
    why_unsettled: str
    moving: pd.Series | None = None
    """The cars on the streets, by `time_s`."""


class Observer:
    """Called after each day, it measures the last `last_days` of a run of `days`."""

    def __init__(self, days: int, last_days: int, extra: Extra | None = None) -> None:
        self._after, self._extra = days - last_days, extra
        self._days: list[tuple[pd.Series, pd.DataFrame, pd.DataFrame, pd.DataFrame]] = []
        self._moving: list[pd.Series] = []

    def __call__(self, model: ParkingModel) -> None:
        if model.day > self._after and (day := model.last_day):
            hours, parkings = _by_facility(day, model)
            figures = _by_group(day, model) | _occupancy(day, model, hours)
            self._moving.append(whole_area(day.traffic)["accumulation"])
            figures["peak_cars", ALL] = self._moving[-1].max()
            figures |= self._extra(day) if self._extra else {}
            self._days.append((pd.Series(figures), _by_street(day, model), hours, parkings))

    def outcomes(self, model: ParkingModel) -> Outcomes:
        """The means, once the run has ended."""
        figures, *tables = zip(*self._days, strict=True)
        streets, hours, parkings = (
            pd.concat(days).groupby(level=0, sort=False).sum() / len(days) for days in tables
        )
        means = pd.concat(figures, axis=1).mean(axis=1).rename_axis(["measure", "group"])
        days, reason = model.days().set_index("day"), model.why_unsettled()
        warnings = [text for text in model.warnings() if text != reason]
        moving = pd.concat(self._moving, axis=1).mean(axis=1)
        return Outcomes(
            means, streets, hours, parkings, warnings, days, model.convergence(), reason, moving
        )


def income_thirds(model: ParkingModel, income: pd.Series | np.ndarray) -> np.ndarray:
    """The name of each income's third of the population."""
    cuts = np.quantile(model.population.people["income"], [1 / 3, 2 / 3])
    return np.array(INCOMES)[np.searchsorted(cuts, income)]


def _groups(
    table: pd.DataFrame, model: ParkingModel, purpose: pd.Series
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Empty groups come too, so that a total that falls to zero is counted as zero."""
    yield ALL, table
    thirds, purposes = income_thirds(model, table["income"]), ("purpose: " + purpose).to_numpy()
    yield from ((name, table[thirds == name]) for name in INCOMES)
    yield from ((name, table[purposes == name]) for name in PURPOSES)


def _by_group(day: Day, model: ParkingModel) -> Figures:
    trips, people = arrivals(day.trips), day.payers
    trips = trips.assign(
        **{name: trips["outcome"] == name for name in ("parked", "illegal", "gave_up")}
    )
    trips = trips.select_dtypes(["number", "bool"]).assign(purpose=trips["purpose"])
    figures: Figures = {}
    for group, some in _groups(trips, model, trips["purpose"]):
        if group != "purpose: through":
            figures |= {(name, group): value for name, value in _of_trips(some).items()}
    # Revenue is from the stays, since a resident's car pays also when it makes no trip.
    stays = day.legs.query("outcome == 'parked'")
    stays = stays.assign(income=model.population.people["income"][stays["driver"]])
    purpose = pd.Series(np.array(kinds.PURPOSES)[stays["purpose"]]).replace("night", "home")
    for group, some in _groups(stays, model, purpose):
        if group != "purpose: through":
            figures["revenue", group] = some["paid"].sum()
    # Residents' main activity is beyond the gates, and they park at home.
    away = np.where(people["group"] == "through", "through", "home")
    purpose = people["purpose"].where(people["purpose"] != "away", away)
    for group, some in _groups(people, model, purpose):
        figures |= {(name, group): value for name, value in _of_people(some).items()}
    if day.has_buses:
        figures |= _of_buses(day)
        figures["welfare", ALL] += figures["welfare", OTHER_RIDERS]
    parts = ("welfare", "revenue", "fines")
    return figures | {("net_welfare", ALL): sum(figures[name, ALL] for name in parts)}


def _of_buses(day: Day) -> Figures:
    """Other riders value their time as a driver of median income does."""
    trips, utility = day.bus_trips, day.settings.utility
    figures = {(name, ALL): value for name, value in bus_measures.totals(trips).items()}
    by_line = bus_measures.by_line(trips)[list(bus_measures.OF_A_LINE)]
    figures |= {(name, f"{LINE}{line}"): value for (line, name), value in by_line.stack().items()}
    felt_min = trips["other_riders_felt_s"].sum() / 60
    return figures | {
        ("welfare", OTHER_RIDERS): -felt_min * utility.drive_per_min / utility.per_money
    }


def _of_trips(trips: pd.DataFrame) -> dict[str, float]:
    """Failed searches count in the means of search and cruising."""
    parked, illegal = trips["parked"], trips["illegal"]
    return {
        "search_s": trips["search_s"].mean(),
        "search_h": trips["search_s"].sum() / 3600,
        "cruise_m": trips["cruise_m"].mean(),
        "cruise_km": trips["cruise_m"].sum() / 1000,
        "walk_m": trips["walk_m"][parked].mean(),
        "parking_trips": len(trips),
        "gave_up_share": trips["gave_up"].mean(),
        "illegal_share": illegal.mean(),
        "in_lane_share": trips["in_lane"].mean(),
        "double_parked_h": (trips["leave_s"] - trips["park_s"])[trips["in_lane"]].sum() / 3600,
        "stay_min": trips["stay_s"][parked].mean() / 60,
        "fines": trips["fee"][illegal].astype(float).sum(),
    }


def _of_people(people: pd.DataFrame) -> dict[str, float]:
    money, modes = (
        people["utility"] / people["per_money"],
        people["mode"][~people["car_only"]].dropna(),
    )
    shares = {f"mode_{mode}": (modes == mode).mean() for mode in MODES}
    return shares | {"welfare": money.sum(), "welfare_per_person": money.mean()}


def _occupancy(day: Day, model: ParkingModel, car_hours: pd.DataFrame) -> Figures:
    curb, facilities = curb_occupancy(day.traffic), model.city.facilities
    off_street = ~model.city.is_curb
    spaces = facilities["capacity"][off_street].sum()
    cars = car_hours.to_numpy()[off_street][:, DAYTIME].sum() / len(DAYTIME)
    at_curb = day.stays.eval("on_street and not overnight").sum()
    curb_spaces = day.traffic["curb_spaces"].max()
    return {
        ("turnover", ALL): at_curb / curb_spaces if curb_spaces else np.nan,
        ("curb_occupancy", ALL): curb[(curb.index // 3600).isin(DAYTIME)].mean(),
        ("peak_curb_occupancy", ALL): curb.max(),
        ("offstreet_occupancy", ALL): cars / spaces if spaces else np.nan,
    }


def _by_street(day: Day, model: ParkingModel) -> pd.DataFrame:
    trips = arrivals(day.trips)
    street = street_names(model.city)[trips["goal_link"].to_numpy(int)]
    return trips["search_s"].groupby(street).agg(arrivals="size", search_s="sum")


def _by_facility(day: Day, model: ParkingModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    ids, stays = pd.Index(model.city.facilities["facility"]), day.stays
    row = ids.get_indexer(stays["facility"])
    from_h, to_h = (stays[end].fillna(DAY_S).to_numpy() / 3600 for end in ("park_s", "leave_s"))
    hours, parkings = np.zeros((2, len(ids), 24))
    for hour in range(24):
        within = (np.minimum(to_h, hour + 1) - np.maximum(from_h, hour)).clip(min=0)
        hours[:, hour] = np.bincount(row, within, len(ids))
    came = ~stays["overnight"].to_numpy()
    np.add.at(parkings, (row[came], from_h[came].astype(int) % 24), 1)
    return pd.DataFrame(hours, ids), pd.DataFrame(parkings, ids)
