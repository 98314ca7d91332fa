"""The objects of the Curb Data Specification's Curbs API, versions 1.0 and 1.1."""

import json
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...core.money import MAX_FEE
from ..charges import DAY_MIN, MAX_FREE_MIN, Charges, parse_steps
from ..table import MAX_CAPACITY, SOURCES
from ..terms import ACCESSES, USES, Hour
from .reading import Amount, Day, Many, Part, Word, one_of
from .timespans import DayOfWeek, Minutes

UNIT_MIN = {"second": 1 / 60, "minute": 1, "hour": 60, "day": DAY_MIN, "week": 7 * DAY_MIN}
UNIT_MIN |= {"month": 30 * DAY_MIN, "quarter": 91 * DAY_MIN, "year": 365 * DAY_MIN}
_NO_DECIMALS = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF"
_THREE_DECIMALS = "BHD IQD JOD KWD LYD OMR TND"


def smallest_units(currency: str) -> int:
    """How many of a currency's smallest unit make one, by ISO 4217."""
    if currency in _NO_DECIMALS.split():
        return 1
    return 1000 if currency in _THREE_DECIMALS.split() else 100


def _unpacked(value: Any) -> Any:
    """A GIS keeps a list as text: as JSON, or with commas."""
    if not isinstance(value, str):
        return value
    return [part.strip(" '\"") for part in value.strip("[]{} ").split(",") if part.strip()]


def _parsed(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError):
        return value


Unit = Annotated[Word, one_of(*UNIT_MIN, **{f"{unit}s": unit for unit in UNIT_MIN})]
Ids = Annotated[Many[str], BeforeValidator(_unpacked)]
Count = Annotated[float, Field(ge=0, le=1e9)]
Fee = Annotated[float, Field(ge=0, le=MAX_FEE)]


class ExactTerms(Part):
    """An extension to a rule, for terms that its standard fields cannot hold."""

    use: Annotated[str, one_of(*USES)]
    access: Annotated[str, one_of(*ACCESSES)]
    fee_per_h: Fee = 0
    max_stay_min: Count | None = None
    free_min: Annotated[float, Field(ge=0, le=MAX_FREE_MIN)] = 0
    flat_fee: Fee = 0
    fee_steps: str = ""
    daily_max: Fee = 0

    @field_validator("fee_steps")
    @classmethod
    def _check_steps(cls, text: str) -> str:
        parse_steps(text)
        return text

    def hour(self) -> Hour:
        charges = Charges(self.free_min, self.flat_fee, parse_steps(self.fee_steps), self.daily_max)
        limit = float("inf") if self.max_stay_min is None else self.max_stay_min
        return Hour(self.use, self.access, self.fee_per_h, limit, charges)


class Face(Part):
    """An extension to a zone: the row of the facility table that it was written from."""

    facility: str
    name: str = ""
    side: str = ""
    zone: str = ""
    stops: str = ""
    osm_id: Annotated[int, Field(ge=-(2**53), le=2**53)] | None = None
    source: Annotated[str, one_of(*SOURCES)] = "inventory"
    fee_source: Annotated[str, one_of(*SOURCES)] = "inventory"
    shape: str = ""
    """As well-known text."""
    half_width_m: Count = 1.0
    """How far the zone reaches from that shape."""


class Rate(Part):
    OTHER_NAMES: ClassVar = {"max_fee": "maximum_fee"}
    DESCRIPTIVE = "rate_id curb_policy_id"

    rate: Amount
    rate_unit: Unit
    rate_unit_period: Annotated[Word, one_of("rolling", "calendar")] = "rolling"
    increment_duration: Count = 0
    increment_amount: Amount = 0
    start_duration: Count = 0
    end_duration: Count | None = None
    maximum_fee: Amount = 0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end_duration and self.end_duration <= self.start_duration:
            raise ValueError("Write an end_duration that is after start_duration")
        return self


class TimeSpan(Part):
    DESCRIPTIVE = "time_span_id curb_policy_id"

    start_date: Day | None = None
    end_date: Day | None = None
    days_of_week: Many[DayOfWeek] = ()
    days_of_month: Many[Annotated[int, Field(ge=1, le=31)]] = ()
    weeks_of_month: Many[Annotated[int, Field(ge=1, le=5)]] = ()
    months: Many[Annotated[int, Field(ge=1, le=12)]] = ()
    time_of_day_start: Minutes = 0
    time_of_day_end: Minutes = int(DAY_MIN)
    designated_period: Many[Word] = ()
    designated_period_except: bool = False


class Rule(Part):
    OTHER_NAMES: ClassVar = {"rates": "rate"}
    DESCRIPTIVE = "name description rule_id curb_policy_id"

    activity: Word
    max_stay: Count = 0
    max_stay_unit: Unit = "minute"
    no_return: Count = 0
    no_return_unit: Unit = "minute"
    user_classes: Many[Word] = ()
    user_classes_except: Many[Word] = ()
    purposes: Many[Word] = ()
    rate: Many[Rate] = ()
    curbwise: ExactTerms | None = None


class Policy(Part):
    OTHER_NAMES: ClassVar = {"rate": "rates", "data_source_operator_ids": "data_source_operator_id"}
    DESCRIPTIVE = "name description policy_color external_references"

    curb_policy_id: str
    published_date: Day | None = None
    priority: float | None = None
    rules: Many[Rule] = ()
    time_spans: Many[TimeSpan] = ()
    data_source_operator_id: Ids = ()
    rates: Many[Rate] = ()
    """The specification puts these in the rule, but some cities put them here."""


class Zone(Part):
    DESCRIPTIVE = (
        "prev_policies prev_curb_zone_ids location_references user_zone_id description width "
        "cross_street_start_name cross_street_end_name available_space_lengths availability_time "
        "available median curb_area_ids curb_object_ids external_references jurisdiction_type "
        "owner_name address_number policies"
    )

    curb_zone_id: str
    geometry: Annotated[dict[str, Any] | None, BeforeValidator(_parsed)] = None
    curb_policy_ids: Ids = ()
    published_date: Day | None = None
    last_updated_date: Day | None = None
    start_date: Day | None = None
    end_date: Day | None = None
    name: str = ""
    street_name: str = ""
    street_side: str = ""
    length: Annotated[float, Field(ge=0, le=1e7)] = 0
    parking_angle: Word = ""
    num_spaces: Annotated[int, Field(ge=0, le=MAX_CAPACITY)] | None = None
    curb_space_ids: Annotated[tuple[str, ...], BeforeValidator(_unpacked)] = ()
    entire_roadway: bool = False
    curbwise: Face | None = None


class Envelope(Part):
    DESCRIPTIVE = "version time_zone author license_url"

    last_updated: Day | None = None
    currency: Annotated[str, Field(pattern="^[A-Za-z]{3}$")] = ""
