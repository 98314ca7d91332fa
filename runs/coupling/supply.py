"""A city's parking and tariffs, laid out for the structural model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ...agents import ModelSettings, ParkingModel
from ...agents.daily.posted import PostedTerms
from ...aggregate.family.engine.records import CURB, GARAGE, NONE, Table, table
from ...aggregate.structural.demand import Demand
from ...aggregate.structural.engine import records as r
from ...aggregate.structural.parking import UNLIMITED, Parking
from ...network import City
from ...network.arrays import DAY_S
from ...network.supply.billing import fill_fees, tariff_table
from ...network.supply.spaces import general_curb_spaces
from ..pricing.tariff import is_public
from .zones import Zoning

_KINDS = {"curb": r.CURB, "lot": r.LOT, "garage": r.GARAGE}


@dataclass(frozen=True, eq=False)
class CitySupply:
    """What the structural model may know of a city: its spaces, their terms, and who values what."""

    terms: PostedTerms
    zoning: Zoning

    @classmethod
    def of(cls, model: ParkingModel, zoning: Zoning) -> Self:
        """The parking of a model as it stands. Nothing that its drivers learned is taken."""
        return cls(PostedTerms(model.model_state.inputs), zoning)

    def under(self, city: City, settings: ModelSettings) -> Self:
        """The parking that a policy leaves."""
        return replace(self, terms=self.terms.under(city, settings))

    def lay_out(self, demand: Demand) -> Parking:
        """List what is open to each trip, with the walk and the fee."""
        return self.listing(demand).priced(self.terms.city)

    def listing(self, demand: Demand) -> "Listing":
        """The same without the fees, which can then be worked out for many tariffs."""
        nights = demand.overnight.assign(
            enter_s=0.0, stay_s=demand.overnight["leave_s"].clip(upper=DAY_S), overnight=True
        )
        columns = ["activity", "place", "enter_s", "stay_s", "cars", "overnight"]
        trips = pd.concat([nights[columns], demand.arrivals.assign(overnight=False)[columns]])
        activity, place, enter_s, stay_s = (trips[name].to_numpy() for name in columns[:4])
        trips = trips.reset_index(drop=True).join(self.terms.travellers(activity))
        posted = self.terms.offers(activity, place, enter_s, stay_s)
        return Listing(self, trips, posted, demand.through_per_h)


@dataclass(frozen=True, eq=False)
class Listing:
    """Some trips, and the facilities that are open to each."""

    supply: CitySupply
    trips: pd.DataFrame
    posted: Table
    through_per_h: pd.Series

    def priced(self, city: City) -> Parking:
        """With the tariffs of a city that has the same spaces and rules."""
        parking, rows = self._unpriced
        offers, pays = parking.offers.copy(), self.posted["pays"]
        offers["fee"][rows[pays]], offers["paid"][rows[pays]] = self._fees(tariff_table(city))
        return replace(parking, offers=offers)

    @cached_property
    def _stays(self) -> dict[str, np.ndarray]:
        """For each offer with a bill: the stay that is weighed, and its part in this day."""
        posted, trips = self.posted[self.posted["pays"]], self.trips
        overnight, home = (trips[x].to_numpy()[posted["trip"]] for x in ("overnight", "for_the_night"))
        from_s = trips["evening_s"].where(trips["overnight"], trips["enter_s"])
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
        """With the row of its offers that each of `posted` has. Short stops also have the lane."""
        city, posted = self.supply.terms.city, self.posted
        stops = self.trips["short_stop"].to_numpy()
        counts = np.bincount(posted["trip"], minlength=len(stops)) + stops
        ends = counts.cumsum()
        rows = np.arange(len(posted)) + (stops.cumsum() - stops)[posted["trip"]]
        offers = table(r.OFFER, counts.sum())
        offers[rows], offers[ends[stops] - 1] = self._offers(), self._illegal_stops()
        zone_of = np.zeros(len(city.facilities) + 1, int)
        zone_of[city.stops.facility] = self.supply.zoning.of_link[city.stops.link]
        parking = Parking(
            stocks=self._stocks(),
            trips=self._trips(ends - counts, ends),
            offers=offers,
            through_per_h=self.through_per_h,
            curb_spaces=general_curb_spaces(city).sum(axis=0).repeat(4).astype(float),
            offstreet_spaces=float(city.facilities["capacity"][~city.is_curb].sum()),
            stock_of=np.arange(len(city.facilities)),
            zone_of=zone_of,
            terms_of=np.append(_like_terms(city), -1),
            most_cars=self.supply.terms.crowded_cars,
        )
        return parking, rows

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
        until_midnight_s = (DAY_S - trips["enter_s"]).clip(0)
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
        city, posted = self.supply.terms.city, self.posted
        facility = posted["facility"]
        hour = (self.trips["enter_s"].to_numpy() // 3600 % 24).astype(int)[posted["trip"]]
        at_curb, general = city.is_curb[facility], general_curb_spaces(city)[facility, hour] > 0
        surcharged = posted["pays"] & is_public(city)[facility, hour]
        return table(
            r.OFFER,
            len(posted),
            stock=facility,
            counted_as=np.select([general, at_curb], [r.ON_STREET, r.STOPPED], r.OFF_STREET),
            surcharged=np.where(surcharged, np.where(at_curb, CURB, GARAGE), NONE),
            **{name: posted[name] for name in ("reserved", "walk_m", "constant", "parked_s")},
        )

    def _illegal_stops(self) -> Table:
        terms, stay_s = self.supply.terms, self.trips["stay_s"][self.trips["short_stop"]]
        wardens = terms.settings.enforcement
        return table(
            r.OFFER,
            len(stay_s),
            stock=len(terms.facilities),
            counted_as=r.STOPPED,
            surcharged=NONE,
            parked_s=stay_s,
            fee=-wardens.fine * np.expm1(-wardens.patrols_per_h * stay_s / 3600),
        )


def _like_terms(city: City) -> np.ndarray:
    """A number for each facility, which those with the same timetable share."""
    terms = city.timetable
    by_hour = np.hstack([terms.use, terms.access, terms.fee_per_h, terms.max_stay_s])
    return np.unique(by_hour, axis=0, return_inverse=True)[1].ravel()
