"""Reading a `charge` tag, and joining prices that hold for different lengths of stay."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..core.money import MAX_FEE, rounded
from ..supply.charges import DAY_MIN, MAX_FREE_MIN, Charges, fault_in
from . import values
from .currency import Exchange

_CARS = re.compile(r"motorcar|motor_vehicle|cars?|vehicles?|auto|pkw|space|entry|visit|stay")
_NOT_FOR_US = re.compile(
    r"hgv|bus|coach|truck|motorcycle|moped|bicycle|caravan|motorhome|trailer|"
    r"(\d+ ?)?(months?|mo|years?|season)"
)
"""Other vehicles, and tickets for longer than any simulated stay."""


class Price(NamedTuple):
    """What a tag says that parking costs."""

    fee_per_h: float = 0.0
    charges: Charges = Charges()


FREE = Price()


class _Item(NamedTuple):
    amount: float
    currency: str
    period_min: float
    """Zero for an amount with no period."""


def read_charge(text: str, exchange: Exchange) -> tuple[Price, bool]:
    """The price in a tag such as `2 EUR/hour; 12 EUR/day`, and whether all of the tag was read."""
    if text.strip().lower() in ("0", "no", "free", "none"):
        return FREE, True
    items, whole = [], True
    for part in filter(str.strip, re.split(r";|, ", text)):
        try:
            item, exact = _item(" ".join(part.split()), exchange)
        except ValueError:
            item, exact = None, False
        items += [item] if item else []
        whole &= exact
    # Near a border, one price may be given in two currencies.
    own = [item for item in items if item.currency in ("", exchange.unit.currency)]
    by_period: dict[float, float] = {}
    for amount, _, period_min in own + [item for item in items if item not in own]:
        first = by_period.setdefault(period_min, amount)
        whole &= first == amount or len(own) not in (0, len(items))
    if not by_period:
        raise ValueError(text)
    return _price(by_period), whole


def _item(text: str, exchange: Exchange) -> tuple[_Item | None, bool]:
    """One amount with its period, or None if it is not for a car's stay of up to a day."""
    amount, *units = re.split(r" ?/ ?| (?:per|for|an?) ", text, flags=re.IGNORECASE)
    period_min, exact = 0.0, True
    for unit in map(str.lower, units):
        if _NOT_FOR_US.fullmatch(unit):
            return None, True
        if _CARS.fullmatch(unit):
            continue
        if period_min:
            exact = False
            continue
        period_min, rest = values.period(unit)
        exact = not rest
    if period_min > DAY_MIN:
        return None, True
    # Words may come first, as in `max. 12 EUR/day`.
    amount = re.sub(r"(?i)^max(imum)?[.:]? ?", "", amount)
    value, currency = exchange.read(amount)
    if not (currency or period_min):
        raise ValueError(text)
    return _Item(value, currency, period_min), exact


def _price(by_period: dict[float, float]) -> Price:
    flat_fee, daily = by_period.get(0.0, 0.0), by_period.get(DAY_MIN, 0.0)
    steps = tuple(sorted(item for item in by_period.items() if 0 < item[0] < DAY_MIN))
    if not steps:
        return Price(0.0, Charges(flat_fee=flat_fee or daily))
    rates = [rounded(60 * total / minutes) for minutes, total in steps]
    steps = steps if len(set(rates)) > 1 else ()
    if fault_in(steps) or max(rates) > MAX_FEE:
        raise ValueError(by_period)
    # Beyond the longest period, time costs what it does on average within that period.
    return Price(rates[-1], Charges(0.0, flat_fee, steps, daily))


def joined(spans: Sequence[tuple[float, Price]]) -> Price:
    """One tariff from the price for stays of up to each number of minutes, the last infinite."""
    after = [price for _, price in spans[1:]]
    spans = [s for s, then in zip(spans, [*after, None], strict=True) if s[1] != then]
    free_min = 0.0
    if len(spans) > 1 and spans[0][1] == FREE:
        free_min, spans = spans[0][0], spans[1:]
    if free_min > MAX_FREE_MIN:
        return FREE
    last = spans[-1][1]
    if len(spans) == 1:
        return Price(last.fee_per_h, last.charges._replace(free_min=free_min))
    steps, start_min, total = [], free_min, 0.0
    for end_min, (fee_per_h, charges) in spans:
        if charges.fee_steps or (fee_per_h and charges.flat_fee) or start_min >= DAY_MIN:
            raise ValueError(spans)
        if charges.flat_fee:
            total = charges.flat_fee
            steps.append((min(end_min, DAY_MIN), total))
        # A rate that ends cannot be the hourly rate, so it becomes a step for each hour begun.
        while not charges.flat_fee and start_min < end_min < math.inf:
            length_min = min(60.0, end_min - start_min)
            start_min, total = start_min + length_min, rounded(total + fee_per_h * length_min / 60)
            steps.append((start_min, total))
        start_min = end_min
    if fault_in(tuple(steps)):
        raise ValueError(spans)
    daily_max = max(price.charges.daily_max for _, price in spans)
    return Price(last.fee_per_h, Charges(free_min, 0.0, tuple(steps), daily_max))
