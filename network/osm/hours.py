"""Times in the syntax of `opening_hours`, as the hours of one ordinary day.

opening-hours-py reads them. What is here only mends the spellings that mappers use in spite of the
syntax.
"""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from opening_hours import OpeningHours, validate

WEEKDAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
ORDINARY_MONDAY = datetime(2026, 10, 12)
"""Rules with dates are read for this week. It is fixed, so that a map always gives one city."""
MAX_CHARACTERS = 1000
"""Four times what OpenStreetMap allows in a value."""

_DAY_NAMES = (
    "mo(?:n|nday)?",
    "tu(?:es?|esday)?|di",
    "we(?:d|dnesday)?|mi",
    "th(?:u|urs?|ursday)?|do",
    "fr(?:i|iday)?",
    "sa(?:t|turday)?",
    "su(?:n|nday)?|so",
)
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DAY = "|".join((*WEEKDAYS, "PH", "SH"))
_CLOCK = r"(\d{1,2})(?:[:.h]?(\d\d))?(?: ?([ap])m| ?h| uhr)?"
# What stands before the bar holds numbers that are no times: dates, weeks, years and `Tu[1-2]`.
_SPAN = re.compile(
    rf"(?:{_MONTH}|week) ?\d\d?(?![\d:.]\d)(?:[-,/]\d\d?(?![\d:.]\d))*|\b20[1-9]\d-20[1-9]\d\b|"
    rf"\[[^\]]*\]|(?<![\d:.]){_CLOCK}-{_CLOCK}(?![\d:])"
)
_SPELLINGS = (
    (r'"[^"]*"', " "),
    (r"\s+", " "),
    (r" ?(?:[-–—−~]|\bto\b) ?", "-"),
    (r"\b(?:daily|every ?day)\b", "mo-su"),
    (r"(?<![-\d:])\b(?:24 ?(?:h|hrs?|hours)|24/7)\b", "00:00-24:00"),
    (rf"\b({_MONTH})[a-z]*\b\.?", r"\1"),
)


class Hours(NamedTuple):
    """What some rules say about one day."""

    hours: frozenset[int]
    whole: bool
    """Whether every rule could be read."""


@lru_cache(maxsize=4096)
def hours_on(text: str, weekday: str) -> Hours:
    """The hours whose middle is covered by rules such as `Mo-Fr 09:00-19:00; PH off`.

    A rule that cannot be read is passed over, and the others still hold.
    """
    rules = _rules(text) if len(text) <= MAX_CHARACTERS else []
    sound = [rule for rule in rules if validate(rule)]
    # `Su off` alone is meant as an exception to being open.
    if sound and all(re.search(r". (off|closed)$", rule) for rule in sound):
        sound.insert(0, "24/7")
    if not validate(joined := "; ".join(sound)):
        return Hours(frozenset(), False)
    schedule = OpeningHours(joined, auto_country=False, auto_timezone=False)
    day = ORDINARY_MONDAY + timedelta(days=WEEKDAYS.index(weekday))
    # A rule for one week of the month, such as `Tu[2]`, describes no ordinary day.
    days = [day + timedelta(weeks=weeks) for weeks in (range(-2, 3) if "[" in text else [0])]
    hours = frozenset(hour for hour in range(24) if _mostly_open(schedule, days, hour))
    return Hours(hours, set(rules) <= set(sound))


def opening_hours(text: str, weekday: str) -> Hours:
    """The same for the tag `opening_hours`. A place is not taken to be shut on an unread rule."""
    found = hours_on(text, weekday)
    return found if found.whole or found.hours else Hours(frozenset(range(24)), False)


def _mostly_open(schedule: OpeningHours, days: list[datetime], hour: int) -> bool:
    shut = sum(schedule.is_closed(day + timedelta(hours=hour + 0.5)) for day in days)
    return shut < len(days) / 2


def _rules(text: str) -> list[str]:
    text = text.lower()
    for spelling, proper in _SPELLINGS:
        text = re.sub(spelling, proper, text)
    text = _SPAN.sub(_proper_span, text)
    for names, day in zip((*_DAY_NAMES, "ph", "sh"), _DAY.split("|"), strict=True):
        text = re.sub(rf"\b(?:{names})(?![a-z])\.?", day, text)
    text = re.sub(rf"\b(?:{_MONTH})", lambda month: month[0].title(), text)
    text = re.sub(rf"({_DAY}):? ?(?=\d)", r"\1 ", text)
    text = re.sub(rf"(?<=:\d\d) (?={_DAY})", ", ", text)
    # By the syntax, `07:00-09:00; 15:00-18:00` is the second span alone, which nobody means.
    text = re.sub(r"(?<=:\d\d) ?; ?(?=[\d:,-]+:\d\d ?(?:;|$))", ",", text)
    return [rule for part in text.split(";") if (rule := part.strip(" ,|"))]


def _proper_span(span: re.Match[str]) -> str:
    if span[1] is None:
        return span[0]
    ends = []
    for hour, minute, half in (span.groups()[:3], span.groups()[3:]):
        hour = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        ends.append(f"{hour:02}:{minute or '00'}")
    return "-".join(ends)
