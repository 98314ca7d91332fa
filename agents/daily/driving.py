"""Driving a day's schedule through the engine: the network loading."""

import numpy as np

from ..simulation.exchange import Controller, Replay
from .day import Day
from .inputs import ModelInputs
from .record import DayRecord
from .schedule import DaySchedule
from .state import Learned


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
