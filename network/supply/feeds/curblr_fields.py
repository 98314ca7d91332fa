"""The objects of a CurbLR feed, version 1.1, with the spellings of earlier versions."""

import re
from datetime import date
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from ..charges import DAY_MIN
from ..table import MAX_CAPACITY
from .reading import Amount, Day, Many, Part, Word, one_of
from .timespans import DayOfWeek, Minutes

_ACTIVITIES = ("parking", "no parking", "standing", "no standing", "loading", "no loading")
_DAYS_OF_MONTH = one_of("odd", "even", "last", *map(str, range(1, 32)))
WEEKS = ("1st", "2nd", "3rd", "4th", "5th")
_LEAP_YEAR = 2000


def _date(value: Any) -> date | tuple[int, int]:
    """A full date, or the month and the day of one that comes every year."""
    try:
        if match := re.fullmatch(r"(\d\d?)-?(\d\d)", value):
            day = date(_LEAP_YEAR, int(match[1]), int(match[2]))
            return day.month, day.day
        return date.fromisoformat(value[:10])
    except (TypeError, ValueError):
        raise ValueError("Write a date as 2024-04-01, or as 04-01 for every year") from None


Date = Annotated[date | tuple[int, int], BeforeValidator(_date)]
Metres = Annotated[float, Field(ge=-1e6, le=1e6)]


class Manifest(Part):
    DESCRIPTIVE = "curblrVersion timeZone authority"

    created_date: Day | None = None
    last_updated_date: Day | None = None
    currency: str = ""
    unit_height_length: Word = ""
    unit_weight: Word = ""
    priority_hierarchy: Many[Word] = ()


class Location(Part):
    OTHER_NAMES: ClassVar = {"shstLocationSt": "shst_location_start"}
    DESCRIPTIVE = "objectId derivedFrom marker assetType assetSubtype"

    shst_ref_id: str
    side_of_street: Annotated[Word, one_of("left", "right", "unknown")]
    shst_location_start: Metres
    shst_location_end: Metres
    bays_angle: Word = ""
    bays_count: Annotated[int, Field(ge=0, le=MAX_CAPACITY)] | None = None
    street_name: str = ""
    status: Word = "active"


class Dates(Part):
    OTHER_NAMES: ClassVar = {"from": "first", "to": "last", "until": "last"}

    first: Date | None = None
    last: Date | None = None

    @model_validator(mode="after")
    def _check_alike(self) -> Self:
        if self.first and self.last and type(self.first) is not type(self.last):
            raise ValueError("Write the year in both dates, or in neither")
        return self


class Times(Part):
    OTHER_NAMES: ClassVar = {"from": "start", "to": "end", "until": "end"}

    start: Minutes = 0
    end: Minutes = int(DAY_MIN)


class DaysOfWeek(Part):
    days: Many[DayOfWeek] = ()
    occurrences_in_month: Many[Annotated[Word, one_of(*WEEKS, "last")]] = ()


class Period(Part):
    name: Word
    apply: Annotated[Word, one_of("only during", "except during")]


def _with_days(value: Any) -> Any:
    return value if isinstance(value, dict) else {"days": value}


class TimeSpan(Part):
    OTHER_NAMES: ClassVar = {"designatedPeriod": "designated_periods", "timeOfDay": "times_of_day"}

    effective_dates: Many[Dates] = ()
    days_of_week: Annotated[DaysOfWeek, BeforeValidator(_with_days)] = DaysOfWeek()
    days_of_month: Many[Annotated[Word, _DAYS_OF_MONTH]] = ()
    times_of_day: Many[Times] = ()
    designated_periods: Many[Period] = ()


class UserClass(Part):
    OTHER_NAMES: ClassVar = {"class": "classes", "subclass": "subclasses"}

    classes: Many[Word] = ()
    subclasses: Many[str] = ()
    min_height: Amount | None = None
    max_height: Amount | None = None
    min_length: Amount | None = None
    max_length: Amount | None = None
    min_weight: Amount | None = None
    max_weight: Amount | None = None


class Rate(Part):
    OTHER_NAMES: ClassVar = {"timeSpan": "time_spans"}

    fees: Many[Amount] = ()
    durations: Many[Annotated[float, Field(ge=0.01, le=1e7)]] = ()
    time_spans: Many[TimeSpan] = ()

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if len(self.fees) != len(self.durations) and any(self.fees):
            raise ValueError("Write one duration for each fee")
        return self


class Payment(Part):
    DESCRIPTIVE = "methods forms operator phone deviceIds deviceId devices"

    rates: Many[Rate] = ()


class Rule(Part):
    DESCRIPTIVE = "reason authority"

    activity: Annotated[Word, one_of(*_ACTIVITIES, stopping="standing", no_stopping="no standing")]
    priority_category: Word = ""
    max_stay: Annotated[float, Field(ge=0, le=1e9)] = 0
    no_return: Amount = 0
    payment: bool | None = None


class Regulation(Part):
    OTHER_NAMES: ClassVar = {"timeSpan": "time_spans", "userClass": "user_classes"}

    rule: Rule
    priority: float | None = None
    user_classes: Many[UserClass] = ()
    time_spans: Many[TimeSpan] = ()
    payment: Payment = Payment()


class Properties(Part):
    DESCRIPTIVE = "images"

    location: Location
    regulations: Many[Regulation] = ()
