"""Running the structural model for a day."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..checks import Floats
from ..family import Downtown, Feedback, Stays, Zone
from ..family.engine.records import Table, World, table
from ..family.model import fresh_copy, ratio, with_feedback
from .demand import HOURS, Through
from .engine import records as r
from .engine.loop import simulate
from .parking import Parking
from .values import Behaviour, Streets

STEP_S = 30
DAYTIME = slice(8, 20)
"""The hours over which occupancy is averaged."""
_MOST_ODDS = 3.0
"""In logs. One unlucky trip must not stand for all who stayed away."""
_NO_ZONE = Zone(arrivals_per_h=0, curb_spaces=1, spacing_km=1, curb_stays=Stays.fixed(1.0))
"""The family model's zone only counts the searchers here."""


class Totals(NamedTuple):
    """The figures of one day, named as in a comparison of agents."""

    search_h: float
    curb_occupancy: float
    offstreet_occupancy: float
    revenue: float
    parking_trips: float
    curb_parkers: float
    net_welfare: float
    """Only its differences mean anything."""
    peak_cars: float


def daytime_occupancy(cars: ArrayLike, spaces: ArrayLike) -> float:
    """The mean share taken from 08:00 to 20:00, of series by quarter-hour. NaN with no spaces."""
    cars, spaces = (np.reshape(np.asarray(x), (24, -1))[DAYTIME] for x in (cars, spaces))
    return ratio((cars[spaces > 0] / spaces[spaces > 0]).sum(), (spaces > 0).sum())


@lru_cache(maxsize=8)
def _traffic(streets: Streets, through: Through) -> World:
    """The family model's one region, with its three legs. A fit needs the same one many times."""
    return Downtown(
        mfd=streets.mfd,
        zones=[_NO_ZONE],
        running_km=streets.running_km,
        outgoing_km=streets.outgoing_km,
        through_km=streets.through_km,
        through_per_h=through.per_h,
        hindrance=streets.hindrance,
        hours=HOURS,
        period_h=0.25,
        step_s=STEP_S,
    )._start


@dataclass(frozen=True, eq=False)
class StructuralRun:
    """One day of the structural model."""

    parking: Parking
    world: World
    day: r.Day

    @cached_property
    def quarters(self) -> dict[str, Floats]:
        """The mean state in each quarter-hour until midnight."""
        moments = self.day.moments[: 24 * 3600 // STEP_S]
        means = {name: moments[name].reshape(96, -1).mean(1) for name in moments.dtype.names}
        return means | {
            "accumulation": means["running"] + means["searching"] + means["outgoing"],
            "garage": means["off_street"] + means["stopped"],
            "curb_spaces": self.parking.curb_spaces,
        }

    @property
    def surcharges(self) -> Floats:
        """Price periods by (curb, garage): the rates that a feedback rule added."""
        return self.world.prices

    @cached_property
    def totals(self) -> Totals:
        """The figures of the day."""
        sums, moments = self.day.totals[0], self.day.moments
        off_street = self.quarters["off_street"].reshape(24, -1)[DAYTIME].mean()
        return Totals(
            search_h=sums["street_search_h"] + sums["inside_search_h"],
            curb_occupancy=daytime_occupancy(self.quarters["on_street"], self.parking.curb_spaces),
            offstreet_occupancy=ratio(off_street, self.parking.offstreet_spaces),
            revenue=sums["revenue"],
            parking_trips=sums["parking_trips"],
            curb_parkers=sums["curb_parkers"],
            net_welfare=sums["surplus"] + sums["revenue"] + sums["fines"] - self._delay_cost(),
            peak_cars=(moments["running"] + moments["searching"] + moments["outgoing"]).max(),
        )

    def _delay_cost(self) -> float:
        """What the cars that are not searching lose against the usual speeds, in money."""
        now, trips, usual = self.day.moments, self.day.trips, self.day.usual_moments
        if not len(usual) or not len(trips):
            return 0.0
        slowed = (now["running"] + now["outgoing"]) * (1 - now["speed_kmh"] / usual["speed_kmh"])
        held_h = now["entering"] @ now["held_h"] - usual["entering"] @ usual["held_h"]
        lost_s = STEP_S * slowed.sum() + 3600 * held_h
        return float(lost_s * np.mean(trips["per_drive_s"] / trips["per_money"]))


def run_day(
    behaviour: Behaviour,
    streets: Streets,
    parking: Parking,
    *,
    responds: bool = False,
    usual: StructuralRun | None = None,
    feedback: Feedback | None = None,
    usual_chances: Floats | None = None,
) -> StructuralRun:
    """Simulate a day.

    Args:
        behaviour: How drivers choose and search.
        streets: How traffic moves.
        parking: The trips and their offers.
        responds: Whether to note each trip's costs, so that this run can be another's `usual`.
        usual: The same trips under the city's own terms. Those that now cost more are made less
            often, and their stays are shorter. Without it, demand is fixed.
        feedback: A rule that sets surcharges every quarter-hour.
        usual_chances: If the drivers have had no time to adapt, the `chances` that they expect.
    """
    start = _traffic(streets, parking.through)
    world = with_feedback(fresh_copy(start, np.zeros_like(start.prices)), feedback)
    steps, trips, stocks = len(world.demand), parking.trips, parking.stocks.copy()
    stocks["stale"], stocks["recent_chance"] = True, 1.0
    day = r.Day(
        behaviour=behaviour.record(),
        stocks=stocks,
        trips=trips,
        offers=parking.offers,
        usual=usual.day.progress if usual else table(r.PROGRESS, 0),
        usual_moments=usual.day.moments if usual else table(r.MOMENT, 0),
        usual_chances=np.zeros((0, 0)) if usual_chances is None else usual_chances,
        state=table(
            r.STATE,
            1,
            responds=responds or usual is not None,
            most_cars=parking.most_cars,
            running_km=streets.mean_running_km,
            search_speed_share=streets.search_speed_share,
        ),
        progress=table(r.PROGRESS, len(trips)),
        choices=table(r.CHOICE, (trips["end_offer"] - trips["first_offer"]).max(initial=0) + 2),
        stays=np.empty(2 * len(parking.offers), r.STAY),
        leaving=np.full(steps, -1),
        parking=table(r.PARKING, 1),
        totals=table(r.TOTALS, 1),
        moments=table(r.MOMENT, steps),
        chances=np.zeros((HOURS, len(stocks))),
        stock_cars=np.zeros((24, len(stocks))),
    )
    simulate(world, day)
    if responds:
        day.progress["car_share"] = _car_shares(trips, day.progress["value"], behaviour)
    return StructuralRun(parking, world, day._replace(stays=table(r.STAY, 0)))


def _car_shares(trips: Table, value: Floats, behaviour: Behaviour) -> Floats:
    """The chance with which each trip's maker chose the car, given the cost of its parking.

    Someone who parks for nothing drives almost whatever happens, and someone who pays for a whole
    day is near to switching. Each kind of trip gets the constant that gives its stated share.
    """
    scaled = pd.Series(behaviour.mode_response * value / trips["mode_taste"])
    kinds = [trips["kind"], trips["car_share"]]
    against = np.exp(
        (scaled.groupby(kinds).transform("median") - scaled).clip(-_MOST_ODDS, _MOST_ODDS)
    )
    against *= (1 / trips["car_share"] - 1) / against.groupby(kinds).transform("mean")
    return 1 / (1 + against.to_numpy())
