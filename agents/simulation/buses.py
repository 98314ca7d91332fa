"""Laying bus lines out as the engine's records."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...network import City
from ...network.core.jit import Table, copy_rows
from ...network.transit.lines import any_bus_runs
from ...network.transit.tables import Lines
from ..engine.bus_records import Leg
from ..engine.records import NOBODY, World
from ..settings import ModelSettings, TrafficSettings
from .trips import undriven
from .world import empty_links

_AT_THE_END_M = 0.1
_SIGNAL = ("cycle_s", "green_start_s", "green_s")


class BusDay(NamedTuple):
    """The buses of one day, by pattern and time."""

    trips: Table
    """A `PlannedTrip` for each, with its departure, size and random stream."""
    buses: Table
    leg_runs: Table

    def after(self, car_trips: Table, cars: int) -> Table:
        """A new table of the cars' trips and then the buses'."""
        trips = undriven(car_trips, self.trips)
        trips["car"][len(car_trips) :] = cars + np.arange(len(self.trips))
        return trips


@dataclass(frozen=True, eq=False)
class BusNetwork:
    """The legs of every pattern, and the links that only buses use."""

    legs: Table
    first_leg: np.ndarray
    """Pattern `i` has the legs `first_leg[i] : first_leg[i + 1]`."""
    call: np.ndarray
    """For each leg, the row of `Lines.calls` at its end, or `NOBODY`."""
    links: Table
    """The busways and then the bus lanes. They follow the city's links in a world."""
    signal_link: np.ndarray
    """For each of those, the city's link whose signal it obeys, or `NOBODY`."""
    city_links: int

    @classmethod
    def of(cls, city: City, settings: ModelSettings, links: Table) -> Self | None:
        """None if no bus runs. `links` are the city's own, as the engine has them."""
        if not any_bus_runs(city, settings.transit):
            return None
        lines = city.lines
        lanes = city.bus_map.lanes[city.bus_map.lanes["link"].isin(lines.steps["link"])]
        beside = lanes["link"].to_numpy()
        own = _own_links(lines, len(links), links[beside], settings.traffic)
        own["first_hole"] += links["storage"].sum()
        length_m = np.append(links["length_m"], own["length_m"])
        bus_lane, lane_hours = np.full(len(length_m), NOBODY), np.zeros(len(length_m), int)
        bus_lane[beside] = len(links) + len(lines.busways) + np.arange(len(beside))
        lane_hours[beside] = lanes["hours"]
        table = _cut_at_stops(lines)
        link = table["link"].to_numpy()
        to_m = np.minimum(table["to_m"], length_m[link])
        is_call = table["call"] != NOBODY
        legs = Leg.table(
            len(table),
            link=link,
            from_m=np.minimum(table["from_m"], to_m),
            to_m=to_m,
            served_s=-np.inf,
            bus_lane=bus_lane[link],
            lane_hours=lane_hours[link],
            to_head=table["ends_step"] & ~is_call & (to_m >= length_m[link] - _AT_THE_END_M),
            stops=table["stops"],
            bay=np.append(lines.calls["bay"], False)[table["call"]],
        )
        first_leg = np.searchsorted(table["pattern"], np.arange(len(lines.patterns) + 1))
        signal_link = np.append(lines.busways["signal_link"], beside)
        return cls(legs, first_leg, table["call"].to_numpy(), own, signal_link, len(links))

    @property
    def pattern(self) -> np.ndarray:
        """Of each leg."""
        return np.repeat(np.arange(len(self.first_leg) - 1), np.diff(self.first_leg))

    @property
    def length_m(self) -> np.ndarray:
        """Of each leg."""
        return self.legs["to_m"] - self.legs["from_m"]

    def added_to(self, world: World, day: BusDay) -> World:
        """A day's world, whose last cars are these buses, with all that they need."""
        own, timed = copy_rows(self.links), self.signal_link != NOBODY
        for name in _SIGNAL:
            own[name][timed] = world.links[name][self.signal_link[timed]]
        world.cars["bus"][-len(day.buses) :] = np.arange(len(day.buses))
        return world._replace(
            links=np.concatenate([world.links[:], own], dtype=own.dtype),
            holes=np.zeros(len(world.holes) + own["storage"].sum()),
            buses=copy_rows(day.buses),
            legs=copy_rows(self.legs),
            leg_runs=copy_rows(day.leg_runs),
        )


def _own_links(lines: Lines, city_links: int, beside: Table, traffic: TrafficSettings) -> Table:
    """A bus lane is like one lane of the link beside it. A busway gives way where it meets cars."""
    busways, link = lines.busways, lines.steps["link"].to_numpy()
    joins_cars = (link[1:] < city_links) & (np.diff(lines.steps["pattern"]) == 0)
    length_m = np.append(busways["length_m"], beside["length_m"])
    gives_way = np.isin(city_links + np.arange(len(busways)), link[:-1][joins_cars])
    gives_way &= busways["signal_link"].to_numpy() == NOBODY
    headway_s = 3600 / np.where(gives_way, traffic.give_way_per_h, traffic.saturation_per_h)
    return empty_links(
        length_m,
        np.ones(len(length_m), int),
        traffic,
        speed_mps=np.append(busways["speed_mps"], beside["speed_mps"]),
        headway_s=np.append(headway_s, beside["headway_s"] * beside["lanes"]),
        delay_s=np.append(traffic.give_way_delay_s * gives_way, beside["delay_s"]),
        oncoming=NOBODY,
    )


def _cut_at_stops(lines: Lines) -> pd.DataFrame:
    """A row for each leg. It ends at a `call`, at the end of a step, or where a pattern begins."""
    steps, calls, patterns = lines.steps, lines.calls, lines.patterns
    pattern = steps["pattern"].to_numpy()
    first, last = (np.flatnonzero(~steps["pattern"].duplicated(keep=k)) for k in ("first", "last"))
    starts = first[patterns["enters"].to_numpy()]
    ends = np.setdiff1d(np.arange(len(steps)), last[~patterns["leaves"].to_numpy()])
    parts = [
        {"step": starts, "to_m": steps["from_m"].to_numpy()[starts], "call": NOBODY},
        {"step": calls["step"], "to_m": calls["offset_m"], "call": np.arange(len(calls))},
        {"step": ends, "to_m": steps["to_m"].to_numpy()[ends], "call": NOBODY},
    ]
    table = pd.concat(
        [pd.DataFrame(part).assign(ends_step=n == 2) for n, part in enumerate(parts)]
    ).sort_values("step", kind="stable", ignore_index=True)
    step = table["step"].to_numpy(int)
    table = table.assign(pattern=pattern[step], link=steps["link"].to_numpy()[step])
    table["to_m"] = table.groupby("step")["to_m"].cummax()
    table["from_m"] = table["to_m"].shift().where(table["step"].duplicated())
    table["from_m"] = table["from_m"].fillna(pd.Series(steps["from_m"].to_numpy()[step]))
    in_the_middle = table["pattern"].duplicated() & table["pattern"].duplicated(keep="last")
    return table.assign(stops=(table["call"] != NOBODY) | ~in_the_middle)
