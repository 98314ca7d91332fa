"""One region of cars, with one or several zones of parking: what agents are set against."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit

from ..checks import Floats, numeric_columns, require_not_negative, require_positive, require_share
from ..errors import DataError
from .engine import records
from .engine.records import CURB, GARAGE, NONE, SURE, Table, World, table
from .model import FamilyModel, FamilyRun, Prices, count_steps, fresh_copy
from .stays import Stays, open_ledger, stay_tables

Profile = float | pd.Series
"""A constant, or a series indexed by hour. Each value holds until the next hour in the index."""
Curve = float | Callable[[Floats], ArrayLike]
"""A constant, or a function of an array of vacancies."""
StaysByHour = Stays | Mapping[float, Stays]
"""One distribution, or one for the cars that park from each hour on."""

VACANCIES = np.linspace(0, 1, 201)
_EXIT_LEG = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchLaw:
    """How drivers search for a curb space in one zone.

    By default, as published, every search ends at the curb, after a mean distance of the spacing
    divided by the vacancy. Vacancy is the share of the zone's curb spaces that are free.

    A field that varies by vacancy is one number, or a function of an array of vacancies from 0 to
    1. It is checked when the model is first run. A field that varies by hour is one number, or a
    series indexed by hour as in `Downtown`.

    Raises:
        DataError: If a share is not from 0 to 1, if `factor_by_hour` is not finite and above zero,
            or if `quit_share` and the shares in `neighbours` add up to more than 1.
    """

    factor: Curve = 1.0
    """By vacancy, the length of a search as a multiple of the published length, zero or more."""
    factor_by_hour: Profile = 1.0
    """By hour, a further factor on the length of a search, without unit."""
    fail_share: Profile = 0.0
    """By hour, the share of searches that do not end at this zone's curb, from 0 to 1."""
    fail_bias: Curve = 0.0
    """By vacancy, what is added to the log-odds of `fail_share`, where that share is above 0."""
    curb_bias: Curve = 0.0
    """By vacancy, what is added to the log-odds that a driver wants the curb and not a garage."""
    quit_share: float = 0.0
    """The share of failed searches after which the driver leaves the region, from 0 to 1."""
    neighbours: Mapping[int, float] = field(default_factory=dict)
    """The share of failed searches that go on to each other zone, from 0 to 1.

    The keys are positions in `Downtown.zones`, counted from 0. Drivers who neither quit nor go to
    another zone take a garage, if it has room.
    """

    def __post_init__(self) -> None:
        shares = [self.quit_share, *self.neighbours.values()]
        require_share(fail_share=self.fail_share, quit_share=self.quit_share, neighbours=shares)
        require_positive(factor_by_hour=self.factor_by_hour)
        if sum(shares) > 1 + 1e-9:
            raise DataError("quit_share and the neighbours' shares add up to more than 1.")

    def _curves(self) -> Table:
        given = (self.factor, self.curb_bias, self.fail_bias)
        factor, curb, fail = (x(VACANCIES) if callable(x) else x for x in given)
        require_not_negative(factor=factor, curb_bias=np.abs(curb), fail_bias=np.abs(fail))
        columns = {"search_factor": np.maximum(factor, 1e-9), "curb_bias": curb, "fail_bias": fail}
        return table(records.CURVE, len(VACANCIES), **columns)


@dataclass(frozen=True, kw_only=True, eq=False)
class Zone:
    """A part of a downtown whose curb has one occupancy, with its garages and its demand.

    A field that varies by hour is one number, or a series indexed by hour as in `Downtown`.

    Raises:
        DataError: If a number of cars or spaces is negative or not finite (`garage_spaces` may be
            infinite); if `spacing_km` is not above zero; if `garage_share` is not from 0 to 1; if
            more cars are parked at the start than there are spaces; or if the zone has no curb
            spaces and `garage_spaces` is finite.
    """

    arrivals_per_h: Profile
    """By hour, the flow of cars that set out to park in this zone, in cars an hour."""
    curb_spaces: Profile
    """By hour, the number of curb spaces that are open."""
    spacing_km: float
    """The distance driven for each curb space passed when all spaces are open, in km."""
    curb_stays: StaysByHour
    """How long cars stay at the curb.

    Give one `Stays`, or a dict from an hour to the `Stays` of the cars that park from that hour on.
    """
    garage_stays: StaysByHour | None = None
    """How long cars stay in garages, in the form of `curb_stays`. None means as at the curb."""
    garage_share: Profile | None = 0.0
    """By hour, the share of arrivals that want a garage at the usual prices, from 0 to 1.

    With None, the logit model of the downtown's `PriceResponse` alone decides.
    """
    garage_spaces: float = np.inf
    """The number of garage spaces, or `inf` for no limit. If they are full, cars try the curb."""
    search: SearchLaw = field(default_factory=SearchLaw)
    """How long searches are and how they end. By default it is the published law."""
    at_curb: Profile = 0.0
    """The number of cars parked at the curb at the start.

    Give one number, and the cars leave as `curb_stays` implies. Or give a series of numbers of
    cars, indexed by the hour at which they leave.
    """
    in_garage: Profile = 0.0
    """The number of cars parked in garages at the start, in the same form as `at_curb`."""

    def __post_init__(self) -> None:
        counts = ("arrivals_per_h", "curb_spaces", "at_curb", "in_garage")
        require_not_negative(**{name: getattr(self, name) for name in counts})
        require_not_negative(garage_spaces=min(self.garage_spaces, 1))
        require_positive(spacing_km=self.spacing_km)
        require_share(garage_share=0 if self.garage_share is None else self.garage_share)
        if np.sum(self.at_curb) > np.max(self.curb_spaces) + 1e-6:
            raise DataError("More cars start at the curb than it has spaces.")
        if np.sum(self.in_garage) > self.garage_spaces:
            raise DataError("More cars start in garages than they have spaces.")
        if not np.any(self.curb_spaces) and self.garage_spaces != np.inf:
            raise DataError("With no curb spaces, garage_spaces must be infinite.")


@dataclass(frozen=True, kw_only=True)
class PriceResponse:
    """How the drivers of a downtown respond to parking prices.

    They choose between the curb and a garage by a logit model, and fewer of them come when parking
    costs more. Costs are in hours, and money is turned into hours by `value_of_time`. At the
    `usual` prices, the arrivals and garage shares are those given for the zones.

    Raises:
        DataError: If a number is not finite, if `facility_scale` or `value_of_time` is not above
            zero, or if `demand_sensitivity` is negative.
    """

    facility_scale: float
    """The fall in the log-odds of choosing a facility, per hour of its cost (the paper's beta)."""
    demand_sensitivity: float = 0.0
    """The fall in the logarithm of arrivals, per hour of parking cost. With 0, demand is fixed."""
    value_of_time: float = 16.0
    """The value of a driver's time, in money per hour."""
    garage_penalty_h: float = 0.0
    """The cost of using a garage besides its fee, in hours.

    It matters for the choice in zones whose `garage_share` is None.
    """
    usual: Prices = field(default_factory=Prices)
    """The rates at which the zones' arrivals and garage shares hold, in money per hour."""
    expects_arrival_price: bool = True
    """Whether drivers decide to come by the price expected on arrival, not the price at departure.

    If so, no schedule can gain by surprising them. It has no effect under `Feedback`.
    """

    def __post_init__(self) -> None:
        require_positive(facility_scale=self.facility_scale, value_of_time=self.value_of_time)
        require_not_negative(
            demand_sensitivity=self.demand_sensitivity, garage_penalty_h=abs(self.garage_penalty_h)
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Downtown(FamilyModel):
    """The family model for one region of cars, with one or several zones of parking.

    With one zone and the default search law it has the published form. A field that varies by hour
    is one number, or a pandas series indexed by hours from the start. Such a series needs a value
    for hour 0, and each value holds until the next hour in the index.

    Raises:
        DataError: If a length, a speed or a time is not above zero; if `through_per_h` or
            `hindrance` is negative; if `hours` or `period_h` is not a whole number of steps from 1
            to 2 million; if the `mfd` table lacks a column, holds text or a negative number, has
            fewer than two rows or repeats an accumulation; if there is no zone; if a search law
            names a neighbour that does not exist; or if a zone has no `garage_share` and there is
            no `response`.

    Example:
        >>> from curbwise.aggregate.family import Downtown, Stays, Zone
        >>> stays = Stays.fixed(1.0)
        >>> zone = Zone(arrivals_per_h=300, curb_spaces=400, spacing_km=0.02, curb_stays=stays)
        >>> town = Downtown(mfd=25.0, zones=[zone], running_km=1.0, outgoing_km=1.0, hours=6)
        >>> occupancy = town.run().series(every_s=3600)["curb_occupancy"]
        >>> round(float(occupancy.iloc[-1]), 2)
        0.75
    """

    mfd: pd.DataFrame | Profile
    """The macroscopic fundamental diagram (MFD), which gives the speed of traffic.

    Give a table of `accumulation` (moving cars) with either `speed_kmh` or `production` (vehicle-km
    an hour), such as `MfdFit.curve`. It is interpolated, and the speed stays constant beyond its
    ends. Or give a speed in km/h, by hour, that does not depend on the traffic.
    """
    zones: Sequence[Zone]
    """The zones of parking, at least one. Results number them from 0 in this order."""
    running_km: Profile
    """By hour, the mean distance from entering the region to the start of the search, in km."""
    outgoing_km: Profile
    """By hour, the mean distance from a parking space to the edge of the region, in km."""
    through_per_h: Profile = 0.0
    """By hour, the flow of cars that enter and will not park, in cars an hour."""
    through_km: Profile | None = None
    """By hour, the mean length of a through trip, in km. With None it is `outgoing_km`."""
    search_kmh: float = np.inf
    """The highest speed at which searchers drive, in km/h. By default they go with the traffic."""
    hindrance: float = 0.0
    """How much searchers slow all traffic, without unit. With 0 they count as any other car.

    The MFD's speed is multiplied by `exp(-hindrance * share)`, where `share` is the share of moving
    cars that are searching.
    """
    departures_drive: bool = True
    """Whether cars that leave a space or give up their search drive out through the region.

    Turn this off if `through_per_h` already includes them.
    """
    response: PriceResponse | None = None
    """How drivers respond to prices, or None if they pay but do not respond.

    With None, fees are turned into hours at a value of time of 16 per hour.
    """
    hours: float = 24.0
    """The time simulated (the horizon), in hours."""
    period_h: float = 1.0
    """The length of a price period, in hours."""
    step_s: float = 15.0
    """The length of a time step, in seconds."""
    least_speed_kmh: float = 1.0
    """The lowest speed of traffic, in km/h. A run that falls to it counts as gridlock."""

    def __post_init__(self) -> None:
        lengths = {"running_km": self.running_km, "outgoing_km": self.outgoing_km}
        require_positive(through_km=self._through_km, **lengths)
        require_positive(least_speed_kmh=self.least_speed_kmh, search_kmh=min(self.search_kmh, 1))
        require_not_negative(through_per_h=self.through_per_h, hindrance=self.hindrance)
        count_steps(self.step_s, hours=self.hours, period_h=self.period_h)
        _mfd_table(self.mfd)
        if not self.zones:
            raise DataError("A downtown needs at least one zone.")
        for zone in self.zones:
            if not set(zone.search.neighbours) <= set(range(len(self.zones))):
                raise DataError(f"Neighbours must be zones from 0 to {len(self.zones) - 1}.")
            if zone.garage_share is None and self.response is None:
                raise DataError("Give each zone a garage_share, or the downtown a response.")

    @property
    def _through_km(self) -> Profile:
        return self.outgoing_km if self.through_km is None else self.through_km

    def _build(self) -> World:
        steps, period_steps = count_steps(self.step_s, hours=self.hours, period_h=self.period_h)
        step_h, zones = self.step_s / 3600, self.zones
        edges_h = np.arange(steps + 1) * step_h
        form, mfd, speed_factor = _mfd_table(self.mfd)
        demand = self._demand(edges_h)
        terms, distributions = _terms(zones, edges_h)
        stays, stay_changes = stay_tables(distributions, step_h)
        leaving = [
            (
                _leaving(zone.at_curb, distributions[first["curb_stay"]], step_h),
                _leaving(zone.in_garage, distributions[first["garage_stay"]], step_h),
            )
            for zone, first in zip(zones, terms[0], strict=True)
        ]
        rules = table(records.RULES, 1, step_h=step_h, period_steps=period_steps)
        rules["least_speed_kmh"], rules["value_of_time"] = self.least_speed_kmh, 16.0
        spill = [[z.search.neighbours.get(k, 0.0) for k in range(len(zones))] for z in zones]
        world = World(
            rules=rules,
            regions=table(
                records.REGION,
                1,
                form=form,
                search_kmh=self.search_kmh,
                hindrance=self.hindrance,
                bus_km=1,
                bus_speed_kmh=1,
            ),
            legs=table(
                records.LEG, demand.shape[1], next_leg=NONE, zone=[NONE, NONE, *range(len(zones))]
            ),
            zones=self._zones(),
            demand=demand,
            terms=terms,
            roads=table(
                records.ROAD, (steps, 1), speed_factor=_step_means(speed_factor, edges_h)[:, None]
            ),
            mfds=mfd[np.newaxis],
            curves=np.stack([zone.search._curves() for zone in zones], dtype=records.CURVE),
            spill=np.array(spill, float),
            stays=stays,
            stay_changes=stay_changes,
            ledger=open_ledger(leaving, steps, stay_changes),
            prices=np.zeros((math.ceil(steps / period_steps), 2)),
            seen=np.empty(demand.shape, records.SEEN),
            totals=np.zeros(1, records.TOTALS),
        )
        if self.response:
            _add_response(world, self.response, [z.garage_share is not None for z in zones])
        return world

    def _demand(self, edges_h: Floats) -> Table:
        """For the legs of through traffic, of leaving cars, and of each zone's arrivals."""
        inflows = [self.through_per_h, 0.0, *(zone.arrivals_per_h for zone in self.zones)]
        lengths = [self._through_km, self.outgoing_km] + [self.running_km] * len(self.zones)
        per_h, km = (np.array([_step_means(x, edges_h) for x in xs]).T for xs in (inflows, lengths))
        return table(records.DEMAND, per_h.shape, per_h=per_h, length_km=km)

    def _zones(self) -> Table:
        zones = self.zones
        return table(
            records.ZONE,
            len(zones),
            exit_leg=_EXIT_LEG if self.departures_drive else NONE,
            street_km=[zone.spacing_km * np.max(zone.curb_spaces) for zone in zones],
            garage_spaces=[zone.garage_spaces for zone in zones],
            quit_share=[zone.search.quit_share for zone in zones],
            spill_share=[sum(zone.search.neighbours.values()) for zone in zones],
            on_street=[np.sum(zone.at_curb) for zone in zones],
            garage=[np.sum(zone.in_garage) for zone in zones],
        )


def _mfd_table(mfd: Any) -> tuple[int, Table, Profile]:
    """The table's form, its rows, and the factor on its speeds."""
    if not isinstance(mfd, pd.DataFrame):
        require_positive(mfd=mfd)
        return records.SPEED_TABLE, np.array([[0.0, 1.0], [1.0, 1.0]]), mfd
    column = "speed_kmh" if "speed_kmh" in mfd else "production"
    points = numeric_columns(mfd, "accumulation", column).dropna().sort_values("accumulation")
    if len(points) < 2 or points["accumulation"].duplicated().any():
        raise DataError("An MFD table needs at least two rows, each with another accumulation.")
    form = records.SPEED_TABLE if column == "speed_kmh" else records.PRODUCTION_TABLE
    return form, points.to_numpy().T.copy(), 1.0


def _step_means(profile: Profile, edges_h: Floats) -> Floats:
    """The exact mean of a profile over each sub-step."""
    if isinstance(profile, int | float | np.number):
        return np.full(len(edges_h) - 1, float(profile))
    require_not_negative(hour=profile.index)
    if not (profile.index == 0).any():
        raise DataError("A series by hour must have a value for hour 0.")
    within = profile[profile.index < edges_h[-1]].sort_index()
    hours = np.append(within.index.to_numpy(float), edges_h[-1])
    total = np.append(0, np.cumsum(within.to_numpy(float) * np.diff(hours)))
    return np.diff(np.interp(edges_h, hours, total)) / np.diff(edges_h)


def _log_odds(share: Profile, edges_h: Floats) -> Floats:
    return logit(_step_means(share, edges_h).clip(0, 1)).clip(-SURE, SURE)


def _terms(zones: Sequence[Zone], edges_h: Floats) -> tuple[Table, list[Stays]]:
    """Each zone's terms by sub-step, and the distributions of stays that they point to."""
    terms = table(records.TERMS, (len(edges_h) - 1, len(zones)))
    rows: dict[Stays, int] = {}
    for z, zone in enumerate(zones):
        terms["spaces"][:, z] = _step_means(zone.curb_spaces, edges_h).round(6)
        terms["search_factor"][:, z] = _step_means(zone.search.factor_by_hour, edges_h).clip(1e-9)
        terms["fail_bias"][:, z] = _log_odds(zone.search.fail_share, edges_h)
        if zone.garage_share is not None:
            terms["curb_bias"][:, z] = -_log_odds(zone.garage_share, edges_h)
        for column, given in (("curb_stay", zone.curb_stays), ("garage_stay", zone.garage_stays)):
            stays = given or zone.curb_stays
            by_hour = sorted(({0.0: stays} if isinstance(stays, Stays) else stays).items())
            row = np.array([rows.setdefault(each, len(rows)) for _, each in by_hour])
            since = np.searchsorted([hour for hour, _ in by_hour], edges_h[:-1] + 1e-9) - 1
            terms[column][:, z] = row[since.clip(0)]
    return terms, list(rows)


def _leaving(parked: Profile, stays: Stays, step_h: float) -> Floats:
    if isinstance(parked, int | float | np.number):
        return parked * stays.remaining(step_h) if parked else np.zeros(0)
    require_not_negative(hour=parked.index)
    steps = np.round(np.minimum(parked.index.to_numpy(float), 1000) / step_h).astype(int)
    return np.bincount(steps, parked.to_numpy(float)).astype(float)


def _add_response(world: World, response: PriceResponse, has_share: list[bool]) -> None:
    """Pivot the logit and the demand curve, so that the usual prices give the stated day."""
    rules, rates = world.rules, response.usual.by_period(len(world.prices))
    search_h = FamilyRun(fresh_copy(world, rates))._history.zones["search_h"]
    for name in ("facility_scale", "garage_penalty_h", "value_of_time", "expects_arrival_price"):
        rules[name] = getattr(response, name)
    by_step = rates[np.arange(len(search_h)) // rules["period_steps"][0]]
    dearer = (by_step[:, [GARAGE]] - by_step[:, [CURB]]) / response.value_of_time
    stay_h = world.stays["mean_h"][world.terms["curb_stay"]]
    gap_h = response.garage_penalty_h + dearer * stay_h - search_h
    world.terms["curb_bias"] -= response.facility_scale * gap_h * has_share

    usual = FamilyRun(fresh_copy(world, rates))._history
    world.demand["usual_cost_h"] = usual.legs["parking_cost_h"]
    world.demand["usual_kmh"] = usual.regions["speed_kmh"]
    rules["demand_sensitivity"], rules["counts_social_cost"] = response.demand_sensitivity, True
