"""The family model in its published form: one speed, one vacancy and a constant garage share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..checks import Floats
from ..family import Downtown, Stays, Zone
from ..structural.demand import Demand, flow_per_h
from ..structural.values import Streets
from .days import BIN_S, ObservedDay, by_quarter
from .streets import fit_streets

_LONGEST_H = 25.0
_STAY_BANDS_S = 3600 * np.array([0.25, 1, 2, 4, 8, 16])


@dataclass(frozen=True, eq=False)
class PublishedFit:
    """A searcher drives spacing ÷ vacancy. Prices change nothing, and garages never fill."""

    streets: Streets
    street_km: float
    curb_spaces: Floats
    """By quarter-hour."""
    garage_share: float
    curb_chance: pd.Series
    """By class of trip. It decides only whose stays are at the curb."""
    overnight_curb_share: float

    @classmethod
    def of(cls, days: Sequence[ObservedDay], mfd: pd.DataFrame, street_km: float) -> Self:
        """Take its few inputs from the training days."""
        trips = pd.concat([day.arrivals for day in days], ignore_index=True)
        at_curb = trips["ending"] == "curb"
        return cls(
            streets=fit_streets(days, mfd, one_speed=True),
            street_km=street_km,
            curb_spaces=days[0].series()["curb_spaces"].to_numpy(),
            garage_share=1 - float(at_curb.mean()),
            curb_chance=at_curb.groupby(_classes(trips)).mean(),
            overnight_curb_share=np.nan_to_num(
                pd.concat(x.overnight["on_street"] for x in days).mean()
            ),
        )

    def with_mfd(self, mfd: pd.DataFrame) -> Self:
        """With another MFD."""
        return replace(self, streets=replace(self.streets, mfd=mfd))

    def predict(self, demand: Demand) -> pd.DataFrame:
        """The mean state in each quarter-hour of an average day with this demand."""
        arrivals, nights, streets = demand.arrivals, demand.overnight, self.streets
        chance = _classes(arrivals).map(self.curb_chance).fillna(1 - self.garage_share).to_numpy()
        leave_h = np.minimum(nights["leave_s"].to_numpy(float) / 3600, _LONGEST_H)
        overnight = pd.Series(nights["cars"].to_numpy(), leave_h, float)
        spaces = self.curb_spaces.max()
        at_curb = min(self.overnight_curb_share, spaces / max(overnight.sum(), 1))
        zone = Zone(
            arrivals_per_h=flow_per_h(
                arrivals["enter_s"], arrivals["cars"].max() if len(arrivals) else 0
            ),
            curb_spaces=by_quarter(self.curb_spaces),
            spacing_km=max(self.street_km, 0.01) / max(spaces, 1),
            curb_stays=_stays_by_hour(arrivals, chance),
            garage_stays=_stays_by_hour(arrivals, 1 - chance),
            garage_share=self.garage_share,
            at_curb=overnight * at_curb,
            in_garage=overnight * (1 - at_curb),
        )
        downtown = Downtown(
            mfd=streets.mfd,
            zones=[zone],
            through_per_h=demand.through.per_h,
            running_km=streets.running_km,
            through_km=streets.through_km,
            outgoing_km=streets.outgoing_km,
        )
        return downtown.run().series(BIN_S)


def _classes(arrivals: pd.DataFrame) -> pd.Series:
    """A kind of trip with a band of planned stay."""
    band = np.searchsorted(_STAY_BANDS_S, arrivals["stay_s"])
    return arrivals["kind"] * (len(_STAY_BANDS_S) + 1) + band


def _stays_by_hour(arrivals: pd.DataFrame, weights: Floats) -> dict[float, Stays]:
    hour = arrivals["enter_s"].to_numpy() // 3600
    stay_h = (arrivals["stay_s"].to_numpy() / 3600).clip(0, _LONGEST_H)
    stays = {
        float(h): Stays.from_sample(stay_h[hour == h], weights[hour == h] + 1e-9)
        for h in np.unique(hour[hour < 24])
    }
    return stays or {0.0: Stays.fixed(1.0)}
