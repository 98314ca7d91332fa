"""Numbers and codes as a reader would say them."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import pandas as pd

from ...agents.settings import kinds

SOURCES = {
    "tagged": "counted in OpenStreetMap",
    "measured": "mapped, with spaces measured from its size",
    "assumed": "assumed",
    "inventory": "from the inventory",
}
PURPOSES = {kinds.PURPOSES[purpose]: kind.label for purpose, kind in kinds.USUAL_KINDS.items()}


def show(value: Any, spec: str = "") -> str:
    """Write a value for a reader: three significant digits, and a dash for what is missing."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    if spec:
        return format(value, spec)
    number = float(value)
    if math.isinf(number):
        return "∞" if number > 0 else "-∞"
    if isinstance(value, Integral) or abs(number) >= 100:
        return f"{number:,.0f}"
    return f"{number:.3g}"


def clock(time_s: float) -> str:
    """A time of day, such as `13:45`."""
    return f"{int(time_s // 3600) % 24:02d}:{int(time_s // 60) % 60:02d}"


def duration(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.1f} min" if seconds < 600 else f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} hours" if seconds < 36000 else f"{seconds / 3600:,.0f} hours"


def percent(share: float) -> str:
    """A share, with a decimal where rounding would hide it."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    return f"{share:.1%}" if 0 < share < 0.03 else f"{share:.0%}"


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as `1 day` or `2,000 days`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], last: str = "and") -> str:
    """Items joined as in a sentence."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def unsettled(reason: str) -> list[str]:
    """The first finding of a result whose learning has not settled, or none if it has."""
    return [f"Not settled, so treat these figures as provisional. {reason}"] if reason else []
