"""Between the rates of a CDS rule and a tariff, in both directions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ...core.money import MAX_FEE, rounded
from ..charges import DAY_MIN, Charges
from ..terms import Hour
from . import cds_fields as fields
from .rates import tariff_of
from .reading import Reading

_SHORTEST_MIN = 1.0
"""No step is shorter than this."""


def read_rates(
    rates: Sequence[fields.Rate], limit_min: float, units: int, reading: Reading
) -> Hour:
    """The terms of a rule with this time limit. `units` of the rates make one of the currency."""
    periods: list[tuple[float, float]] = []
    caps = [rate.maximum_fee / units for rate in rates if rate.maximum_fee]
    ordered = sorted(rates, key=lambda rate: rate.start_duration * fields.UNIT_MIN[rate.rate_unit])
    covered_min = 0.0
    for rate in ordered:
        unit_min = fields.UNIT_MIN[rate.rate_unit]
        start_min, end_min = (
            rate.start_duration * unit_min,
            (rate.end_duration or math.inf) * unit_min,
        )
        if start_min >= limit_min:
            break
        if start_min < covered_min - 1e-6:
            reading.count("rates that overlap an earlier one, which comes first", "start_duration")
            if (start_min := covered_min) >= end_min:
                continue
        if start_min > covered_min + 0.01:
            periods.append((start_min - covered_min, 0.0))
        _count_roundings(rate, reading)
        per_min = rate.rate / units / unit_min
        block_min = max((rate.increment_duration or 1) * unit_min, _SHORTEST_MIN)
        is_last = rate is ordered[-1] and not rate.increment_duration
        if end_min >= limit_min or is_last:
            if rate.increment_duration and rate.rate and _SHORTEST_MIN < block_min < DAY_MIN:
                reading.count("last rates that are charged by the second", "increment_duration")
            if end_min < min(limit_min, DAY_MIN):
                caps.append(sum(fee for _, fee in periods) + per_min * (end_min - start_min))
            periods.append((block_min, per_min * block_min))
            covered_min = math.inf
        else:
            periods += _blocks(end_min - start_min, block_min, per_min)
            covered_min = end_min
    if covered_min < math.inf:
        periods.append((_SHORTEST_MIN, 0.0))
    terms = tariff_of(periods, reading)
    cap = rounded(min(*caps, MAX_FEE)) if caps and terms.paid else 0.0
    return terms._replace(max_stay_min=limit_min, charges=terms.charges._replace(daily_max=cap))


def _blocks(length_min: float, block_min: float, per_min: float) -> list[tuple[float, float]]:
    """The periods in which one rate is bought. Those after the first day are taken as one."""
    whole = int(min(length_min, DAY_MIN) / block_min + 1e-9) if per_min else 0
    rest_min = length_min - whole * block_min
    lengths_min = [block_min] * whole + [rest_min] * (rest_min > 0.01)
    return [(minutes, per_min * minutes) for minutes in lengths_min]


def _count_roundings(rate: fields.Rate, reading: Reading) -> None:
    if rate.increment_amount > 1:
        reading.count("rates whose total is not rounded up", "increment_amount")
    if rate.rate_unit_period == "calendar":
        reading.count("rates by the calendar, which run from the arrival", "rate_unit_period")
    if fields.UNIT_MIN[rate.rate_unit] > DAY_MIN:
        reading.count("rates for over a day, which are charged day by day", rate.rate_unit)


def write_rates(terms: Hour, units: int) -> list[dict[str, Any]]:
    """Rates that cover a whole stay without overlap. CDS has only whole numbers for them."""
    if not terms.paid:
        return []
    charges, per_h = terms.charges, terms.fee_per_h * units
    if charges._replace(daily_max=0.0) == Charges(flat_fee=charges.flat_fee) and not per_h:
        rates = [_rate(charges.flat_fee * units, "day") | {"increment_duration": 1}]
    else:
        rates, at_min = [], 0
        for end_min, fee in _lumps(terms, units):
            rates += _lump(at_min, end_min, fee)
            at_min = end_min
        # A rate starts at a whole number of its own units, so minutes lead up to the next hour.
        hour = math.ceil(at_min / 60)
        if at_min % 60 and round(per_h) % 60:
            rates += [_rate(per_h / 60, "minute", at_min, 60 * hour), _rate(per_h, "hour", hour)]
        elif at_min % 60:
            rates.append(_rate(per_h / 60, "minute", at_min))
        else:
            rates.append(_rate(per_h, "hour", hour))
    cap = {"maximum_fee": max(round(charges.daily_max * units), 1)} if charges.daily_max else {}
    return [rate | cap for rate in rates]


def _lumps(terms: Hour, units: int) -> Iterator[tuple[int, int]]:
    """Where each period before the hourly rate ends, and what beginning it costs."""
    charges = terms.charges
    at_min, paid = round(charges.free_min), 0
    if at_min:
        yield at_min, 0
    steps = [(round(minutes), total) for minutes, total in charges.fee_steps]
    if charges.lump and not any(minutes > at_min for minutes, _ in steps):
        steps = [(at_min + 1, (steps[-1][1] if steps else 0) + terms.fee_per_h / 60)]
    for minutes, total in steps:
        if minutes > at_min:
            due = round((charges.flat_fee + total) * units)
            yield minutes, due - paid
            at_min, paid = minutes, due


def _lump(start_min: int, end_min: int, fee: int) -> list[dict[str, Any]]:
    """A period that is paid for in full as it begins."""
    for unit in ("hour", "minute"):
        size = int(fields.UNIT_MIN[unit])
        start, end = start_min // size, end_min // size
        if not (start_min % size or end_min % size or fee % (end - start)):
            whole = {"increment_duration": end - start} if fee else {}
            return [_rate(fee / (end - start), unit, start, end) | whole]
    return _lump(start_min, start_min + 1, fee) + _lump(start_min + 1, end_min, 0)


def _rate(amount: float, unit: str, start: int = 0, end: int = 0) -> dict[str, Any]:
    limits = {"start_duration": start, "end_duration": end}
    return {"rate": round(amount), "rate_unit": unit} | {k: v for k, v in limits.items() if v}


def is_approximate(terms: Hour, units: int) -> bool:
    """Whether `write_rates` has to round some amount or duration."""
    charges, per_h = terms.charges, terms.fee_per_h * units
    minutes = [charges.free_min, *(minutes for minutes, _ in charges.fee_steps)]
    amounts = [charges.flat_fee, charges.daily_max, *(total for _, total in charges.fee_steps)]
    hourly_from_min = max((end_min for end_min, _ in _lumps(terms, units)), default=0)
    figures = [per_h / 60 if hourly_from_min % 60 else per_h, *minutes]
    figures += [amount * units for amount in amounts]
    return terms.paid and terms.use != "closed" and any(rounded(f) % 1 for f in figures)
