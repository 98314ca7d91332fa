"""What a regulation of CurbLR means on the simulated day."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from ..terms import ALL_DAY, Hour
from . import curblr_fields as fields
from . import timespans
from .rates import tariff_of
from .reading import Reading
from .regulations import Regulation
from .userclasses import EVERYONE, NOBODY, Users, in_any, users_of

_CAR = {"height": 1.5, "length": 4.5, "weight": 1500.0}
_VAN = {"height": 2.5, "length": 6.0, "weight": 3000.0}
"""In metres and kilograms."""
_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 0.01),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("in", "inches"), 0.0254),
    **dict.fromkeys(("kg", "kilograms"), 1.0),
    **dict.fromkeys(("lb", "lbs", "pounds"), 0.4536),
    **dict.fromkeys(("t", "tonnes"), 1000.0),
    "tons": 907.2,
}


def regulations_of(
    given: fields.Regulation, manifest: fields.Manifest, reading: Reading
) -> Iterator[Regulation]:
    """One for each rate. None if it is temporary, or only bans vehicles that are not simulated."""
    rule = given.rule
    activity = rule.activity.replace("standing", "stopping")
    classes = given.user_classes or [fields.UserClass()]
    users = in_any(_users(one, activity, manifest, reading) for one in classes)
    is_ban, hours = activity.startswith("no "), _hours(given.time_spans, reading)
    if hours is None or (is_ban and not users):
        return
    rank = _rank(given, manifest, reading)
    if is_ban:
        yield Regulation(rank, hours, activity, users, reserves="public" in users)
        return
    if rule.no_return:
        reading.count("limits on coming back, which are not applied", "noReturn")
    limit = Hour(max_stay_min=rule.max_stay or math.inf)
    free = Regulation(rank, hours, activity, users, limit, reserves=True)
    rates = [rate for rate in given.payment.rates if rate.fees]
    # A rate for certain times comes before one for all times.
    for rate in sorted(rates, key=lambda rate: not rate.time_spans):
        own = hours & (_hours(rate.time_spans, reading) or frozenset())
        if own and any(rate.fees):
            tariff = tariff_of(list(zip(rate.durations, rate.fees, strict=True)), reading)
            yield replace(free, hours=own, terms=tariff._replace(max_stay_min=limit.max_stay_min))
        elif own:
            yield replace(free, hours=own)
        elif hours and not rate.time_spans and len(rates) > 1:
            reading.count("further rates for the same hours, which are not applied", "rates")
        hours -= own
    unpriced = bool(rule.payment and hours and users)
    if unpriced:
        what = "regulations that ask for payment but give no rate, and get city.curb_fee_per_h"
        reading.count(what, "payment")
    if hours or not free.hours:
        yield replace(free, hours=hours, unpriced=unpriced)


def permit_zones(given: fields.Regulation, reading: Reading) -> set[str]:
    """The subclasses of the permits that a regulation lets park."""
    if given.rule.activity != "parking":
        return set()
    quiet = Reading(reading.path, reading.settings)
    return {
        zone.strip()
        for user in given.user_classes
        if any(users_of(name, "parking", quiet) == {"permit"} for name in user.classes)
        for zone in user.subclasses
    }


def _rank(given: fields.Regulation, manifest: fields.Manifest, reading: Reading) -> float:
    category, ranks = given.rule.priority_category, manifest.priority_hierarchy
    if category in ranks:
        return ranks.index(category)
    if given.priority is not None:
        return given.priority
    if category or ranks:
        what = "regulations whose priorityCategory is not in priorityHierarchy, which rank last"
        reading.count(what, category)
    return math.inf


def _users(
    user: fields.UserClass, activity: str, manifest: fields.Manifest, reading: Reading
) -> Users:
    names = user.classes or [name.casefold() for name in user.subclasses]
    users = in_any(users_of(name, activity, reading) for name in names) if names else EVERYONE
    if user.classes and users not in (NOBODY, {"permit"}):
        for name in user.subclasses:
            reading.count("subclasses that are taken as their whole class", name)
    for size in _CAR:
        least, most = getattr(user, f"min_{size}"), getattr(user, f"max_{size}")
        if least is None and most is None:
            continue
        is_weight = size == "weight"
        if unit := _UNITS.get(manifest.unit_weight if is_weight else manifest.unit_height_length):
            low, high = (least or 0) * unit, (most or math.inf) * unit
            sizes = {name: (_VAN if name == "loading" else _CAR)[size] for name in users}
            users = frozenset(name for name in users if low <= sizes[name] <= high)
            reading.count("limits on vehicles, which are judged by a usual car and van", size)
        else:
            key = "unitWeight" if is_weight else "unitHeightLength"
            what = f"limits on vehicles with no known {key}, which all are taken to be under"
            reading.count(what, size)
            users = NOBODY if least else users
    return users


def _hours(spans: Sequence[fields.TimeSpan], reading: Reading) -> frozenset[int] | None:
    """None if all the spans are temporary or out of date."""
    lasting = [span for span in spans if _lasts(span, reading)]
    if not lasting:
        return None if spans else ALL_DAY
    return frozenset().union(*(_span_hours(span, reading) for span in lasting))


def _is_dated(dates: fields.Dates) -> bool:
    return isinstance(dates.first or dates.last, date)


def _includes_the_day(dates: fields.Dates, reading: Reading) -> bool:
    if _is_dated(dates):
        first, last = (d if isinstance(d, date) else None for d in (dates.first, dates.last))
        return timespans.in_force(first, last, reading)
    start = list(dates.first if isinstance(dates.first, tuple) else (1, 1))
    end = list(dates.last if isinstance(dates.last, tuple) else (12, 31))
    day = [timespans.MONTH, timespans.DAY_OF_MONTH]
    return start <= day <= end if start <= end else not end < day < start


def _lasts(span: fields.TimeSpan, reading: Reading) -> bool:
    ranges = span.effective_dates
    if ranges and all(_is_dated(d) and not _includes_the_day(d, reading) for d in ranges):
        timespans.count_out_of_date("effectiveDates", reading)
        return False
    return True


def _span_hours(span: fields.TimeSpan, reading: Reading) -> frozenset[int]:
    times = [(time.start, time.end) for time in span.times_of_day or [fields.Times()]]
    hours = timespans.hours_of(span.days_of_week.days, times, reading)
    return hours if hours and _on_an_ordinary_day(span, reading) else frozenset()


def _on_an_ordinary_day(span: fields.TimeSpan, reading: Reading) -> bool:
    if span.effective_dates and not any(
        _includes_the_day(d, reading) for d in span.effective_dates
    ):
        timespans.count_out_of_season("effectiveDates", reading)
        return False
    for field, chosen, names in (
        ("daysOfMonth", span.days_of_month, _names_of_day),
        ("occurrencesInMonth", span.days_of_week.occurrences_in_month, _names_of_week),
    ):
        share = sum(not names(day).isdisjoint(chosen) for day in range(1, 32)) / 31
        if chosen and not timespans.on_most_days(share, field, reading):
            return False
    only = [p for p in span.designated_periods if p.apply == "only during"]
    outside = [p for p in span.designated_periods if p.apply == "except during"]
    return all(timespans.in_period(p.name, True, reading) for p in outside) and (
        not only or any(timespans.in_period(p.name, False, reading) for p in only)
    )


def _names_of_day(day: int) -> set[str]:
    return {str(day), "odd" if day % 2 else "even", "last" if day == 31 else ""}


def _names_of_week(day: int) -> set[str]:
    return {fields.WEEKS[(day - 1) // 7], "last" if day > 24 else ""}
