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
    """How searches go. By default each ends at the curb after spacing ÷ vacancy, as published.

    Attributes:
        factor: By vacancy, the length of a search as a multiple of spacing ÷ vacancy.
        factor_by_hour: A further factor on that.
        fail_share: The share of searches that do not end at this zone's curb.
        fail_bias: By vacancy, what is added to the log-odds of that share.
        curb_bias: By vacancy, what is added to the log-odds that a driver wants the curb.
        quit_share: The share of failed searches after which the driver leaves the region.
        neighbours: The share that ends in each other zone, by its position. The rest end in a
            garage.
    """

    factor: Curve = 1.0
    factor_by_hour: Profile = 1.0
    fail_share: Profile = 0.0
    fail_bias: Curve = 0.0
    curb_bias: Curve = 0.0
    quit_share: float = 0.0
    neighbours: Mapping[int, float] = field(default_factory=dict)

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
    """Parking with one vacancy, and the demand for it.

    Attributes:
        arrivals_per_h: Cars that set out to park here.
        curb_spaces: A.
        spacing_km: Distance driven for each space passed, when all spaces are open.
        curb_stays: How long cars stay at the curb.
        garage_stays: Likewise in garages, if it differs.
        garage_share: The share of arrivals that want a garage, at the usual prices. With None,
            the logit of the `PriceResponse` alone decides.
        garage_spaces: G. Cars that find it full search the curb.
        search: The search law.
        at_curb: Cars there at the start: a number, or a series of them by hour of leaving.
        in_garage: Likewise.
    """

    arrivals_per_h: Profile
    curb_spaces: Profile
    spacing_km: float
    curb_stays: StaysByHour
    garage_stays: StaysByHour | None = None
    garage_share: Profile | None = 0.0
    garage_spaces: float = np.inf
    search: SearchLaw = field(default_factory=SearchLaw)
    at_curb: Profile = 0.0
    in_garage: Profile = 0.0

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
    """How a downtown's drivers respond to prices. At the `usual` ones nothing changes.

    Attributes:
        facility_scale: The fall in the log-odds of a facility for each hour of cost (beta).
        demand_sensitivity: The fall in the log of arrivals for each hour that parking costs.
        value_of_time: Money for an hour.
        garage_penalty_h: The garage's own cost, which matters where `garage_share` is None.
        usual: The prices at which the arrivals and garage shares were given.
        expects_arrival_price: Drivers set out by the price expected on arrival, so that no
            schedule can gain by surprising them.
    """

    facility_scale: float
    demand_sensitivity: float = 0.0
    value_of_time: float = 16.0
    garage_penalty_h: float = 0.0
    usual: Prices = field(default_factory=Prices)
    expects_arrival_price: bool = True

    def __post_init__(self) -> None:
        require_positive(facility_scale=self.facility_scale, value_of_time=self.value_of_time)
        require_not_negative(
            demand_sensitivity=self.demand_sensitivity, garage_penalty_h=abs(self.garage_penalty_h)
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Downtown(FamilyModel):
    """The family model for one region of cars. With one zone it has the published form.

    Attributes:
        mfd: A table of `accumulation` with `speed_kmh` or `production` in vehicle-km an hour; or a
            speed in km/h that does not depend on the traffic.
        zones: The parking.
        running_km: From entering the region to the start of the search.
        outgoing_km: From a space to the edge.
        through_per_h: Cars that enter and will not park.
        through_km: Their trip, if it differs from `outgoing_km`.
        search_kmh: Searchers drive no faster than this.
        hindrance: Speed is the MFD's times exp(−hindrance × the share of cars that are searching).
        departures_drive: Turn this off if `through_per_h` already has the cars that leave a space.
        response: Without one, prices are paid but change nothing.
        hours: The horizon.
        period_h: How long each price holds.
        step_s: The sub-step.
        least_speed_kmh: The speed of gridlock.
    """

    mfd: pd.DataFrame | Profile
    zones: Sequence[Zone]
    running_km: Profile
    outgoing_km: Profile
    through_per_h: Profile = 0.0
    through_km: Profile | None = None
    search_kmh: float = np.inf
    hindrance: float = 0.0
    departures_drive: bool = True
    response: PriceResponse | None = None
    hours: float = 24.0
    period_h: float = 1.0
    step_s: float = 15.0
    least_speed_kmh: float = 1.0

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
