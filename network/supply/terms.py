"""A facility's terms, as text that people can edit and as arrays by the hour."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Access, Timetable, Use
from ..core.money import MAX_FEE, digits
from ..errors import InputError
from .charges import CHARGES, Charges, format_steps, parse_steps

USES = tuple(use.name.lower() for use in Use)
ACCESSES = tuple(access.name.lower() for access in Access)
TERMS = ["use", "access", "fee_per_h", "fee_hours", "max_stay_min", "max_stay_hours", "exceptions"]
TERMS += [*CHARGES, "tariff_hours"]
ALL_DAY = frozenset(range(24))

_CLOCK = r"(\d{1,2})(?:[:.](\d\d))?"
_SPAN = re.compile(rf"{_CLOCK}\s*[-–—]\s*{_CLOCK}")
_EXCEPTION = re.compile(r"(?:(fee|max_stay)\s+(\d+(?:\.\d*)?|none)|([a-z]+))\s+(\d.*)")


class Hour(NamedTuple):
    """The terms in force in one hour."""

    use: str = "parking"
    access: str = "public"
    fee_per_h: float = 0.0
    max_stay_min: float = math.inf
    charges: Charges = Charges()

    @property
    def paid(self) -> bool:
        return self.fee_per_h > 0 or self.charges.costs


@lru_cache(maxsize=4096)
def parse_hours(text: str) -> frozenset[int]:
    """The hours whose middle is in spans such as `07:00-09:00, 22:00-02:00`. Blank is all day."""
    if not text.strip():
        return ALL_DAY
    hours: set[int] = set()
    for span in re.split("[,;]", text):
        match = _SPAN.fullmatch(span.strip())
        hour, minute, last_hour, last_minute = map(int, match.groups("0")) if match else (99,) * 4
        if hour > 24 or last_hour > 48 or max(minute, last_minute) > 59:
            raise InputError(f"cannot read the hours {text!r}. Write them as 09:00-21:00.")
        start = hour + minute / 60
        length = (last_hour + last_minute / 60 - start) % 24 or 24
        hours.update(h for h in range(24) if (h + 0.5 - start) % 24 < length)
    return frozenset(hours)


def format_hours(hours: Iterable[int]) -> str:
    """The inverse of `parse_hours`, but with all day written out."""
    chosen = set(hours)
    runs = [list(run) for on, run in groupby(range(24), chosen.__contains__) if on]
    return ", ".join(f"{run[0]:02}:00-{run[-1] + 1:02}:00" for run in runs)


def day_of(
    use: str,
    access: str,
    fee_per_h: float,
    fee_hours: str,
    max_stay_min: float,
    max_stay_hours: str,
    exceptions: str,
    free_min: float,
    flat_fee: float,
    fee_steps: str,
    daily_max: float,
    tariff_hours: str,
) -> list[Hour]:
    """The 24 hours that a row's `TERMS` describe."""
    paid, limited = parse_hours(fee_hours), parse_hours(max_stay_hours)
    limit = max_stay_min if max_stay_min > 0 else math.inf
    charges = Charges(free_min, flat_fee, parse_steps(fee_steps), daily_max if daily_max > 0 else 0)
    lump, otherwise = parse_hours(tariff_hours.strip() or fee_hours), charges.without_lump()
    day = [
        Hour(
            use,
            access,
            fee_per_h if h in paid else 0.0,
            limit if h in limited else math.inf,
            charges if h in lump else otherwise,
        )
        for h in range(24)
    ]
    for change, hours in parse_exceptions(exceptions):
        for hour in hours:
            day[hour] = day[hour]._replace(**change)
    return day


def parse_exceptions(text: str) -> list[tuple[dict, frozenset[int]]]:
    """What each exception changes in an `Hour`, and in which hours."""
    return [_exception(part.strip()) for part in text.lower().split(";") if part.strip()]


def _exception(text: str) -> tuple[dict, frozenset[int]]:
    if match := _EXCEPTION.fullmatch(text):
        figure, amount, word, hours = match.groups()
        if figure == "fee" and (fee := float(amount.replace("none", "0"))) <= MAX_FEE:
            return {"fee_per_h": fee}, parse_hours(hours)
        if figure == "max_stay":
            return {"max_stay_min": float(amount.replace("none", "inf"))}, parse_hours(hours)
        if word in USES + ACCESSES:
            return {"use" if word in USES else "access": word}, parse_hours(hours)
    raise InputError(
        f"cannot read the exception {text!r}. Write a use, an access, 'fee 2.5' or 'max_stay 60' "
        "and then hours, as in 'loading 07:00-10:00; fee 2.5 18:00-21:00'."
    )


def terms_of(day: list[Hour]) -> dict[str, str | float]:
    """The inverse of `day_of`: the usual terms, and whatever differs from them as exceptions."""
    terms: dict[str, str | float] = {}
    exceptions = []
    for field, word, hours_column in (
        ("use", "", ""),
        ("access", "", ""),
        ("fee_per_h", "fee", "fee_hours"),
        ("max_stay_min", "max_stay", "max_stay_hours"),
    ):
        hours: dict = {}
        for index, hour in enumerate(day):
            hours.setdefault(getattr(hour, field), []).append(index)
        absent = Hour._field_defaults[field]
        if hours_column:
            hours.pop(absent, None)
        usual = max(hours, key=lambda value: len(hours[value]), default=absent)
        terms[field] = math.nan if usual == math.inf else usual
        usual_hours = hours.pop(usual, ALL_DAY)
        if hours_column:
            terms[hours_column] = "" if len(usual_hours) == 24 else format_hours(usual_hours)
        for value, when in hours.items():
            what = f"{word} {digits(value)}" if word else value
            exceptions.append(f"{what} {format_hours(when)}")
    charges, lump = usual_charges(day), [h for h in range(24) if day[h].charges.lump]
    if lump and not terms["fee_per_h"]:
        terms["fee_hours"] = "" if len(lump) == 24 else format_hours(lump)
    same_hours = not lump or set(lump) == parse_hours(str(terms["fee_hours"]))
    return terms | {
        "exceptions": "; ".join(exceptions),
        "free_min": charges.free_min,
        "flat_fee": charges.flat_fee,
        "fee_steps": format_steps(charges.fee_steps),
        "daily_max": charges.daily_max or math.nan,
        "tariff_hours": "" if same_hours else format_hours(lump),
    }


def _charges_in(day: list[Hour]) -> list[Counter[Any]]:
    """For how many hours each value holds: of free minutes, of the lump, and of the maximum."""
    paid = [hour.charges for hour in day if hour.paid] or [hour.charges for hour in day]
    return [
        Counter(charges.free_min for charges in paid),
        Counter(hour.charges.lump for hour in day if hour.charges.lump) or Counter([(0.0, ())]),
        Counter(charges.daily_max for charges in paid),
    ]


def usual_charges(day: list[Hour]) -> Charges:
    """A facility has one set of charges, so where its hours differ the commonest stands."""
    free_min, (flat_fee, steps), daily_max = (c.most_common(1)[0][0] for c in _charges_in(day))
    return Charges(free_min, flat_fee, steps, daily_max)


def charges_differ(day: list[Hour]) -> bool:
    """Whether `terms_of` has to drop some hours' charges."""
    return any(len(values) > 1 for values in _charges_in(day))


def make_timetable(facilities: pd.DataFrame) -> Timetable:
    """Every facility's terms by the hour. Each distinct set of terms is read once."""
    kind = facilities.groupby(TERMS, dropna=False, sort=False).ngroup().to_numpy()
    distinct = facilities.iloc[np.unique(kind, return_index=True)[1]]
    hours: list[Hour] = []
    for name, *terms in distinct[["facility", *TERMS]].itertuples(index=False):
        try:
            hours += day_of(*terms)
        except InputError as error:
            raise InputError(f"Facility {name!r}: {error}") from None

    def by_facility(values: list, dtype: type) -> np.ndarray:
        return np.array(values, dtype).reshape(-1, 24)[kind]

    return Timetable(
        use=by_facility([USES.index(hour.use) for hour in hours], np.int8),
        access=by_facility([ACCESSES.index(hour.access) for hour in hours], np.int8),
        fee_per_h=by_facility([hour.fee_per_h for hour in hours], float),
        max_stay_s=by_facility([60 * hour.max_stay_min for hour in hours], float),
        lump=by_facility([hour.charges.lump is not None for hour in hours], bool),
        paid=by_facility([hour.paid for hour in hours], bool),
    )
