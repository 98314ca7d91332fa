"""How many bays the zoned model asks for in each period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from ..days import CurbDay
from ..records import LOADING, PARKING, PICKUP, USES
from .model import ZonedModel, simulate
from .records import SEARCHING, UNSERVED


@dataclass(frozen=True, eq=False)
class Sizing:
    """A district's demand and costs. Plans are uses by hour of the spaces that can be shared out.

    Attributes:
        model: It predicts each plan's day.
        days: Their demand is served.
        charges_min: By use, the cost of finding no space.
        bay_cost_min: For each hour of each bay.
    """

    model: ZonedModel
    days: Sequence[CurbDay]
    charges_min: Mapping[str, float]
    bay_cost_min: float

    def cost_min(self, plan: np.ndarray) -> float:
        """The minutes a day of search, of charges and of bays."""
        totals = self._totals(plan)
        charges_min = totals[:, UNSERVED] @ [self.charges_min[use] for use in USES]
        bays_min = self.bay_cost_min * (plan != PARKING).sum()
        return float(60 * totals[:, SEARCHING].sum() + charges_min + bays_min)

    def unserved_shares(self, plan: np.ndarray) -> dict[str, float]:
        """By use, the share of those who seek the curb that find no space."""
        driven = np.concatenate([table[table["time_s"] >= 0] for table in self._arrivals])
        seekers = np.bincount(driven["use"], driven["vehicles"], len(USES)) / len(self.days)
        shares = self._totals(plan)[:, UNSERVED] / np.where(seekers > 0, seekers, np.nan)
        return dict(zip(USES, shares.tolist(), strict=True))

    def best_totals(self, ranked: Sequence[np.ndarray], periods: Sequence[range]) -> np.ndarray:
        """Periods by the two kinds of bay: the numbers that no shift in ever smaller lots improves.

        Args:
            ranked: For pick-ups and for loading, the spaces in the order in which they become bays.
            periods: The hours of each.
        """
        spaces = int(self.days[0].shareable.sum())

        @cache
        def cost_min(totals: tuple[int, ...]) -> float:
            return self.cost_min(_laid_out(np.reshape(totals, (-1, 2)), ranked, periods, spaces))

        best = (0,) * (2 * len(periods))
        for power in reversed(range(max(len(ranked[0]) // 4, len(ranked[1]) // 4, 1).bit_length())):
            before = None
            while best != before:
                before = best
                for index, lot in product(range(len(best)), (2**power, -(2**power))):
                    trial = (*best[:index], best[index] + lot, *best[index + 1 :])
                    possible = 0 <= trial[index] <= len(ranked[index % 2])
                    if possible and cost_min(trial) < cost_min(best) - 1e-6:
                        best = trial
        plan = _laid_out(np.reshape(best, (-1, 2)), ranked, periods, spaces)
        at_starts = plan[:, [hours.start for hours in periods]]
        return np.column_stack([(at_starts == use).sum(axis=0) for use in (PICKUP, LOADING)])

    @cached_property
    def _arrivals(self) -> list[np.ndarray]:
        """Made once, so the brief search of short stops is that of today under every plan."""
        pools = self.model.district.pools(self.days[0].uses)
        return [self.model.habits.arrivals(day, pools) for day in self.days]

    def _totals(self, plan: np.ndarray) -> np.ndarray:
        """Uses by stocks, summed over the hours of a mean day."""
        pools = self.model.district.pools(self.days[0].with_plan(plan))
        series = [simulate(table, pools, self.model.search) for table in self._arrivals]
        return np.mean(series, axis=0).sum(axis=2)


def _laid_out(
    totals: np.ndarray, ranked: Sequence[np.ndarray], periods: Sequence[range], spaces: int
) -> np.ndarray:
    """Each use takes its first spaces. One that both want goes to loading."""
    plan = np.full((spaces, 24), PARKING)
    for (pickup, loading), hours in zip(totals, periods, strict=True):
        vans = ranked[1][:loading]
        plan[vans, hours.start : hours.stop] = LOADING
        plan[ranked[0][~np.isin(ranked[0], vans)][:pickup], hours.start : hours.stop] = PICKUP
    return plan
