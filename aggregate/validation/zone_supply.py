"""The parking of a city of which only the days' tables are known: zones of curb, and a garage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import logit

from ..checks import Floats
from ..family.engine.records import NONE, Table, table
from ..structural.demand import HOURS, Demand
from ..structural.engine import records as r
from ..structural.parking import UNLIMITED, Parking
from ..structural.values import Behaviour
from .days import WHOLE, ObservedDay

_BLOCKS = 8
"""A zone's curb is cut into this many stocks, so that a search can fail more than once in it."""
_NEXT_ZONE_M = 300.0
_DRIVER = {"per_money": 1.0, "per_walk_m": 0.004, "per_search_s": 0.0012, "per_drive_s": 0.0012}
_DRIVER |= {"patience_s": 1800.0, "car_share": 1.0, "mode_taste": 1.0}
"""These set only the unit of utility, since the fitted values scale each of them."""
_NIGHT = -1


@dataclass(frozen=True, eq=False)
class ZoneSupply:
    """Nothing has a fee, and the garage is never full."""

    spaces: Floats
    """By zone."""
    curb_spaces: Floats
    garage_share: pd.Series
    """By kind of trip."""

    @classmethod
    def of(cls, days: Sequence[ObservedDay], zones: int) -> Self:
        """As the training days show it."""
        regions = range(zones) if zones > 1 else [WHOLE]
        spaces = [days[0].series(region)["curb_spaces"].max() for region in regions]
        trips, nights = (
            pd.concat(getattr(x, name) for x in days) for name in ("arrivals", "overnight")
        )
        shares = (trips["ending"] != "curb").groupby(trips["kind"]).mean()
        if len(nights):
            shares[_NIGHT] = 1 - nights["on_street"].mean()
        return cls(np.array(spaces), days[0].series()["curb_spaces"].to_numpy(), shares)

    @property
    def fitted_values(self) -> int:
        """The garage shares."""
        return len(self.garage_share)

    def lay_out(self, demand: Demand) -> Parking:
        """Each trip can use the garage, the blocks of its zone, and one block of each other."""
        zones, nights = len(self.spaces), demand.overnight
        home = np.searchsorted(self.spaces.cumsum(), np.linspace(0, self.spaces.sum(), len(nights)))
        nights = nights.assign(
            kind=_NIGHT, zone=home, enter_s=0.0, stay_s=nights["leave_s"].clip(upper=3600 * HOURS)
        )
        columns = ["kind", "zone", "enter_s", "stay_s", "cars"]
        trips = pd.concat([x[columns] for x in (nights, demand.arrivals) if len(x)] or [nights])
        offers = self._offers(trips, np.random.default_rng(demand.taste_seed))
        ends = offers.shape[1] * np.arange(1, len(trips) + 1)
        zone_of = np.append(np.arange(zones).repeat(_BLOCKS), 0)
        return Parking(
            stocks=table(
                r.STOCK,
                len(zone_of),
                kind=[r.CURB] * (zones * _BLOCKS) + [r.GARAGE],
                capacity=np.append(self.spaces.repeat(_BLOCKS) / _BLOCKS, UNLIMITED),
            ),
            trips=table(
                r.TRIP,
                len(trips),
                **{name: trips[name] for name in columns if name != "zone"},
                **_DRIVER,
                overnight=np.arange(len(trips)) < len(nights),
                first_offer=ends - offers.shape[1],
                end_offer=ends,
            ),
            offers=offers.ravel(),
            through=demand.through,
            curb_spaces=self.curb_spaces,
            offstreet_spaces=0.0,
            stock_of=np.zeros(0, int),
            zone_of=zone_of,
            terms_of=np.zeros(len(zone_of), int),
        )

    def _offers(self, trips: pd.DataFrame, draws: np.random.Generator) -> Table:
        """Trips by offers."""
        zones = len(self.spaces)
        zone = trips["zone"].to_numpy(int).clip(max=zones - 1)[:, None]
        own = _BLOCKS * zone + np.arange(_BLOCKS)
        others = _BLOCKS * ((zone + np.arange(1, zones)) % zones)
        others += draws.integers(_BLOCKS, size=others.shape)
        stock = np.hstack([np.full_like(zone, zones * _BLOCKS), own, others])
        offers = table(r.OFFER, stock.shape, stock=stock, surcharged=NONE, counted_as=r.ON_STREET)
        offers["taste"] = draws.gumbel(size=stock.shape)
        offers["parked_s"] = trips["stay_s"].to_numpy()[:, None]
        offers["walk_m"][:, 1 + _BLOCKS :] = _NEXT_ZONE_M
        share = trips["kind"].map(self.garage_share).fillna(self.garage_share.mean())
        odds = logit(share.to_numpy().clip(1e-4, 1 - 1e-4)) + np.log(_BLOCKS)
        offers["constant"][:, 0] = Behaviour.taste_scale * odds - Behaviour.garage_constant
        offers["counted_as"][:, 0] = r.OFF_STREET
        return offers
