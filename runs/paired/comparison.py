"""The paired differences between two arms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...agents.daily.changes import with_stable_rows
from ...network import City
from ...network.arrays import Access, Use
from ...network.drawing import notebook_view
from ...network.transit.settings import SOURCE_KEYS
from ..case import Case
from ..config.checking import flattened
from ..intervals import with_interval
from ..measures import DAYTIME, street_names
from ..storage.folder import write_csv
from .outcomes import ALL, MEASURES, WELFARE, Outcomes
from .readable import parked_change, readable
from .robustness import robustness
from .settling import why_unsettled

ELASTICITIES = {
    "elasticity_occupancy": "car-hours in the repriced spaces and hours",
    "elasticity_arrivals": "cars that park there in those hours",
    "elasticity_car_trips": "all car trips that need a space",
}
"""Price elasticities, with what each is of."""
_IN_A_NOTEBOOK = (
    *("search_s", "curb_occupancy", "offstreet_occupancy", "mode_car", "bus_speed_kmh"),
    *("revenue", "net_welfare"),
)
_SETTLING_DAYS = 30
_TYPICAL_STAY_H = 2.0
_LEAST_PRICE_CHANGE = 0.02
"""Below this change in the mean price, an elasticity is noise over next to nothing."""


@dataclass(frozen=True, eq=False)
class Arm:
    """A case, resolved as for its first seed, and its outcomes by seed."""

    case: Case
    outcomes: dict[int, Outcomes]

    @cached_property
    def city(self) -> City:
        """As it stands on the last day."""
        return self.case.city_on(self.case.scenario.learning.days)

    def by_seed(self, take: Callable[[Outcomes], pd.Series]) -> pd.DataFrame:
        """A column for each seed."""
        return pd.DataFrame({seed: take(outcomes) for seed, outcomes in self.outcomes.items()})


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A policy minus its base. Intervals are at 95%, from the differences on each seed."""

    base: Arm
    policy: Arm
    last_days: int
    """Each measure is a mean over this many days at the end of each run."""
    draws: pd.DataFrame | None = None
    """If assumptions were drawn: each draw's factor on each input, with its `difference` in each
    `measure` and `group`."""
    learned_days: int = 0
    """If both arms went on from a finished run, the days of that run. Their seeds then share its
    people, and differ in the random numbers of the days after it."""

    def __repr__(self) -> str:
        return f"<Comparison on {len(self.base.outcomes)} seeds>"

    def _repr_html_(self) -> str:
        city, table = with_stable_rows(self.base.city, self.policy.city), self.differences
        rows = table[(table["group"] == ALL) & table["measure"].isin(_IN_A_NOTEBOOK)]
        shown = readable(rows, city.currency or "money").drop(
            columns=["Group", "Clear"], errors="ignore"
        )
        facilities, label = parked_change(self.facilities)
        figure = city.plot(facilities.set_index("facility")["points"], label, diverging=True)
        lines = [
            f"Each figure is the policy minus the base, on {len(self.base.outcomes)} seeds. "
            "Differences of percentages are in points.",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return notebook_view(f"A policy in {city.name}", lines, figure, shown.to_html(index=False))

    @cached_property
    def changed_keys(self) -> dict[str, tuple[Any, Any]]:
        """The settings that differ, but for the policies, with the value in each arm."""
        before, after = flattened(self.base.case.scenario), flattened(self.policy.case.scenario)
        pairs = {key: (before.get(key), after.get(key)) for key in before | after}
        differing = {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}
        return {
            k: pair for k, pair in differing.items() if not k.startswith(("policy", "uncertainty."))
        }

    @cached_property
    def same_people(self) -> bool:
        """Whether both arms have the same people with the same values, as welfare needs."""
        keys = self.changed_keys.keys() - {"demand.permit_share"}
        # The number of other bus riders follows from the trips of the timetable.
        riders = {f"transit.{key}" for key in (*SOURCE_KEYS, "buses", "mean_load")}
        return not any(key.startswith(("demand.", "utility.")) or key in riders for key in keys)

    @cached_property
    def seeds(self) -> pd.DataFrame:
        """`base`, `policy` and `difference` for each measure, group and seed."""
        table = pd.DataFrame(
            {
                name: arm.by_seed(lambda run: run.figures).rename_axis(columns="seed").stack()
                for name, arm in (("base", self.base), ("policy", self.policy))
            }
        )
        table["difference"] = table["policy"] - table["base"]
        table = table.dropna(subset="difference").reset_index()
        is_welfare = table["measure"].isin(WELFARE)
        table.loc[is_welfare, ["base", "policy"]] = np.nan
        table = table if self.same_people else table[~is_welfare]
        table = pd.concat([table, *self._elasticities()], ignore_index=True)
        order = {name: rank for rank, name in enumerate(MEASURES)}
        return table.sort_values(
            "measure", key=lambda names: names.map(order), kind="stable", ignore_index=True
        )

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each `measure` by `group`.

        The other columns are `base`, `policy`, their `difference`, its interval from `low` to
        `high`, and the `unit`. If assumptions were drawn, `lowest` and `highest` give the range
        over the draws, `survives` says whether a clear sign holds in all of them, and
        `matters_most` names the input that moves the difference most.
        """
        keys = ["measure", "group"]
        levels = self.seeds.groupby(keys, sort=False)[["base", "policy"]].mean()
        wide = self.seeds.pivot(index=keys, columns="seed", values="difference")
        table = levels.join(with_interval(wide, "difference")).reset_index()
        units = {name: measure.unit for name, measure in MEASURES.items()}
        units |= dict.fromkeys(ELASTICITIES, "arc elasticity")
        table = table.assign(unit=table["measure"].map(units).fillna(""))
        return table if self.draws is None else table.join(robustness(table, self.draws), on=keys)

    def row(self, measure: str, group: str = ALL) -> pd.Series:
        """Look up one measure.

        Args:
            measure: A `measure` of `differences`, such as `search_s` or `revenue`.
            group: One of its groups, such as `purpose: shop` or `income: low`.

        Returns:
            That row of `differences`. Its values are blank if nothing was measured there.
        """
        table = self.differences.set_index(["measure", "group"])
        return table.reindex([(measure, group)]).iloc[0]

    @cached_property
    def streets(self) -> gpd.GeoDataFrame:
        """The mean seconds of search, and the base's `arrivals`, by the destination's street."""
        table = self._paired(lambda run: run.streets["search_s"] / run.streets["arrivals"])
        table["arrivals"] = self.base.by_seed(lambda run: run.streets["arrivals"]).mean(axis=1)
        city = self.base.city
        links = city.links().assign(street=street_names(city))
        once = ~links["outside"] & (city.streets.opposite < links.index)
        lines = links.loc[once, ["street", "geometry"]].dissolve("street")
        return lines.join(table, how="inner").rename_axis("street").reset_index()

    @cached_property
    def facilities(self) -> gpd.GeoDataFrame:
        """Each facility's spaces, and its mean number of cars from 08:00 to 20:00."""
        known = with_stable_rows(self.base.city, self.policy.city).facilities.set_index("facility")

        def cars(run: Outcomes) -> pd.Series:
            return run.car_hours[list(DAYTIME)].mean(axis=1).reindex(known.index, fill_value=0.0)

        before = self.base.city.facilities.set_index("facility")["capacity"]
        table = known[["kind", "street", "capacity", "geometry"]].join(self._paired(cars))
        table["base_capacity"] = before.reindex(known.index, fill_value=0)
        return table.reset_index()

    def _paired(self, take: Callable[[Outcomes], pd.Series]) -> pd.DataFrame:
        before, after = self.base.by_seed(take), self.policy.by_seed(take)
        levels = pd.DataFrame({"base": before.mean(axis=1), "policy": after.mean(axis=1)})
        return levels.join(with_interval(after - before, "difference"))

    @cached_property
    def _repriced(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each arm's fee by facility and hour, where it alone has changed; elsewhere, blank."""
        before, after = _public_fees(self.base.city), _public_fees(self.policy.city)
        after = after.reindex(before.index)
        changed = (before - after).abs() > 1e-9
        return before[changed], after[changed]

    @cached_property
    def prices(self) -> tuple[float, float] | None:
        """The mean fee an hour before and after, where it changed, weighted by the base's use."""
        runs = list(self.base.outcomes.values())
        used = sum(run.car_hours.reindex(self._repriced[0].index).to_numpy() for run in runs)
        weights = np.nan_to_num(used * self._repriced[0].notna().to_numpy())
        if not weights.any():
            return None
        before, after = (np.average(fees.fillna(0), weights=weights) for fees in self._repriced)
        return float(before), float(after)

    def _elasticities(self) -> list[pd.DataFrame]:
        if self.prices is None or abs(price := _arc(*self.prices)) < _LEAST_PRICE_CHANGE:
            return []
        changed = self._repriced[0].notna()

        def quantities(run: Outcomes) -> pd.Series:
            there = [table[changed].sum().sum() for table in (run.car_hours, run.parkings)]
            return pd.Series([*there, run.figures["parking_trips", ALL]], list(ELASTICITIES))

        wide = _arc(self.base.by_seed(quantities), self.policy.by_seed(quantities)) / price
        long = wide.rename_axis(index="measure", columns="seed").stack().dropna()
        return [long.rename("difference").reset_index().assign(group=ALL)]

    @cached_property
    def why_unsettled(self) -> str:
        """A sentence that says why the differences have not settled, or nothing if they have."""
        return why_unsettled(self.base.outcomes, self.policy.outcomes)

    @property
    def warnings(self) -> list[str]:
        """Reasons not to trust the differences, in sentences."""
        scenario, found = self.policy.case.scenario, []
        days = scenario.learning.days
        found += filter(None, [self.why_unsettled])
        if len(self.base.outcomes) < 2:
            found.append("One seed gives no interval. Raise --seeds.")
        if not self.same_people:
            found.append(
                "The scenarios differ in their demand, their utility or their bus riders, so their "
                "people are not the same and welfare is left out."
            )
        if days <= scenario.plans.start_day:
            found.append(
                f"Nobody could change mode, time or place: that begins after day "
                f"{scenario.plans.start_day}, and the run has {days}."
            )
        latest = scenario.last_policy_day
        if latest > max(1, days - self.last_days - _SETTLING_DAYS + 1):
            found.append(
                f"A policy begins on day {latest} of {days}, which leaves drivers little time to "
                "adapt: this is its short-run effect."
            )
        base, policy = (
            next(iter(arm.outcomes.values())).warnings for arm in (self.base, self.policy)
        )
        found += [("Both: " if text in policy else "Base: ") + text for text in base]
        return found + [f"Policy: {text}" for text in policy if text not in base]

    def write(self, folder: Path) -> None:
        """Write `differences.csv`, `seeds.csv`, `streets.csv` and `facilities.csv`."""
        for name in ("differences", "seeds", "streets", "facilities"):
            table = pd.DataFrame(getattr(self, name)).drop(columns="geometry", errors="ignore")
            write_csv(table, folder / f"{name}.csv")
        if self.draws is not None:
            write_csv(self.draws, folder / "draws.csv")


def _public_fees(city: City) -> pd.DataFrame:
    """Facilities by hours, and blank where the public cannot park.

    Where a tariff is more than an hourly rate, it is the mean rate of a stay that begins then.
    """
    terms, has_room = city.timetable, city.facilities[["capacity"]].to_numpy() > 0
    public = (terms.use == Use.PARKING) & (terms.access == Access.PUBLIC) & has_room
    ids, fee_per_h = city.facilities["facility"], terms.fee_per_h.copy()
    for hour in range(24 if city.has_charges.any() else 0):
        fees = city.stay_fees(ids[city.has_charges], 3600 * hour, 3600 * _TYPICAL_STAY_H)
        fee_per_h[city.has_charges, hour] = fees / _TYPICAL_STAY_H
    return pd.DataFrame(np.where(public, fee_per_h, np.nan), ids)


def _arc(before: Any, after: Any) -> Any:
    """The change over the midpoint, which is finite even from a price of zero."""
    return 2 * (after - before) / (after + before)
