"""One simulated day, and its tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...network import InputError
from ...strategies.selection import UNUSED
from ...strategies.view import name_action, name_moment
from ..behaviour.utility import call_hook, search_s, trip_utility
from ..demand.population import ACTIVITIES
from ..engine.records import CANCELLED, FAMILIES, NO_ROOM
from ..simulation.simulator import Listener, Live, Outcome
from . import tables
from .inputs import Stage
from .schedule import Agenda


@dataclass(frozen=True)
class Replay:
    """A controller that sets the prices that another one did."""

    prices: dict[float, np.ndarray]
    interval_s: float

    def __call__(self, live: Live) -> np.ndarray | None:
        return self.prices.get(live.time_s)


@dataclass(frozen=True, eq=False, repr=False)
class Day:
    """What happened on one day. Each table is made when it is first read."""

    stage: Stage
    agenda: Agenda
    outcome: Outcome
    replay: Replay | None
    known_utility: np.ndarray
    """Of the plans of the day's cars, and then of those who went by other modes."""
    other_modes: np.ndarray

    def __repr__(self) -> str:
        return f"<Day: {self.made.sum():,} car trips>"

    @cached_property
    def made(self) -> np.ndarray:
        """Which of the engine's rows are trips that were driven."""
        trips = self.outcome.trips
        return ~trips["overnight"] & (trips["outcome"] != CANCELLED)

    @property
    def planned_stay_s(self) -> np.ndarray:
        """Of each car trip. `trips.stay_s` includes the walk, which tells where the car parked."""
        rows = self.outcome.trips[self.made]
        until_s = rows["until_s"]
        return np.where(until_s > 0, until_s - rows["enter_s"], rows["stay_s"]).clip(0)

    @cached_property
    def utility(self) -> np.ndarray:
        """Of each of the engine's rows."""
        utility = trip_utility(self.outcome.trips, self.stage.settings.utility) * self.made
        if hook := self.stage.utility_hook:
            table = tables.car_trips(self, utility)
            people, activities = self.stage.population.tables()
            further = activities.drop(columns=[*ACTIVITIES, *table.columns], errors="ignore")
            table = table.join(further.iloc[self.agenda.activity[self.made]].set_axis(table.index))
            table = table.join(people.drop(columns=table.columns, errors="ignore"), on="driver")
            utility[self.made] = call_hook(hook, table)
        return utility

    @cached_property
    def by_driver(self) -> dict[str, np.ndarray]:
        """For each person: the day's `utility` and `search_s`, and the first `rule` that ran."""
        trips, count = self.outcome.trips, len(self.stage.population)
        driver = self.agenda.roll.drivers[trips["car"]]
        unless = np.where(np.bincount(driver, self.made, count) > 0, 0.0, np.nan)
        rule, backward = np.full(count, UNUSED), self.agenda.choosing[::-1]
        rule[driver[backward]] = trips["rule"][backward]
        return {
            "utility": np.bincount(driver, self.utility, count) + unless,
            "search_s": np.bincount(driver, search_s(trips), count) + unless,
            "rule": rule,
        }

    @property
    def overnight_shortfall(self) -> int:
        """Residents' cars that found no space at dawn, and began the day outside."""
        return int((self.outcome.trips["outcome"] == NO_ROOM).sum())

    @property
    def forced_moves(self) -> int:
        """How often a car squeezed into a full street."""
        return int(self.outcome.tallies["forced_moves"].sum())

    @property
    def cut_short_s(self) -> float | None:
        """When a probe that had locked up was stopped."""
        return self.outcome.cut_short_s

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each car trip, and one for each person who went by another mode."""
        return tables.trips(self)

    @cached_property
    def people(self) -> pd.DataFrame:
        """A row for each person who travelled, with the `utility` of their whole plan."""
        return tables.people(self)

    @cached_property
    def stays(self) -> pd.DataFrame:
        """A row for each time that a car stood in a facility, overnight ones too."""
        return tables.stays(self)

    @cached_property
    def traffic(self) -> pd.DataFrame:
        """By region and five minutes from `time_s`: mean counts, and production in vehicle-km/h."""
        return tables.traffic(self)

    @cached_property
    def occupancy(self) -> pd.DataFrame:
        """The cars in each facility at every quarter of an hour."""
        return tables.occupancy(self)

    @cached_property
    def link_speeds(self) -> pd.DataFrame:
        """By hour and link: the cars that drove all of it, and their mean speed."""
        return tables.link_speeds(self)

    @property
    def prices(self) -> dict[float, np.ndarray]:
        """What a controller set for each facility, by the time at which it did."""
        return self.outcome.prices

    def tracks(self, drivers: Iterable[int]) -> pd.DataFrame:
        """Where these drivers' cars were, on entering and leaving each link. Replays the day."""
        marks = self._replay(drivers, None).marks
        columns = {
            name: np.concatenate([part[name] for part in marks] or [np.zeros(0, int)])
            for name in ("car", "time_s", "link", "offset_m", "family")
        }
        driver = self.agenda.roll.drivers[columns.pop("car")]
        state = np.array(FAMILIES)[columns.pop("family")]
        table = pd.DataFrame({"driver": driver, **columns, "state": state})
        return table.sort_values("driver", kind="stable").drop_duplicates(ignore_index=True)

    def decisions(self, driver: int) -> pd.DataFrame:
        """Each question put to one driver's rules: what it saw and what it did. Replays the day."""
        if driver not in self.agenda.roll.drivers:
            raise InputError(f"Driver {driver} had no car in the area on this day.")
        ids, rows = [*self.stage.city.facilities["facility"], None], []

        def listen(car: Any, view: Any, action: int) -> None:
            beside = view.space.facility >= 0
            rows.append(
                (
                    view.time_s,
                    self.stage.names[self.agenda.task.trips["rule"][car.trip]],
                    name_moment(view.moment),
                    name_action(action),
                    car.link,
                    car.offset_m,
                    view.walk_m,
                    view.search_s,
                    ids[view.goal],
                    ids[view.space.facility],
                    view.space.fee if beside else np.nan,
                    view.space.utility if beside else np.nan,
                )
            )

        self._replay([driver], listen)
        seen = ("link", "offset_m", "walk_m", "search_s", "goal", "facility", "fee", "utility")
        return pd.DataFrame(rows, columns=["time_s", "strategy", "moment", "action", *seen])

    def _replay(self, drivers: Iterable[int], listener: Listener | None) -> Outcome:
        cars = np.flatnonzero(np.isin(self.agenda.roll.drivers, list(drivers)))
        return self.stage.simulator.run(self.agenda.task, self.replay, cars.tolist(), listener)
