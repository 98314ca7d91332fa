"""A city's parking and tariffs, laid out for the structural model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...agents import ModelSettings, ParkingModel
from ...agents.daily.posted import PostedTerms
from ...agents.relearning import posted_terms, scheme_added_per_h
from ...aggregate.structural.demand import Demand
from ...aggregate.structural.parking import Parking
from ...network import City
from ...network.arrays import DAY_S
from .listing import Listing
from .zones import Zoning


@dataclass(frozen=True, eq=False)
class CitySupply:
    """What the structural model may know of a city: its spaces, their terms and its people."""

    terms: PostedTerms
    zoning: Zoning
    added_per_h: np.ndarray | None = None
    """Facilities by hours: what a pricing scheme had added to the tariffs on the last day."""

    @classmethod
    def of(cls, model: ParkingModel, zoning: Zoning) -> Self:
        """The parking of a model as it stands. Nothing that its drivers learned is taken."""
        return cls(posted_terms(model), zoning, scheme_added_per_h(model))

    @property
    def fee_per_h(self) -> np.ndarray:
        """Facilities by hours."""
        rates = self.terms.city.timetable.fee_per_h.astype(float)
        if self.added_per_h is not None:
            rates[: len(self.added_per_h)] += self.added_per_h
        return rates.clip(0)

    @property
    def fitted_values(self) -> int:
        """Every figure is the scenario's own."""
        return 0

    def under(self, city: City, settings: ModelSettings) -> Self:
        """The parking that a policy leaves."""
        return replace(self, terms=self.terms.under(city, settings))

    def lay_out(self, demand: Demand) -> Parking:
        """List what is open to each trip, with the walk and the fee."""
        return self.listing(demand).priced(self.fee_per_h)

    def listing(self, demand: Demand) -> Listing:
        """The same without the fees, which can then be worked out for many tariffs."""
        nights = demand.overnight.assign(
            enter_s=0.0,
            due_s=0.0,
            stay_s=demand.overnight["leave_s"].clip(upper=DAY_S),
            overnight=True,
        )
        arrivals = demand.arrivals.assign(
            due_s=demand.arrivals["enter_s"] + demand.drive_s, overnight=False
        )
        columns = ["activity", "place", "due_s", "stay_s", "enter_s", "cars", "kind", "overnight"]
        trips = pd.concat([nights[columns], arrivals[columns]])
        activity, place, due_s, stay_s = (trips[name].to_numpy() for name in columns[:4])
        trips = trips.reset_index(drop=True).join(self.terms.travellers(activity))
        posted = self.terms.offers(activity, place, due_s, stay_s, demand.taste_seed)
        return Listing(self.terms, self.zoning, trips, posted, demand.through)
