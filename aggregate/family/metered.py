"""Changes to a city's own tariffs, which charge hour by hour, on a model that bills at entry.

The model sees the mean fee of the drivers who arrive in each quarter-hour and seek the curb, and of
those who do not. So the city as it is, with its free hours and permits, is the pivot exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self, cast

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ..checks import Floats
from .downtown import VACANCIES, Downtown, PriceResponse, Zone
from .engine.formulas import LEAST_VACANCY
from .engine.records import CURB, GARAGE, NONE, Table, World
from .model import FamilyModel, FamilyRun, Feedback, Prices
from .pricing import Facility, optimise_prices

QUARTERS = 96
_COIN_EUROS = 0.05
_WORTH_KEEPING = 0.005
"""A period's change is dropped if it makes less than this share of the whole gain."""
SHIFTS = ("parking_trips", "curb_parkers", "search_h")
"""The totals that the response to prices is fitted to."""
RESPONSE = {
    "facility_scale": (1e-3, 200.0),
    "demand_sensitivity": (1e-4, 20.0),
    "search_steepness": (1e-2, 2.0),
}
"""What is fitted, with its bounds."""


@dataclass(frozen=True, eq=False)
class Tariffs:
    """The timetables of one kind of facility, by 24 hours, and the share of its use under each."""

    rates: Floats
    shares: Floats

    def mean(self, change: Floats | float = 0.0) -> Floats:
        """The mean rate in each hour after a change, which takes none below zero."""
        return self.shares @ np.maximum(self.rates + change, 0.0)


@dataclass(frozen=True, eq=False)
class Meters:
    """What drivers pay.

    Attributes:
        paid_h: The mean time that a car pays for, by quarter-hour of arrival, first choice, the
            facility that it ends in, and hour of the day. A failed seeker pays a garage's rates.
        curb: The public curbs.
        garage: The public lots and garages.
    """

    paid_h: Floats
    curb: Tariffs
    garage: Tariffs

    def fees(self, changes: Floats, surcharges: Floats | float = 0.0) -> Floats:
        """Quarter-hours by first choice. `changes` are by hour, and `surcharges` by arrival."""
        rates = np.array([self.curb.mean(changes[:, CURB]), self.garage.mean(changes[:, GARAGE])])
        by_arrival = np.broadcast_to(surcharges, (QUARTERS, 2))[:, :, None]
        return np.einsum("qcfh,qfh->qc", self.paid_h, rates + by_arrival)


class Totals(NamedTuple):
    """Of one day. Only the differences of `net_welfare` mean anything."""

    net_welfare: float
    revenue: float
    search_h: float
    parking_trips: float
    curb_parkers: float


class MeteredRun(FamilyRun):
    """A run, with the `changes` and `surcharges` behind it and its `totals`."""

    def __init__(self, city: "MeteredDowntown", changes: Floats, surcharges: Floats) -> None:
        self.changes, self.surcharges = changes, surcharges
        fees = city.meters.fees(changes, surcharges)
        super().__init__(city._start._replace(prices=np.ascontiguousarray(fees / city.stay_h)))
        self.totals = self._add_up(city, fees)
        cost_h = -self.totals.net_welfare / city.value_of_time
        self.measures = self.measures._replace(social_cost_h=cost_h)

    def _add_up(self, city: "MeteredDowntown", fees: Floats) -> Totals:
        """Welfare as surplus plus revenue. Unlike a sum of tastes, it bears a flat logit."""
        (regions, legs, zones), demand = self._history, self._after.demand
        sums, parks = self._after.totals[0], self._after.legs["zone"] != NONE
        trips = legs["new_cars"][:, parks].sum()
        choices = np.stack([zones["started"], zones["to_garage"]], axis=-1)
        revenue = (choices.reshape(QUARTERS, -1, 2).sum(1) * fees).sum()
        # Under exponential demand, the surplus is the number of trips over the sensitivity.
        usual_trips = self._step_h * demand["per_h"][:, parks].sum()
        surplus_h = (trips - usual_trips) / city.demand_sensitivity
        slower = 1 - regions["speed_kmh"] / demand["usual_kmh"]
        delay_h = self._step_h * (legs["cars"] * slower).sum()
        gave_up = city.give_up_cost * zones["gave_up"].sum()
        return Totals(
            net_welfare=city.value_of_time * (surplus_h - delay_h) + revenue - gave_up,
            revenue=revenue,
            search_h=sums["searching_h"],
            parking_trips=trips,
            curb_parkers=sums["curb_parkers"],
        )


@dataclass(frozen=True, eq=False)
class MeteredDowntown(FamilyModel):
    """A day in a downtown of one zone, whose rates are changed period by period.

    Attributes:
        downtown: As it is under the city's own tariffs, with no response.
        meters: Those tariffs.
        value_of_time: Money for an hour.
        give_up_cost: Money, for a search that is given up.
        reach: The largest change to a rate, either way.
        period_h: How long each change holds.
        facility_scale: As in `PriceResponse`.
        demand_sensitivity: Likewise.
        search_steepness: A power on how far a search's length departs from the usual at that hour.
            Drivers who have adapted to a fuller curb search less than those whom it surprises.
        units_per_euro: The size of the money. The optimiser works in euros, whatever it is.
    """

    downtown: Downtown
    meters: Meters
    value_of_time: float
    give_up_cost: float
    reach: float
    period_h: int = 3
    facility_scale: float = 5.0
    demand_sensitivity: float = 0.2
    search_steepness: float = 1.0
    units_per_euro: float = 1.0

    @cached_property
    def stay_h(self) -> Floats:
        """By quarter-hour, the stay that the model multiplies both of its rates by."""
        world = self.downtown._start
        rows = world.terms["curb_stay"][:: len(world.terms) // QUARTERS]
        return world.stays["mean_h"][rows]

    def _build(self) -> World:
        return self.pivoted._start

    @cached_property
    def pivoted(self) -> Downtown:
        """The model beneath, which responds to prices and bills at entry."""
        usual = self.meters.fees(np.zeros((24, 2))) / self.stay_h
        response = PriceResponse(
            facility_scale=self.facility_scale,
            demand_sensitivity=self.demand_sensitivity,
            value_of_time=self.value_of_time,
            usual=Prices(*usual.T),
            expects_arrival_price=True,
        )
        zones = [self._adapted_zone()]
        return replace(self.downtown, zones=zones, response=response, period_h=24 / QUARTERS)

    def _adapted_zone(self) -> Zone:
        """The zone for drivers who have had time to adapt. Its usual day stays as it was."""
        (zone,), terms = self.downtown.zones, self.downtown._start.terms[:, 0]
        usual = self.downtown.run()._history.zones[:, 0]
        parked = np.append(np.sum(zone.at_curb), usual["on_street"][:-1])
        vacancy = (1 - parked / terms["spaces"].clip(1e-9)).clip(0, 1)
        hours = np.arange(len(terms)) * self.downtown.step_s / 3600
        floored, factors = VACANCIES.clip(LEAST_VACANCY), zone.search._curves()["search_factor"]
        flatter = (factors / floored) ** self.search_steepness * floored
        factor = partial(np.interp, xp=VACANCIES, fp=flatter)
        by_step = terms["search_factor"] * np.interp(vacancy, VACANCIES, factors) / factor(vacancy)
        # Vacancy acts on the choice through the time of search alone. A fitted curve of it in the
        # logit would be counted as a taste for full streets, and so as welfare.
        search = replace(
            zone.search, factor=factor, factor_by_hour=pd.Series(by_step, hours), curb_bias=0.0
        )
        return replace(zone, search=search, garage_share=pd.Series(1 - usual["curb_share"], hours))

    @property
    def periods(self) -> int:
        """How many changes a schedule has for each facility."""
        return 24 // self.period_h

    def under(self, changes: Floats | Sequence[float] = (0.0, 0.0)) -> MeteredRun:
        """The day with one pair of changes (curb, garage), or a pair for each period or hour."""
        pairs = np.atleast_2d(np.asarray(changes, float))
        return MeteredRun(self, pairs.repeat(24 // len(pairs), axis=0), np.zeros((QUARTERS, 2)))

    def run(self, prices: Prices | Feedback | None = None) -> FamilyRun:
        """The day under a controller, or with these rates added to the city's own."""
        if isinstance(prices, Feedback):
            return self.under_feedback(prices)
        return self.under((prices or Prices()).by_period(self.periods))

    def _run_rates(self, rates: Table) -> FamilyRun:
        # The optimiser's rates start at zero, which stands for the deepest cut.
        return self.under(rates * self.units_per_euro - self.reach)

    def under_feedback(self, law: Feedback) -> MeteredRun:
        """The day with the controller's rates as surcharges, settled one quarter-hour at a time."""
        run = self.under()
        for quarter in range(1, QUARTERS):
            regions, _, zones = run._history
            step, before = quarter * len(zones) // QUARTERS - 1, run.surcharges[quarter - 1]
            moving, searching = regions["cars"][step, 0], zones["searching"][step].sum()
            after = law.next_rates(*before, moving=moving, searching=searching)
            if (after != before).any():
                surcharges = run.surcharges.copy()
                surcharges[quarter:] = after
                run = MeteredRun(self, run.changes, surcharges)
        return run

    def shifts(self, trials: Floats) -> Floats:
        """For each pair of all-day changes, the change in each of `SHIFTS`."""
        runs = [self.under(changes).totals for changes in [np.zeros(2), *trials]]
        counts = np.array([[getattr(run, name) for name in SHIFTS] for run in runs])
        return counts[1:] - counts[0]

    def fitted_to(self, trials: Floats, shifts: Floats) -> Self:
        """The model whose `shifts` are nearest to those observed, each on its own scale."""
        scales = np.maximum(np.linalg.norm(shifts, axis=0), 1.0)

        def responding(logs: Floats) -> Self:
            return replace(self, **dict(zip(RESPONSE, np.exp(logs).tolist(), strict=True)))

        found = least_squares(
            lambda logs: ((responding(logs).shifts(trials) - shifts) / scales).ravel(),
            np.log([getattr(self, name) for name in RESPONSE]),
            bounds=tuple(np.log(list(RESPONSE.values())).T),
            ftol=1e-4,
            max_nfev=30,
        )
        return responding(found.x)

    def best(self, *, hold: Facility | None = None) -> tuple[MeteredRun, MeteredRun]:
        """The constant changes and the schedule with the least social cost, in round amounts."""
        start, found = np.zeros((1, 2)), []
        for constant in (True, False):
            raised = (start[0] + self.reach) / self.units_per_euro
            run = optimise_prices(
                self,
                "social_cost_h",
                constant=constant,
                start=Prices(*raised),
                starts=4,
                hold=hold,
                highest=2 * self.reach / self.units_per_euro,
                curb_below_garage=False,
            )
            start = cast(MeteredRun, run).changes[:: 24 if constant else self.period_h]
            found.append(self._tidied(start))
        return found[0], min(found, key=lambda run: run.measures.social_cost_h)

    def _tidied(self, changes: Floats) -> MeteredRun:
        """Rates that hardly anyone pays come out arbitrary, so they are left as they were."""
        dearest = [
            kind.rates.max(axis=0, initial=0) for kind in (self.meters.curb, self.meters.garage)
        ]
        deepest = np.transpose(dearest).reshape(len(changes), -1, 2).max(axis=1)
        coin = _COIN_EUROS * self.units_per_euro
        changes = np.maximum(np.round(changes / coin) * coin, -deepest)
        changes = changes.clip(-self.reach, self.reach).round(6) + 0.0
        cost_h = self.under(changes).measures.social_cost_h
        slack_h = _WORTH_KEEPING * max(self.under().measures.social_cost_h - cost_h, 0.0)
        for cell in np.ndindex(changes.shape):
            plainer = changes.copy()
            plainer[cell] = 0.0
            if (plainer_h := self.under(plainer).measures.social_cost_h) <= cost_h + slack_h:
                changes, cost_h = plainer, plainer_h
        return self.under(changes)
