"""The `[demand]` section: who comes on an ordinary weekday. Every default is an assumption."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...network.core.money import Assumed, PositiveMoney
from ...network.core.settings import Amount, InFormat1, Positive, Section, Share
from .kinds import GROUPS

MAX_DRIVERS = 5_000_000
USUAL_THROUGH_SHARE = 0.35
"""The weight of through traffic where no main road at the gates says how much there is."""


def _some_hour(weights: tuple[float, ...]) -> tuple[float, ...]:
    if not any(weights):
        raise ValueError("at least one hour must have a weight above zero")
    return weights


Profile = Annotated[
    tuple[Amount, ...], Field(min_length=24, max_length=24), AfterValidator(_some_hour)
]
Stay = Annotated[float, Field(gt=0, le=1440)]


class GroupSettings(Section):
    """One kind of driver."""

    share: Amount | None = None
    """The group's weight in the population."""
    attendance: Share = 0.85
    """The chance of travelling on any one day."""
    profile: Profile
    """A weight for each hour in which the first trip begins."""
    spread_min: Amount = 25.0
    """The standard deviation of one person's departure from day to day."""
    stay_min: Stay = 60.0
    """The mean length of the main activity."""
    stay_cv: float = Field(default=0.6, ge=0, le=5)
    """The coefficient of variation of its gamma distribution over people."""
    daily_cv: float = Field(default=0.2, ge=0, le=5)
    """The same for one person's stay from day to day."""
    second_stop: Share = 0.0
    """The share who then drive on to a shop in the area, or to another delivery."""
    place_weights: dict[str, Amount] = Field(default_factory=dict)
    """By place (1 if not named), a factor on its pull for the group's purpose, or for homes."""


class Residents(GroupSettings):
    """They park in the area overnight. Most spend the day beyond a gate, and some work inside.

    With no `share` they are sized to fill `demand.night_occupancy` of the curb.
    """

    attendance: Share = 0.8
    profile: Profile = (0, 0, 0, 0, 0, 2, 9, 22, 22, 11, 6, 5, 4, 4, 3, 3, 3, 3, 2, 1, 0, 0, 0, 0)
    stay_min: Stay = 420.0
    stay_cv: float = Field(default=0.4, ge=0, le=5)
    daily_cv: float = Field(default=0.1, ge=0, le=5)
    second_stop: Share = 0.1


class Commuters(GroupSettings):
    """They come through a gate to work."""

    share: Amount | None = 0.14
    profile: Profile = (0, 0, 0, 0, 0, 3, 12, 26, 28, 16, 6, 3, 2, 2, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0)
    spread_min: Amount = 15.0
    stay_min: Stay = 480.0
    stay_cv: float = Field(default=0.18, ge=0, le=5)
    daily_cv: float = Field(default=0.08, ge=0, le=5)
    second_stop: Share = 0.1


class Shoppers(GroupSettings):
    """They come for shopping and errands."""

    share: Amount | None = 0.28
    profile: Profile = (0, 0, 0, 0, 0, 0, 0, 1, 3, 7, 10, 12, 12, 11, 10, 9, 9, 8, 5, 2, 1, 0, 0, 0)
    stay_min: Stay = 80.0
    second_stop: Share = 0.1


class EveningVisitors(GroupSettings):
    """They come for restaurants, theatres and the like."""

    share: Amount | None = 0.14
    profile: Profile = (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 8, 20, 28, 22, 12, 6, 2, 0)
    stay_min: Stay = 150.0
    stay_cv: float = Field(default=0.4, ge=0, le=5)


class LaneFlows(Section):
    """The cars that one lane usually carries on a weekday, by the kind of road."""

    motorway: Amount = 4_000.0
    """Only the cars that leave it or join it on the map. The others are not simulated."""
    trunk: Amount = 7_000.0
    """Also the slip roads of motorways."""
    primary: Amount = 5_500.0
    """A major arterial road."""
    secondary: Amount = 4_000.0
    """A minor arterial road."""
    tertiary: Amount = 2_000.0
    """A collector road."""
    residential: Amount = 400.0
    """Also unclassified streets. Living streets and service roads carry a tenth of this."""


class ThroughTraffic(GroupSettings):
    """They drive from one gate to another.

    With no `share` they are sized by the class and lanes of the roads at the gates.
    """

    share: Annotated[Amount | None, InFormat1(USUAL_THROUGH_SHARE)] = None
    profile: Profile = (1, 0, 0, 0, 1, 1, 4, 8, 9, 7, 6, 6, 7, 7, 7, 9, 9, 8, 6, 5, 4, 3, 2, 1)
    gate_pairs: dict[str, dict[str, Amount]] = Field(default_factory=dict)
    """By entry link and then by exit link, the trips between them. If given, there are no others.
    They are trips a day if `share` and `demand.drivers` are not given, and else proportions."""
    lane_per_day: LaneFlows = LaneFlows()


class Pickups(GroupSettings):
    """Taxis and private cars that pick up or set down."""

    share: Amount | None = 0.06
    profile: Profile = (2, 1, 1, 0, 0, 1, 2, 5, 7, 6, 5, 5, 5, 5, 5, 6, 7, 8, 8, 7, 6, 6, 5, 3)
    stay_min: Stay = 3.0


class Deliveries(GroupSettings):
    """Vans that deliver to shops and offices."""

    share: Amount | None = 0.03
    profile: Profile = (0, 0, 0, 0, 0, 2, 6, 10, 13, 14, 13, 11, 9, 8, 6, 4, 2, 1, 1, 0, 0, 0, 0, 0)
    stay_min: Stay = 18.0
    second_stop: Share = 0.4


class DemandSettings(Section):
    """The population: made from land use, or read from your own tables."""

    drivers: int | None = Field(default=None, ge=1, le=MAX_DRIVERS)
    """The size of the population. If not given, it is sized to the supply and the streets."""
    peak_occupancy: Positive = 0.75
    """The share of public spaces that such a population is sized to fill at its peak..."""
    road_load: Positive = 0.3
    """...unless its busiest hour would then use more than this share of the streets' capacity.
    Through traffic that is sized by the gates comes on top."""
    night_occupancy: Amount = 0.6
    """The share of the curb that residents fill, where their own share is not given."""
    permit_share: Share = 0.9
    """Of residents with no space of their own."""
    disabled_share: Share = 0.02
    """Of drivers who may use disabled bays."""
    median_income: PositiveMoney = Assumed(40_000.0)
    """A year, in the city's money. Incomes are log-normal."""
    income_spread: Amount = 0.5
    """The standard deviation of the log of income."""
    outside_km: Positive = 7.0
    """The median length of the journey beyond the gate."""
    trip_km: Annotated[Annotated[float, Field(ge=1, le=1000)] | None, InFormat1(None)] = 6.0
    """The mean length of a car trip, as the crow flies. It decides how many trips begin inside the
    map, and how much drivers prefer near gates and places. With no value, distance plays no part:
    all trips use the gates, and a population that is sized for you stops at 60,000."""
    place_weights: dict[str, Amount] = Field(default_factory=dict)
    """By place (1 if not named), a factor on its pull for visitors."""
    gate_weights: dict[str, Amount] = Field(default_factory=dict)
    """By entry or exit link (1 if not named), a factor on its use by drivers who stop."""
    sampling: Literal["random", "even"] = "random"
    """`even` spreads each group's places, times and stays evenly, so that seeds differ less."""

    people: Path | None = None
    """A row for each person of `activities` or `trips`, with their home and traits."""
    activities: Path | None = None
    """Your own demand, as a MATSim population or a row for each activity of each person..."""
    trips: Path | None = None
    """...or as a row for each trip..."""
    od: Path | None = None
    """...or as trips between zones, in a list or a matrix."""
    zones: Path | None = None
    """The zones that those tables name: a map layer of areas, or a table of centres. Beside a
    MATSim population, its network or facilities, for activities that have no coordinates."""
    profile: Path | None = None
    """The share of the trips of `od` that begin in each hour."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Those tables' own name for each column, as in `{person = "PERSID"}`."""
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    """What their own words mean, as in `{purpose = {HBW = "work"}, mode = {1 = "car"}}`."""
    crs: str | None = None
    """The CRS of their coordinates, if these are not longitude and latitude."""
    sample_share: float | None = Field(default=None, ge=1e-6, le=1)
    """The share of all people that those files hold. With 0.1, each stands for ten."""
    reach_m: Positive = 150.0
    """A position beyond the streets and farther than this from them is outside the area."""

    resident: Residents = Residents()
    commuter: Commuters = Commuters()
    shopper: Shoppers = Shoppers()
    evening: EveningVisitors = EveningVisitors()
    through: ThroughTraffic = ThroughTraffic()
    pickup: Pickups = Pickups()
    delivery: Deliveries = Deliveries()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(file is not None for file in (self.activities, self.trips, self.od)) > 1:
            raise ValueError("give only one of activities, trips and od")
        if self.people and not (self.activities or self.trips):
            raise ValueError("people needs activities or trips beside it")
        if self.profile and not self.od:
            raise ValueError("profile needs od beside it. A group's own is in its table")
        if self.zones and not self.is_imported:
            raise ValueError("zones needs od, trips or activities beside it")
        if self.sample_share and not self.is_imported:
            raise ValueError("sample_share needs od, trips or activities beside it")
        return self

    @property
    def is_imported(self) -> bool:
        """Whether the people come from the user's tables."""
        return bool(self.activities or self.trips or self.od)

    def by_group(self, key: str) -> list:
        """One setting of each group, in the order of `GROUPS`."""
        return [getattr(getattr(self, group), key) for group in GROUPS]
