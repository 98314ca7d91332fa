"""A day's trips, with the parking that is open to each."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from ..checks import Floats
from ..family.engine.records import Table, table
from .demand import Demand, Through
from .engine.records import CURB, GARAGE, LOT, STOCK

UNLIMITED = 1e12
"""The capacity of a stock that never fills."""


@dataclass(frozen=True, eq=False)
class Parking:
    """What the structural model knows of a city. It holds nothing that drivers did or learned."""

    stocks: Table
    trips: Table
    offers: Table
    through: Through
    curb_spaces: Floats
    """By quarter-hour, those that are open to general or permit parking."""
    offstreet_spaces: float
    stock_of: Floats
    """By facility."""
    zone_of: Floats
    """By stock."""
    terms_of: Floats
    """By stock, a number that is the same for those with the same rules and tariff."""
    most_cars: float = UNLIMITED
    """With so many cars on the streets, others wait outside the region."""

    def pooled(self, *, by_zone: bool) -> Self:
        """Count the curbs of like terms as one stock in each zone, or in the whole region."""
        stocks = self.stocks
        apart = np.where(stocks["kind"] == CURB, -1, np.arange(len(stocks)))
        keys = np.column_stack([apart, self.zone_of * by_zone, self.terms_of])
        _, first, pool = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        pool, offers = pool.ravel(), self.offers.copy()
        offers["stock"] = pool[offers["stock"]]
        same = {name: stocks[name][first] for name in ("kind", "full_search_s")}
        return replace(
            self,
            stocks=table(STOCK, len(first), capacity=np.bincount(pool, stocks["capacity"]), **same),
            offers=offers,
            stock_of=pool[self.stock_of],
            zone_of=self.zone_of[first] * by_zone,
            terms_of=self.terms_of[first],
        )

    @property
    def is_off_street(self) -> Floats:
        """By stock."""
        return np.isin(self.stocks["kind"], (LOT, GARAGE))


class Supply(Protocol):
    """A city's parking, with its rules and tariffs."""

    @property
    def fitted_values(self) -> int:
        """How many of its figures were taken from the training days."""
        ...

    def lay_out(self, demand: Demand) -> Parking:
        """List what is open to each trip, with the walk and the fee."""
        ...
