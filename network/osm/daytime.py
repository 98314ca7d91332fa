"""Rules of the road that change by the hour, on a street network that is the same all day."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .conditions import read_clauses
from .extract import Tags

Value = TypeVar("Value", bound=Any)

DAYTIME = range(7, 19)
LEAST_HOURS = 4
"""A restriction that holds for so much of the daytime, as in both peaks, is applied all day."""
SUFFIX = ":conditional"
RULE = (
    f"A restriction that holds for at least {LEAST_HOURS} hours between {DAYTIME.start:02}:00 and "
    f"{DAYTIME.stop}:00 is applied all day, and a shorter one is not applied."
)


def by_hour(tags: Tags, weekday: str, unread: set[str]) -> list[Tags]:
    """The tags as they stand for any car in each hour, with conditional values put in.

    Args:
        tags: Those that matter to the caller.
        weekday: The simulated day.
        unread: Takes the keys whose conditions could not be read.
    """
    day = [{key: text for key, text in tags.items() if not key.endswith(SUFFIX)}] * 24
    for key in (key for key in tags if key.endswith(SUFFIX)):
        rules, whole = read_clauses(tags[key], weekday)
        if not whole or any(when.on_stay for _, when in rules):
            unread.add(key)
        for value, when in rules:
            for hour in range(24):
                # Streets for access only are driven here, so leave to reach a place is leave.
                if not when.on_stay and when.holds(hour, "customers" if value == "yes" else ""):
                    day[hour] = day[hour] | {key.removesuffix(SUFFIX): value}
    return day


def each_hour(day: list[Tags], read: Callable[[Tags], Value]) -> list[Value]:
    """What each hour's tags mean. Most hours are alike, and are read once."""
    meanings = {items: read(dict(items)) for items in {tuple(tags.items()) for tags in day}}
    return [meanings[tuple(tags.items())] for tags in day]


def usual(day: Sequence[Value]) -> Value:
    """The one of 24 values that stands for the day, where a lesser value is a stricter one."""
    return sorted(day[hour] for hour in DAYTIME)[LEAST_HOURS - 1]
