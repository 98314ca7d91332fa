"""Driving a day's schedule through the engine: the network loading."""

import numpy as np

from ..simulation.exchange import Controller, Replay
from .day import Day
from .inputs import ModelInputs
from .record import DayRecord
from .schedule import DaySchedule
from .state import Learned

_TRIPS_IN_MEMORY = 2_000_000
"""Of all the days that are driven at once. They take about 2 GB."""


def days_at_once(inputs: ModelInputs, learned: Learned, controller: Controller | None) -> int:
    """How many days may be driven side by side, in threads. What they share is made ready first.

    A user's rule, utility or controller was not written for threads, so then it is one.
    """
    is_ours = all(strategy.built_in and strategy.compiled for strategy in inputs.strategies)
    if not is_ours or inputs.utility_hook or not isinstance(controller, Replay | None):
        return 1
    learned.routes.joined()
    for strategy in inputs.strategies:
        strategy.address()
    return max(_TRIPS_IN_MEMORY // max(len(inputs.trips), 1), 1)


def drive(
    inputs: ModelInputs, learned: Learned, schedule: DaySchedule, controller: Controller | None
) -> Day:
    """Simulate every trip of the schedule. Nothing is learned from it yet."""
    output = inputs.simulator.run(schedule.engine_input, controller)
    replay = Replay(output.prices, controller.interval_s) if controller else None
    travellers, plans = schedule.travellers, learned.plans
    people = np.append(travellers.drivers, travellers.others)
    known_utility = plans.known_now(people, learned.plan_utilities(inputs), inputs.settings.plans)
    # Plans weigh the fee for a car left at home, but the day's tables count what it really paid.
    known_utility[len(travellers.drivers) :] += learned.idle_cost(inputs)[travellers.others]
    other_modes = plans.now("mode", travellers.others).astype(np.int64)
    return Day(DayRecord(inputs, schedule, output, replay, known_utility, other_modes))
