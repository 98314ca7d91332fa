"""How many drivers a city gets when the scenario does not say."""

import numpy as np
from scipy.special import gammaincc

from ...network import City, InputError
from ...network.arrays import Control
from ...network.balance import fullest_quarter
from ...network.supply.spaces import general_spaces
from ..settings import ModelSettings
from ..settings.groups import MAX_DRIVERS, USUAL_THROUGH_SHARE, DemandSettings
from ..settings.kinds import GROUPS, KINDS, RESIDENT, THROUGH, WORK
from ..simulation.roads import COLLECTOR
from ..simulation.world import lane_flow_per_h
from .gates import gate_points
from .places import PlaceChoice
from .synthesis import SECOND_STAY_MIN
from .through import has_main_gates, through_matrix

FEWEST_DRIVERS = 100
MOST_WITHOUT_DISTANCE = 60_000
"""With no `trip_km`, more trips than this would all cross a district by the same few bridges and
motorways, and jam them."""
_MOST_RESIDENTS = 0.4
_ACCESS_H = 0.1
"""Walking to and from the car keeps it parked about this much longer than the activity."""
_STEP_H = 0.25
_MOST_PRESSURE = 1.15
"""The busiest quarters may be this many times as full as `peak_occupancy`. Cars that find a whole
quarter full cruise until its streets lock."""
_MOST_AT_CURB_ALONE, _CURB_ALONE = 1.05, 0.9
"""The same where the curb has this share of the spaces, so that no garage takes the overflow."""
_LEFT_BY_THROUGH_TRAFFIC = 0.5
"""Of the capacity of the main roads."""
_DETOUR = 1.4
"""A route along the streets, over the straight line."""


def _day_curves(
    demand: DemandSettings, car_share: float, inside_share: float
) -> tuple[np.ndarray, np.ndarray]:
    """Groups by quarter hours, for one driver: cars parked here, and trips an hour in pcu."""
    ages_h = (np.arange(round(24 / _STEP_H)) + 0.5) * _STEP_H
    parked, trips = [], []
    for number, kind in enumerate(KINDS):
        group = getattr(demand, kind.name)
        starts = np.repeat(group.profile, round(1 / _STEP_H)) / sum(group.profile) * _STEP_H
        starts = starts * group.attendance * (car_share if kind.chooses_mode else 1.0)
        stay_h = (group.stay_min + group.second_stop * SECOND_STAY_MIN) / 60 + _ACCESS_H
        shape = max(group.stay_cv, 0.05) ** -2
        still_there = gammaincc(shape, shape * ages_h / stay_h) * kind.stops
        staying = np.convolve(starts, still_there)[: len(ages_h)]
        ends = (starts - np.diff(staying, prepend=0.0)) * kind.stops
        parked.append(1 - staying * (1 - inside_share) if number == RESIDENT else staying)
        trips.append(kind.pcu * (starts * (1.0 if kind.stops else 1.5) + ends) / _STEP_H)
    return np.array(parked), np.array(trips)


def _reach(city: City, demand: DemandSettings) -> tuple[float, float]:
    """A trip's mean length on the map in metres, and the share of trips that use no gate."""
    streets, choice = city.streets, PlaceChoice(city, demand)
    across_m = max(0.5 * (np.ptp(streets.node_x_m) + np.ptp(streets.node_y_m)), 100.0)
    if choice.gravity is None or not (jobs := choice.weights(WORK)).any():
        return across_m, 0.0
    trip_m = choice.gravity.mean_trip_m(jobs, gate_points(streets)[0], streets.entry_weight)
    inside_share = np.average(choice.gravity.inside_share(jobs), weights=jobs)
    return max(_DETOUR * trip_m, 100.0), float(inside_share)


def _trips_per_h(city: City, settings: ModelSettings, trip_m: float, inside_share: float) -> float:
    """The trips to or from a place on the map that would fill the streets, or the gates."""
    streets = city.streets
    signalled = streets.control == Control.SIGNAL
    green = np.where(signalled, streets.green_s / np.maximum(streets.cycle_s, 1), 0.5)
    flow_per_h = lane_flow_per_h(streets, settings.traffic) * streets.lanes * green
    used = ~streets.outside & (streets.road_class > 0)
    used = used if used.any() else ~streets.outside
    free_share = 1.0
    if settings.demand.trip_km and has_main_gates(streets):
        # Side streets serve only the last blocks of a trip.
        used, free_share = used & (streets.road_class >= COLLECTOR), _LEFT_BY_THROUGH_TRAFFIC
    along = free_share * flow_per_h[used] @ streets.length_m[used] / trip_m
    return float(min(along, 2 * flow_per_h[streets.entry_link].sum() / max(1 - inside_share, 0.01)))


def _through_drivers(city: City, settings: ModelSettings) -> float | None:
    """How many drivers make the day's through trips, if the gates decide that and not a share."""
    through = settings.demand.through
    if through.share is not None or not (through.gate_pairs or has_main_gates(city.streets)):
        return None
    return through_matrix(city, settings).sum() / through.attendance if through.attendance else 0.0


def _wanted_cars(city: City, demand: DemandSettings, spaces: np.ndarray) -> float:
    """The parked cars to aim at for the peak."""
    cars = demand.peak_occupancy * spaces.sum()
    if not demand.trip_km:
        return cars
    xy = city.facilities.geometry.to_crs(city.crs).centroid.get_coordinates().to_numpy()
    curb_alone = spaces[city.is_curb].sum() > _CURB_ALONE * spaces.sum()
    most = _MOST_AT_CURB_ALONE if curb_alone else _MOST_PRESSURE
    return cars * min(most / fullest_quarter(city.places, xy, spaces), 1.0)


def _counts(city: City, settings: ModelSettings, shares: list[float | None]) -> np.ndarray:
    """The drivers of each group that fill the parking, or as much of it as the streets allow."""
    demand, plans = settings.demand, settings.plans
    modes = plans.car.share + plans.transit.share + plans.active.share
    trip_m, inside_share = _reach(city, demand)
    parked, trips = _day_curves(demand, plans.car.share / modes if modes else 1.0, inside_share)
    spaces = general_spaces(city)
    weights = np.array([share or 0.0 for share in shares])
    wanted = _wanted_cars(city, demand, spaces[:, 12])
    most_trips = demand.road_load * _trips_per_h(city, settings, trip_m, inside_share)

    residents = 0.0
    if shares[RESIDENT] is None:
        at_curb = spaces[city.is_curb].min(axis=1, initial=10**9)
        residents = demand.night_occupancy * at_curb.sum()
        residents = min(residents, _MOST_RESIDENTS * most_trips / max(trips[RESIDENT].max(), 1e-9))
    scale = np.inf
    for curves, limit in ((parked, wanted), (trips, most_trips)):
        room = np.maximum(limit - residents * curves[RESIDENT], 0.2 * limit)
        scale = min(scale, (room / np.maximum(weights @ curves, 1e-9)).min())
    counts = weights * (max(scale, FEWEST_DRIVERS / weights.sum()) if weights.any() else 0.0)
    counts[RESIDENT] += residents
    return counts


def resolve_demand(city: City, settings: ModelSettings) -> DemandSettings:
    """The demand with `drivers` and every group's `share` filled in."""
    demand = settings.demand
    given = demand.by_group("share")
    if demand.drivers is not None and None not in given:
        return _checked(demand)
    passing = _through_drivers(city, settings)
    if given[THROUGH] is None:
        given[THROUGH] = USUAL_THROUGH_SHARE if passing is None else 0.0
    counts = _counts(city, settings, given)
    counts[THROUGH] += passing or 0.0
    most = MAX_DRIVERS if demand.trip_km else MOST_WITHOUT_DISTANCE
    drivers = int(np.clip(round(counts.sum(), -1), FEWEST_DRIVERS, most))
    shares = np.round(counts / max(counts.sum(), 1e-9), 5).tolist()
    groups = {
        name: getattr(demand, name).model_copy(update={"share": share})
        for name, share in zip(GROUPS, shares, strict=True)
    }
    return _checked(demand.model_copy(update={"drivers": demand.drivers or drivers, **groups}))


def _checked(demand: DemandSettings) -> DemandSettings:
    if not any(demand.by_group("share")):
        raise InputError("demand: at least one group must have a share above zero.")
    return demand
