"""The price of a stay. Drivers' choices and their bills both come from `stay_fee`."""

import math
from typing import Annotated, Any, Protocol

import numpy as np
import pandas as pd

from ..arrays import DAY_S, Floats, Timetable
from ..core.jit import Record, Single, Table, entry_point, kernel
from .charges import MAX_STEPS, parse_steps

_MOST_HOURS = 2**31 - 1
_SLACK_S = 1e-3
"""Clock times carry rounding errors, which must not tip a stay into the next step or day."""


class Tariff(Record):
    """What one facility charges."""

    rate_per_h: float
    """A controller's price, which replaces the timetable's; or NaN."""
    has_charges: bool
    """Whether there is more to the tariff than its hourly rate."""
    fee_by: Annotated[list[float], 25]
    """The hourly fees from midnight to each full hour."""
    free_s: float
    flat_fee: float
    daily_max: float
    """Zero for none."""
    lump_hours: int
    """A bit for each hour in which the flat fee and the steps are charged."""
    steps: int
    step_until_s: Annotated[list[Single], MAX_STEPS]
    step_total: Annotated[list[float], MAX_STEPS]


class Priced(Protocol):
    """What is needed of a `City`, which itself imports this module."""

    @property
    def facilities(self) -> pd.DataFrame: ...
    @property
    def timetable(self) -> Timetable: ...
    @property
    def has_charges(self) -> Any: ...


def tariff_table(city: Priced) -> Table:
    """A `Tariff` for each facility."""
    table, by_hour = city.facilities, np.cumsum(city.timetable.fee_per_h, axis=1)
    tariffs = Tariff.table(
        len(table),
        rate_per_h=np.nan,
        has_charges=city.has_charges,
        fee_by=np.pad(by_hour, ((0, 0), (1, 0))),
        free_s=60 * table["free_min"],
        flat_fee=table["flat_fee"],
        daily_max=table["daily_max"].fillna(0.0),
        lump_hours=city.timetable.lump @ (1 << np.arange(24)),
    )
    for text, rows in table.groupby("fee_steps").indices.items():
        if steps := parse_steps(text):
            minutes, totals = np.transpose(steps)
            tariffs["steps"][rows] = len(steps)
            tariffs["step_until_s"][rows, : len(steps)] = 60 * minutes
            tariffs["step_total"][rows, : len(steps)] = totals
    return tariffs


@kernel
def whole_hours(time_s: float) -> int:
    """Since the first midnight. A number that cannot be negative is quicker to divide."""
    return int(time_s / 3600) & _MOST_HOURS


@kernel
def hour_of(time_s: float) -> int:
    """The hour of the day, from 0 to 23."""
    return whole_hours(time_s) % 24


@kernel
def _accrued(by_hour: Table, time_s: float) -> float:
    whole = whole_hours(time_s)
    hour, part = whole % 24, time_s / 3600 - whole
    return whole // 24 * by_hour[24] + by_hour[hour] + part * (by_hour[hour + 1] - by_hour[hour])


@kernel
def accrued_over(by_hour: Table, from_s: float, stay_s: float) -> float:
    """What a running total by the hour of the day gains during a stay."""
    return _accrued(by_hour, from_s + stay_s) - _accrued(by_hour, from_s)


@kernel
def _day_fee(tariff: Tariff, from_s: float, stay_s: float, free_s: float) -> float:
    """The price of up to 24 hours, of which the first `free_s` are free."""
    steps_end_s = tariff.step_until_s[tariff.steps - 1] if tariff.steps else 0.0
    fee = lump_s = charged_lump_s = start_s = 0.0
    whole = int(from_s / 3600)
    while start_s < stay_s:
        hour, end_s = whole % 24, min((whole + 1) * 3600 - from_s, stay_s)
        hourly_from_s = max(start_s, free_s)
        if tariff.lump_hours >> hour & 1:
            charged_lump_s += max(end_s - hourly_from_s, 0.0)
            hourly_from_s = max(hourly_from_s, start_s + steps_end_s - lump_s)
            lump_s += end_s - start_s
        rate = tariff.rate_per_h
        if math.isnan(rate):
            rate = tariff.fee_by[hour + 1] - tariff.fee_by[hour]
        fee += rate * max(end_s - hourly_from_s, 0.0) / 3600
        start_s, whole = end_s, whole + 1
    if charged_lump_s > _SLACK_S:
        step = 0
        while step < tariff.steps - 1 and lump_s > tariff.step_until_s[step] + _SLACK_S:
            step += 1
        fee += tariff.flat_fee + tariff.step_total[step]
    return min(fee, tariff.daily_max) if tariff.daily_max > 0 else fee


@kernel
def _fee_with_charges(tariff: Tariff, from_s: float, stay_s: float) -> float:
    fee = gone_s = 0.0
    while gone_s < stay_s:
        fee += _day_fee(tariff, from_s, min(stay_s - gone_s, DAY_S), tariff.free_s - gone_s)
        gone_s += DAY_S
    return fee


@kernel
def stay_fee(tariff: Tariff, from_s: float, stay_s: float) -> float:
    """The price of a stay that begins `from_s` after midnight. It may last for several days."""
    if tariff.has_charges:
        return _fee_with_charges(tariff, from_s, stay_s)
    if not math.isnan(tariff.rate_per_h):
        return tariff.rate_per_h * stay_s / 3600
    return max(accrued_over(tariff.fee_by, from_s, stay_s), 0.0)


@entry_point
def fill_fees(tariffs: Table, rows: Table, from_s: Floats, stay_s: Floats, fees: Floats) -> None:
    """Price many stays from Python."""
    for stay in range(len(rows)):
        fees[stay] = stay_fee(tariffs[rows[stay]], from_s[stay], stay_s[stay])
