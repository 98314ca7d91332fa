"""Reading CurbLR feeds, in which overlapping regulations are ranked by priority."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely
import shapely.ops

from ..core.money import rounded
from ..diagnostics import Diagnostics
from ..errors import InputError
from ..io.layers import from_geojson
from ..osm.hours import ORDINARY_MONDAY
from .charges import DAY_MIN, MAX_STEPS, Charges
from .setbacks import cars_in
from .table import CAR_M
from .terms import ALL_DAY, Hour, charges_differ, parse_hours, terms_of

_DATE = f"{ORDINARY_MONDAY.month:02}-15"
_CLOSED = Hour(use="closed")
_ANYONE = {"", "car", "automobile", "vehicle"}
_DISABLED = {"handicap", "disabled", "accessible"}
_PASSENGERS = {"passenger", "hotel_guest", "rideshare"}


@dataclass(frozen=True)
class _Span:
    """One feature: a stretch of curb, and its terms by rank (least first) in each hour."""

    start_m: float
    end_m: float
    line: shapely.LineString
    orientation: str
    ranked: list[tuple[int, frozenset[int], Hour]]

    def part(self, start_m: float, end_m: float) -> list[tuple[float, ...]]:
        shares = ((at_m - self.start_m) / (self.end_m - self.start_m) for at_m in (start_m, end_m))
        return list(shapely.ops.substring(self.line, *shares, normalized=True).coords)


def is_curblr(content: Any) -> bool:
    """Whether parsed JSON is a CurbLR feed."""
    try:
        return "manifest" in content or "regulations" in content["features"][0]["properties"]
    except (KeyError, IndexError, TypeError):
        return False


def read_curblr(
    content: dict[str, Any], path: Path, weekday: str, diagnostics: Diagnostics | None = None
) -> gpd.GeoDataFrame:
    """A row for each stretch of like curb, in the columns of the facility table.

    Its `side` is as seen along its line. Stretches where nobody may stop have no capacity.
    """
    lines = from_geojson(content, path, None).geometry
    curbs: dict[tuple[str, str], list[_Span]] = defaultdict(list)
    for number, (feature, line) in enumerate(zip(content["features"], lines, strict=True), 1):
        try:
            ranks = content.get("manifest", {}).get("priorityHierarchy", [])
            at = feature["properties"]["location"]
            span = _Span(
                start_m=float(at["shstLocationStart"]),
                end_m=float(at["shstLocationEnd"]),
                line=shapely.LineString(shapely.get_coordinates(line)),
                orientation=at.get("baysAngle") if at.get("baysAngle") in CAR_M else "",
                ranked=list(_ranked(feature["properties"]["regulations"], ranks, weekday.lower())),
            )
            if span.end_m > span.start_m and span.ranked and span.line.length:
                curbs[at["shstRefId"], at["sideOfStreet"]].append(span)
        except (
            KeyError,
            TypeError,
            ValueError,
            AttributeError,
            ZeroDivisionError,
            shapely.errors.ShapelyError,
        ) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise InputError(f"{path}, feature {number}: not valid CurbLR ({reason}).") from None
    rows = [row for (ref, side), spans in curbs.items() for row in _stretches(ref, side, spans)]
    if not rows:
        raise InputError(f"{path} has no regulation that applies on an ordinary {weekday}.")
    mixed = sum(row.pop("mixed") for row in rows)
    if diagnostics:
        what = f"Curbs in {path.name} whose steps differ by the hour, and have the commonest"
        diagnostics.note_count(mixed, what)
    return gpd.GeoDataFrame(rows, crs=lines.crs)


def _stretches(ref: str, side: str, spans: list[_Span]) -> Iterator[dict[str, Any]]:
    cuts = sorted({at_m for span in spans for at_m in (span.start_m, span.end_m)})
    parts = []
    for start_m, end_m in pairwise(cuts):
        over = [span for span in spans if span.start_m <= start_m and end_m <= span.end_m]
        parts.append((_day(over) if over else None, start_m, end_m, over))
    for day, run in groupby(parts, lambda part: part[0]):
        if day is None:
            continue
        run = list(run)
        start_m, end_m = run[0][1], run[-1][2]
        cars = cars_in([(start_m, end_m)], run[0][3][0].orientation)
        yield terms_of(day) | {
            "facility": f"{ref}:{side}:{start_m:g}",
            "capacity": cars if any(hour.use != "closed" for hour in day) else 0,
            "side": side,
            "mixed": charges_differ(day),
            "length_m": end_m - start_m,
            "geometry": shapely.LineString(
                [xy for _, a, b, over in run for xy in over[0].part(a, b)]
            ),
        }


def _day(spans: list[_Span]) -> list[Hour]:
    """The terms of highest rank in each hour. An hour with none is free parking."""
    ranked = sorted((entry for span in spans for entry in span.ranked), key=lambda entry: entry[0])
    return [next((terms for _, hours, terms in ranked if h in hours), Hour()) for h in range(24)]


def _ranked(
    regulations: list[dict[str, Any]], ranks: list[str], weekday: str
) -> Iterator[tuple[int, frozenset[int], Hour]]:
    for regulation in regulations:
        category = regulation["rule"].get("priorityCategory")
        rank = (
            ranks.index(category) if category in ranks else regulation.get("priority", len(ranks))
        )
        spans = regulation.get("timeSpans") or [{}]
        lasting = [span for span in spans if not _temporary(span)]
        if lasting and (terms := _terms(regulation)):
            yield int(rank), frozenset().union(*(_hours(s, weekday) for s in lasting)), terms


def _temporary(span: dict[str, Any]) -> bool:
    return any(len(dates["to"]) > len(_DATE) for dates in span.get("effectiveDates") or ())


def _hours(span: dict[str, Any], weekday: str) -> frozenset[int]:
    days = span.get("daysOfWeek") or {}
    seasons = [(dates["from"], dates["to"]) for dates in span.get("effectiveDates") or ()]
    in_season = (a <= _DATE <= b if a <= b else not b < _DATE < a for a, b in seasons)
    if (
        weekday not in (day.lower() for day in days.get("days", [weekday]))
        or days.get("occurrencesInMonth")
        or span.get("daysOfMonth")
        or (seasons and not any(in_season))
        or any(p.get("apply") == "only during" for p in span.get("designatedPeriods") or ())
    ):
        return frozenset()
    times = [f"{time['from']}-{time['to']}" for time in span.get("timesOfDay") or ()]
    return parse_hours(",".join(times)) if times else ALL_DAY


def _terms(regulation: dict[str, Any]) -> Hour | None:
    """What a regulation means for a private car, or None if it only bans other vehicles."""
    rule = regulation["rule"]
    activity = rule["activity"].lower()
    users = regulation.get("userClasses") or [{}]
    classes = {name.lower() for user in users for name in user.get("classes") or [""]}
    anyone = bool(classes & _ANYONE)
    if activity.startswith("no "):
        return _CLOSED if anyone else None
    terms = Hour(max_stay_min=float(rule.get("maxStay") or math.inf))
    if classes & _DISABLED and not anyone:
        return terms._replace(use="disabled")
    if classes & _PASSENGERS or (activity == "standing" and anyone):
        return terms._replace(use="pickup")
    if activity == "loading":
        return terms._replace(use="loading")
    if activity == "parking" and anyone:
        fee_per_h, charges = _tariff(regulation)
        return terms._replace(fee_per_h=fee_per_h, charges=charges)
    return terms._replace(access="permit") if classes & {"permit", "resident"} else _CLOSED


def _tariff(regulation: dict[str, Any]) -> tuple[float, Charges]:
    """Each fee buys its duration in turn, and the last repeats as the hourly rate."""
    rate = ((regulation.get("payment") or {}).get("rates") or [{}])[0]
    fees, lengths_min = ([*map(float, rate.get(key, ()))] for key in ("fees", "durations"))
    if not all(0 <= fee < math.inf for fee in fees) or not all(m > 0 for m in lengths_min):
        raise ValueError("a fee is below zero, or a duration is not above zero")
    per_h = [rounded(60 * fee / minutes) for fee, minutes in zip(fees, lengths_min, strict=True)]
    if not any(fees):
        return 0.0, Charges()
    if lengths_min[0] >= DAY_MIN:
        return 0.0, Charges(flat_fee=rounded(fees[0] * DAY_MIN / lengths_min[0]))
    # Only what comes before the last rate begins needs steps.
    count = max((at + 1 for at, other in enumerate(per_h) if other != per_h[-1]), default=0)
    if not any(fees[:count]):
        return per_h[-1], Charges(free_min=sum(lengths_min[:count], 0.0))
    steps: dict[float, float] = {}
    for minutes, total in zip(accumulate(lengths_min), accumulate(fees[:count]), strict=False):
        steps.setdefault(min(minutes, DAY_MIN), rounded(total))
    if len(steps) > MAX_STEPS:
        raise ValueError(f"its rate has over {MAX_STEPS} steps")
    return per_h[-1], Charges(fee_steps=tuple(steps.items()))
