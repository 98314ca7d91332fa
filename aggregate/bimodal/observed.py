"""Days of agents in a centre and a periphery, as the two-region model reads them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..checks import Floats

REGIONS = ("centre", "periphery")
QUARTER_S, QUARTERS = 900, 96
JOURNEYS = ("choosing", "arriving", "leaving", "local", "through")
"""The kinds of car trip. The first two end in the centre, and `choosing` ones are those of visitors
who could have come by bus. `leaving` ones begin with a stay there. `local` ones begin or end with a
stay in the periphery. `through` ones have no stay at either end."""
_FEW_BUSES = 0.2
"""With fewer on average in a quarter-hour, their speed is not shown."""


@dataclass(frozen=True, eq=False)
class Trial:
    """Some days under one level of demand and one price, which the drivers have adapted to."""

    level: float
    added_per_h: float
    """What parking in the centre costs beyond today's tariffs."""
    traffic: pd.DataFrame
    """Five-minute rows by `day`, `time_s` and `region`, which is "0" for the centre and "1" for
    the periphery. It has the columns of a run's `traffic` and `bus_traffic`."""
    trips: pd.DataFrame
    """Car trips, with `journey` and `depart_s`. Those that end in the centre have `on_street`, and
    `stay_s`, which is as long as the car then stood."""
    nights: pd.DataFrame
    """Cars in the centre at midnight, with `on_street` and `leave_s`, which may be blank."""
    modes: pd.DataFrame
    """By day, the centre's visitors with a choice who came by `car`, `transit` and `active`."""

    @property
    def days(self) -> int:
        return len(self.modes)

    @cached_property
    def stocks(self) -> list[pd.DataFrame]:
        """For each region, the mean day by quarter-hours."""
        rows = self.traffic.assign(time_s=self.traffic["time_s"] // QUARTER_S * QUARTER_S)
        means = rows.drop(columns="day").groupby(["region", "time_s"]).mean()
        times_s = QUARTER_S * np.arange(QUARTERS)
        return [means.loc[str(region)].reindex(times_s) for region in range(len(REGIONS))]

    @cached_property
    def shares(self) -> pd.Series:
        """Of each mode."""
        return self.modes.sum() / max(self.modes.to_numpy().sum(), 1)

    @cached_property
    def series(self) -> pd.DataFrame:
        return scored_series(self.stocks, self.shares["transit"])

    def trips_per_h(self, journey: str) -> Floats:
        """By quarter-hour."""
        depart_s = self.trips["depart_s"][self.trips["journey"] == journey].to_numpy()
        quarter = (depart_s[depart_s < QUARTERS * QUARTER_S] // QUARTER_S).astype(int)
        return np.bincount(quarter, minlength=QUARTERS) * 3600 / QUARTER_S / self.days


def scored_series(stocks: Sequence[pd.DataFrame], bus_share: float) -> pd.DataFrame:
    """The series that are compared. People choose a mode for a whole day, so its share is level."""
    columns = {}
    for region, day in zip(REGIONS, stocks, strict=True):
        cars, buses = day["accumulation"], day["buses"]
        columns |= {
            f"{region}_cars": cars,
            f"{region}_buses": buses,
            f"{region}_bus_riders": day["riders"],
            f"{region}_car_speed_kmh": day["production"] / cars.where(cars > 0),
            f"{region}_bus_speed_kmh": day["bus_production"] / buses.where(buses > 1e-6),
        }
    return pd.DataFrame(columns).assign(bus_share=bus_share)


def shown(series: pd.DataFrame) -> pd.DataFrame:
    """Without the speeds of a stray bus, which count for next to nothing in the errors."""
    few = {f"{r}_bus_speed_kmh": series[f"{r}_buses"] < _FEW_BUSES for r in REGIONS}
    return series.assign(**{name: series[name].mask(rows) for name, rows in few.items()})
