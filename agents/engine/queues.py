"""Lines of cars that wait off the road: at a gate, inside a garage's exit, or for a full garage."""

from ...network.core.jit import kernel
from .layout import Facility, Link
from .records import NOBODY, Car, World


@kernel
def join_line(world: World, owner: Link | Facility, car: Car) -> None:
    car.ahead, car.behind = owner.last_waiting, NOBODY
    if owner.last_waiting == NOBODY:
        owner.first_waiting = car.id
    else:
        world.cars[owner.last_waiting].behind = car.id
    owner.last_waiting = car.id


@kernel
def leave_line(world: World, owner: Link | Facility, car: Car) -> None:
    if car.ahead == NOBODY:
        owner.first_waiting = car.behind
    else:
        world.cars[car.ahead].behind = car.behind
    if car.behind == NOBODY:
        owner.last_waiting = car.ahead
    else:
        world.cars[car.behind].ahead = car.ahead
