"""One simulated day, and its tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...network import City
from ..engine.records import NO_ROOM
from ..settings import ModelSettings
from . import bus_tables, tables, tracing, traffic
from .record import DayRecord


@dataclass(frozen=True, eq=False, repr=False)
class Day:
    """What happened on one day. Each table is made when it is first read.

    Get one from `ParkingModel.last_day` or `ParkingModel.probe`. The tables have the columns of the
    files of the same names in a run folder.
    """

    record: DayRecord
    """The engine's own rows. Code outside `agents` reads the tables below instead."""

    def __repr__(self) -> str:
        return f"<Day: {self.record.driven.sum():,} car trips>"

    @property
    def overnight_shortfall(self) -> int:
        """The number of residents' cars that found no space at the start of the day."""
        return int((self.record.output.trips["outcome"] == NO_ROOM).sum())

    @property
    def forced_moves(self) -> int:
        """How often a car squeezed into a full street."""
        return int(self.record.output.tallies["forced_moves"].sum())

    @property
    def cut_short_s(self) -> float | None:
        """The time at which a probe that had locked up was stopped, or None for a whole day."""
        return self.record.output.cut_short_s

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each car trip, and one for each person who went by another mode."""
        return tables.trips(self.record, self.utility)

    @cached_property
    def people(self) -> pd.DataFrame:
        """A row for each person who travelled, with the `utility` of their whole plan."""
        return self.payers.dropna(subset="mode").reset_index(drop=True)

    @cached_property
    def stays(self) -> pd.DataFrame:
        """A row for each time that a car stood in a facility, overnight ones too."""
        return tables.stays(self.record)

    @cached_property
    def traffic(self) -> pd.DataFrame:
        """A row for each region and five minutes, with mean counts and production in veh-km/h."""
        return traffic.by_region(self.record)

    @cached_property
    def occupancy(self) -> pd.DataFrame:
        """The cars in each facility at every quarter of an hour."""
        return tables.occupancy(self.record)

    @cached_property
    def link_speeds(self) -> pd.DataFrame:
        """A row for each hour and link, with the cars that drove all of it and their mean speed."""
        return traffic.link_speeds(self.record)

    @cached_property
    def bus_trips(self) -> pd.DataFrame:
        """A row for each bus trip across the map. It has no rows if no bus runs."""
        runs = self.record.buses
        return bus_tables.trips(runs) if runs else pd.DataFrame(columns=bus_tables.TRIP_COLUMNS)

    @cached_property
    def bus_traffic(self) -> pd.DataFrame:
        """Buses, riders and their production by region and five minutes. No rows if no bus runs."""
        runs, regions = self.record.buses, self.record.schedule.engine_input.regions
        return bus_tables.by_region(runs, self.city, regions) if runs else pd.DataFrame()

    @property
    def prices(self) -> dict[float, np.ndarray]:
        """The prices that a controller set for each facility, by the time at which it did."""
        return self.record.output.prices

    def tracks(self, drivers: Iterable[int]) -> pd.DataFrame:
        """Replay the day, and record where some cars were on entering and leaving each link.

        Args:
            drivers: The numbers of the drivers to follow. One with no car that day has no rows.

        Returns:
            A row for each point of each track, with `driver`, `time_s`, `link`, `offset_m` and the
            car's `state`, such as `running` or `searching`.
        """
        return tracing.tracks(self.record, drivers)

    def decisions(self, driver: int) -> pd.DataFrame:
        """Replay the day, and record each question that was put to one driver's rules.

        Args:
            driver: The driver's number.

        Returns:
            A row for each decision, with `time_s`, `strategy`, `moment` and `action`, where the car
            was (`link`, `offset_m`), and what the driver saw (`walk_m`, `search_s`, `goal`,
            `facility`, `fee`, `utility`).

        Raises:
            InputError: If the driver had no car in the area on this day.
        """
        return tracing.decisions(self.record, driver)

    # What follows is for the rest of curbwise, and is not public.

    @property
    def city(self) -> City:
        """The city as it stood on this day."""
        return self.record.inputs.city

    @property
    def settings(self) -> ModelSettings:
        """The settings that held on this day."""
        return self.record.inputs.settings

    @property
    def has_buses(self) -> bool:
        return self.record.buses is not None

    @property
    def bus_legs(self) -> pd.DataFrame:
        """Each bus on each stretch of a link. `trip` is a row of `bus_trips`."""
        return bus_tables.points(self.record.buses) if self.record.buses else pd.DataFrame()

    @cached_property
    def utility(self) -> np.ndarray:
        """The utility of each of `legs`."""
        return tables.leg_utility(self.record)

    @cached_property
    def payers(self) -> pd.DataFrame:
        """`people`, and with no `mode` the residents who stayed at home and may pay for a car."""
        return tables.people(self.record, self.utility)

    @property
    def legs(self) -> pd.DataFrame:
        """Each car's day in numbers, which is far quicker to make than `trips`."""
        return tables.legs(self.record, self.utility)

    @cached_property
    def by_driver(self) -> dict[str, np.ndarray]:
        """For each person: the day's `utility` and `search_s`, and the first `strategy` run."""
        return tables.by_driver(self.record, self.utility)

    @property
    def planned_stay_s(self) -> np.ndarray:
        """Of each car trip. `trips.stay_s` includes the walk, which tells where the car parked."""
        rows = self.record.output.trips[self.record.driven]
        until_s = rows["until_s"]
        return np.where(until_s > 0, until_s - rows["enter_s"], rows["stay_s"]).clip(0)

    @property
    def rights(self) -> pd.DataFrame:
        """Of each car trip: whether it has a `permit`, and whether it has its `own_space`."""
        rows = self.record.output.trips[self.record.driven]
        held = {"permit": rows["permit"] != 0, "own_space": rows["reserved_facility"] >= 0}
        return pd.DataFrame(held)

    @property
    def link_counts(self) -> np.ndarray:
        """Links by hours: the cars that drove the whole link, or a copy of it."""
        counts, copy_of = self.record.output.passages["cars"].copy(), self.city.roads["copy_of"]
        np.add.at(counts, copy_of[copy_of >= 0], counts[copy_of >= 0])
        return counts

    @property
    def controller_memory(self) -> dict[str, Any]:
        """What the controller had in its memory at the end of the day."""
        return self.record.output.controller_memory

    @property
    def engine_s(self) -> float:
        """The time that the day took in the engine."""
        return self.record.output.engine_s
