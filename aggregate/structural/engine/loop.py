"""The order of one sub-step."""

from functools import partial
from pathlib import Path

from ...caching import compile_cached
from ...family import engine as family_engine
from ...family.engine.choices import set_prices
from ...family.engine.formulas import step
from ...family.engine.records import World
from ...family.engine.traffic import count_moving, drain_legs, pass_on, set_speeds
from .records import EXIT_LEG, RUNNING_LEG, THROUGH_LEG, Day
from .searching import cruise
from .stocks import note_chances, release, update_beliefs
from .trips import arrive, open_gates, place_overnight_cars

_FAMILY_STEPS = [Path(family_engine.__file__).parent]
_BELIEF_STEPS = 10
"""Sub-steps between updates of what drivers believe."""


@partial(compile_cached, builds_on=_FAMILY_STEPS, _nrt=False, no_cfunc_wrapper=True)
def simulate(world: World, day: Day) -> None:
    """Advance traffic and parking to the horizon, in place."""
    rules, state = world.rules[0], day.state[0]
    state.search_kmh = 1.0  # Overnight cars do not search, but their sums must be finite.
    place_overnight_cars(world, day, world.prices[0])
    for n in range(len(world.demand)):
        period = n // rules.period_steps
        set_prices(world, n, period)
        set_speeds(world, n)
        state.search_kmh = state.search_speed_share * world.regions[0].speed_kmh
        if n % _BELIEF_STEPS == 0:
            hour, after_h = int((n + 0.5) * rules.step_h), rules.step_h * _BELIEF_STEPS
            update_beliefs(day, hour, 3600 * after_h)
            note_chances(day, hour, after_h)
        open_gates(world, day, n, world.prices[period])
        drain_legs(world, n)
        world.zones[0].released = release(day, n)
        arrive(world, day, n, world.prices[period])
        cruise(world, day)
        pass_on(world)
        count_moving(world)
        write_log(world, day, n)


@step
def write_log(world: World, day: Day, n: int) -> None:
    moment, state, region = day.moments[n], day.state[0], world.regions[0]
    moment.running, moment.searching = world.legs[RUNNING_LEG].cars, region.searching
    moment.outgoing = world.legs[THROUGH_LEG].cars + world.legs[EXIT_LEG].cars
    moment.speed_kmh = region.speed_kmh
    moment.production = region.speed_kmh * (moment.running + moment.outgoing)
    moment.production += state.search_kmh * moment.searching
    moment.on_street, moment.off_street = state.on_street, state.off_street
    moment.stopped = state.stopped
    steps_per_h = round(1 / world.rules[0].step_h)
    if n % steps_per_h == steps_per_h // 2 and n // steps_per_h < len(day.stock_cars):
        for number in range(len(day.stocks)):
            day.stock_cars[n // steps_per_h, number] = day.stocks[number].occupied
