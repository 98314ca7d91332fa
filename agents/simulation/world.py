"""Laying a city out as the engine's records."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...network import City
from ...network.arrays import Access, Control, Streets, Use
from ...network.core.jit import Table
from ...network.core.random import keys_of
from ...network.routing import Hop, Tree, districts_of
from ...network.supply.billing import tariff_table
from ...strategies.rules.offstreet import LARGE
from ...strategies.view import MAX_MEMORY, View
from ..engine import bus_records, layout, loop
from ..engine import records as r
from ..settings import ModelSettings, TrafficSettings
from .spots import EDGE_M, inside, lay_out_faces, lay_out_spots

NEAR_GARAGES = 16
NEAR_SMALL_LOTS = 5
NEAR_CUSTOMER_LOTS = 3
"""Few enough that small lots never crowd the large ones out of a driver's view."""
NEAR_CURBS = 64
GARAGE_REACH_M = 2000.0
"""Nobody thinks of a garage that is farther than this from the destination."""
EVERY_ZONE = np.uint64(2**64 - 1)
_NO_BAYS = (Use.CLOSED, Use.PARKING)
_STRAIGHT_DEG = 40.0


def empty_world(city: City, settings: ModelSettings) -> r.World:
    """The city with no cars, and with no routes or rules yet."""
    streets = city.streets
    spots, approaches, owners = lay_out_spots(city, settings.search)
    links = _links(streets, settings.traffic)
    bounds = np.searchsorted(spots["link"], np.arange(len(links) + 1))
    links["first_spot"], links["end_spot"] = bounds[:-1], bounds[1:]
    faces, face_link = lay_out_faces(spots)
    bounds = np.searchsorted(face_link, np.arange(len(links) + 1))
    links["first_face"], links["end_face"] = bounds[:-1], bounds[1:]
    facilities = _facilities(city, settings, spots[approaches["spot"]], owners)
    places = _places(city)
    garages, curbs = _candidates(facilities, places)
    world = r.World(
        clock=r.Clock.table(1, asked=r.NOBODY, spare_event=r.NOBODY, pause_s=np.inf),
        parameters=_parameters(city, settings, int(links["storage"].sum()), facilities),
        links=links,
        nodes=layout.Node.table(len(streets.node_x_m), x_m=streets.node_x_m, y_m=streets.node_y_m),
        movements=_movements(city),
        holes=np.zeros(links["storage"].sum()),
        spots=spots,
        faces=faces,
        facilities=facilities,
        tariffs=tariff_table(city),
        availability=layout.Availability.table((24, len(facilities)), chance=1.0),
        approaches=approaches,
        places=places,
        walk_node=np.array(city.walks.node, np.int32),
        walk_m=np.array(city.walks.walk_m, np.float32),
        near_garages=garages,
        near_curbs=curbs,
        trees=Tree.table(0),
        hops=Hop.table(0),
        turns=np.zeros(0, np.uint8),
        rules=r.Rule.table(0),
        cars=r.Car.table(0),
        trips=r.Trip.table(0),
        memories=np.zeros((1, MAX_MEMORY)),
        views=View.table(0),
        searches=r.Search.table(0),
        spare_views=np.zeros(0, np.int32),
        tastes=r.Taste.table(r.KEPT_TASTES),
        pages=np.full(2, r.NOBODY, np.int32),
        events=r.Event.table(0),
        agenda=r.Event.table(0),
        tallies=r.Tally.table((1, 1)),
        passages=r.Passage.table((1, 1)),
        marks=r.Mark.table(0),
        buses=bus_records.Bus.table(0),
        legs=bus_records.Leg.table(0),
        leg_runs=bus_records.LegRun.table(0),
    )
    for nearby in (garages, curbs):
        loop.measure_walks(world, nearby)
        order = np.argsort(nearby["walk_m"], axis=1, kind="stable")
        nearby[:] = np.take_along_axis(nearby, order, axis=1)
    return world


def _parameters(city: City, settings: ModelSettings, storage: int, facilities: Table) -> Table:
    search, traffic = settings.search, settings.traffic
    return r.Parameters.table(
        1,
        takeover_m=search.takeover_m,
        search_speed_mps=search.speed_kmh / 3.6,
        max_search_s=search.max_search_s,
        walk_speed_mps=settings.utility.walk_speed_mps,
        walk_radius_m=city.walks.radius_m,
        customer_walk_m=search.customer_walk_m,
        manoeuvre_s=search.manoeuvre_s,
        squeeze_after_s=traffic.squeeze_after_s,
        divert_after_s=traffic.divert_after_s,
        pull_out_after_s=traffic.pull_out_after_s,
        crowded_cars=traffic.crowded_share * storage,
        obstruction_delay_s=traffic.obstruction_delay_s,
        turning_gap_s=traffic.turning_gap_s,
        queue_cars=search.queue_cars,
        queue_patience_s=search.queue_patience_s,
        taste_scale=settings.utility.taste_scale,
        fine=settings.enforcement.fine,
        patrols_per_s=settings.enforcement.patrols_per_h / 3600,
        lane_cost=settings.utility.lane_stop,
        give_up_money=settings.utility.give_up_money,
        known_curbs=search.known_curbs,
        has_constants=facilities["constant"].any(),
        best_constant=facilities["constant"][facilities["is_curb"]].max(initial=0.0),
        bus_speed_mps=settings.transit.top_speed_kmh / 3.6,
        bus_stop_s=settings.transit.stop_s,
        boarding_s=settings.transit.boarding_s,
        alighting_s=settings.transit.alighting_s,
    )


def lane_flow_per_h(streets: Streets, traffic: TrafficSettings) -> np.ndarray:
    """What one lane of each link discharges while it may."""
    minor = streets.control == Control.GIVE_WAY
    return np.where(minor, traffic.give_way_per_h, traffic.saturation_per_h)


def storage_of(length_m: np.ndarray, lanes: np.ndarray, traffic: TrafficSettings) -> np.ndarray:
    """How many cars fit on links."""
    jammed = length_m * lanes * traffic.jam_density_per_km / 1000
    return np.maximum(np.ceil(jammed - 1e-9), lanes).astype(np.int64)


def empty_links(
    length_m: np.ndarray, lanes: np.ndarray, traffic: TrafficSettings, **columns: Any
) -> Table:
    """Link queues with nobody on them, whose free places lie end to end in `World.holes`."""
    length_m = np.maximum(length_m, 5 * EDGE_M)
    storage = storage_of(length_m, lanes, traffic)
    return layout.Link.table(
        len(length_m),
        length_m=length_m,
        wave_s=length_m / (traffic.wave_speed_kmh / 3.6),
        lanes=lanes,
        storage=storage,
        holes=storage,
        first_hole=np.cumsum(storage) - storage,
        **dict.fromkeys(("first_car", "last_car", "first_waiting", "last_waiting"), r.NOBODY),
        **columns,
    )


def _links(streets: Streets, traffic: TrafficSettings) -> Table:
    signalled = streets.control == Control.SIGNAL
    # Signals that turn green together would leave the order of their first cars to the heap.
    hair_s = keys_of(streets.link_id) % np.uint64(1000) * 1e-7
    return empty_links(
        streets.length_m,
        streets.lanes,
        traffic,
        speed_mps=streets.speed_mps,
        headway_s=3600 / (lane_flow_per_h(streets, traffic) * streets.lanes),
        delay_s=traffic.give_way_delay_s * (streets.control == Control.GIVE_WAY),
        cycle_s=streets.cycle_s * signalled,
        green_start_s=streets.green_start_s + hair_s,
        green_s=streets.green_s,
        first_turn=streets.turn_start[:-1],
        end_turn=streets.turn_start[1:],
        district=districts_of(streets),
        tail=streets.tail,
        head=streets.head,
        opposite=streets.opposite,
        oncoming=_oncoming(streets),
    )


def _oncoming(streets: Streets) -> np.ndarray:
    """For single lanes at signals. On a wider street, others can pass a car that waits to turn."""
    source = np.repeat(np.arange(len(streets.tail)), np.diff(streets.turn_start))
    straight = np.abs(streets.turn_angle_deg) <= _STRAIGHT_DEG
    oncoming = np.full(len(streets.tail), r.NOBODY)
    oncoming[source[straight]] = streets.opposite[streets.turn_link[straight]]
    return np.where((streets.control == Control.SIGNAL) & (streets.lanes == 1), oncoming, r.NOBODY)


def _movements(city: City) -> Table:
    angle_deg = city.streets.turn_angle_deg
    offside_deg = angle_deg if city.left_hand else -angle_deg
    return layout.Movement.table(
        len(angle_deg),
        link=city.streets.turn_link,
        angle_deg=angle_deg,
        across_traffic=(offside_deg > _STRAIGHT_DEG) | (angle_deg == 180),
    )


def _zones(facilities: pd.DataFrame) -> np.ndarray:
    """Permits hold at the curb and in permit lots: in their own zone, and where none is named."""
    bits: dict[str, int] = defaultdict(lambda: 1 << len(bits) % 64)
    masks = {
        text: sum({bits[zone] for zone in re.split(r"\s*[;,/]\s*", text.strip()) if zone})
        for text in sorted(set(facilities["zone"]))
    }
    zones = np.array([masks[text] or int(EVERY_ZONE) for text in facilities["zone"]], np.uint64)
    valid = (facilities["kind"] == "curb") | (facilities["access"] == "permit")
    return np.where(valid, zones, np.uint64(0))


def constants_of(city: City, given: Mapping[str, Any]) -> np.ndarray:
    """Facilities by hours, each by its own id or else by that of its row in an inventory.

    A part that a policy has cut from a face, `ID#...`, has the face's.
    """
    constants = np.zeros((len(city.facilities), 24))
    for row, (name, whole) in enumerate(city.facilities[["facility", "inventory_id"]].to_numpy()):
        while name and name not in given:
            name = name.rpartition("#")[0]
        constants[row] = given.get(name or whole, 0.0)
    return constants


def _facilities(city: City, settings: ModelSettings, entries: Table, owners: np.ndarray) -> Table:
    table, terms, streets = city.facilities, city.timetable, city.streets
    count, is_curb = len(table), city.is_curb
    bounds = np.searchsorted(owners, np.arange(count + 1))
    reached = np.diff(bounds) > 0
    link = np.zeros(count, np.int64)
    link[owners] = entries["link"]
    share = np.zeros(count)
    share[owners] = entries["offset_m"] / np.maximum(streets.length_m[entries["link"]], 1)
    x_m, y_m = (
        (1 - share) * along[streets.tail[link]] + share * along[streets.head[link]]
        for along in (streets.node_x_m, streets.node_y_m)
    )
    street = np.where(table["street"] == "", streets.link_id[link], table["street"].astype(str))

    def hours(use: Use, access: Access | None = None) -> np.ndarray:
        allowed = terms.access != Access.PRIVATE if access is None else terms.access == access
        return ((terms.use == use) & allowed) @ (1 << np.arange(24))

    def from_midnight(per_h: np.ndarray) -> np.ndarray:
        return np.column_stack([np.zeros(count), np.cumsum(per_h, axis=1)])

    inside_s = {"lot": settings.search.lot_inside_s, "garage": settings.search.garage_inside_s}
    full_search_s = {"lot": settings.search.lot_full_s, "garage": settings.search.garage_full_s}
    appeal = np.ones((count, 24))
    # One that the city lacks is let pass: a policy may have removed it.
    for ids in (table["inventory_id"], table["facility"]):
        for row in np.flatnonzero(ids.isin(settings.search.appeal)):
            appeal[row] = settings.search.appeal[ids.iloc[row]]
    return layout.Facility.table(
        count,
        overlooked=(appeal < 1).any(axis=1),
        appeal=appeal,
        constant=constants_of(city, settings.utility.constants),
        is_curb=is_curb,
        limited=np.isfinite(terms.max_stay_s).any(axis=1),
        capacity=table["capacity"].to_numpy() * reached,
        first_waiting=r.NOBODY,
        last_waiting=r.NOBODY,
        first_approach=bounds[:-1],
        end_approach=bounds[1:],
        public_hours=hours(Use.PARKING, Access.PUBLIC),
        permit_hours=hours(Use.PARKING, Access.PERMIT),
        customer_hours=hours(Use.PARKING, Access.CUSTOMERS),
        bay_hours=np.column_stack([hours(use) * (use not in _NO_BAYS) for use in Use]),
        zones=_zones(table),
        taste_key=keys_of(np.where(is_curb, street, table["facility"].astype(str))),
        x_m=x_m,
        y_m=y_m,
        inside_s=[inside_s.get(kind, 0.0) for kind in table["kind"]],
        full_search_s=[full_search_s.get(kind, 0.0) for kind in table["kind"]],
        limit_by=from_midnight(3600 / np.maximum(terms.max_stay_s, 1)),
    )


def _places(city: City) -> Table:
    places, link = city.places, city.places["link"].to_numpy()
    return layout.Place.table(
        len(places),
        x_m=places["x_m"].to_numpy(),
        y_m=places["y_m"].to_numpy(),
        link=link,
        offset_m=inside(places["offset_m"].to_numpy(), city.streets.length_m[link]),
        first_walk=city.walks.start[:-1],
        end_walk=city.walks.start[1:],
    )


def nearest(
    facilities: Table, chosen: np.ndarray, places: Table, count: int, within_m: float = np.inf
) -> np.ndarray:
    """For each place, the nearest of the chosen facilities as the crow flies, or `NOBODY`."""
    rows = np.flatnonzero(chosen & (facilities["capacity"] > 0))
    if not len(rows) or not len(places):
        return np.full((len(places), count), r.NOBODY)
    tree = KDTree(np.column_stack([facilities["x_m"][rows], facilities["y_m"][rows]]))
    found = tree.query(
        np.column_stack([places["x_m"], places["y_m"]]),
        list(range(1, count + 1)),
        distance_upper_bound=within_m,
    )
    return np.append(rows, r.NOBODY)[found[1]]


def _candidates(facilities: Table, places: Table) -> tuple[Table, Table]:
    """The garages and curbs that a driver to each place knows of. Their walks are yet unknown."""
    is_curb = facilities["is_curb"]
    general = (facilities["public_hours"] | facilities["permit_hours"]) != 0
    for_customers = ~is_curb & ~general & (facilities["customer_hours"] != 0)
    large = ~is_curb & general & (facilities["capacity"] >= LARGE)
    small_lots = max(NEAR_SMALL_LOTS, NEAR_GARAGES - 2 * large.sum())
    garages = np.hstack(
        [
            nearest(facilities, large, places, NEAR_GARAGES, GARAGE_REACH_M),
            nearest(facilities, ~is_curb & general & ~large, places, small_lots, GARAGE_REACH_M),
            nearest(facilities, for_customers, places, NEAR_CUSTOMER_LOTS),
        ]
    )
    curbs = nearest(facilities, is_curb, places, NEAR_CURBS)
    return (
        layout.Near.table(garages.shape, facility=garages, walk_m=np.inf),
        layout.Near.table(curbs.shape, facility=curbs, walk_m=np.inf),
    )
