"""Reading the values of parking tags: hours, conditions, durations and counts.

Each reader raises `ValueError` for text that it does not understand.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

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
_STAY = re.compile(
    r"\b(?:max)?stay ?([<>])=? ?(\d[\d.,:]* ?(?!and\b)[a-z]*(?: ?\d\d(?: ?m[a-z]*)?)?)"
)


class Condition(NamedTuple):
    """When a conditional value holds: in some hours, and for stays of some lengths."""

    hours: frozenset[int]
    over_min: float = 0.0
    up_to_min: float = math.inf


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
    return [(value, hours_on(when, weekday)) for value, when in _clauses(text)]


def conditional_on_stay(text: str, weekday: str) -> list[tuple[str, Condition]]:
    """The same for a tag whose conditions may also be like `stay > 2 hours`."""
    found = []
    for value, when in _clauses(text):
        parts = [part.strip() for part in when.lower().split(";")]
        alone = [part for part in parts if _STAY.fullmatch(part)]
        rest = "; ".join(part for part in parts if part not in alone)
        found += [(value, _condition(part, weekday)) for part in (*alone, rest) if part]
    return found


def _condition(text: str, weekday: str) -> Condition:
    bounds: dict[str, float] = {}
    for sign, length in _STAY.findall(text):
        length_min = minutes(length) if re.search("[1-9]", length) else 0.0
        if bounds.setdefault(sign, length_min) != length_min:
            raise ValueError(text)
    rest = re.sub(r" and #|# and |#", "", " ".join(_STAY.sub("# ", text).split()))
    if "stay" in rest:
        raise ValueError(text)
    hours = hours_on(rest, weekday) if rest.strip() else ALL_DAY
    return Condition(hours, bounds.get(">", 0.0), bounds.get("<", math.inf))


def _clauses(text: str) -> list[tuple[str, str]]:
    found: list[list[str]] = []
    for part in filter(str.strip, re.split(r";(?![^()]*\))", text)):
        if "@" in part:
            found.append([side.strip() for side in part.split("@", 1)])
        elif found:
            found[-1][1] += f";{part}"
        else:
            raise ValueError(text)
    return [(value, re.sub("[()]", "", when)) for value, when in found]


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


def period(text: str) -> tuple[float, str]:
    """The minutes of a period such as `hour` or `20 min`, and the text that follows it."""
    if (match := re.match(_SPELL, text)) and (length_min := _spell_min(match)):
        return length_min, text[match.end() :].strip(" .")
    raise ValueError(text)


def count(text: str) -> int:
    """A number of spaces, such as `40`, `~40` or `1,200`."""
    match = re.fullmatch(
        r"(?:~|ca\.? ?|approx\.? ?)?(\d{1,5})\+?", re.sub(r"(?<=\d)[, ](?=\d{3})", "", text.strip())
    )
    if not match:
        raise ValueError(text)
    return int(match[1])
