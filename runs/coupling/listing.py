"""Some trips and the facilities that are open to them, as the structural model's tables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...agents.daily.posted import PostedTerms
from ...aggregate.family.engine.records import CURB, GARAGE, NONE, Table, table
from ...aggregate.structural.demand import Through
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
class Listing:
    """All but the fees, which can then be worked out quickly for many tariffs."""

    terms: PostedTerms
    zoning: Zoning
    trips: pd.DataFrame
    posted: Table
    """The offers of each trip in turn. An illegal stop has the facility -1."""
    through: Through

    def priced(self, fee_per_h: np.ndarray) -> Parking:
        """With these hourly rates, by facility and hour."""
        offers, tariffs = copy_rows(self._unpriced.offers), copy_rows(self._tariffs)
        tariffs["fee_by"][:, 1:] = np.cumsum(fee_per_h, axis=1)
        fee, offers["paid"] = self._fees(tariffs)
        offers["fee"] += fee
        return replace(self._unpriced, offers=offers)

    @cached_property
    def _tariffs(self) -> Table:
        return tariff_table(self.terms.city)

    def _by_offer(self, by_trip: pd.Series) -> np.ndarray:
        return by_trip.to_numpy().repeat(self._offer_counts)

    @cached_property
    def _offer_counts(self) -> np.ndarray:
        return np.bincount(self.posted["trip"], minlength=len(self.trips))

    @cached_property
    def _stays(self) -> dict[str, np.ndarray]:
        """By offer, the stay that is weighed. For the `split` ones, also its part in this day.

        A resident's night is one stay, of which each day is billed for its own part.
        """
        trips, posted, pays = self.trips, self.posted, self.posted["pays"]
        from_s = self._by_offer(trips["evening_s"].where(trips["overnight"], trips["due_s"]))
        split = np.flatnonzero(self._by_offer(trips["overnight"] | trips["for_the_night"]) & pays)
        nights = trips.iloc[posted["trip"][split]]
        overnight, to_midnight_s = nights["overnight"].to_numpy(), (DAY_S - from_s[split]).clip(0)
        weighed_s = posted["parked_s"].astype(float) * pays
        billed_until_s = to_midnight_s + weighed_s[split] * overnight
        weighed_s[split[overnight]] = (to_midnight_s + nights["morning_s"].to_numpy())[overnight]
        return {
            "facility": posted["facility"].astype(np.int64),
            "from_s": from_s,
            "weighed_s": weighed_s,
            "split": split,
            "billed_after_s": to_midnight_s * overnight,
            "billed_until_s": billed_until_s,
        }

    def _fees(self, tariffs: Table) -> tuple[np.ndarray, np.ndarray]:
        """By offer, the fee of the whole stay and what is paid on this day."""
        stays = self._stays

        def fees(rows: np.ndarray | slice, stay_s: np.ndarray) -> np.ndarray:
            found = np.zeros(len(stay_s))
            if len(tariffs):
                fill_fees(tariffs, stays["facility"][rows], stays["from_s"][rows], stay_s, found)
            return found

        fee, split = fees(slice(None), stays["weighed_s"]), stays["split"]
        paid = fee.copy()
        paid[split] = fees(split, stays["billed_until_s"]) - fees(split, stays["billed_after_s"])
        return fee, paid

    @cached_property
    def _unpriced(self) -> Parking:
        city = self.terms.city
        zone_of = np.zeros(len(city.facilities) + 1, int)
        zone_of[city.stops.facility] = self.zoning.of_link[city.stops.link]
        return Parking(
            stocks=self._stocks(),
            trips=self._trips(),
            offers=self._offers(),
            through=self.through,
            curb_spaces=general_curb_spaces(city).sum(axis=0).repeat(4).astype(float),
            offstreet_spaces=float(city.facilities["capacity"][~city.is_curb].sum()),
            stock_of=np.arange(len(city.facilities)),
            zone_of=zone_of,
            terms_of=np.append(_like_terms(city), -1),
            most_cars=self.terms.crowded_cars,
        )

    def _stocks(self) -> Table:
        """Each facility, and then the lane."""
        facilities = self.terms.facilities
        return table(
            r.STOCK,
            len(facilities) + 1,
            kind=[*self.terms.city.facilities["kind"].map(_KINDS), r.LANE],
            capacity=np.append(facilities["capacity"], UNLIMITED),
            full_search_s=np.append(facilities["full_search_s"], 0.0),
        )

    def _trips(self) -> Table:
        trips, settings, ends = self.trips, self.terms.settings, self._offer_counts.cumsum()
        until_midnight_s = (DAY_S - trips["due_s"]).clip(0)
        return table(
            r.TRIP,
            len(trips),
            **{name: trips[name] for name in trips if name in (r.TRIP.names or ())},
            patience_s=settings.search.max_search_s,
            give_up_money=settings.utility.give_up_money,
            mode_taste=settings.plans.mode_taste,
            billed_h=until_midnight_s.where(trips["for_the_night"], trips["stay_s"]) / 3600,
            first_offer=ends - self._offer_counts,
            end_offer=ends,
        )

    def _offers(self) -> Table:
        """With no fee but the expected fine of an illegal stop."""
        city, posted, wardens = self.terms.city, self.posted, self.terms.settings.enforcement
        same = ("reserved", "walk_m", "taste", "constant", "parked_s")
        offers = table(r.OFFER, len(posted), **{name: posted[name] for name in same})
        offers["stock"] = stock = posted["facility"] % (len(city.facilities) + 1)
        cell = 24 * stock + self._by_offer((self.trips["due_s"] // 3600 % 24).astype(np.int32))
        at_curb, general = city.is_curb[:, None], general_curb_spaces(city) > 0
        counted_as = np.select([general, at_curb], [r.ON_STREET, r.STOPPED], r.OFF_STREET)
        surcharged = np.where(is_public(city), np.where(at_curb, CURB, GARAGE), NONE)
        offers["counted_as"] = np.append(counted_as, [r.STOPPED] * 24).astype(np.int8)[cell]
        surcharged = np.append(surcharged, [NONE] * 24).astype(np.int8)[cell]
        offers["surcharged"] = np.where(posted["pays"], surcharged, NONE)
        illegal = np.flatnonzero(stock == len(city.facilities))
        fined = -np.expm1(-wardens.patrols_per_h * posted["parked_s"][illegal] / 3600)
        offers["fee"][illegal] = wardens.fine * fined
        return offers


def _like_terms(city: City) -> np.ndarray:
    """A number for each facility, which those with the same timetable share."""
    terms = city.timetable
    by_hour = np.hstack([terms.use, terms.access, terms.fee_per_h, terms.max_stay_s])
    return pd.factorize(np.array([row.tobytes() for row in by_hour], object))[0]
