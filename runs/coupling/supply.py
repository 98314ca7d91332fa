"""A city's parking and tariffs, laid out for the structural model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ...agents import ModelSettings, ParkingModel
from ...agents.daily.posted import PostedTerms
from ...agents.relearning import posted_terms, scheme_added_per_h
from ...aggregate.family.engine.records import CURB, GARAGE, NONE, Table, table
from ...aggregate.structural.demand import Demand, Through
from ...aggregate.structural.engine import records as r
from ...aggregate.structural.parking import UNLIMITED, Parking
from ...network import City
from ...network.arrays import DAY_S
from ...network.core.jit import copy_rows
from ...network.supply.billing import fill_fees, tariff_table
from ...network.supply.spaces import general_curb_spaces
from ..pricing.tariff import is_public
from .zones import Zoning

_KINDS = {"curb": r.CURB, "lot": r.LOT, "garage": r.GARAGE}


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

    def listing(self, demand: Demand) -> "Listing":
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
        posted = self.terms.offers(activity, place, due_s, stay_s)
        return Listing(self, trips, posted, demand.through)


@dataclass(frozen=True, eq=False)
class Listing:
    """Some trips, and the facilities that are open to each."""

    supply: CitySupply
    trips: pd.DataFrame
    posted: Table
    through: Through

    def priced(self, fee_per_h: np.ndarray) -> Parking:
        """With these hourly rates, by facility and hour."""
        parking, rows = self._unpriced
        offers, tariffs = copy_rows(parking.offers), copy_rows(self._tariffs)
        tariffs["fee_by"][:, 1:] = np.cumsum(fee_per_h, axis=1)
        offers["fee"][rows], offers["paid"][rows] = self._fees(tariffs)
        return replace(parking, offers=offers)

    @cached_property
    def _tariffs(self) -> Table:
        return tariff_table(self.supply.terms.city)

    @cached_property
    def _stays(self) -> dict[str, np.ndarray]:
        """For each offer with a bill: the stay that is weighed, and its part in this day."""
        posted, trips = copy_rows(self.posted, np.flatnonzero(self.posted["pays"])), self.trips
        overnight, home = (
            trips[x].to_numpy()[posted["trip"]] for x in ("overnight", "for_the_night")
        )
        from_s = trips["evening_s"].where(trips["overnight"], trips["due_s"])
        from_s = from_s.to_numpy()[posted["trip"]]
        parked_s, to_midnight_s = posted["parked_s"].astype(float), (DAY_S - from_s).clip(0)
        morning_s = trips["morning_s"].to_numpy()[posted["trip"]]
        split = np.flatnonzero(overnight | home)
        return {
            "facility": posted["facility"].astype(np.int64),
            "from_s": from_s,
            "weighed_s": np.where(overnight, to_midnight_s + morning_s, parked_s),
            "split": split,
            "billed_after_s": (to_midnight_s * overnight)[split],
            "billed_until_s": (to_midnight_s + parked_s * overnight)[split],
        }

    def _fees(self, tariffs: Table) -> tuple[np.ndarray, np.ndarray]:
        """A resident's night is one stay, of which each day is billed for its own part."""
        stays = self._stays

        def fees(rows: np.ndarray | slice, stay_s: np.ndarray) -> np.ndarray:
            found = np.zeros(len(stay_s))
            fill_fees(tariffs, stays["facility"][rows], stays["from_s"][rows], stay_s, found)
            return found

        fee, split = fees(slice(None), stays["weighed_s"]), stays["split"]
        paid = fee.copy()
        paid[split] = fees(split, stays["billed_until_s"]) - fees(split, stays["billed_after_s"])
        return fee, paid

    @cached_property
    def _unpriced(self) -> tuple[Parking, np.ndarray]:
        """With the rows of the offers that have a bill. Short stops also have the lane."""
        city, posted = self.supply.terms.city, self.posted
        stops = self.trips["short_stop"].to_numpy()
        counts = np.bincount(posted["trip"], minlength=len(stops)) + stops
        ends = counts.cumsum()
        rows = np.arange(len(posted)) + (stops.cumsum() - stops)[posted["trip"]]
        source = np.empty(counts.sum(), int)
        source[np.append(rows, ends[stops] - 1)] = np.arange(len(source))
        offers = copy_rows(self._offers(), source)
        zone_of = np.zeros(len(city.facilities) + 1, int)
        zone_of[city.stops.facility] = self.supply.zoning.of_link[city.stops.link]
        parking = Parking(
            stocks=self._stocks(),
            trips=self._trips(ends - counts, ends),
            offers=offers,
            through=self.through,
            curb_spaces=general_curb_spaces(city).sum(axis=0).repeat(4).astype(float),
            offstreet_spaces=float(city.facilities["capacity"][~city.is_curb].sum()),
            stock_of=np.arange(len(city.facilities)),
            zone_of=zone_of,
            terms_of=np.append(_like_terms(city), -1),
            most_cars=self.supply.terms.crowded_cars,
        )
        return parking, rows[posted["pays"]]

    def _stocks(self) -> Table:
        """Each facility, and then the lane."""
        terms = self.supply.terms
        return table(
            r.STOCK,
            len(terms.facilities) + 1,
            kind=[*terms.city.facilities["kind"].map(_KINDS), r.LANE],
            capacity=np.append(terms.facilities["capacity"], UNLIMITED),
            full_search_s=np.append(terms.facilities["full_search_s"], 0.0),
        )

    def _trips(self, first_offer: np.ndarray, end_offer: np.ndarray) -> Table:
        trips, settings = self.trips, self.supply.terms.settings
        until_midnight_s = (DAY_S - trips["due_s"]).clip(0)
        return table(
            r.TRIP,
            len(trips),
            **{name: trips[name] for name in trips if name in (r.TRIP.names or ())},
            patience_s=settings.search.max_search_s,
            give_up_money=settings.utility.give_up_money,
            mode_taste=settings.plans.mode_taste,
            billed_h=until_midnight_s.where(trips["for_the_night"], trips["stay_s"]) / 3600,
            first_offer=first_offer,
            end_offer=end_offer,
        )

    def _offers(self) -> Table:
        """Those of `posted`, and then an illegal stop for each short stop."""
        terms, posted, trips = self.supply.terms, self.posted, self.trips
        city, stop_s = terms.city, trips["stay_s"][trips["short_stop"]].to_numpy()
        offers = table(r.OFFER, len(posted) + len(stop_s))
        legal, illegal = offers[: len(posted)], offers[len(posted) :]
        for name in ("reserved", "walk_m", "taste", "constant", "parked_s"):
            legal[name] = posted[name]
        hour = (trips["due_s"].to_numpy() // 3600 % 24).astype(int)
        legal["stock"], cell = posted["facility"], 24 * posted["facility"] + hour[posted["trip"]]
        at_curb, general = city.is_curb[:, None], general_curb_spaces(city) > 0
        counted_as = np.select([general, at_curb], [r.ON_STREET, r.STOPPED], r.OFF_STREET)
        surcharged = np.where(is_public(city), np.where(at_curb, CURB, GARAGE), NONE)
        legal["counted_as"] = counted_as.take(cell)
        legal["surcharged"] = np.where(posted["pays"], surcharged.take(cell), NONE)

        wardens = terms.settings.enforcement
        illegal["stock"], illegal["counted_as"] = len(terms.facilities), r.STOPPED
        illegal["surcharged"], illegal["parked_s"] = NONE, stop_s
        illegal["fee"] = -wardens.fine * np.expm1(-wardens.patrols_per_h * stop_s / 3600)
        return offers


def _like_terms(city: City) -> np.ndarray:
    """A number for each facility, which those with the same timetable share."""
    terms = city.timetable
    by_hour = np.hstack([terms.use, terms.access, terms.fee_per_h, terms.max_stay_s])
    return np.unique(by_hour, axis=0, return_inverse=True)[1].ravel()
