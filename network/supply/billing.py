"""The price of a stay. Drivers' choices and their bills both come from `stay_fee`."""

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np

from ..core.jit import Record, Table, kernel

if TYPE_CHECKING:
    from ..city import City


class Tariff(Record):
    """What one facility charges."""

    rate_per_h: float
    """A controller's price, which replaces the timetable's; or NaN."""
    fee_by: Annotated[list[float], 25]
    """The hourly fees from midnight to each full hour."""


def tariff_table(city: "City") -> Table:
    """A `Tariff` for each facility."""
    by_hour = np.cumsum(city.timetable.fee_per_h, axis=1)
    return Tariff.table(len(by_hour), rate_per_h=np.nan, fee_by=np.pad(by_hour, ((0, 0), (1, 0))))


@kernel
def _accrued(by_hour: Table, time_s: float) -> float:
    whole = int(time_s / 3600)
    hour, part = whole % 24, time_s / 3600 - whole
    return whole // 24 * by_hour[24] + by_hour[hour] + part * (by_hour[hour + 1] - by_hour[hour])


@kernel
def accrued_over(by_hour: Table, from_s: float, stay_s: float) -> float:
    """What a running total by the hour of the day gains during a stay."""
    return _accrued(by_hour, from_s + stay_s) - _accrued(by_hour, from_s)


@kernel
def stay_fee(tariff: Tariff, from_s: float, stay_s: float) -> float:
    """The price of a stay that begins `from_s` after midnight. It may last for several days."""
    if not math.isnan(tariff.rate_per_h):
        return tariff.rate_per_h * stay_s / 3600
    return max(accrued_over(tariff.fee_by, from_s, stay_s), 0.0)
