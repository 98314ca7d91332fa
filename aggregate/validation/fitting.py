"""Fit the family model to simulated days, and lay it out for another day's demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..checks import Floats
from ..errors import DataError
from ..family import Downtown, SearchLaw, Stays, Zone
from .behaviour import Behaviour, fit_behaviour, measured_behaviour, refit_length
from .days import BIN_S, Demand, ObservedDay, by_level, by_quarter, mean_series, quarter_of
from .speeds import Speeds, fit_speeds

LEAST_ARRIVALS = 50
_LONGEST_H = 25.0
_LEAST_KM = 0.01
_PRIOR_TRIPS = 10


class Lengths(NamedTuple):
    """Mean distances in km: each is one number, or a profile."""

    running_km: Any
    through_km: Any
    outgoing_km: Any
    """For each car that leaves a space or gives up. Those bound for another place add nothing."""


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """The family model's inputs, but for the demand."""

    mfd: Any
    """A table of `accumulation` and `production`, or a measured speed by hour."""
    speeds: Speeds
    lengths: Lengths
    behaviour: Behaviour
    street_km: Floats
    """By zone: the length that a searcher can drive, with each direction counted."""
    curb_spaces: list[pd.Series]
    overnight_shares: Floats
    """By zone: the shares of the cars parked at the start that are at the curb, and in garages."""
    extra_s: tuple[float, float]
    """How much longer than the planned stay a car stands at the curb, and in a garage."""
    garage_share: float
    published: bool = False
    """One speed, the constant `garage_share`, and searches of spacing ÷ vacancy."""

    @property
    def zones(self) -> int:
        """How many zones of parking there are."""
        return len(self.street_km)

    def downtown(self, demand: Demand) -> Downtown:
        """The model of an average day with this demand."""
        arrivals = demand.arrivals if self.zones > 1 else demand.arrivals.assign(zone=0)
        spacings_km = self.street_km.clip(_LEAST_KM)[:, None] / np.clip(self.curb_spaces, 1, None)
        if self.published:
            laws = [(self.garage_share, SearchLaw())] * self.zones
        else:
            laws = self.behaviour.laws(arrivals, demand.days, spacings_km)
        leave_h = np.minimum(demand.overnight_leave_s / 3600, _LONGEST_H)
        overnight = pd.Series(1 / demand.days, leave_h, float)
        curb_chances = self.behaviour.habits.curb_chances(arrivals)
        zones = []
        for z, (garage_share, law) in enumerate(laws):
            bound_here, spaces = (arrivals["zone"] == z).to_numpy(), self.curb_spaces[z]
            own, in_garages = arrivals[bound_here], 1 - curb_chances[bound_here].sum(1)
            at_curb, in_garage = self.overnight_shares[z]
            zones.append(
                Zone(
                    arrivals_per_h=demand.rate_per_h(own["enter_s"]),
                    curb_spaces=spaces,
                    spacing_km=spacings_km[z].min(),
                    curb_stays=_stays_by_hour(arrivals, curb_chances[:, z], self.extra_s[0]),
                    garage_stays=_stays_by_hour(own, in_garages, self.extra_s[1]),
                    garage_share=garage_share,
                    search=law,
                    at_curb=overnight * min(at_curb, spaces.max() / max(overnight.sum(), 1)),
                    in_garage=overnight * in_garage,
                )
            )
        through = demand.rate_per_h(demand.through_s)
        tabled = isinstance(self.mfd, pd.DataFrame)
        return Downtown(
            mfd=self.speeds.unhindered(self.mfd) if tabled else self.mfd,
            search_kmh=self.speeds.search_kmh,
            hindrance=self.speeds.hindrance if tabled else 0.0,
            zones=zones,
            through_per_h=through,
            **self.lengths._asdict(),
        )

    def measured_on(self, days: Sequence[ObservedDay]) -> dict[str, Any]:
        """Three fields as these days had them. A model with any is conditional, no prediction."""
        own = days if self.zones > 1 else [day.as_one_zone() for day in days]
        return {
            "mfd": by_quarter(self.speeds.driving_kmh(mean_series(days))),
            "lengths": _lengths(days, self.speeds, by_hour=True),
            "behaviour": measured_behaviour(own, self.speeds, self.behaviour),
        }


def fit_families(
    days: Sequence[ObservedDay],
    mfd: pd.DataFrame,
    street_km: Sequence[float],
    *,
    published: bool = False,
) -> FamilyFit:
    """Fit speeds, trip lengths, the split and the search law, for zones of these lengths."""
    zones = len(street_km)
    days = days if zones > 1 else [day.as_one_zone() for day in days]
    trips = pd.concat([day.arrivals for day in days])
    if len(trips) < LEAST_ARRIVALS:
        raise DataError(f"The training days have fewer than {LEAST_ARRIVALS} trips that park.")
    overnight = pd.concat([day.overnight for day in days])
    counts = np.zeros((zones, 2))
    np.add.at(
        counts, (overnight["zone"].to_numpy(int), 1 - overnight["on_street"].to_numpy(int)), 1
    )
    short = trips[trips["stay_s"] < 3600 * _LONGEST_H]
    extra_s = (short["parked_s"] - short["stay_s"]).groupby(short["ending"], observed=True).mean()
    extra_s = extra_s.reindex(["curb", "garage"]).fillna(0.0)
    speeds = fit_speeds(days, mfd, one_speed=published)
    fit = FamilyFit(
        mfd=mfd,
        speeds=speeds,
        published=published,
        lengths=_lengths(days, speeds, by_hour=False),
        behaviour=fit_behaviour(days, speeds, zones),
        street_km=np.array(street_km, float),
        curb_spaces=[by_quarter(days[0].series(z)["curb_spaces"].to_numpy()) for z in range(zones)],
        overnight_shares=counts / max(counts.sum(), 1),
        extra_s=(extra_s["curb"], extra_s["garage"]),
        garage_share=float((trips["ending"] != "curb").mean()),
    )
    if published:
        return fit
    levels = list(by_level(days).values())
    runs = [fit.downtown(Demand.of(same)).run().zones(BIN_S) for same in levels]
    return replace(fit, behaviour=refit_length(fit.behaviour, levels, runs))


def _stays_by_hour(arrivals: pd.DataFrame, weights: Floats, extra_s: float) -> dict[float, Stays]:
    hour = arrivals["enter_s"].to_numpy() // 3600
    stay_h = ((arrivals["stay_s"].to_numpy() + extra_s) / 3600).clip(0, _LONGEST_H)
    stays = {
        float(h): Stays.from_sample(stay_h[hour == h], weights[hour == h] + 1e-9)
        for h in np.unique(hour[hour < 24])
    }
    return stays or {0.0: Stays.fixed(1.0)}


def _lengths(days: Sequence[ObservedDay], speeds: Speeds, *, by_hour: bool) -> Lengths:
    """A family's distance is its time at the model's speed, which leaves out the ways round."""
    trips = pd.concat([day.arrivals for day in days])
    through = pd.concat(
        day.through.assign(kmh=speeds.driving_kmh(day.series())[quarter_of(day.through["enter_s"])])
        for day in days
    )
    quitting = trips["arrive_s"][trips["ending"] == "quit"]
    leaving_s = np.concatenate([quitting, *(day.departures_s for day in days)])

    def hourly(times_s: Floats, amounts: Floats | None = None) -> Floats:
        return np.histogram(times_s, 3600 * np.arange(25), weights=amounts)[0]

    def driven_km(family: str) -> Floats:
        kmh = sum(
            day.series()[family].to_numpy() * speeds.driving_kmh(day.series()) for day in days
        )
        return np.reshape(kmh, (24, -1)).mean(1)

    def mean(km: Floats, count: Floats) -> float | pd.Series:
        overall = max(km.sum() / max(count.sum(), 1), _LEAST_KM)
        if not by_hour:
            return float(overall)
        return pd.Series(((km + _PRIOR_TRIPS * overall) / (count + _PRIOR_TRIPS)).clip(_LEAST_KM))

    outgoing = driven_km("outgoing")
    passing = np.minimum(
        hourly(through["enter_s"], through["drive_s"] * through["kmh"] / 3600), outgoing
    )
    return Lengths(
        running_km=mean(driven_km("running"), hourly(trips["enter_s"])),
        through_km=mean(passing, hourly(through["enter_s"])),
        outgoing_km=mean(outgoing - passing, hourly(leaving_s)),
    )
