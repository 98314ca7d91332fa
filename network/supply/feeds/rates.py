"""From a feed's fees for successive periods of a stay to an hourly rate and charges."""

import math
from collections.abc import Sequence
from itertools import accumulate

from ...core.money import MAX_FEE, rounded
from ...errors import InputError
from ..charges import DAY_MIN, MAX_FREE_MIN, MAX_STEPS, Charges
from ..terms import Hour
from .reading import Reading


def tariff_of(periods: Sequence[tuple[float, float]], reading: Reading) -> Hour:
    """Each period is its minutes and its fee. They are bought in turn, and the last repeats."""
    lengths_min, fees = zip(*periods, strict=True)
    if not any(fees):
        return Hour()
    per_h = [rounded(60 * fee / minutes) for minutes, fee in periods]
    if max(per_h[-1], sum(fees)) > MAX_FEE:
        raise InputError(f"a rate is over {MAX_FEE:,.0f}. Check its amount and its duration")
    # Only what comes before the last rate begins needs steps.
    count = max((at + 1 for at, other in enumerate(per_h) if other != per_h[-1]), default=0)
    free = next(at for at, fee in enumerate(fees) if fee)
    free_min = min(sum(lengths_min[:free], 0.0), MAX_FREE_MIN)
    if lengths_min[free] >= DAY_MIN:
        if count > free:
            reading.count("rates that change after the first day, which keep that day's price")
        flat_fee = rounded(fees[free] * DAY_MIN / lengths_min[free])
        return Hour(charges=Charges(free_min, flat_fee))
    if count == free:
        return Hour(fee_per_h=per_h[-1], charges=Charges(free_min))
    steps: dict[float, float] = {}
    for minutes, total in zip(accumulate(lengths_min), accumulate(fees[:count]), strict=False):
        steps.setdefault(rounded(min(minutes, DAY_MIN)), rounded(total))
    if sum(lengths_min[:count]) > DAY_MIN:
        reading.count("rates that change after the first day, which keep that day's price")
    ends = list({total: (minutes, total) for minutes, total in steps.items()}.values())
    if len(ends) > MAX_STEPS:
        reading.count(f"rates with over {MAX_STEPS} steps, which are joined into fewer")
        ends = ends[:: -math.ceil(len(ends) / MAX_STEPS)][::-1]
    return Hour(fee_per_h=per_h[-1], charges=Charges(fee_steps=tuple(ends)))
