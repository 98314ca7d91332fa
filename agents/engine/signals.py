"""When a link lets the next car out."""

from ...network.core.jit import kernel
from .layout import Link

_MARGIN_S = 1e-6
"""Keeps a car that is woken for the start of green from missing it by rounding."""
_LAST_MOMENT_S = 0.01


@kernel
def _into_cycle_s(link: Link, time_s: float) -> float:
    since_s = time_s - link.green_start_s + link.cycle_s
    return since_s - int(since_s / link.cycle_s) * link.cycle_s


@kernel
def next_green(link: Link, time_s: float) -> float:
    """The first moment of green from `time_s` on."""
    if link.cycle_s == 0:
        return time_s
    into_s = _into_cycle_s(link, time_s)
    return time_s if into_s < link.green_s else time_s + link.cycle_s - into_s + _MARGIN_S


@kernel
def end_of_green(link: Link, time_s: float) -> float:
    """The last moment of the green that is showing at `time_s`."""
    return time_s + link.green_s - _into_cycle_s(link, time_s) - _LAST_MOMENT_S


@kernel
def after_headway(link: Link, time_s: float, pcu: int) -> float:
    """When the next car may follow a vehicle of `pcu` units that leaves at `time_s`.

    The headway runs only during green, so that a saturated signal discharges exactly the saturation
    flow times the green share. A vehicle stopped in the road takes a lane, or half of the only one.
    """
    headway_s = pcu * link.headway_s
    if link.obstructions:
        headway_s *= link.lanes / max(link.lanes - 1, 0.5)
    if link.cycle_s == 0:
        return time_s + headway_s
    reds = int((_into_cycle_s(link, time_s) + headway_s) / link.green_s)
    return time_s + headway_s + reds * (link.cycle_s - link.green_s)
