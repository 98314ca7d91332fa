"""Reading the values of parking tags: hours, conditions, durations, charges and counts.

Each reader raises `ValueError` for text that it does not understand.
"""

import math
import re
from functools import lru_cache

from ..supply.terms import ALL_DAY, parse_hours

WEEKDAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = "oct"
"""Seasonal rules are read for an ordinary month."""

_DAY = rf"(?:{'|'.join(WEEKDAYS)}|ph|sh)(?:\[[^\]]*\])?"
_MONTH = rf"(?:{'|'.join(MONTHS)})(?: \d\d(?![:.\d]))?"
_RULE = re.compile(
    rf"(?P<months>{_MONTH}(?: ?[-,] ?{_MONTH})*)?:? ?(?P<days>{_DAY}(?: ?[-,] ?{_DAY})*)?:? ?"
    r"(?P<times>\d[\d:., –-]*|24/7|24h)? ?(?P<off>off|closed)?"
)
_OTHERS = re.compile(
    r"residents?|permit.*|disabled|delivery|customers|employees|destination|private|taxi|bus|psv|"
    r"hgv|goods|motorcycle|electric|charging|snow|wet|ice|winter|summer|event.*|"
    r"(stay|weight|maxweight|length|height|fuel) ?[<>=].*"
)
_MINUTES = {"m": 1, "h": 60, "d": 1440, "w": 10080}
_SPELL = r"(\d+(?:[.,]\d+)?)? ?(min[a-z]*|m|h|hrs?|hours?|std|d|days?|weeks?)\b"


@lru_cache(maxsize=4096)
def hours_on(condition: str, weekday: str) -> frozenset[int]:
    """The hours of a weekday when a condition, such as `Mo-Fr 09:00-19:00`, holds for any car."""
    text = " ".join(re.sub(r'"[^"]*"', "", condition).lower().split())
    if " and " in text:
        return frozenset.intersection(*(hours_on(part, weekday) for part in text.split(" and ")))
    hours: frozenset[int] = frozenset()
    for rules in filter(None, map(str.strip, text.split(";"))):
        # A later rule for the same day replaces earlier ones; after a comma it adds to them.
        parts = re.split(rf"(?<=\d) ?, ?(?={_DAY})", rules)
        found = [h for part in parts if (h := _rule_hours(part, weekday.lower())) is not None]
        if found:
            hours = frozenset().union(*found, hours if rules[0].isdigit() else ())
    return hours


def _rule_hours(rule: str, weekday: str) -> frozenset[int] | None:
    """None if the rule is about other days, or about only some drivers or weather."""
    if _OTHERS.fullmatch(rule):
        return None
    if not (match := _RULE.fullmatch(rule)):
        raise ValueError(rule)
    if not (_covers(match["months"], MONTHS, MONTH) and _covers(match["days"], WEEKDAYS, weekday)):
        return None
    if match["off"]:
        return ALL_DAY - parse_hours(match["times"] or "")
    return ALL_DAY if match["times"] in (None, "24/7", "24h") else parse_hours(match["times"])


def _covers(selector: str | None, names: tuple[str, ...], chosen: str) -> bool:
    if not selector:
        return True
    at, count = names.index(chosen), len(names)
    # Rules for one week of the month do not describe an ordinary day.
    for span in re.sub(r"[a-z]+\[[^\]]*\]", "", selector).split(","):
        ends = [names.index(name) for name in re.findall("[a-z]+", span) if name in names]
        if ends and (at - ends[0]) % count <= (ends[-1] - ends[0]) % count:
            return True
    return False


def conditional(text: str, weekday: str) -> list[tuple[str, frozenset[int]]]:
    """Each value of a `:conditional` tag, and the hours when it holds."""
    found: list[list[str]] = []
    for part in filter(str.strip, re.split(r";(?![^()]*\))", text)):
        if "@" in part:
            found.append([side.strip() for side in part.split("@", 1)])
        elif found:
            found[-1][1] += f";{part}"
        else:
            raise ValueError(text)
    return [(value, hours_on(re.sub("[()]", "", when), weekday)) for value, when in found]


def minutes(text: str) -> float:
    """A duration such as `2 hours`, `90 min`, `1h30` or `01:30`. `no` is infinite."""
    text = text.strip().lower()
    if text in ("no", "none", "unlimited", "0"):
        return math.inf
    if match := re.fullmatch(r"(\d+) ?(?::|h|hours?) ?(\d\d) ?(?:m[a-z]*)?", text):
        return 60.0 * int(match[1]) + int(match[2]) or math.inf
    if (match := re.fullmatch(_SPELL, text)) and match[1]:
        return _spell_min(match) or math.inf
    raise ValueError(text)


def _spell_min(match: re.Match[str]) -> float:
    unit = "h" if match[2] == "std" else match[2][0]
    return float((match[1] or "1").replace(",", ".")) * _MINUTES[unit]


def fee_per_h(text: str) -> float:
    """A charge such as `2 EUR/hour`, `€0,50/20 min` or `$12 per day`. A day is 8 hours."""
    rates = []
    for part in re.split(r";|, ", text.lower()):
        amount, *period = re.split(r"/| per ", part, maxsplit=1)
        figures = re.findall(r"\d+(?:[.,]\d{1,2})?", re.sub(r",(?=\d{3})", "", amount))
        if len(figures) == 1 and period and (spell := re.match(_SPELL, period[0].strip())):
            span_min = _spell_min(spell)
            span_h = span_min / 60 if span_min < 1440 else span_min / 180
            if span_h:
                rates.append((abs(math.log(span_h)), float(figures[0].replace(",", ".")) / span_h))
    if not rates:
        raise ValueError(text)
    return round(min(rates)[1], 2)


def count(text: str) -> int:
    """A number of spaces, such as `40`, `~40` or `1,200`."""
    match = re.fullmatch(
        r"(?:~|ca\.? ?|approx\.? ?)?(\d{1,5})\+?", re.sub(r"(?<=\d)[, ](?=\d{3})", "", text.strip())
    )
    if not match:
        raise ValueError(text)
    return int(match[1])
