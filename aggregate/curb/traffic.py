"""The vehicles on the road, from a day's demand and the fitted speed curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..mfd import fit_mfd
from .days import DAY_S, HOURS, CurbDay
from .records import USES

_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class Traffic:
    """The district's streets as one region, which is in a steady state in each hour."""

    speed_curve: pd.DataFrame
    """As `CurbModel` takes it."""
    drive_km: pd.Series
    """The mean of each use and of `through`. That of `leaving` is for each stop that ends."""

    @classmethod
    def measure(cls, days: Sequence[CurbDay]) -> Self:
        """Fit the speed curve to some days, and measure their drives."""
        mfd = fit_mfd(pd.concat([day.traffic for day in days], ignore_index=True))
        cars = mfd.curve["accumulation"].to_numpy()[::20]
        # A fitted form may reach a standstill, from which a model would never recover.
        curve = pd.DataFrame({"accumulation": cars, "speed_kmh": np.maximum(mfd.speed(cars), 1.0)})
        trips = pd.concat([day.trips for day in days], ignore_index=True)
        today = trips[trips["enter_s"].between(0, DAY_S)]
        drives = pd.concat([_drives(day) for day in days]).sum()
        km = today.groupby("use")["drive_m"].sum().reindex(drives.index, fill_value=0.0) / 1000
        return cls(curve, km / drives.clip(lower=1))

    def moving(self, day: CurbDay, searching: np.ndarray) -> np.ndarray:
        """By hour: these searchers, and the cars that it takes to drive the hour's distance."""
        wanted_km, cars = (_drives(day) @ self.drive_km).to_numpy(), searching
        curve = self.speed_curve
        for _ in range(_ROUNDS):
            cars = searching + wanted_km / np.interp(
                cars, curve["accumulation"], curve["speed_kmh"]
            )
        return cars


def _drives(day: CurbDay) -> pd.DataFrame:
    """By hour, the drives that begin: of each use, of through traffic, and after a planned stay."""
    use, enter_s, stay_s = (day.trips[name] for name in ("use", "enter_s", "stay_s"))
    starts_s = {name: enter_s[use == name] for name in (*USES, "through")}
    starts_s["leaving"] = (enter_s + stay_s)[use.isin(USES)].clip(upper=2 * DAY_S)
    return pd.DataFrame({k: np.histogram(s, HOURS, (0, DAY_S))[0] for k, s in starts_s.items()})
