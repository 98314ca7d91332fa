"""People and their day plans, as one array for each attribute."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...network import InputError
from ...network.arrays import DAY_S
from ..settings.groups import MAX_DRIVERS
from ..settings.kinds import AWAY, GROUPS, HOME, NIGHT, PURPOSES, SHOP, SHOPPER

NOWHERE = -1
Columns = dict[str, np.ndarray]

PEOPLE: dict[str, Any] = {
    "group": SHOPPER,
    "depart_s": 0.0,
    "entry_link": 0,
    "exit_link": 0,
    "home": NOWHERE,
    "home_own": NOWHERE,
    "attendance": 1.0,
    "spread_s": 0.0,
    "daily_cv": 0.0,
    "income": 40_000.0,
    "age": 45.0,
    "female": False,
    "disabled": False,
    "permit": np.nan,
    "informed": np.nan,
    "outside_km": 7.0,
    "car_only": True,
}
"""The columns that every population has, and their defaults."""
ACTIVITIES: dict[str, Any] = {
    "driver": 0,
    "purpose": SHOP,
    "place": NOWHERE,
    "stay_s": 3600.0,
    "until_s": 0.0,
    "own": NOWHERE,
}


class Provenance(NamedTuple):
    """Where a population came from, and what was done to it on the way."""

    source: str = "tables given in Python"
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


LAND_USE = Provenance("land use")
_PYTHON = Provenance()


@dataclass(frozen=True, eq=False)
class Population:
    """Who there is and what they plan to do. A driver's number is its row of `people`."""

    people: Columns
    activities: Columns
    """Where each trip of the day leads, by driver and in order. A resident's first is `NIGHT`,
    which stands for the car's place at the start of the day."""
    provenance: Provenance = _PYTHON
    _euro_incomes: np.ndarray | None = None
    """Which people have the default income, which is in euros until the city is known."""

    def __len__(self) -> int:
        return len(self.people["group"])

    @cached_property
    def first_activity(self) -> np.ndarray:
        """Driver `i` has the activities `first_activity[i] : first_activity[i + 1]`."""
        return np.searchsorted(self.activities["driver"], np.arange(len(self) + 1))

    @cached_property
    def main_activity(self) -> np.ndarray:
        """Each driver's first activity, after the night at home if there is one."""
        return self.first_activity[:-1] + (self.people["home"] != NOWHERE)

    @classmethod
    def from_tables(cls, people: pd.DataFrame, activities: pd.DataFrame | None) -> "Population":
        """A population whose days end at home or at a gate, after the given activities.

        Places, links and facilities are row numbers of the city's tables. Columns that are left out
        take defaults, and further ones are kept for your own utility function.

        Args:
            people: A row a driver: `group`, `depart_s` of the first trip, `entry_link`,
                `exit_link`, `home` (a place, or -1 for a visitor), `home_own` (a private facility),
                `attendance`, `spread_s` and `daily_cv` (how days differ), `income`, `age`,
                `female`, `disabled`, `permit` and `informed` (1, 0, or blank for the scenario's
                share), `outside_km`, and `car_only` (no other mode is open).
            activities: In each driver's order: `driver`, `purpose`, `place` (-1 for `away`),
                `stay_s`, `until_s` (if positive, a fixed end) and `own` (a private facility). A
                driver with none is through traffic.

        Returns:
            The population, for the `population` argument of `ParkingModel`.

        Raises:
            InputError: If there are no people or too many, a group or purpose is unknown, or an
                activity has no driver or no place.

        Example:
            >>> import pandas as pd
            >>> from curbwise.agents import Population
            >>> people = pd.DataFrame({"depart_s": [8 * 3600, 9 * 3600]})
            >>> stops = pd.DataFrame({"driver": [0, 1], "purpose": "shop", "place": [0, 3]})
            >>> Population.from_tables(people, stops).tables()[1]["purpose"].tolist()
            ['shop', 'away', 'shop', 'away']
        """
        if not 1 <= len(people) <= MAX_DRIVERS:
            raise InputError(f"A population has 1 to {MAX_DRIVERS:,} people, not {len(people):,}.")
        persons = _columns(people, PEOPLE, "group", GROUPS)
        given = pd.DataFrame() if activities is None else activities
        planned = _columns(given, ACTIVITIES, "purpose", PURPOSES[:NIGHT])
        if ((planned["driver"] < 0) | (planned["driver"] >= len(people))).any():
            raise InputError("An activity's driver must be a row number of the people.")
        if ((planned["place"] == NOWHERE) != (planned["purpose"] == AWAY)).any():
            raise InputError("Every activity needs a place, but for `away`, which has none.")
        unstated = people.reindex(columns=["income"])["income"].isna().to_numpy()
        in_euros = unstated if unstated.any() else None
        return cls(persons, _with_both_ends(persons, planned), _euro_incomes=in_euros)

    def scaled(self, units_per_euro: float) -> "Population":
        """The population with its default incomes in the city's money."""
        if self._euro_incomes is None or units_per_euro == 1:
            return self
        income = self.people["income"] * np.where(self._euro_incomes, units_per_euro, 1.0)
        return replace(self, people=self.people | {"income": income}, _euro_incomes=None)

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Show the population as tables.

        Returns:
            Copies of the people and of their activities, with the columns of `from_tables`. The
            activities include each day's last trip, home or `away`, and a resident's `night` before
            the first.
        """
        people, activities = pd.DataFrame(self.people), pd.DataFrame(self.activities)
        people["group"] = pd.Categorical.from_codes(self.people["group"], GROUPS)
        activities["purpose"] = pd.Categorical.from_codes(self.activities["purpose"], PURPOSES)
        return people.rename_axis("driver"), activities

    @classmethod
    def of_saved(cls, people: pd.DataFrame, activities: pd.DataFrame) -> "Population":
        """The inverse of `tables`."""
        return cls(
            _columns(people, PEOPLE, "group", GROUPS),
            _columns(activities, ACTIVITIES, "purpose", PURPOSES),
        )

    def check_within(self, links: int, places: int, facilities: int) -> None:
        """Refuse row numbers that the city does not have. Compiled code trusts them."""
        people, activities = self.people, self.activities
        for name, values, least, count in (
            ("entry_link", people["entry_link"], 0, links),
            ("exit_link", people["exit_link"], 0, links),
            ("place", activities["place"], NOWHERE, places),
            ("own", activities["own"], NOWHERE, facilities),
        ):
            if len(wrong := values[(values < least) | (values >= count)]):
                raise InputError(f"The population has {name} {wrong[0]}, but the city has {count}.")
        for name, values in (("depart_s", people["depart_s"]), ("stay_s", activities["stay_s"])):
            if not ((values >= 0) & (values <= 7 * DAY_S)).all():
                raise InputError(f"Every {name} must lie between 0 and a week.")


def usual_arrival_s(population: Population) -> np.ndarray:
    """About when each activity begins on a usual day. Driving is left out."""
    activities = population.activities
    first, counts = population.first_activity[:-1], np.diff(population.first_activity)
    arrival_s = population.people["depart_s"][activities["driver"]]
    stay_s = np.where(activities["purpose"] == NIGHT, 0.0, activities["stay_s"])
    for rank in range(1, counts.max()):
        before = first[counts > rank] + rank - 1
        until_s = activities["until_s"][before]
        arrival_s[before + 1] = np.where(until_s > 0, until_s, arrival_s[before] + stay_s[before])
    return arrival_s


def _columns(table: pd.DataFrame, defaults: dict, coded: str, names: tuple[str, ...]) -> Columns:
    columns = {str(name): np.array(table[name]) for name in table}
    if coded in columns and columns[coded].dtype.kind not in "iu":
        codes = pd.Index(names).get_indexer(columns[coded])
        if (codes < 0).any():
            wrong = columns[coded][codes.argmin()]
            raise InputError(f"There is no {coded} '{wrong}'. There are: {', '.join(names)}.")
        columns[coded] = codes
    for name, default in defaults.items():
        kind = {int: np.int32, float: np.float64, bool: np.bool_}[type(default)]
        values = columns.get(name, np.full(len(table), default))
        columns[name] = np.where(pd.isna(values), default, values).astype(kind)
    return columns


def _with_both_ends(people: Columns, activities: Columns) -> Columns:
    everyone = np.arange(len(people["home"]))
    lives_here = people["home"] != NOWHERE
    night = {
        "driver": everyone[lives_here],
        "purpose": NIGHT,
        "place": people["home"][lives_here],
        "own": people["home_own"][lives_here],
    }
    last = {
        "driver": everyone,
        "purpose": np.where(lives_here, HOME, AWAY),
        "place": people["home"],
        "own": people["home_own"],
        "stay_s": np.where(lives_here, 12 * 3600.0, 0.0),
    }
    table = pd.concat([pd.DataFrame(part) for part in (night, activities, last)], ignore_index=True)
    return _columns(table.sort_values("driver", kind="stable"), ACTIVITIES, "purpose", PURPOSES)
