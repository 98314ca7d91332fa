"""What tags say about one side of a street, or about a lot."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from ..diagnostics import Diagnostics
from ..supply.terms import ALL_DAY, Hour, charges_differ, terms_of
from . import values
from .currency import Exchange
from .extract import Tags
from .oldscheme import side_tags, translate
from .prices import FREE, Price, joined, read_charge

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
    exchange: Exchange = field(default_factory=Exchange)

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
        prices, fee_source = self._fees(tags, assumed_fee)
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
            fee_per_h, charges = prices[hour]
            day.append(Hour(use, access or "public", fee_per_h, stays[hour] or math.inf, charges))
        if charges_differ(day):
            self._cannot_read_conditions(tags)
        return Terms(tuple(day), zone, fee_source)

    def _access(self, tags: Tags) -> list[str | None]:
        def parse(text: str) -> str:
            return _ACCESS[text.split(";")[0].strip()]

        keys = ("motorcar", "motor_vehicle", "access")
        days = [self._by_hour(tags, key, parse) for key in keys]
        return [next(filter(None, hour), None) for hour in zip(*days, strict=True)]

    def _fees(self, tags: Tags, assumed_fee: float) -> tuple[list[Price], str]:
        """The price in each hour, and where its amount came from."""
        fee = tags.get("fee", "yes")
        if fee not in (*_PAID, "unknown"):
            # The key is also used for the paid hours, and for the amount.
            other = (
                {"charge": fee} if self._is_amount(fee) else {"fee:conditional": f"yes @ ({fee})"}
            )
            tags = other | {key: value for key, value in tags.items() if key != "fee"}
        paid = self._rules(tags, "fee", _PAID.__getitem__)
        charged = self._rules(tags, "charge", self._price)
        timed = tags.get("fee:conditional", "").strip()
        if not (timed or "charge" in tags or paid or any(when.hours for _, when in charged)):
            return [FREE] * 24, UNSTATED
        otherwise = timed.startswith("no") if timed else "charge" in tags
        limits = {limit for _, when in (*paid, *charged) for limit in when[1:] if limit}
        # Most facilities have only two or three kinds of hour.
        kinds = [tuple(h in when.hours for _, when in (*paid, *charged)) for h in range(24)]
        prices, assumed = {}, False
        for kind, hour in dict(zip(kinds, range(24), strict=True)).items():
            spans = []
            for stay_min in sorted(limits | {math.inf}):
                due, price = _holding(paid, hour, stay_min), _holding(charged, hour, stay_min)
                due = (otherwise or (price is not None and not timed)) if due is None else due
                assumed |= due and price is None
                spans.append((stay_min, (price or Price(float(assumed_fee))) if due else FREE))
            prices[kind] = self._joined(spans, tags)
        return [prices[kind] for kind in kinds], "assumed" if assumed else "tagged"

    def _rules(
        self, tags: Tags, key: str, parse: Callable[[str], Value]
    ) -> list[tuple[Value, values.Condition]]:
        """A tag's plain value and then its conditional ones, each with when it holds."""

        def changes(text: str) -> list[tuple[Value, values.Condition]]:
            found = values.conditional_on_stay(text, self.weekday)
            return [(parse(value), when) for value, when in found]

        plain = self.read(tags, key, parse)
        rules = [] if plain is None else [(plain, values.Condition(ALL_DAY))]
        return rules + (self.read(tags, f"{key}:conditional", changes) or [])

    def _is_amount(self, text: str) -> bool:
        try:
            read_charge(text, self.exchange)
        except ValueError:
            return "/" in text and text != "24/7"
        return True

    def _price(self, text: str) -> Price:
        price, whole = read_charge(text, self.exchange)
        if not whole:
            self.diagnostics.cannot_read("charge", text)
        return price

    def _joined(self, spans: list[tuple[float, Price]], tags: Tags) -> Price:
        try:
            return joined(spans)
        except ValueError:
            self._cannot_read_conditions(tags)
            return next(price for _, price in spans if price != FREE)

    def _cannot_read_conditions(self, tags: Tags) -> None:
        key = "charge:conditional" if "charge:conditional" in tags else "fee:conditional"
        self.diagnostics.cannot_read(key, tags.get(key, ""))


def _holding(
    rules: list[tuple[Value, values.Condition]], hour: int, stay_min: float
) -> Value | None:
    """The last rule that holds, but a list of limits on the stay may come in any order."""
    found, limits = None, (0.0, math.inf)
    for value, (hours, over_min, up_to_min) in rules:
        if hour in hours and over_min < stay_min <= up_to_min:
            wider = (over_min, up_to_min) != limits and over_min <= limits[0] <= limits[
                1
            ] <= up_to_min
            if not wider or (over_min, up_to_min) == (0.0, math.inf):
                found, limits = value, (over_min, up_to_min)
    return found
