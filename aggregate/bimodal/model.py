"""The family model's two regions and two modes, laid out for a city of agents.

It runs on the reference implementation's own steps. Unlike the paper's city, this one has through
traffic, people with no choice of mode, and buses that come by a timetable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..checks import Floats
from ..family.engine import records
from ..family.engine.loop import simulate
from ..family.engine.records import NONE, Log, Table, World, table
from ..family.model import fresh_copy
from ..family.stays import Stays, open_ledger, stay_tables
from ..family.two_regions import CENTRE, PERIPHERY, TwoRegions
from ..validation.baselines import straight_line
from .observed import JOURNEYS, QUARTER_S, QUARTERS, Trial, scored_series

STEP_S = 10
_STEPS = QUARTER_S // STEP_S
"""In a quarter-hour."""
_SHORTEST_KM = 1e-3
_PAPER = TwoRegions()

# Each kind of trip has a leg in each region, and so have the riders with no choice.
_LEGS = pd.DataFrame(
    [
        (journey, region)
        for journey in (*JOURNEYS, "riding")
        for region in ((CENTRE, PERIPHERY) if journey == "leaving" else (PERIPHERY, CENTRE))
    ],
    columns=["journey", "region"],
)
_FIRST_LEG = {journey: 2 * number for number, journey in enumerate((*JOURNEYS, "riding"))}


@dataclass(frozen=True)
class Measured:
    """What is read off the city and its training days without any fit."""

    journey_km: pd.DataFrame
    """By journey, the mean distance in each region. In the centre it leaves out the search."""
    bus_km: Sequence[float]
    """By region, what a bus drives there on average."""
    street_km: float
    """Of the centre, with each direction counted."""
    value_of_time: float
    boarding_s: float
    full_load: float
    crowding: float
    search_kmh: float


@dataclass(frozen=True)
class Laws:
    """What is fitted. Each pair is for the centre and the periphery."""

    speeds: Sequence[Floats]
    """Two rows: rising accumulations, with buses at their worth, and the speed of cars at each.
    Beyond its ends a table keeps its speed, as the MFD of any fit does."""
    bus_car_units: Sequence[float]
    bus_free_share: Sequence[float]
    bus_extra_h_per_km: Sequence[float]
    curb_bias: Floats
    """By hour."""
    length_factor: Sequence[float] = (1.0, 1.0)
    """On the measured distances of cars."""
    search_factor: float = 1.0
    mode_scale: float = _PAPER.mode_scale
    bus_bias: float = 0.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """One day of the model."""

    stocks: list[pd.DataFrame]
    car_share: float
    """Of the visitors to the centre who have a choice, as is the next."""
    bus_share: float
    to_curb: Floats
    """By hour, the cars that park at the centre's curb, and below in its garages."""
    to_garage: Floats
    search_h: Floats
    """By hour, how long a search there takes."""
    gridlock: bool

    @cached_property
    def series(self) -> pd.DataFrame:
        return scored_series(self.stocks, self.bus_share)


@dataclass(frozen=True, eq=False)
class CentreAndPeriphery:
    """The model of one city. Of a day that it predicts it is told only the level and the price."""

    usual: Sequence[Trial]
    """The training days at today's prices, which give the demand."""
    measured: Measured

    def run(self, laws: Laws, level: float, added_per_h: float) -> Outcome:
        world = fresh_copy(self._world(laws, level), np.full((1, 2), float(added_per_h)))
        parts = (world.regions, world.legs, world.zones)
        log = Log(*(np.empty((len(world.demand), len(part)), part.dtype) for part in parts))
        simulate(world, log)
        choosing = world.demand["per_h"][:, _FIRST_LEG["choosing"]].sum() * STEP_S / 3600
        by_car, by_bus = (
            float(log.legs[name][:, _FIRST_LEG["choosing"]].sum() / max(choosing, 1e-9))
            for name in ("new_cars", "new_riders")
        )
        hours = log.zones.reshape(24, -1)
        parking = hours["to_curb"].sum(1), hours["to_garage"].sum(1), hours["search_h"].mean(1)
        stocks = [_stocks(log.regions[:, region]) for region in (CENTRE, PERIPHERY)]
        return Outcome(stocks, by_car, by_bus, *parking, bool(world.totals["gridlock"][0]))

    def _at(self, level: float, values: Sequence[Floats]) -> Floats:
        """Quarter-hourly values of the usual days, at another level and for each sub-step."""
        line = straight_line([trial.level for trial in self.usual], values, level)
        return np.repeat(line.clip(min=0), _STEPS)

    def _stock_at(self, level: float, region: int, column: str) -> Floats:
        return self._at(level, [t.stocks[region][column].fillna(0).to_numpy() for t in self.usual])

    def _world(self, laws: Laws, level: float) -> World:
        stays, changes = self._stay_tables
        demand, (leaving, parked) = self._demand(laws, level), self._nights
        terms = table(
            records.TERMS,
            (len(demand), 1),
            spaces=self._stock_at(level, CENTRE, "curb_spaces")[:, None],
            curb_bias=np.repeat(laws.curb_bias, 4 * _STEPS)[:, None],
            search_factor=laws.search_factor,
            fail_bias=-records.SURE,
            curb_stay=np.repeat(np.arange(24), 4 * _STEPS)[:, None],
            garage_stay=np.repeat(24 + np.arange(24), 4 * _STEPS)[:, None],
        )
        buses_per_h = [
            self._stock_at(level, region, "bus_production") / self._bus_km[region]
            for region in (CENTRE, PERIPHERY)
        ]
        is_first = np.arange(len(_LEGS)) % 2 == 0
        return World(
            rules=self._rules(laws, len(demand)),
            regions=self._regions(laws),
            legs=table(
                records.LEG,
                len(_LEGS),
                region=_LEGS["region"],
                next_leg=np.where(is_first & (_LEGS["journey"] != "riding"), _LEGS.index + 1, NONE),
                zone=np.where(_LEGS["journey"].isin(JOURNEYS[:2]), 0, NONE),
            ),
            zones=table(
                records.ZONE,
                1,
                exit_leg=_FIRST_LEG["leaving"],
                street_km=self.measured.street_km,
                garage_spaces=np.inf,
                on_street=parked[0],
                garage=parked[1],
            ),
            demand=demand,
            terms=terms,
            roads=table(
                records.ROAD,
                (len(demand), 2),
                speed_factor=1,
                buses_per_h=np.column_stack(buses_per_h),
            ),
            mfds=np.array(laws.speeds, float),
            curves=table(records.CURVE, (1, 2), search_factor=1),
            spill=np.zeros((1, 1)),
            stays=stays,
            stay_changes=changes,
            ledger=open_ledger([leaving], len(demand), changes),
            prices=np.zeros((1, 2)),
            seen=np.empty(demand.shape, records.SEEN),
            totals=np.zeros(1, records.TOTALS),
        )

    @cached_property
    def _bus_km(self) -> Floats:
        return np.maximum(self.measured.bus_km, _SHORTEST_KM)

    @cached_property
    def ride_km(self) -> list[float]:
        """By region, the rider-km for each boarding there. Many ride in from beyond it."""
        sums = (sum(t.stocks[r].sum() for t in self.usual) for r in (CENTRE, PERIPHERY))
        return [
            max(x["rider_production"], 1e-3) / max(x["boardings_per_h"], 1e-9)
            for x in map(pd.Series, sums)
        ]

    def _rules(self, laws: Laws, steps: int) -> Table:
        shares, measured = sum(trial.modes.sum() for trial in self.usual), self.measured
        return table(
            records.RULES,
            1,
            step_h=STEP_S / 3600,
            period_steps=steps,
            least_speed_kmh=_PAPER.least_speed_kmh,
            value_of_time=measured.value_of_time,
            facility_scale=_PAPER.facility_scale,
            has_buses=True,
            mode_scale=laws.mode_scale,
            crowding=measured.crowding,
            reference_load=measured.full_load,
            boarding_h=measured.boarding_s / 3600,
            least_buses=1.0,
            walking_share=pd.Series(shares)["active"] / max(pd.Series(shares)[1:].sum(), 1),
        )

    def _regions(self, laws: Laws) -> Table:
        return table(
            records.REGION,
            2,
            form=records.SPEED_TABLE,
            search_kmh=self.measured.search_kmh,
            next_region=NONE,
            bus_km=self._bus_km,
            ride_km=self.ride_km,
            bus_car_units=laws.bus_car_units,
            bus_free_share=laws.bus_free_share,
            bus_extra_h_per_km=laws.bus_extra_h_per_km,
        )

    def _demand(self, laws: Laws, level: float) -> Table:
        demand = table(records.DEMAND, (QUARTERS * _STEPS, len(_LEGS)), bus_bias=laws.bus_bias)
        km = self.measured.journey_km.reindex([*JOURNEYS, "riding"]).fillna(0).to_numpy()
        km = km * np.asarray(laws.length_factor)
        km[-1] = self._bus_km
        demand["length_km"] = km[_LEGS.index // 2, _LEGS["region"]].clip(min=_SHORTEST_KM)
        for journey in ("arriving", "local", "through"):
            cars_per_h = self._at(level, [t.trips_per_h(journey) for t in self.usual])
            demand["cars_per_h"][:, _FIRST_LEG[journey]] = cars_per_h
        people = [t.trips_per_h("choosing") / max(t.shares["car"], 1e-9) for t in self.usual]
        demand["per_h"][:, _FIRST_LEG["choosing"]] = self._at(level, people)
        by_bus = [per_h * t.shares["transit"] for per_h, t in zip(people, self.usual, strict=True)]
        for leg, region in enumerate((PERIPHERY, CENTRE), _FIRST_LEG["riding"]):
            others_km = self._stock_at(level, region, "rider_production")
            others_km -= self._at(level, by_bus) * km[0, region]
            demand["riders_per_h"][:, leg] = others_km.clip(min=0) / km[-1, region]
        return demand

    @cached_property
    def _stay_tables(self) -> tuple[Table, Table]:
        """For the curb in each hour, and then for garages. A thin hour takes the whole day's."""
        trips = pd.concat([trial.trips for trial in self.usual]).dropna(subset="stay_s")
        hour, stay_h = trips["depart_s"].to_numpy() // 3600, trips["stay_s"].to_numpy() / 3600
        found = []
        for on_street in (True, False):
            kind = trips["on_street"].to_numpy(bool) == on_street
            for now in range(24):
                rows = next((r for r in (kind & (hour == now), kind) if r.sum() >= 20), None)
                found.append(Stays.fixed(1) if rows is None else Stays.from_sample(stay_h[rows]))
        return stay_tables(found, STEP_S / 3600)

    @cached_property
    def _nights(self) -> tuple[tuple[Floats, Floats], list[float]]:
        """At the curb and in garages: the cars that leave in each sub-step, and all of them."""
        nights = pd.concat([trial.nights for trial in self.usual])
        days, steps = sum(trial.days for trial in self.usual), QUARTERS * _STEPS
        step = np.fmin(nights["leave_s"].to_numpy(float) // STEP_S, steps).astype(int)
        at_curb = nights["on_street"].to_numpy(bool)
        curb, garage = (np.bincount(step[rows], minlength=1) / days for rows in (at_curb, ~at_curb))
        return (curb, garage), [curb.sum(), garage.sum()]


def _stocks(log: Table) -> pd.DataFrame:
    columns = {
        "accumulation": log["cars"],
        "production": log["cars"] * log["speed_kmh"],
        "searching": log["searching"],
        "buses": log["buses"],
        "bus_production": log["buses"] * log["bus_speed_kmh"],
        "riders": log["riders"],
    }
    means = {name: values.reshape(QUARTERS, -1).mean(axis=1) for name, values in columns.items()}
    return pd.DataFrame(means, QUARTER_S * np.arange(QUARTERS))
