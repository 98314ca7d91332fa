"""The parts of a tariff besides its hourly rate, and the text of its steps."""

import re
import unicodedata
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from ..core.money import MAX_FEE, digits, rounded
from ..errors import InputError

Steps = tuple[tuple[float, float], ...]
"""Pairs of a length of stay in minutes, and the total for a stay of up to that length."""

DAY_MIN = 1440.0
MAX_STEPS = 24
MAX_FREE_MIN = 99_999
CHARGES = ["free_min", "flat_fee", "fee_steps", "daily_max"]

_FIGURE = r"(?:0|[1-9]\d*)(?:[.,]\d+)?"
_STEP = re.compile(
    rf"({_FIGURE}) ?(?:(h|hrs?|hours?)|m|mins?|minutes?)? ?[:=] ?[€$£¥]? ?({_FIGURE}) ?[€$£¥]?"
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Charges(NamedTuple):
    """Zero or empty stands for a part that the tariff does not have."""

    free_min: float = 0.0
    flat_fee: float = 0.0
    fee_steps: Steps = ()
    daily_max: float = 0.0

    @property
    def lump(self) -> tuple[float, Steps] | None:
        """The flat fee and the steps, which hold only in the tariff's hours, or None."""
        return (self.flat_fee, self.fee_steps) if self.flat_fee or self.fee_steps else None

    @property
    def costs(self) -> bool:
        """Whether the flat fee or some step is above zero."""
        return self.flat_fee > 0 or any(total > 0 for _, total in self.fee_steps)

    def without_lump(self) -> "Charges":
        return self._replace(flat_fee=0.0, fee_steps=())

    def lump_times(self, factor: float) -> "Charges":
        steps = tuple((minutes, rounded(total * factor)) for minutes, total in self.fee_steps)
        flat_fee = rounded(self.flat_fee * factor)
        return self._replace(flat_fee=flat_fee, fee_steps=steps if factor else ())


@lru_cache(maxsize=4096)
def parse_steps(text: str) -> Steps:
    """Steps such as `60: 2; 120: 5`. Blank or `none` is no steps."""
    plain = " ".join(unicodedata.normalize("NFKC", text).replace("\n", ";").lower().split())
    if plain in ("", "none", "-", "–", "na", "n/a", "null"):
        return ()
    steps = []
    for part in filter(None, map(str.strip, re.split(r"[;|]|, ", plain))):
        # A spreadsheet makes the time 60:02 of `60: 2`, which the leading zero gives away.
        if not (match := _STEP.fullmatch(part)):
            raise _unreadable(text, "Write minutes and the total for each, as in '60: 2; 120: 5'")
        if any(_THOUSANDS_OR_DECIMAL.fullmatch(figure) for figure in (match[1], match[3])):
            raise _unreadable(text, "Write thousands as 1234, and three decimals as 1.2340")
        length, total = (float(figure.replace(",", ".")) for figure in (match[1], match[3]))
        steps.append((rounded(length * 60) if match[2] else length, total))
    if mend := fault_in(tuple(steps)):
        raise _unreadable(text, mend)
    return tuple(steps)


def _unreadable(text: str, mend: str) -> InputError:
    return InputError(f"cannot read the steps {text!r}. {mend}.")


def fault_in(steps: Steps) -> str:
    """How to mend steps that no tariff can have, or blank if they are sound."""
    pairs = list(pairwise([(0.0, 0.0), *steps]))
    faults = {
        f"Write at most {MAX_STEPS} steps": len(steps) > MAX_STEPS,
        "Write minutes above zero, the shortest stay first": any(a[0] >= b[0] for a, b in pairs),
        f"Write no step over {DAY_MIN:.0f} minutes, since the steps start again each day": any(
            minutes > DAY_MIN for minutes, _ in steps
        ),
        "Write the total for each length of stay, which cannot be less than the one before": any(
            a[1] > b[1] for a, b in pairs
        ),
        f"Write totals of at most {MAX_FEE:,.0f}": any(total > MAX_FEE for _, total in steps),
    }
    return next((mend for mend, found in faults.items() if found), "")


def format_steps(steps: Steps) -> str:
    """The inverse of `parse_steps`."""

    def figure(number: float) -> str:
        text = digits(number)
        return f"{text}0" if _THOUSANDS_OR_DECIMAL.fullmatch(text) else text

    return "; ".join(f"{figure(minutes)}: {figure(total)}" for minutes, total in steps)


def has_lump(table: pd.DataFrame) -> pd.Series:
    """Which rows of a facility table have a flat fee or steps."""
    return (table["flat_fee"] > 0) | (table["fee_steps"].notna() & (table["fee_steps"] != ""))


def is_paid(table: pd.DataFrame) -> pd.Series:
    """Which rows usually charge. A built city has `timetable.paid`, by the hour."""
    return (table["fee_per_h"] > 0) | has_lump(table)
