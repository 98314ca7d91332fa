"""Conditional tags, such as `no @ (Mo-Fr 07:00-19:00 AND weight < 3.5); yes @ residents`."""

import math
import operator
import re
from functools import lru_cache
from typing import NamedTuple

from ..supply.terms import ALL_DAY
from . import values
from .hours import MAX_CHARACTERS, hours_on

CAR = {"weight": 1.6, "axleload": 0.9, "length": 4.4, "width": 1.8, "height": 1.6}
"""The car that limits are tried on, in tonnes and metres."""
ANYONE = "public"
MOST_ALTERNATIVES = 32
_USERS = {
    "permit": r"residents?|permit\w*",
    "customers": r"customers?|visitors?|destination",
    "private": r"private|employees|staff",
    "delivery": r"delivery|(un)?loading",
    "disabled": r"disabled",
}
_NEVER = re.compile(
    r"taxi|bus|psv|hgv|goods|motorcycle|bicycle|agricultural|forestry|emergency|doctor|diplomat|"
    r"electric|charging|(fuel|hazmat)\b.*|trailer|caravan|snow|wet|ice|fog|flood\w*|winter|summer|"
    r"event\w*"
)
"""Other vehicles, and weather and seasons that an ordinary day does not have."""
_COMPARISON = re.compile(r"(?:max)?([a-z]+) ?(<=|>=|<|>|=) ?(.+)")
_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    """When a value holds: in some hours, for stays of some lengths, and for some drivers."""

    hours: frozenset[int] = ALL_DAY
    over_min: float = 0.0
    up_to_min: float = math.inf
    user: str = ANYONE

    @property
    def on_stay(self) -> bool:
        return (self.over_min, self.up_to_min) != (0.0, math.inf)

    def holds(self, hour: int, user: str = ANYONE) -> bool:
        return hour in self.hours and self.user in (ANYONE, user)


class Clauses(NamedTuple):
    """A conditional tag. Where several of its values hold, the last one counts."""

    rules: tuple[tuple[str, Condition], ...]
    whole: bool
    """Whether all of the tag could be read."""


@lru_cache(maxsize=4096)
def read_clauses(text: str, weekday: str) -> Clauses:
    """Each value with when it holds. A clause that cannot be read leaves the others standing."""
    clauses = _split(text) if len(text) <= MAX_CHARACTERS else []
    rules, whole = [], bool(clauses)
    for value, when in clauses:
        conditions, read = _alternatives(when, weekday)
        rules += [(value, condition) for condition in conditions]
        whole &= read
    return Clauses(tuple(rules), whole)


def _split(text: str) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    before = ""
    for part in filter(str.strip, re.split(r";(?![^()]*\))", text)):
        value, at, when = part.partition("@")
        if at:
            found.append(((before + value).strip(), when))
            before = ""
        elif found and not found[-1][1].rstrip().endswith(")"):
            found[-1] = found[-1][0], f"{found[-1][1]};{part}"
        else:
            # A value may be a list itself, as in `delivery;private @ (...)`.
            before += f"{part};"
    return found + [(before, "")] * bool(before)


def _alternatives(when: str, weekday: str) -> tuple[list[Condition], bool]:
    """`AND` binds loosest, and a `;` between things that are not times stands for "or"."""
    found, whole = [Condition()], True
    for term in re.split(r"\band\b", " ".join(re.sub("[()]", " ", when).lower().split())):
        options, times = [], []
        for part in filter(None, map(str.strip, term.split(";"))):
            listed = [_not_a_time(name.strip()) for name in re.split(r",(?!\d)", part)]
            if None in listed:
                times.append(part)
            else:
                options += filter(None, listed)
        if times or not options:
            hours, read = hours_on("; ".join(times), weekday)
            options.append(Condition(hours))
            whole &= read
        found = list(dict.fromkeys(filter(None, (_both(a, b) for a in found for b in options))))
        if len(found) > MOST_ALTERNATIVES:
            return [], False
    return found, whole


def _not_a_time(text: str) -> Condition | None:
    for user, names in _USERS.items():
        if re.fullmatch(names, text):
            return Condition(user=user)
    if _NEVER.fullmatch(text):
        return Condition(frozenset())
    if not (match := _COMPARISON.fullmatch(text)):
        return None
    try:
        return _compared(*match.groups())
    except (ValueError, KeyError):
        return None


def _compared(what: str, sign: str, amount: str) -> Condition:
    if what == "stay" and sign != "=":
        stay_min = 0.0 if re.match(r"0(?![\d.,:])", amount) else values.minutes(amount)
        return Condition(over_min=stay_min) if ">" in sign else Condition(up_to_min=stay_min)
    holds = _SIGNS[sign]((CAR | {"occupants": 1})[what], values.size(amount))
    return Condition(ALL_DAY if holds else frozenset())


def _both(one: Condition, other: Condition) -> Condition | None:
    users = {one.user, other.user} - {ANYONE}
    over_min, up_to_min = max(one.over_min, other.over_min), min(one.up_to_min, other.up_to_min)
    if len(users) > 1 or over_min >= up_to_min:
        return None
    return Condition(one.hours & other.hours, over_min, up_to_min, next(iter(users), ANYONE))
