"""Single formulas, and the decorator of every step."""

import math
from collections.abc import Callable
from typing import Any

from ...caching import compile_inlined
from .records import CURB, SPEED_TABLE, Record, Table

LEAST_VACANCY = 1e-4


def step(function: Callable[..., Any]) -> Any:
    """Compile a step that allocates nothing, and so can skip Numba's reference counting."""
    return compile_inlined(function, _nrt=False)


@step
def logistic(z: float) -> float:
    """S(z). Where exp overflows to infinity the result is still right."""
    return 1 / (1 + math.exp(-z))


@step
def x_log_x(x: float) -> float:
    return x * math.log(x) if x > 0 else 0.0


@step
def exponential_speed(density: float, free_kmh: float, critical: float, jam: float) -> float:
    """V(k): exponential up to the critical density, after which flow falls linearly to jam."""
    if density <= critical:
        return free_kmh * math.exp(-density / critical)
    return free_kmh * critical / math.e * (jam - density) / ((jam - critical) * density)


@step
def tabled_speed(mfd: Table, form: int, cars: float) -> float:
    """Interpolate speed or production. Beyond either end of the table the speed stays."""
    low, high = 0, mfd.shape[1] - 1
    cars = min(max(cars, mfd[0, 0], 1e-9), mfd[0, high])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if mfd[0, middle] < cars else (low, middle)
    along = (cars - mfd[0, low]) / (mfd[0, high] - mfd[0, low])
    value = mfd[1, low] + along * (mfd[1, high] - mfd[1, low])
    return value if form == SPEED_TABLE else value / cars


@step
def nest_cost(curb_h: float, garage_h: float, scale: float) -> float:
    """I, the logsum of the two facilities, written so that it cannot overflow."""
    return min(curb_h, garage_h) - math.log1p(math.exp(-scale * abs(curb_h - garage_h))) / scale


@step
def cars_that_park(searching: float, free: float, contact: float) -> float:
    """The smaller root of x = c (Z − x) (F − x), which exceeds neither Z nor F."""
    both = contact * (searching + free)
    root = math.sqrt(1 + 2 * both + (contact * (searching - free)) ** 2)
    return min(2 * contact * searching * free / (1 + both + root), searching, free)


@step
def feedback_rise(gains: Record, facility: int, moving: float, searching: float) -> float:
    """Congestion raises both rates, and cruising the curb's alone."""
    rise = gains.moving_gain * (moving - gains.moving_target)
    if facility == CURB:
        rise += gains.searching_gain * (searching - gains.searching_target)
    return rise
