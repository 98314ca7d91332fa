"""Which bus each person would ride on the map, on a day by public transport."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...network import City
from ...network.arrays import DAY_S, LONGEST_HEADWAY_S
from ...network.core.random import draws, stream
from ..engine.records import NOBODY
from .bus_service import BusService
from .population import NOWHERE, Population, usual_arrival_s

_WALK_SCALE_M = 200.0
"""A line that stops this much farther away is e times less likely to be the person's."""
_PATTERN_APART_S = 10.0 * DAY_S


class Rides(NamedTuple):
    """Up to two for each person with a choice of mode: to their place on the map, and from it."""

    person: np.ndarray
    board: np.ndarray
    """The run at whose end the ride begins."""
    alight: np.ndarray


def rides_of(
    city: City, service: BusService, population: Population, keys: np.ndarray, walk_m: float
) -> Rides:
    """A policy changes which trip somebody takes, but never their line or their stops."""
    people, main = population.people, population.main_activity
    lives_here = people["home"] != NOWHERE
    place = np.where(lives_here, people["home"], population.activities["place"][main])
    person = np.flatnonzero(~people["car_only"] & (place != NOWHERE))
    first_s = people["depart_s"][person]
    last_s = usual_arrival_s(population)[population.first_activity[person + 1] - 1]
    near, parts = _stops_near(city, service, walk_m), []
    for inbound in (True, False):
        time_s = np.where(lives_here[person] == inbound, last_s, first_s) % DAY_S
        own_keys = stream(keys[person], "bus", inbound)
        near_leg = _pick_stops(near[near["inbound"] == inbound], place[person], own_keys)
        rows = np.flatnonzero(near_leg != NOBODY)
        far_leg = _far_stops(service, near_leg[rows], inbound, draws(own_keys[rows], "far stop"))
        legs = (far_leg, near_leg[rows]) if inbound else (near_leg[rows], far_leg)
        parts.append(_on_trips(service, person[rows], *legs, time_s[rows]))
    return Rides(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _stops_near(city: City, service: BusService, walk_m: float) -> pd.DataFrame:
    """By place, pattern and direction: the nearest stop's `leg`, and a `weight` for choosing it."""
    network = service.network
    legs = np.flatnonzero(network.call != NOBODY)
    stops = KDTree(service.lines.calls[["x_m", "y_m"]].to_numpy(float)[network.call[legs]])
    pairs = KDTree(city.places[["x_m", "y_m"]].to_numpy()).sparse_distance_matrix(
        stops, walk_m, output_type="ndarray"
    )
    pairs = pairs[np.lexsort((pairs["j"], pairs["v"], pairs["i"]))]
    leg = legs[pairs["j"]]
    pattern = network.pattern[leg]
    trips = np.bincount(service.lines.usual_trips["pattern"], minlength=len(network.first_leg))
    weight = trips[pattern] * np.exp(-pairs["v"] / _WALK_SCALE_M)
    table = pd.DataFrame({"place": pairs["i"], "pattern": pattern, "leg": leg, "weight": weight})
    to_alight = table[leg != network.first_leg[pattern]].assign(inbound=True)
    to_board = table[leg != network.first_leg[pattern + 1] - 1].assign(inbound=False)
    return pd.concat([to_alight, to_board]).drop_duplicates(["inbound", "place", "pattern"])


def _pick_stops(near: pd.DataFrame, place: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """For each person, the leg that ends at their stop, or `NOBODY` if none is in reach."""
    first, end = (np.searchsorted(near["place"], place, side) for side in ("left", "right"))
    bounds = np.append(0.0, np.cumsum(near["weight"]))
    drawn = bounds[first] + draws(keys, "line") * (bounds[end] - bounds[first])
    row = (np.searchsorted(bounds, drawn, "right") - 1).clip(first, np.maximum(end - 1, first))
    return np.where(end > first, np.append(near["leg"], NOBODY)[row], NOBODY).astype(int)


def _far_stops(
    service: BusService, near_leg: np.ndarray, inbound: bool, draw: np.ndarray
) -> np.ndarray:
    """The other end of each ride: beyond the map if the pattern goes there, or else any stop."""
    network = service.network
    pattern, stopping = network.pattern[near_leg], np.flatnonzero(network.legs["stops"])
    end_leg = network.first_leg[pattern] if inbound else network.first_leg[pattern + 1] - 1
    near, end = np.searchsorted(stopping, near_leg), np.searchsorted(stopping, end_leg)
    drawn = stopping[end + ((near - end) * draw).astype(int)]
    return np.where(network.call[end_leg] == NOBODY, end_leg, drawn)


def _on_trips(
    service: BusService,
    person: np.ndarray,
    board: np.ndarray,
    alight: np.ndarray,
    time_s: np.ndarray,
) -> Rides:
    """Each takes the next trip. Those for whom none usually comes within the hour go by rail."""
    pattern, usual = service.network.pattern[board], service.lines.usual_trips
    wanted = pattern * _PATTERN_APART_S + time_s
    usual_at = np.append(usual["pattern"] * _PATTERN_APART_S + usual["depart_s"], np.inf)
    served = usual_at[np.searchsorted(usual_at, wanted)] - wanted <= LONGEST_HEADWAY_S
    trip = np.searchsorted(service.pattern * _PATTERN_APART_S + service.depart_s, wanted)
    trip = np.minimum(trip, np.searchsorted(service.pattern, pattern, "right") - 1)
    shift = service.first_run[trip] - service.network.first_leg[pattern]
    return Rides(person[served], (board + shift)[served], (alight + shift)[served])
