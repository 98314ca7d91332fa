"""Who is on the streets on an ordinary day or on a probe, by car and by other modes."""

from dataclasses import dataclass, replace

import numpy as np

from ...network.core.random import branch, draws, stream
from ...network.geometry import spread
from ..behaviour.modes import CAR
from ..demand.population import NOWHERE
from ..settings.kinds import trait
from .inputs import ModelInputs
from .replanning import Attendance
from .state import Learned


@dataclass(frozen=True)
class Travellers:
    """The people of one day. A car is a row of every array but `others`."""

    drivers: np.ndarray
    keys: np.ndarray
    """Each car's random stream for the day."""
    exploring: np.ndarray
    new_plan: np.ndarray
    drives: np.ndarray
    """False for a resident's car that stays parked all day."""
    others: np.ndarray
    """The people who travel by another mode."""
    occasion: tuple[object, ...] = ("day", 0)
    """Names the day's random numbers."""


def todays_travellers(inputs: ModelInputs, learned: Learned, today: Attendance) -> Travellers:
    """Those who attend, by the mode of their plan, and the residents' cars that stay at home."""
    by_car = learned.plans.now("mode", np.arange(len(inputs.population))) == CAR
    drives = today.travels & by_car
    exploring = drives & today.due_to_explore & ~today.new_plan
    cars = np.flatnonzero(drives | (inputs.population.people["home"] != NOWHERE))
    by_row = (values[cars] for values in (today.keys, exploring, today.new_plan, drives))
    others = np.flatnonzero(today.travels & ~by_car)
    return Travellers(cars, *by_row, others=others, occasion=learned.next_occasion)


def at_demand(inputs: ModelInputs, travellers: Travellers, demand: float) -> Travellers:
    """The same day with this factor on visitors and through traffic. Some come as twins."""
    lives_here = inputs.population.people["home"][travellers.drivers] != NOWHERE
    times = np.ceil(demand - draws(travellers.keys, "demand")).astype(np.int64)
    car, twin = spread(np.where(lives_here, 1, times))
    keys = np.where(
        twin > 0,
        branch(stream(travellers.keys[car], "twin"), twin.astype(np.uint64)),
        travellers.keys[car],
    )
    same = ("drivers", "exploring", "new_plan", "drives")
    return replace(travellers, keys=keys, **{x: getattr(travellers, x)[car] for x in same})


def probe_travellers(
    inputs: ModelInputs, learned: Learned, replication: int, demand: float, through: float
) -> Travellers:
    """Everyone on their latest plan. Where demand is scaled up, some visitors come as twins."""
    people, everyone = inputs.population.people, np.arange(len(inputs.population))
    keys, lives_here = stream(inputs.keys, "probe", replication), people["home"] != NOWHERE
    scale = np.where(lives_here, 1.0, np.where(trait("stops"), demand, through)[people["group"]])
    times = np.ceil(people["attendance"] * scale - draws(keys, "attend")).astype(np.int64)
    by_car = learned.plans.now("mode", everyone) == CAR
    count = np.maximum(times * by_car, lives_here)
    cars, twin = spread(count)
    never, drives = np.zeros(len(cars), bool), (by_car & (times > 0))[cars]
    others = np.repeat(everyone, times * ~by_car)
    car_keys = branch(keys[cars], twin.astype(np.uint64))
    return Travellers(cars, car_keys, never, never, drives, others, ("probe", replication))
