"""Fit the curb model to simulated days, and predict other days from their demand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import DataError
from .days import HOURS, CurbDay, by_hour
from .published import Ring
from .records import USES
from .traffic import Traffic
from .zoned.district import District
from .zoned.model import ZonedModel
from .zoned.records import SEARCHING

LEAST_ARRIVALS = 50


@dataclass(frozen=True, eq=False)
class CurbFit:
    """All that the training days gave."""

    zoned: ZonedModel
    traffic: Traffic
    ring: Ring
    """The published model, for comparison."""
    stranded_share: dict[str, float]
    """By use, the trips whose door has no curb space in reach, whatever the plan."""

    def series(self, days: Sequence[CurbDay]) -> pd.DataFrame:
        """The prediction of `mean_series`, from only the days' demand and spaces."""
        tables = []
        for day in days:
            curb = self.zoned.predict(day)
            moving = self.traffic.moving(day, curb[:, SEARCHING].sum(axis=0))
            tables.append([moving, *curb.reshape(-1, HOURS)])
        return by_hour(np.mean(tables, axis=0))


def fit_curb(days: Sequence[CurbDay], district: District) -> CurbFit:
    """Measure speeds, distances and habits on some days, then fit the search of each use."""
    tables = [day.trips[day.trips["enter_s"] >= 0] for day in days]
    seekers = sum((trips["use"].isin(USES) & trips["seeks_curb"]).sum() for trips in tables)
    if seekers < LEAST_ARRIVALS:
        raise DataError(
            f"The curb model needs at least {LEAST_ARRIVALS} trips that seek the curb, and these "
            f"days have {seekers}. Raise the demand."
        )
    zoned, traffic = ZonedModel.fit(days, district), Traffic.measure(days)
    ring = Ring.measure(days, district.street_km, traffic.speed_curve)
    return CurbFit(zoned, traffic, ring, zoned.stranded_shares(days))
