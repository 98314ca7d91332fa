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
    """The parking rates at the curb and in garages.

    A car pays for its whole stay at the rate that holds when it parks.

    Raises:
        DataError: If a rate is not a finite number of zero or more.
    """

    curb: ArrayLike = 0.0
    """The curb rate in money per hour, as one number or as one for each price period."""
    garage: ArrayLike = 0.0
    """The garage rate in money per hour, as one number or as one for each price period."""

    def __post_init__(self) -> None:
        require_not_negative(curb=self.curb, garage=self.garage)

    def by_period(self, periods: int) -> Table:
        """Give the rates of every price period as one array.

        Args:
            periods: The number of price periods, such as a model's `periods`.

        Returns:
            An array in money per hour, with a row for each period. The first column is the curb
            rate and the second the garage rate.

        Raises:
            DataError: If `curb` or `garage` is neither one number nor one for each period.
        """
        rates = np.empty((periods, 2))
        for column, given in ((CURB, self.curb), (GARAGE, self.garage)):
            if np.shape(given) not in ((), (periods,)):
                raise DataError(f"Give one price, or {periods}: one for each period.")
            rates[:, column] = given
        return rates


@dataclass(frozen=True)
class Feedback:
    """A rule that adjusts the rates to the traffic at the start of each price period.

    This is the integral controller P2 of Zheng and Geroliminis (2016), and the defaults suit their
    city. Rates rise while a count of cars is above its target, and fall while it is below. In a
    `TwoRegions` the cars are counted in the centre.

    Raises:
        DataError: If a target, a gain or `highest` is not a finite number of zero or more.
    """

    start: Prices = Prices(0.4, 1.6)
    """The rates of the first period, in money per hour. They are also the lowest rates."""
    moving_target: float = 4940.0
    """The number of moving cars above which both rates rise."""
    searching_target: float = 900.0
    """The number of searching cars above which the curb rate rises."""
    moving_gain: float = 0.002
    """The rise of both rates in a period, in money per hour per moving car over the target."""
    searching_gain: float = 0.002
    """The rise of the curb rate in a period, in money per hour per searcher over the target."""
    highest: float = 10.0
    """The cap on both rates, in money per hour."""

    def __post_init__(self) -> None:
        require_not_negative(**{k: v for k, v in vars(self).items() if k != "start"})

    def next_rates(
        self, curb: float, garage: float, *, moving: float, searching: float
    ) -> tuple[float, float]:
        """Compute the next period's rates, by the same rule that the model runs.

        Args:
            curb: The present curb rate, in money per hour.
            garage: The present garage rate, in money per hour.
            moving: The number of moving cars now, including the searchers.
            searching: The number of searching cars now.

        Returns:
            The next curb rate and garage rate, in money per hour. Each is kept between its rate in
            `start` and `highest`.

        Raises:
            DataError: If `start` has rates for more than one period.
        """
        rises = [feedback_rise.py_func(self, kind, moving, searching) for kind in (CURB, GARAGE)]
        rates = np.maximum(np.add([curb, garage], rises), self.start.by_period(1)[0])
        return tuple(rates.clip(max=self.highest).tolist())


class Measures(NamedTuple):
    """The totals of one run of the family model.

    Tolls are the parking fees paid. They are given in hours, as money divided by the value of time.
    A mean or a share is NaN if there is nobody to take it over.
    """

    person_h: float
    """The person-hours travelled (the paper's PHT), without access time or parked time."""
    toll_h: float
    """The fees paid at the curb and in garages, in hours (the paper's TTP)."""
    total_cost_h: float
    """The sum of `person_h` and `toll_h`, in hours (the paper's TPC)."""
    garage_toll_h: float
    """The fees paid in garages, in hours (the paper's BG)."""
    social_cost_h: float
    """The cost to society in hours, or NaN if the model has no `PriceResponse`.

    It adds up the time lost, the cost of taking the curb or a garage as a second choice, and the
    worth of the trips given up. Fees are a transfer and do not count. Only the difference between
    two runs has a meaning.
    """
    cruising_min: float
    """The total time of search divided by the number of cars that park at the curb, in minutes."""
    garage_share: float
    """The share of the cars parking during the run that use a garage, from 0 to 1."""
    bus_share: float
    """The share of trips that are made by bus, from 0 to 1."""
    trips: float
    """The number of trips that start, by car or by bus, including through traffic."""
    peak_cars: float
    """The highest number of moving cars in the downtown, or in the centre of a `TwoRegions`."""
    still_travelling: float
    """The number of cars and bus riders that are still on their way at the horizon."""
    gridlock: bool
    """Whether the speed in a region or in its bus lanes ever fell to `least_speed_kmh`."""


class FamilyModel(ABC):
    """The base class of `Downtown` and `TwoRegions`, the two cases of the family model.

    Cars belong to families (running, searching, outgoing and parked), and a macroscopic fundamental
    diagram (MFD) gives the speed of those that move.
    """

    @abstractmethod
    def _build(self) -> World:
        """Lay the case out as regions, legs and zones."""

    @cached_property
    def _start(self) -> World:
        return self._build()

    @property
    def periods(self) -> int:
        """The number of price periods, which is how many rates a schedule has for each facility."""
        return len(self._start.prices)

    def run(self, prices: Prices | Feedback | None = None) -> "FamilyRun":
        """Simulate the whole horizon under a schedule of prices or a feedback rule.

        Args:
            prices: The rates as `Prices`, or a `Feedback` rule that sets them during the run. By
                default all parking is free.

        Returns:
            The run, with its totals and its series over time.

        Raises:
            DataError: If a schedule has neither one rate nor one for each price period, or if an
                input that is checked only when the model is first used is wrong. In a `Downtown`
                these are a series by hour with a negative hour or without hour 0, a curve of a
                `SearchLaw` with a value out of range, stays whose `cdf` falls, and `usual` prices
                for the wrong number of periods. In a `TwoRegions` it is a `stay_h` above 1,000
                hours.
        """
        schedule = prices.start if isinstance(prices, Feedback) else prices or Prices()
        world = fresh_copy(self._start, schedule.by_period(self.periods))
        return FamilyRun(with_feedback(world, prices if isinstance(prices, Feedback) else None))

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


def with_feedback(world: World, law: Feedback | None) -> World:
    """The same world, now under this rule if there is one."""
    if law is not None:
        world.rules["has_feedback"], world.rules["highest_price"] = True, law.highest
        for name in ("moving_target", "searching_target", "moving_gain", "searching_gain"):
            world.rules[name] = getattr(law, name)
    return world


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
    """One run of the family model, as `FamilyModel.run` and `optimise_prices` return it.

    Args:
        world: The model's internal tables, with its prices. `FamilyModel.run` prepares them, so
            call that method to make a run.
    """

    measures: Measures
    """The totals of the run, such as the person-hours travelled and the fees paid."""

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
        """The rates that were charged in each price period, in money per hour."""
        return Prices(*self._after.prices.T.copy())

    def series(self, every_s: float = 180.0) -> pd.DataFrame:
        """Give the state of traffic and parking over time, as means over equal intervals.

        The figures are for the downtown with all its zones, or for the centre of a `TwoRegions`,
        unless the list below says otherwise.

        Args:
            every_s: The length of an interval, in seconds. The last interval may be shorter.

        Returns:
            A table with a row for each interval and these columns.

            - `time_s` is the start of the interval.
            - `accumulation` is the number of moving cars. It is the sum of `running` (on the way to
              park), `searching` and `outgoing` (leaving or passing through).
            - `production` is in vehicle-km an hour, and `speed_kmh` is the speed of traffic.
            - `on_street` and `garage` count the parked cars. `curb_spaces` is the number of open
              spaces, and `curb_occupancy` is the share of them taken (NaN if there are none).
            - `curb_share` is the share of arrivals that want the curb, and `cruising_s` is the
              expected time of a search. Both are unweighted means over the zones.
            - `outer_cars` counts the cars in the periphery, and `riders` the bus riders in both
              regions.
            - `curb_price` and `garage_price` are the rates, in money per hour.
            - `car_trips_per_h` and `bus_trips_per_h` are the trips that start in any region.
              `intending_curb_per_h` is the cars among them that would choose the curb under the
              conditions at that moment.
            - `starting_search_per_h`, `curb_parking_per_h` and `garage_parking_per_h` are the cars
              that begin to search, park at the curb and park in a garage.
            - `outflow_per_h` is the cars that park or leave the region.

        Raises:
            DataError: If `every_s` is not a whole number of the model's steps, from 1 to 2 million.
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
        """Give the state of each parking zone over time, as means over equal intervals.

        Args:
            every_s: The length of an interval, in seconds. The last interval may be shorter.

        Returns:
            A table with a row for each zone and interval. The columns are `zone` (numbered from 0),
            `time_s` (the start of the interval), the numbers of cars `searching`, parked
            `on_street` and parked in a `garage`, and the number of `curb_spaces`.

        Raises:
            DataError: If `every_s` is not a whole number of the model's steps, from 1 to 2 million.
        """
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
