"""What every case of the family model shares: prices in, a run out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..checks import require_not_negative, require_positive
from ..errors import DataError
from .engine.formulas import feedback_rise
from .engine.loop import simulate
from .engine.records import CURB, GARAGE, NONE, TOTALS, Log, Table, World

MAX_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Prices:
    """Rates for an hour's parking: each is one number, or one for each price period."""

    curb: ArrayLike = 0.0
    garage: ArrayLike = 0.0

    def __post_init__(self) -> None:
        require_not_negative(curb=self.curb, garage=self.garage)

    def by_period(self, periods: int) -> Table:
        """The rates as an array of periods by (curb, garage)."""
        rates = np.empty((periods, 2))
        for column, given in ((CURB, self.curb), (GARAGE, self.garage)):
            if np.shape(given) not in ((), (periods,)):
                raise DataError(f"Give one price, or {periods}: one for each period.")
            rates[:, column] = given
        return rates


@dataclass(frozen=True)
class Feedback:
    """The paper's integral controller, P2. The defaults suit its city.

    Attributes:
        start: The first period's rates, which are also the lowest.
        moving_target: Moving cars above this raise both rates.
        searching_target: Searchers above this raise the curb rate.
        moving_gain: The rise in each period, for each moving car above the target.
        searching_gain: Likewise for each searcher.
        highest: The cap on both rates.
    """

    start: Prices = Prices(0.4, 1.6)
    moving_target: float = 4940.0
    searching_target: float = 900.0
    moving_gain: float = 0.002
    searching_gain: float = 0.002
    highest: float = 10.0

    def __post_init__(self) -> None:
        require_not_negative(**{k: v for k, v in vars(self).items() if k != "start"})

    def next_rates(
        self, curb: float, garage: float, *, moving: float, searching: float
    ) -> tuple[float, float]:
        """The next period's rates, by the law that the model itself runs."""
        rises = [feedback_rise.py_func(self, kind, moving, searching) for kind in (CURB, GARAGE)]
        rates = np.maximum(np.add([curb, garage], rises), self.start.by_period(1)[0])
        return tuple(rates.clip(max=self.highest).tolist())


class Measures(NamedTuple):
    """A run's totals. Tolls are in hours: money divided by the value of time."""

    person_h: float
    """PHT: person-hours on the road, without access or parked time."""
    toll_h: float
    """TTP."""
    total_cost_h: float
    """TPC, the sum of those two."""
    garage_toll_h: float
    """BG."""
    social_cost_h: float
    """Only with a `PriceResponse`, and only its differences mean anything: time lost, facilities
    taken as a second choice and the worth of the trips given up. Fees are a transfer."""
    cruising_min: float
    """For each car that parks at the curb."""
    garage_share: float
    bus_share: float
    trips: float
    peak_cars: float
    """Moving in the first region."""
    still_travelling: float
    gridlock: bool


class FamilyModel(ABC):
    """A case of the family model."""

    @abstractmethod
    def _build(self) -> World:
        """Lay the case out as regions, legs and zones."""

    @cached_property
    def _start(self) -> World:
        return self._build()

    @property
    def periods(self) -> int:
        """How many rates a schedule has for each facility."""
        return len(self._start.prices)

    def run(self, prices: Prices | Feedback | None = None) -> "FamilyRun":
        """Simulate the whole horizon under a schedule or a controller. By default all is free."""
        schedule = prices.start if isinstance(prices, Feedback) else prices or Prices()
        world = fresh_copy(self._start, schedule.by_period(self.periods))
        if isinstance(prices, Feedback):
            world.rules["has_feedback"], world.rules["highest_price"] = True, prices.highest
            for name in ("moving_target", "searching_target", "moving_gain", "searching_gain"):
                world.rules[name] = getattr(prices, name)
        return FamilyRun(world)

    def _run_rates(self, rates: Table) -> "FamilyRun":
        """`run` without its checks, for the optimiser. One row of rates holds throughout."""
        by_period = np.repeat(rates, self.periods // len(rates), axis=0)
        return FamilyRun(self._start._replace(prices=by_period))


def fresh_copy(world: World, rates: Table) -> World:
    """A copy of all that a run changes, with these rates."""
    return world._replace(
        rules=world.rules.copy(),
        regions=world.regions.copy(),
        legs=world.legs.copy(),
        zones=world.zones.copy(),
        ledger=world.ledger.copy(),
        seen=np.empty_like(world.seen),
        totals=np.zeros(1, TOTALS),
        prices=rates,
    )


def count_steps(step_s: float, **spans_h: float) -> list[int]:
    """How many sub-steps each span has, so that no real-valued times are ever compared."""
    require_positive(step_s=step_s, **spans_h)
    counts = []
    for name, hours in spans_h.items():
        steps = hours * 3600 / step_s
        if abs(steps - round(steps)) > 1e-6 or not 1 <= round(steps) <= MAX_STEPS:
            raise DataError(
                f"{name} is {hours:g} h, but must be a whole number of steps of {step_s:g} s, "
                f"and at most {MAX_STEPS:,} of them."
            )
        counts.append(round(steps))
    return counts


class FamilyRun:
    """The result of `FamilyModel.run`."""

    measures: Measures

    def __init__(self, world: World) -> None:
        self._before = world
        self._after = fresh_copy(world, world.prices)
        simulate(self._after, _log(world, 0))
        self.measures = _measure(self._after)

    @cached_property
    def _history(self) -> Log:
        # An optimiser wants only the totals, so the history is made by running again on request.
        log = _log(self._before, len(self._before.demand))
        simulate(fresh_copy(self._before, self._before.prices.copy()), log)
        return log

    @property
    def _step_h(self) -> float:
        return float(self._before.rules["step_h"][0])

    @property
    def prices(self) -> Prices:
        """The rates that were charged in each period."""
        return Prices(*self._after.prices.T.copy())

    def series(self, every_s: float = 180.0) -> pd.DataFrame:
        """Means over intervals that start at `time_s`, for the first region and all its zones.

        Columns that end in `_per_h` are flows. `production` is in vehicle-km an hour.
        """
        world, (regions, legs, zones) = self._after, self._history
        inside, parks = world.legs["region"] == 0, world.legs["zone"] != NONE
        leaves = inside & ~parks
        rates = world.prices[np.arange(len(legs)) // world.rules["period_steps"][0]]
        parking = zones["to_curb"] + zones["to_garage"] + zones["diverted"]
        intending = legs["new_cars"][:, parks] * zones["curb_share"][:, world.legs["zone"][parks]]
        first, kmh = regions[:, 0], regions["speed_kmh"][:, 0]
        slower_kmh = (kmh - first["search_kmh"]).clip(0)
        flows = {
            "car_trips": legs["new_cars"],
            "bus_trips": legs["new_riders"],
            "intending_curb": intending,
            "starting_search": zones["started"],
            "curb_parking": zones["to_curb"],
            "garage_parking": zones["to_garage"] + zones["diverted"],
            "outflow": np.hstack([parking, legs["cars_out"][:, leaves]]),
        }
        columns = {
            "accumulation": first["cars"],
            "production": kmh * first["cars"] - slower_kmh * first["searching"],
            "speed_kmh": kmh,
            "running": legs["cars"][:, inside & parks].sum(1),
            "searching": zones["searching"].sum(1),
            "outgoing": legs["cars"][:, leaves].sum(1),
            "on_street": zones["on_street"].sum(1),
            "garage": zones["garage"].sum(1),
            "curb_spaces": world.terms["spaces"].sum(1),
            "curb_share": zones["curb_share"].mean(1),
            "cruising_s": 3600 * zones["search_h"].mean(1),
            "outer_cars": regions["cars"][:, 1:].sum(1),
            "riders": regions["riders"].sum(1),
            "curb_price": rates[:, CURB],
            "garage_price": rates[:, GARAGE],
        } | {f"{name}_per_h": flow.sum(1) / self._step_h for name, flow in flows.items()}
        series = pd.DataFrame(self._means(columns, every_s))
        spaces = series["curb_spaces"]
        return series.assign(curb_occupancy=series["on_street"] / spaces.where(spaces > 0))

    def zones(self, every_s: float = 180.0) -> pd.DataFrame:
        """Means over the same intervals, with a row for each zone."""
        zones, spaces = self._history.zones, self._after.terms["spaces"]
        tables = []
        for z in range(zones.shape[1]):
            columns = {name: zones[name][:, z] for name in ("searching", "on_street", "garage")}
            means = self._means(columns | {"curb_spaces": spaces[:, z]}, every_s)
            tables.append(pd.DataFrame({"zone": z} | means))
        return pd.concat(tables, ignore_index=True)

    def _means(self, columns: dict[str, Table], every_s: float) -> dict[str, Table]:
        (width,) = count_steps(3600 * self._step_h, every_s=every_s / 3600)
        steps = len(self._after.demand)
        starts = np.arange(0, steps, width)
        sizes = np.diff(starts, append=steps)
        means = {name: np.add.reduceat(values, starts) / sizes for name, values in columns.items()}
        return {"time_s": np.arange(len(starts)) * float(every_s)} | means


def _log(world: World, steps: int) -> Log:
    parts = (world.regions, world.legs, world.zones)
    return Log(*(np.empty((steps, len(part)), part.dtype) for part in parts))


def _measure(world: World) -> Measures:
    totals = dict(zip(TOTALS.names or (), world.totals.item(), strict=True))
    toll_h = totals["curb_toll_h"] + totals["garage_toll_h"]
    trips = totals["car_trips"] + totals["bus_trips"]
    parkers = totals["curb_parkers"] + totals["garage_parkers"]
    return Measures(
        person_h=totals["person_h"],
        toll_h=toll_h,
        total_cost_h=totals["person_h"] + toll_h,
        garage_toll_h=totals["garage_toll_h"],
        social_cost_h=totals["social_cost_h"] if world.rules["counts_social_cost"][0] else np.nan,
        cruising_min=ratio(60 * totals["searching_h"], totals["curb_parkers"]),
        garage_share=ratio(totals["garage_parkers"], parkers),
        bus_share=ratio(totals["bus_trips"], trips),
        trips=trips,
        peak_cars=totals["peak_cars"],
        still_travelling=sum(world.regions["cars"].tolist() + world.regions["riders"].tolist()),
        gridlock=totals["gridlock"],
    )


def ratio(top: float, bottom: float) -> float:
    """NaN where the ratio is undefined."""
    return top / bottom if bottom else float("nan")
