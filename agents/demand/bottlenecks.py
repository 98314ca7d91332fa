"""Where a population's trips would overload the streets, found before any day is driven.

On the quickest routes of empty streets, a district's traffic all meets at a few bridges and ramps,
and locks on the first day. So the trips are assigned without driving them, and each overloaded link
is given a delay that grows until enough of them go another way.
"""

import numpy as np

from ...network import City
from ...network.assignment import Journey, load
from ...network.core.jit import Table, copy_rows
from ...network.routing import Router
from ..settings import TrafficSettings
from ..settings.kinds import NIGHT, trait
from ..simulation.roads import expected_times_s, overload, route_factors, timed_streets
from .population import NOWHERE, Population, usual_arrival_s

_ROUNDS = 24
_STEP_S = 40.0
"""A round adds this delay to a link that has its whole capacity too much."""
_TOLERANCE = 0.1
"""Of a link's capacity."""
_NEWEST = 0.4
"""The weight of the newest round in the flows, which are a mean over the variants of routes."""


def journeys_of(city: City, population: Population, car_share: float) -> tuple[Table, np.ndarray]:
    """The population's trips on a usual day, and the driver of each."""
    people, activities = population.people, population.activities
    driver, place = activities["driver"], activities["place"]
    link = np.append(city.places["link"].to_numpy(), NOWHERE)[place]
    before = np.append(NOWHERE, link[:-1])
    before[population.first_activity[:-1]] = NOWHERE
    weight = people["attendance"] * np.where(people["car_only"], 1.0, car_share)
    journeys = Journey.table(
        len(driver),
        origin=np.where(before == NOWHERE, people["entry_link"][driver], before),
        destination=np.where(link == NOWHERE, people["exit_link"][driver], link),
        hour=usual_arrival_s(population) // 3600 % 24,
        weight=(weight * trait("pcu")[people["group"]])[driver],
    )
    driven = np.flatnonzero(activities["purpose"] != NIGHT)
    # Trips to one link follow one tree, which then stays in the processor's cache.
    driven = driven[np.argsort(journeys["destination"][driven], kind="stable")]
    return copy_rows(journeys, driven), driver[driven]


def grown(delay_s: np.ndarray, over: np.ndarray) -> np.ndarray:
    """The delays after one more round or day, on which the links had this `overload`."""
    return np.maximum(delay_s + _STEP_S * np.clip(over, -1.0, 1.0), 0.0)


class Bottlenecks:
    """The delays, found round by round. `traffic.route_load` is the share of capacity aimed at."""

    def __init__(self, city: City, traffic: TrafficSettings) -> None:
        self._city, self._traffic, self._router = city, traffic, Router(city.streets)
        self._factors, self._rounds = route_factors(city.streets, traffic), 0
        self.times_s = expected_times_s(city.streets, traffic)
        """With the green times that suit the flows."""
        self.delay_s = np.zeros(len(self.times_s))
        self.flows_per_h = np.zeros(len(self.times_s))
        """In each link's busiest hour."""

    def relieve(self, journeys: Table) -> bool:
        """Do one more round, which sets each journey's delay. False if there is no need of it."""
        city, traffic, first = self._city, self._traffic, self._rounds == 0
        times_s = self.times_s * self._factors + self.delay_s
        variant = self._rounds % traffic.route_variants
        routes = self._router.routes(times_s, variant, traffic.route_spread)
        busiest = load(city.streets, routes, journeys, self.delay_s).max(axis=1)
        self.flows_per_h += (1.0 if first else _NEWEST) * (busiest - self.flows_per_h)
        self._rounds += 1

        streets = timed_streets(city, traffic, self.flows_per_h)
        self.times_s += _NEWEST * (expected_times_s(streets, traffic) - self.times_s)
        over = overload(streets, traffic, self.flows_per_h)
        if over.max() <= _TOLERANCE or self._rounds > _ROUNDS:
            return False
        self.delay_s = grown(self.delay_s, over)
        return True
