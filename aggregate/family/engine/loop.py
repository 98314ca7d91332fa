"""The order of one sub-step."""

from functools import partial

from ...caching import compile_cached
from .choices import (
    choose_modes,
    set_prices,
    size_up_parking,
)
from .parking import (
    book_and_bill,
    choose_facility,
    park_at_curb,
    release,
    take_in_neighbours,
)
from .records import Log, World
from .totals import add_to_social_cost, add_to_totals, write_log
from .traffic import count_moving, dispatch_buses, drain_legs, pass_on, set_speeds


@partial(compile_cached, _nrt=False, no_cfunc_wrapper=True)
def simulate(world: World, log: Log) -> None:
    """Advance the world to its horizon, in place."""
    count_moving(world)
    for n in range(len(world.demand)):
        period = n // world.rules[0].period_steps
        set_prices(world, n, period)
        set_speeds(world, n)
        for z in range(len(world.zones)):
            size_up_parking(world, z, n, period)
        choose_modes(world, n, period)
        drain_legs(world, n)
        for z in range(len(world.zones)):
            release(world, z, n)
            choose_facility(world, z)
            park_at_curb(world, z, n)
        for z in range(len(world.zones)):
            take_in_neighbours(world, z, n)
            book_and_bill(world, z, n, period)
        pass_on(world)
        dispatch_buses(world, n)
        count_moving(world)
        add_to_totals(world)
        if world.rules[0].counts_social_cost:
            add_to_social_cost(world, n)
        if len(log.legs):
            write_log(world, log, n)
