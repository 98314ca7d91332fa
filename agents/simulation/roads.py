"""What each link can carry, and how long drivers expect it to take."""

import numpy as np
import pandas as pd

from ...network import City, InputError
from ...network.arrays import Control, Streets
from ...network.signals import retimed
from ..settings import TrafficSettings
from .world import lane_flow_per_h

COLLECTOR = 2
"""The `road_class` of tertiary roads, which are the least of the main roads."""
_OPPOSED = 0.65
"""About what is left of a single lane at a signal, where cars wait to turn across the traffic."""


def capacity_per_h(streets: Streets, traffic: TrafficSettings) -> np.ndarray:
    """About how many cars can leave each link in an hour."""
    signalled = streets.control == Control.SIGNAL
    green = np.where(signalled, streets.green_s / np.maximum(streets.cycle_s, 1), 1.0)
    opposed = (
        signalled & (streets.lanes == 1) & (streets.opposite >= 0) & (traffic.turning_gap_s > 0)
    )
    return (
        lane_flow_per_h(streets, traffic) * streets.lanes * green * np.where(opposed, _OPPOSED, 1)
    )


def overload(streets: Streets, traffic: TrafficSettings, flows_per_h: np.ndarray) -> np.ndarray:
    """How far each link's flow is above `route_load`, as a share of its capacity."""
    return flows_per_h / capacity_per_h(streets, traffic) - (traffic.route_load or np.inf)


def timed_streets(city: City, traffic: TrafficSettings, flows_per_h: np.ndarray) -> Streets:
    """The city's streets with the green times that these flows lead to."""
    return (
        retimed(city.streets, city.roads, flows_per_h) if traffic.retime_signals else city.streets
    )


def expected_times_s(streets: Streets, traffic: TrafficSettings) -> np.ndarray:
    """On empty streets, with the mean wait at a red light."""
    red_s = (streets.cycle_s - streets.green_s) * (streets.control == Control.SIGNAL)
    waits_s = red_s**2 / np.maximum(2 * streets.cycle_s, 1e-9)
    waits_s += traffic.give_way_delay_s * (streets.control == Control.GIVE_WAY)
    return streets.length_m / streets.speed_mps + waits_s


def side_street_factors(streets: Streets, traffic: TrafficSettings) -> np.ndarray:
    """How many times as long each link seems in choosing a route, for its class alone."""
    power = np.clip((COLLECTOR + 1 - streets.road_class) / 2, 0, 1)
    # Where all streets are of one class, none is a side street.
    return traffic.side_street_factor ** (power - power.min())


def route_factors(streets: Streets, traffic: TrafficSettings) -> np.ndarray:
    """The same with the scenario's own factors."""
    named = link_factors(streets, traffic.route_factors, "traffic.route_factors")
    return named * side_street_factors(streets, traffic)


def link_rows(streets: Streets, ids: list[str], key: str) -> np.ndarray:
    """The numbers of the links that a scenario key names."""
    rows = pd.Index(streets.link_id).get_indexer(ids)
    if (rows < 0).any():
        raise InputError(f"{key}: the city has no link '{ids[rows.argmin()]}'.")
    return rows


def link_factors(streets: Streets, factors: dict[str, float], key: str) -> np.ndarray:
    """A scenario key's factor for every link, which is 1 where it names none."""
    found = np.ones(len(streets.link_id))
    if factors:
        found[link_rows(streets, list(factors), key)] = list(factors.values())
    return found
