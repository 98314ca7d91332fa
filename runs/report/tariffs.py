"""A facility's tariff as a reader would say it."""

from typing import Any

from ...network.core.money import money
from ...network.supply.charges import parse_steps
from ...network.supply.terms import format_hours, parse_exceptions
from .words import listed


def steps_in_words(text: str, currency: str) -> str:
    """Such as `2 EUR up to 60 min and 5 EUR up to 120 min`."""
    steps = parse_steps(text)
    return listed([f"{money(total, currency)} up to {minutes:g} min" for minutes, total in steps])


def tariff_in_words(facility: Any, currency: str) -> str:
    """The whole tariff of a row of the facility table."""
    lump_hours, parts = facility.tariff_hours or facility.fee_hours, []
    lump = [f"a flat {money(facility.flat_fee, currency)} a day"] if facility.flat_fee else []
    lump += filter(None, [steps_in_words(facility.fee_steps, currency)])
    if lump:
        parts.append(f"{' plus '.join(lump)} {lump_hours}")
    rates = [(facility.fee_per_h, facility.fee_hours)] if facility.fee_per_h else []
    for change, hours in parse_exceptions(facility.exceptions):
        if "fee_per_h" in change:
            rates.append((change["fee_per_h"], format_hours(hours)))
    if not lump and not any(rate for rate, _ in rates):
        return "free"
    then = "then " if facility.fee_steps else ""
    parts += [f"{then}{money(rate, currency)} an hour {hours}" for rate, hours in rates]
    if facility.free_min:
        parts.insert(0, f"first {facility.free_min:g} min free")
    if facility.daily_max > 0:
        parts.append(f"at most {money(facility.daily_max, currency)} a day")
    return "; ".join(map(str.strip, parts))
