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
from ...network.signals import retimed
from ..settings import TrafficSettings
from ..settings.kinds import NIGHT, trait
from ..simulation.roads import capacity_per_h, expected_times_s, route_factors
from .population import NOWHERE, Population

ROUNDS = 24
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
        hour=population.arrival_s() // 3600 % 24,
        weight=(weight * trait("pcu")[people["group"]])[driver],
    )
    driven = np.flatnonzero(activities["purpose"] != NIGHT)
    # Trips to one link follow one tree, which then stays in the processor's cache.
    driven = driven[np.argsort(journeys["destination"][driven], kind="stable")]
    return copy_rows(journeys, driven), driver[driven]


class Bottlenecks:
    """The delays, found round by round. `traffic.route_load` is the share of capacity aimed at."""

    def __init__(self, city: City, traffic: TrafficSettings) -> None:
        self._city, self._traffic, self._router = city, traffic, Router(city.streets)
        self._times_s = expected_times_s(city.streets, traffic)
        self._times_s *= route_factors(city.streets, traffic)
        self._rounds = 0
        self.delay_s = np.zeros(len(self._times_s))
        self.flows_per_h = np.zeros(len(self._times_s))
        """In each link's busiest hour."""

    def relieve(self, journeys: Table) -> bool:
        """Do one more round, which sets each journey's delay. False if there is no need of it."""
        city, traffic, first = self._city, self._traffic, self._rounds == 0
        variant = self._rounds % traffic.route_variants
        routes = self._router.routes(self._times_s + self.delay_s, variant, traffic.route_spread)
        busiest = load(city.streets, routes, journeys, self.delay_s).max(axis=1)
        self.flows_per_h += (1.0 if first else _NEWEST) * (busiest - self.flows_per_h)
        self._rounds += 1

        streets = city.streets
        if traffic.retime_signals:
            streets = retimed(streets, city.roads, self.flows_per_h)
        over = self.flows_per_h / capacity_per_h(streets, traffic) - (traffic.route_load or np.inf)
        if over.max() <= _TOLERANCE or self._rounds > ROUNDS:
            return False
        self.delay_s = np.maximum(self.delay_s + _STEP_S * np.minimum(over, 1.0), 0.0)
        return True
