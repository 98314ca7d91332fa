"""What tags say about one side of a street, or about a lot."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..diagnostics import Diagnostics
from ..supply.terms import ALL_DAY, Hour, charges_differ, terms_of
from . import oldscheme, values
from .access import MODES
from .conditions import ANYONE, read_clauses
from .currency import Exchange
from .extract import Tags
from .feetags import UNSTATED, FeeReader
from .hours import opening_hours
from .keys import NOT_FOR_CARS
from .oldscheme import side_tags, translate
from .tagrules import TagRules, value_at
from .usetags import Users

POSITIONS = ("lane", "street_side", "on_kerb", "half_on_kerb", "shoulder", "inline", "layby")
ORIENTATIONS = ("parallel", "diagonal", "perpendicular")

_MODE = "|".join(MODES)
_FOR_CARS = re.compile(rf"(fee|charge|maxstay|restriction|capacity):(?:{_MODE}|car)(:conditional)?")
_TERMS = (
    rf"(?:(?:fee|charge|maxstay|restriction)(?::(?:{_MODE}|car))?|{_MODE}|disabled)"
    rf"(?::conditional)?|capacity(?::(?:disabled|car|{_MODE}))?|"
    r"orientation|opening_hours|zone|private|staggered"
)
_APPLIED = re.compile(
    rf"{_TERMS}|parking:(?:left|right|both)(?::(?:{_TERMS}|conditional))?|"
    rf"parking(?::orientation|:levels(?::underground)?)?|{oldscheme.APPLIED}"
)
_ON_PARKING = re.compile(
    rf"(?:parking|fee|charge|maxstay|restriction|capacity|opening_hours|{_MODE})(?::.*)?"
)
_AMONG_THE_SPACES = re.compile(r"capacity:(?:charging|car_sharing|taxi)$")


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
    staggered: bool = False
    """Whether the street is too narrow for cars on both sides at one spot."""


@dataclass(frozen=True)
class TagReader:
    """Reads parking tags for one weekday, and counts those that it cannot read or apply."""

    weekday: str
    diagnostics: Diagnostics
    exchange: Exchange = field(default_factory=Exchange)

    def side(self, tags: Tags, side: str, fee_per_h: float) -> Parking:
        """The `left` or `right` side of a way, in either scheme. The current one wins."""
        if not any(key.startswith("parking") for key in tags):
            return Parking(None)
        if side == "right":
            self._note_unapplied([key for key in tags if key.startswith("parking")])
        new, old = side_tags(tags, "parking", side), translate(tags, side, self.diagnostics)
        found = _with_position_in_time(new if "" in new else old | new)
        position = found.get("", "no" if tags.get("parking") == "no" else None)
        if position in ("no", "separate"):
            return Parking(False)
        if position not in (None, "yes", *POSITIONS, *ORIENTATIONS):
            self.diagnostics.cannot_read("parking", position or "")
            position = None
        if position in ORIENTATIONS:
            found.setdefault("orientation", position)
        parking = self._parking(found, fee_per_h, at_curb=True)
        if not parking.terms.ever_open:
            return Parking(False)
        across = side_tags(tags, "parking", "left" if side == "right" else "right").get("")
        stated = position or parking.orientation or parking.capacity is not None
        return parking._replace(
            present=True if stated else None,
            staggered=found.get("staggered") == "yes" and across not in ("no", "separate"),
        )

    def feature(self, tags: Tags, fee_per_h: float) -> Parking:
        """A lot, a garage or a drawn bay. `fee_per_h` stands in for a fee of no stated amount."""
        self._note_unapplied(list(tags))
        old = translate(tags, oldscheme.AREA, self.diagnostics)
        # The old keys fill in only the topics on which the current ones are silent.
        topics = {key.split(":")[0] for key in tags if tags[key] != "yes" or key != "fee"}
        old = {key: text for key, text in old.items() if key.split(":")[0] not in topics}
        return self._parking(tags | old, fee_per_h, at_curb=tags.get("parking") in POSITIONS)

    def on(self, tags: Tags) -> TagRules:
        """For reading other tags with the same count of faults."""
        return TagRules(tags, self.weekday, self.diagnostics)

    def _note_unapplied(self, keys: list[str]) -> None:
        for key in keys:
            bears = _AMONG_THE_SPACES.search(key) or not NOT_FOR_CARS.search(key)
            if bears and _ON_PARKING.fullmatch(key) and not _APPLIED.fullmatch(key):
                self.diagnostics.not_applied(key)

    def _parking(self, tags: Tags, fee_per_h: float, at_curb: bool) -> Parking:
        given = self.on(_for_cars(tags))
        orientation = tags.get("orientation", tags.get("parking:orientation", ""))
        if orientation and orientation not in ORIENTATIONS:
            self.diagnostics.cannot_read("orientation", orientation)
            orientation = ""
        return Parking(
            present=True,
            terms=self._terms(given, fee_per_h, at_curb),
            orientation=orientation,
            capacity=given.read("capacity", values.count),
            disabled=given.read("capacity:disabled", _disabled_spaces) or 0,
        )

    def _terms(self, given: TagRules, assumed_fee: float, at_curb: bool) -> Terms:
        fees, users = FeeReader(given, self.exchange), Users(given, at_curb)
        prices, fee_source = fees.prices(assumed_fee)
        stays = given.rules("maxstay", _longest_stay_min, on_stay=False)
        opening = self._opening_hours(given.tags)
        day = []
        for hour, (fee_per_h, charges) in enumerate(prices):
            use, access = users.at(hour)
            use, stay_min = use if hour in opening else "closed", value_at(stays, hour) or math.inf
            day.append(Hour(use, access, fee_per_h, stay_min, charges))
        if charges_differ(day):
            fees.cannot_read_conditions()
        self._note_exemptions(given.tags)
        return Terms(tuple(day), given.tags.get("zone", ""), fee_source)

    def _opening_hours(self, tags: Tags) -> frozenset[int]:
        if tags.get("opening_hours", "unknown") == "unknown":
            return ALL_DAY
        hours, whole = opening_hours(tags["opening_hours"], self.weekday)
        if not whole:
            self.diagnostics.cannot_read("opening_hours", tags["opening_hours"])
        if not hours:
            self.diagnostics.count_tag(
                "Parking left out as closed on this weekday", "opening_hours"
            )
        return hours

    def _note_exemptions(self, tags: Tags) -> None:
        """Only the permit of a named zone frees a driver from a fee or a time limit."""
        applied = (ANYONE, "permit") if tags.get("zone") else (ANYONE,)
        for key in ("fee:conditional", "charge:conditional", "maxstay:conditional"):
            rules = read_clauses(tags[key], self.weekday).rules if key in tags else ()
            for user in sorted({when.user for _, when in rules} - {*applied}):
                self.diagnostics.count_tag(
                    "Terms for some drivers that are not applied", f"{key} @ {user}"
                )


def _for_cars(tags: Tags) -> Tags:
    """With keys such as `maxstay:motorcar` in place of the general ones that they overrule."""
    named = [match for key in tags if (match := _FOR_CARS.fullmatch(key))]
    found = dict(tags)
    # The most specific mode comes last, and a plain value comes before its conditions.
    named.sort(key=lambda key: ("car" in key[0], "motor" in key[0], bool(key[2])))
    for key in named:
        timed = f"{key[1]}:conditional"
        if key[2]:
            found[timed] = "; ".join(filter(None, (found.get(timed), tags[key[0]])))
        else:
            found[key[1]] = tags[key[0]]
            found.pop(timed, None)
    return found


def _with_position_in_time(found: Tags) -> Tags:
    """A side with no parking lane may still be open in some hours, or to some drivers."""
    closed = found.get("") == "no"
    changes = [found.get("restriction:conditional", "")]
    if "conditional" in found:
        timed = re.sub(r"\bno ?@", "no_parking @", found["conditional"])
        changes.insert(0, re.sub(rf"\b(?:yes|{'|'.join(POSITIONS)}) ?@", "none @", timed))
    if any(changes):
        found = found | {"restriction:conditional": "; ".join(filter(None, changes))}
    if closed and found.get("restriction") == "loading_only":
        return found | {"": "yes"}
    return found | {"": "yes", "restriction": "no_parking"} if closed and any(changes) else found


def _disabled_spaces(text: str) -> int:
    return values.count({"yes": "1", "no": "0"}.get(text, text))


def _longest_stay_min(text: str) -> float:
    return math.inf if text == "load-unload" else values.minutes(text)
