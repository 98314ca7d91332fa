"""A plan for a learned model's curb: how many bays in each period, and which spaces."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....aggregate.curb.days import count_uses
from ....aggregate.curb.records import OTHER, PARKING
from ....aggregate.curb.scoring import CurbScore
from ....aggregate.curb.zoned.sizing import Sizing
from ....network import City, InputError
from ....network.policy.bays import BAY_USES, Bay, with_bays
from ....network.supply.spaces import curb_spaces
from ...coupling.curb_days import TODAY, CurbObserver, car_trips
from ...coupling.curb_uses import as_bays, hourly_uses, hours_of, spread_evenly
from ...executor import Executor
from ...progress import progress
from .costs import failure_charges_min
from .placing import Layout, place, ranked_spaces
from .sampling import Sample, take_sample
from .scoring import REPEATS, score_curb_model
from .settings import Aims

FLAT = "flat"
FLAT_SHARES = (0.2, 0.1)


@dataclass(frozen=True, eq=False)
class Plan:
    """The bays for one city, and how they were chosen."""

    city: City
    """As it is today."""
    aims: Aims
    sample: Sample
    score: CurbScore
    charges_min: dict[str, float]
    """By use, what the curb model charged for finding no space."""
    asked: pd.DataFrame
    """The curb model's bays of each kind, by period."""
    layout: Layout
    predicted: dict[str, dict[str, float]]
    """The share of each use that finds no space, on the curbs `today`, `plan` and `flat`."""

    @cached_property
    def bays(self) -> list[Bay]:
        """What the plan changes."""
        return as_bays(self.city, self.spaces, self.layout.uses)

    @cached_property
    def flat_bays(self) -> list[Bay]:
        """What the flat split changes."""
        return as_bays(self.city, self.spaces, spread_evenly(len(self.spaces), *FLAT_SHARES))

    @cached_property
    def totals(self) -> pd.DataFrame:
        """By `period`: each use's spaces, the bays that the curb model asked for, and coverage."""
        placed = count_uses(self.layout.uses[:, list(self.aims.periods)])
        counts = [placed, self.asked.add_suffix("_asked")]
        table = pd.concat(counts, axis=1).set_axis(pd.Index(self.aims.names, name="period"))
        return table.reset_index().join(self.layout.periods)

    @cached_property
    def features(self) -> gpd.GeoDataFrame:
        """A row for each bay under the plan, and for each of today's that becomes parking."""
        city = with_bays(self.city, self.bays) if self.bays else self.city
        table, uses, old = city.facilities, hourly_uses(city), len(self.city.facilities)
        is_new = table.index >= old
        kept = (uses > PARKING).any(axis=1) & (uses != OTHER).all(axis=1)
        kept &= table.index.isin(curb_spaces(city)["row"])
        face = [*table["facility"][:old], *(bay.facility for bay in self.bays)]
        features = table[["facility", "street", "side"]].assign(
            face=face,
            first_space=[1] * old + [bay.first for bay in self.bays],
            spaces=table["capacity"],
            changed=is_new,
            **{f"{use}_hours": [hours_of(day, use) for day in uses] for use in BAY_USES},
        )
        return gpd.GeoDataFrame(features, geometry=table.geometry)[is_new | kept].reset_index(
            drop=True
        )

    @property
    def spaces(self) -> pd.DataFrame:
        """Those that can be shared out."""
        return self.sample.spaces

    @property
    def marked(self) -> np.ndarray:
        """Which of them are a bay in some hour."""
        return (self.layout.uses != PARKING).any(axis=1)

    @cached_property
    def trips_a_day(self) -> dict[str, float]:
        """Today's car trips, by use."""
        uses = pd.concat([car_trips(day)["use"] for day in self.sample.days])
        return (uses.value_counts() / len(self.sample.days)).to_dict()


def make_plan(
    model: ParkingModel, aims: Aims, executor: Executor, *, zones: int | None, quiet: bool
) -> Plan:
    """Fit and score the curb model, take each period's totals from it, and place the bays."""
    sample = take_sample(model, aims.walk_m)
    if sample.stops.empty:
        raise InputError(
            "No pick-up or delivery comes, so there are no bays to plan. Raise "
            "demand.pickup.share or demand.delivery.share."
        )
    score = score_curb_model(model, sample, executor, repeats=REPEATS, zones=zones, quiet=quiet)
    with progress("Sizing and placing the bays", None, quiet=quiet):
        watch = CurbObserver.of(model.city, TODAY)
        charges_min = failure_charges_min(sample.days, aims.double_parking_weight)
        days = [watch(day) for day in sample.days]
        sizing = Sizing(score.fit.zoned, days, charges_min, aims.bay_cost_min)
        totals = sizing.best_totals(ranked_spaces(sample), aims.spans)
        asked = pd.DataFrame(totals, columns=list(BAY_USES))
        layout = place(sample, asked, aims.spans)
        curbs = {
            TODAY: watch.uses[days[0].shareable],
            "plan": layout.uses,
            FLAT: spread_evenly(len(sample.spaces), *FLAT_SHARES),
        }
        predicted = {curb: sizing.unserved_shares(uses) for curb, uses in curbs.items()}
    return Plan(model.city, aims, sample, score, charges_min, asked, layout, predicted)
