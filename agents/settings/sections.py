"""The sections of a scenario that describe drivers and traffic. Every default is an assumption."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from ...network.core.money import Assumed, Money, PositiveMoney
from ...network.core.settings import Amount, InFormat1, Positive, Section, Share
from ...network.transit.settings import TransitSettings
from ...strategies.settings import LearningSettings, StrategySettings
from ...strategies.view import MAX_CURBS
from .groups import DemandSettings

ByHour = Annotated[tuple[Share, ...], Field(min_length=24, max_length=24)]
LARGEST_CONSTANT = 100.0
Constant = Annotated[float, Field(ge=-LARGEST_CONSTANT, le=LARGEST_CONSTANT)]
ConstantByHour = Annotated[tuple[Constant, ...], Field(min_length=24, max_length=24)]


class UtilitySettings(Section):
    """What drivers mind. The three time values are those of eqasim's Zurich parking example."""

    drive_per_min: Amount = 0.067
    """Utility lost in a minute of driving."""
    search_per_min: Amount = 0.067
    """Utility lost in a minute of searching, before a two-hour stay."""
    walk_per_min: Amount = 0.141
    """Utility lost in a minute of walking."""
    per_money: PositiveMoney = Assumed(0.2, inverse=True)
    """Utility lost for a unit of money, at the median income."""
    walk_speed_mps: Positive = 1.25
    """Walking speed."""
    income_elasticity: float = -0.5
    """Of the utility of money: the richer mind cost less."""
    walk_per_decade: Amount = 0.15
    """How much more a walk is minded for each ten years of age over 45."""
    disabled_walk_factor: Amount = 2.5
    """How many times as much a disabled driver minds walking."""
    female_walk_factor: Amount = 1.0
    """How many times as much a woman minds walking."""
    stay_elasticity: float = -0.2
    """Of the disutility of search: it is minded more before a short stay."""
    time_factors: dict[str, Amount] = Field(
        default_factory=lambda: {"work": 1.2, "pickup": 2.0, "delivery": 2.0}
    )
    """By purpose (1 if not named), a factor on all three values of time."""
    goods_walk_factor: Amount = 4.0
    """How many times as much a walk is minded with a passenger waiting or goods to carry."""
    spread: Amount = 0.2
    """The standard deviation of the log of each person's own factor on walking and on money."""
    identical: bool = False
    """Give everyone the values above as they stand, whatever the person and the trip."""
    taste_scale: Amount = 0.15
    """The scale of the frozen Gumbel taste for each street and garage."""
    constants: dict[str, Constant | ConstantByHour] = Field(default_factory=dict)
    """By facility (0 if not named), the utility of parking there that its fee and its walk do not
    explain: one number, or 24 for the hours of arrival. Calibration fits these."""
    give_up_money: Money = Assumed(100.0)
    """What giving up is felt to cost, on top of the search."""
    lane_stop: Annotated[Amount, InFormat1(0.0)] = 2.0
    """Utility lost by stopping in the lane, apart from any fine: the risk, and the hooting."""
    file: Path | None = None
    """A Python file with your own `values(activities)`, `utility(trips)` or both."""


class SearchSettings(Section):
    """What holds for every search rule."""

    takeover_m: Positive = 300.0
    """A rule takes over on the first link that ends within this radius of the destination."""
    speed_kmh: Positive = 15.0
    """The speed of a car that is searching the curb."""
    max_search_s: float = Field(default=1800.0, gt=0, le=86_400)
    """A driver gives up at the first junction after searching this long."""
    manoeuvre_s: Amount = 10.0
    """How long parking at the curb holds up a single lane."""
    garage_inside_s: Amount = 90.0
    """From a garage's door to the space and on foot back out; the same again on leaving."""
    lot_inside_s: Amount = 20.0
    """The same for a surface lot."""
    garage_full_s: Annotated[Amount, InFormat1(0.0)] = 180.0
    """The search inside a garage that is all but full. There is none up to 70% full."""
    lot_full_s: Annotated[Amount, InFormat1(0.0)] = 40.0
    """The same for a surface lot."""
    scarce_garages: Annotated[Share, InFormat1(0.0)] = 0.1
    """Drivers think of lots and garages up to 2 km away. But where those hold less than this share
    of 2,000 or more public spaces in that reach, drivers think only of those within 300 m."""
    queue_cars: int = Field(default=8, ge=0)
    """The most cars that can wait at a full garage."""
    queue_patience_s: Amount = 300.0
    """How long they wait."""
    customer_walk_m: Amount = 100.0
    """Customers' parking is open to shopping and leisure trips within this walk."""
    known_curbs: Annotated[int, Field(ge=0, le=MAX_CURBS), InFormat1(0)] = MAX_CURBS
    """How many curb faces near the destination a rule is shown, with their terms."""
    price_knowledge_share: Share = 0.7
    """The share of visitors who know each of those faces' fees. Residents and commuters all do."""
    far_side: Annotated[bool, InFormat1(False)] = True
    """Drivers see and take spaces across a minor street with one lane each way."""
    no_parking_share: Annotated[Share, InFormat1(0.0)] = 0.3
    """Of the curb with no spaces, the share where a vehicle can stop clear of the lane."""
    guidance_share: Share = 0.0
    """The share of drivers who are shown live vacancies."""
    appeal: dict[str, Share | ByHour] = Field(default_factory=dict)
    """By facility (1 if not named), the chance that a driver considers it: one number, or 24."""


class EnforcementSettings(Section):
    """The risk of stopping where it is forbidden."""

    fine: Money = Assumed(80.0)
    """The fine, in the city's money."""
    patrols_per_h: Amount = 0.1
    """How often a warden passes any one spot, at random times."""


class TrafficSettings(Section):
    """The link queues and the routes."""

    saturation_per_h: Positive = 1800.0
    """Cars an hour that a lane discharges."""
    give_way_per_h: Positive = 900.0
    """The same for a minor approach."""
    give_way_delay_s: Amount = 3.0
    """Lost at the end of a minor approach."""
    turning_gap_s: Amount = 4.5
    """The gap in oncoming traffic that a turn across it needs, from one lane at a signal."""
    jam_density_per_km: float = Field(default=150.0, gt=0, le=10_000)
    """Cars in a kilometre of jammed lane."""
    wave_speed_kmh: Positive = 20.0
    """The speed at which freed room travels backward."""
    obstruction_delay_s: Amount = 6.0
    """Lost in passing a vehicle that is stopped in a single lane."""
    divert_after_s: Amount = 60.0
    """A car that has faced a full street this long takes another with room."""
    squeeze_after_s: Positive = 30.0
    """A car in a locked ring of full streets squeezes on after this long: a forced move."""
    pull_out_after_s: Positive = 120.0
    """A parked car pushes into a jammed street after this long: also a forced move."""
    crowded_share: Amount = 0.1
    """If streets jam while cars fill this share of all road room, the gates shut for 2 minutes."""
    route_variants: int = Field(default=3, ge=1, le=16)
    """Sets of routes that plans choose among."""
    route_spread: float = Field(default=0.2, ge=0, lt=1)
    """Each route sees each link's time off by up to this share, which spreads the traffic."""
    reroute_every: int = Field(default=4, ge=0)
    """Days between rebuilding one set of routes on recent travel times. 0 for never."""
    peak_routes: Annotated[bool, InFormat1(False)] = True
    """The morning peak (06:00-10:00) and the evening peak (15:00-19:00) have routes of their own,
    built on the travel times of those hours."""
    side_street_factor: Annotated[float, Field(ge=1, le=100), InFormat1(1.0)] = 2.0
    """In choosing a route, a minute on a side street counts as this many on a main road. On a
    tertiary road it counts as the square root of that."""
    route_factors: dict[str, Annotated[float, Field(ge=0.01, le=100)]] = Field(default_factory=dict)
    """By link (1 if not named), a further factor on its time in choosing a route."""
    route_load: Annotated[Positive | None, InFormat1(None)] = 0.7
    """Drivers know from the first day which links would be loaded beyond this share of their
    capacity, and enough of them go another way. With no value, they begin with the routes that are
    quickest on empty streets."""
    retime_signals: Annotated[bool, InFormat1(False)] = True
    """Whenever routes are rebuilt, each signal's green is shared out by the recent flows."""


class ModeSettings(Section):
    """A way to make the day's journey, there and back, beyond the simulated streets."""

    share: Amount
    """Of residents' and visitors' days in the base case."""
    speed_kmh: Positive
    """Door to door, or for the car up to the gate."""
    wait_min: Amount = 0.0
    """Access and waiting, each way."""
    cost: Money = 0.0
    """Each way."""
    cost_per_km: Money = 0.0
    """On top of that."""


class CarMode(ModeSettings):
    share: Amount = 0.7
    speed_kmh: Positive = 35.0
    cost_per_km: Money = Assumed(0.2)


class TransitMode(ModeSettings):
    share: Amount = 0.2
    speed_kmh: Positive = 22.0
    wait_min: Amount = 10.0
    cost: Money = Assumed(3.0)


class ActiveMode(ModeSettings):
    share: Amount = 0.1
    speed_kmh: Positive = 14.0


class PlanSettings(Section):
    """The co-evolution of day plans: route, departure time, mode and secondary places."""

    start_day: int = Field(default=30, ge=1)
    """Plans begin to change after this day, when strategies have been tried."""
    stop_day: int | None = Field(default=None, ge=0)
    """No new plans are tried after this day. If not given, they are until the measurement days
    begin, or in a run without those until 85% of `learning.days`."""
    innovation: Share = 0.1
    """The share of drivers who try a changed copy of a plan each day."""
    memory: int = Field(default=4, ge=2, le=16)
    """Plans that a driver keeps."""
    choice_scale: Positive = 0.1
    """The utility that makes a remembered plan e times as likely."""
    route: Amount = 0.2
    """The weight of trying another route..."""
    time: Amount = 0.25
    """...another departure time..."""
    mode: Amount = 0.4
    """...another mode, where 0 keeps everyone's mode fixed..."""
    place: Amount = 0.15
    """...and another place for shopping or leisure."""
    foresight: Annotated[bool, InFormat1(False)] = True
    """Drivers choose their mode, place and length of stay by what they know of prices and room.
    Without it they find modes and places only by trying them at random, and keep their stays."""
    stay_per_min: Positive | None = 0.04
    """The worth of a minute of shopping or leisure. The higher it is, the less a fee shortens a
    stay. With no value, stays are fixed."""
    free_stay_factor: float = Field(default=1.2, ge=1, le=10)
    """The stay where parking is free, over the stated one, which is that at a usual fee."""
    aim_mode_changes: bool = False
    """Without `foresight`: make mode changes three times as likely for the quarter with the worst
    parking scores."""
    shift_min: Amount = 30.0
    """The largest change of departure time in one step."""
    schedule_per_min: Amount = 0.02
    """Utility lost for each minute between a plan's departure and the preferred one."""
    place_taste: Amount = 0.7
    """The mean utility lost by going to another place than the preferred one."""
    mode_taste: Positive = 2.0
    """The scale of each person's frozen Gumbel taste for each mode."""
    car: CarMode = CarMode()
    transit: TransitMode = TransitMode()
    active: ActiveMode = ActiveMode()
    car_constants: dict[str, float] | None = None
    """By group. If not given, set on `start_day` so that the base case has the stated shares."""


class ModelSettings(Section):
    """Everything about a `ParkingModel` but its city and seed.

    Each field is the section of a scenario with the same name, and takes that section's keys.
    Settings cannot be changed in place.
    """

    demand: DemandSettings = DemandSettings()
    """Who travels, when and for how long."""
    utility: UtilitySettings = UtilitySettings()
    """What time, walking and money are worth to drivers."""
    learning: LearningSettings = LearningSettings()
    """How drivers pick a search strategy each day."""
    plans: PlanSettings = PlanSettings()
    """How they change their route, departure time, mode and destination."""
    search: SearchSettings = SearchSettings()
    """What holds for every search rule."""
    enforcement: EnforcementSettings = EnforcementSettings()
    """The fine for stopping illegally, and the risk of it."""
    traffic: TrafficSettings = TrafficSettings()
    """The capacities of streets, and route choice."""
    transit: TransitSettings = TransitSettings()
    """The bus lines, and how buses and their riders behave."""
    strategies: dict[str, StrategySettings] = Field(default_factory=dict)
    """Your own rules, and built-in ones with other parameters, by name."""
