"""Every place that a trip could use, on the posted terms. Aggregate models choose among these."""

from ...network.core.jit import Record, Single, Table, entry_point, kernel
from ...network.core.random import gumbel
from ...network.core.references import by_reference
from ...strategies.view import MAX_GARAGES
from ..engine.records import NOBODY, Trip, World
from ..engine.terms import constant_of, may_use, parked_s, pays
from ..engine.walking import walk_to_facility


class Posted(Record):
    """One facility for one trip, or with `NOBODY` an illegal stop."""

    trip: int
    facility: int
    walk_m: Single
    parked_s: Single
    constant: Single
    """The facility's own, less the drive inside it."""
    taste: Single
    """A standard Gumbel draw for its street or garage. It is not that of the simulated driver."""
    pays: bool
    reserved: bool


@kernel
def _post(world: World, number: int, facility_id: int, walk_m: float, posted: Posted) -> None:
    trip, facility = world.trips[number], world.facilities[facility_id]
    posted.trip, posted.facility, posted.walk_m = number, facility_id, walk_m
    posted.parked_s = parked_s(world, trip, walk_m, facility.inside_s)
    posted.constant = constant_of(world, trip, facility)
    posted.constant -= trip.values.per_drive_s * 2 * facility.inside_s
    posted.taste = gumbel(trip.random_key, facility.taste_key)
    posted.pays = pays(world, trip, facility_id)
    posted.reserved = facility_id == trip.reserved_facility


@kernel
def _is_open(world: World, trip: Trip, facility_id: int, walk_m: float) -> bool:
    listed = facility_id != NOBODY and facility_id != trip.reserved_facility
    return listed and may_use(world, trip, facility_id, walk_m)


@kernel
def _post_near(world: World, number: int, nearby: Table, most: int, rows: Table, at: int) -> int:
    """Write up to `most` of these facilities from the row `at` on. Returns the next free row."""
    trip, end = world.trips[number], at + most
    for rank in range(nearby.shape[1]):
        near = nearby[trip.place, rank]
        if at < end and _is_open(world, trip, near.facility, near.walk_m):
            _post(world, number, near.facility, near.walk_m, rows[at])
            at += 1
    return at


@entry_point
def list_offers(world: World, rows: Table) -> int:
    """Fill `rows` for the world's trips, which arrive at their `depart_s`. Returns their number."""
    reference, at = by_reference(world), 0
    for number in range(len(world.trips)):
        trip = world.trips[number]
        world.clock[0].now_s = trip.depart_s
        if trip.reserved_facility != NOBODY:
            walk_m = walk_to_facility(reference, world.places[trip.place], trip.reserved_facility)
            _post(reference, number, trip.reserved_facility, walk_m, rows[at])
            at += 1
        at = _post_near(reference, number, world.near_garages, MAX_GARAGES, rows, at)
        at = _post_near(reference, number, world.near_curbs, world.near_curbs.shape[1], rows, at)
        if trip.short_stop:
            rows[at].trip, rows[at].facility, rows[at].parked_s = number, NOBODY, trip.stay_s
            at += 1
    return at
