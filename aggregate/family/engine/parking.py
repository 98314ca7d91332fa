"""Taking and leaving spaces, and paying for them."""

from .formulas import (
    cars_that_park,
    step,
)
from .records import CURB, GARAGE, NONE, Table, World


@step
def release(world: World, z: int, n: int) -> None:
    """Free the spaces of the cars that are due to leave."""
    zone = world.zones[z]
    zone.curb_due += world.ledger[z, CURB, n]
    zone.garage_due += world.ledger[z, GARAGE, n]
    from_curb = min(max(zone.curb_due, 0.0), zone.on_street)
    from_garage = min(max(zone.garage_due, 0.0), zone.garage)
    zone.on_street -= from_curb
    zone.garage -= from_garage
    zone.released = from_curb + from_garage


@step
def choose_facility(world: World, z: int) -> None:
    """Arrivals enter a garage if they want one and it has room. The rest start to search."""
    zone, arriving = world.zones[z], 0.0
    for leg in world.legs:
        if leg.zone == z and leg.next_leg == NONE:
            arriving += leg.cars_out
    wanting = (1 - zone.curb_share) * arriving
    zone.to_garage = min(wanting, max(zone.garage_spaces - zone.garage, 0.0))
    zone.refused_share = 1 - zone.to_garage / wanting if wanting > 1e-12 else 0.0
    zone.garage += zone.to_garage
    zone.started = arriving - zone.to_garage


@step
def park_at_curb(world: World, z: int, n: int) -> None:
    """Match searchers with free spaces implicitly, so that steady states do not depend on h."""
    zone, spaces, step_h = world.zones[z], world.terms[n, z].spaces, world.rules[0].step_h
    zone.searching += zone.started
    zone.to_curb = zone.diverted = zone.gave_up = 0.0
    staying = 1 / (1 + step_h * zone.leave_per_h)
    if spaces > zone.on_street:
        contact = staying * step_h * zone.find_per_h / spaces
        zone.to_curb = cars_that_park(zone.searching, spaces - zone.on_street, contact)
    zone.searching -= zone.to_curb
    zone.on_street += zone.to_curb
    if staying < 1:
        stop_searching(world, z, (1 - staying) * zone.searching)


@step
def stop_searching(world: World, z: int, leaving: float) -> None:
    """Not in the paper: some searchers go to another zone, take a garage or give up."""
    zone = world.zones[z]
    for other in range(len(world.zones)):
        world.zones[other].incoming += leaving * world.spill[z, other]
    zone.gave_up = leaving * zone.quit_share
    wanting = leaving * max(1 - zone.quit_share - zone.spill_share, 0.0)
    zone.diverted = min(wanting, max(zone.garage_spaces - zone.garage, 0.0))
    zone.garage += zone.diverted
    zone.searching += wanting - zone.diverted - leaving


@step
def take_in_neighbours(world: World, z: int, n: int) -> None:
    """Not in the paper: cars from other zones park if there is room, and otherwise search on."""
    zone = world.zones[z]
    parking = min(zone.incoming, max(world.terms[n, z].spaces - zone.on_street, 0.0))
    zone.to_curb += parking
    zone.on_street += parking
    zone.searching += zone.incoming - parking
    zone.incoming = 0.0


@step
def book_and_bill(world: World, z: int, n: int, period: int) -> None:
    """Enter the departures of those who have just parked, and bill each stay at entry."""
    zone, terms, totals = world.zones[z], world.terms[n, z], world.totals[0]
    curb_h = book(world, world.ledger[z, CURB, n:], terms.curb_stay, zone.to_curb)
    entering = zone.to_garage + zone.diverted
    garage_h = book(world, world.ledger[z, GARAGE, n:], terms.garage_stay, entering)
    value_of_time = world.rules[0].value_of_time
    totals.curb_toll_h += curb_h * world.prices[period, CURB] / value_of_time
    totals.garage_toll_h += garage_h * world.prices[period, GARAGE] / value_of_time


@step
def book(world: World, ledger: Table, stay_row: int, cars: float) -> float:
    """Spread some cars over their times of leaving, and return the hours that they will stay."""
    stay, changes = world.stays[stay_row], world.stay_changes
    if cars > 0:
        for row in range(stay.first, stay.last):
            ledger[changes[row].after_steps] += cars * changes[row].change
    return cars * stay.mean_h
