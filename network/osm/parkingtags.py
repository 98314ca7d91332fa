"""What tags say about one side of a street, or about a lot."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from ..diagnostics import Diagnostics
from ..supply.terms import ALL_DAY, Hour, terms_of
from . import values
from .extract import Tags
from .oldscheme import side_tags, translate

Value = TypeVar("Value")

POSITIONS = ("lane", "street_side", "on_kerb", "half_on_kerb", "shoulder", "inline", "layby")
ORIENTATIONS = ("parallel", "diagonal", "perpendicular")
UNSTATED = "unstated"
"""The `fee_source` of parking whose tags do not say whether there is a fee."""

_ACCESS = {
    **dict.fromkeys(("yes", "public", "permissive", "designated", "unknown"), "public"),
    **dict.fromkeys(("customers", "customer", "destination", "visitors"), "customers"),
    **dict.fromkeys(("private", "employees", "staff", "members"), "private"),
    **dict.fromkeys(("permit", "residents"), "permit"),
    **dict.fromkeys(("no", "emergency", "police", "official", "military"), "no"),
    **{name: name for name in ("delivery", "disabled")},
}
_RESTRICTIONS = {
    **dict.fromkeys(("no_parking", "no_standing", "no_stopping", "charging_only"), "closed"),
    "loading_only": "loading",
    "none": "parking",
    "no": "parking",
}
_PAID = {"yes": True, "interval": True, "no": False, "free": False, "donation": False}


class Terms(NamedTuple):
    """Who may park, when, and for how much."""

    day: tuple[Hour, ...] = (Hour(),) * 24
    zone: str = ""
    fee_source: str = UNSTATED

    @property
    def ever_open(self) -> bool:
        return any(hour.use != "closed" for hour in self.day)

    def columns(self) -> dict[str, Any]:
        """As columns of the facility table."""
        return terms_of(list(self.day)) | {"zone": self.zone, "fee_source": self.fee_source}


class Parking(NamedTuple):
    """One side of a way, or one lot."""

    present: bool | None
    """None where the tags do not say."""
    terms: Terms = Terms()
    orientation: str = ""
    capacity: int | None = None
    disabled: int = 0
    """How many of the spaces are for disabled drivers."""


@dataclass(frozen=True)
class TagReader:
    """Reads parking tags for one weekday, and counts those that it cannot."""

    weekday: str
    diagnostics: Diagnostics

    def side(self, tags: Tags, side: str, fee_per_h: float) -> Parking:
        """The `left` or `right` side of a way, in either scheme. The current one wins."""
        if not any(key.startswith("parking") for key in tags):
            return Parking(None)
        new, old = side_tags(tags, "parking", side), translate(tags, side, self.diagnostics)
        found = new if "" in new else old | new
        position = found.get("", "no" if tags.get("parking") == "no" else None)
        if position in ("no", "separate"):
            bay = found.get("restriction") == "loading_only" and position == "no"
            if not bay:
                return Parking(False)
        elif position not in (None, "yes", *POSITIONS, *ORIENTATIONS):
            self.diagnostics.cannot_read("parking", position or "")
            position = None
        if position in ORIENTATIONS:
            found.setdefault("orientation", position)
        parking = self.feature(found, fee_per_h)
        if not parking.terms.ever_open:
            return Parking(False)
        stated = position or parking.orientation or parking.capacity is not None
        return parking._replace(present=True if stated else None)

    def feature(self, tags: Tags, fee_per_h: float) -> Parking:
        """Tags with no prefix. `fee_per_h` stands in for a fee of no stated amount."""
        orientation = tags.get("orientation", tags.get("parking:orientation", ""))
        if orientation and orientation not in ORIENTATIONS:
            self.diagnostics.cannot_read("orientation", orientation)
            orientation = ""
        disabled = {"yes": "1", "no": "0"}.get(text := tags.get("capacity:disabled", "0"), text)
        return Parking(
            present=True,
            terms=self._terms(tags, fee_per_h),
            orientation=orientation,
            capacity=self.read(tags, "capacity", values.count),
            disabled=self.read({"capacity:disabled": disabled}, "capacity:disabled", values.count)
            or 0,
        )

    def read(self, tags: Tags, key: str, parse: Callable[[str], Value]) -> Value | None:
        """A tag's value, or None if it is absent or unreadable."""
        if key not in tags or tags[key] == "unknown":
            return None
        try:
            return parse(tags[key])
        except (ValueError, KeyError):
            self.diagnostics.cannot_read(key, tags[key])
            return None

    def _by_hour(self, tags: Tags, key: str, parse: Callable[[str], Value]) -> list[Value | None]:
        """A tag's value in each hour, as its `:conditional` amends it."""

        def changes(text: str) -> list[tuple[Value, frozenset[int]]]:
            return [(parse(value), when) for value, when in values.conditional(text, self.weekday)]

        day = [self.read(tags, key, parse)] * 24
        for value, hours in self.read(tags, f"{key}:conditional", changes) or ():
            for hour in hours:
                day[hour] = value
        return day

    def _hours(self, text: str) -> frozenset[int]:
        return values.hours_on(text, self.weekday)

    def _terms(self, tags: Tags, assumed_fee: float) -> Terms:
        zone = tags.get("zone", "")
        fees, fee_source = self._fees(tags, assumed_fee)
        stays = self._by_hour(tags, "maxstay", values.minutes)
        users = zip(
            self._by_hour(tags, "restriction", _RESTRICTIONS.__getitem__),
            self._access(tags),
            self._by_hour(tags, "disabled", str),
            strict=True,
        )
        # A lot that is shut on this weekday only is more likely mistagged than shut.
        opening = self.read(tags, "opening_hours", self._hours) or ALL_DAY
        day = []
        for hour, (use, access, disabled) in enumerate(users):
            if access in ("no", "delivery", "disabled") or disabled == "designated":
                reserved = "disabled" if disabled in ("designated", "yes") else access
                use = {"delivery": "loading", "disabled": "disabled"}.get(
                    reserved or "", use if use == "loading" else "closed"
                )
                access = "public"
            elif access == "private" and zone:
                access = "permit"
            if tags.get("parking_space") == "disabled":
                use = "disabled"
            use = (use or "parking") if hour in opening else "closed"
            day.append(Hour(use, access or "public", fees[hour], stays[hour] or math.inf))
        return Terms(tuple(day), zone, fee_source)

    def _access(self, tags: Tags) -> list[str | None]:
        def parse(text: str) -> str:
            return _ACCESS[text.split(";")[0].strip()]

        keys = ("motorcar", "motor_vehicle", "access")
        days = [self._by_hour(tags, key, parse) for key in keys]
        return [next(filter(None, hour), None) for hour in zip(*days, strict=True)]

    def _fees(self, tags: Tags, assumed_fee: float) -> tuple[list[float], str]:
        """The fee in each hour, and where its amount came from."""
        fee = tags.get("fee", "yes")
        if fee not in (*_PAID, "unknown"):
            # The key is also used for the paid hours, and for the amount.
            other = {"charge": fee} if "/" in fee else {"fee:conditional": f"yes @ ({fee})"}
            tags = other | {key: value for key, value in tags.items() if key != "fee"}
        paid = self._by_hour(tags, "fee", _PAID.__getitem__)
        rates = self._by_hour(tags, "charge", values.fee_per_h)
        timed = tags.get("fee:conditional", "").strip()
        if not (timed or "charge" in tags or any(rates)) and set(paid) == {None}:
            return [0.0] * 24, UNSTATED
        otherwise = timed.startswith("no") if timed else "charge" in tags
        fees, assumed = [], False
        for due, rate in zip(paid, rates, strict=True):
            due = (otherwise or (rate is not None and not timed)) if due is None else due
            assumed |= due and rate is None
            fees.append((assumed_fee if rate is None else rate) if due else 0.0)
        return fees, "assumed" if assumed else "tagged"
