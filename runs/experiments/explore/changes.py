"""What a planner's changes do to the city, and each of them in words."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from ....agents import ModelSettings
from ....network import City, InputError
from ....network.policy.buses import hours_by_link
from ....network.policy.settings import Policy
from ....network.policy.supply import select
from ...policy.enacting import in_force
from ...policy.words import describe
from ...report.words import counted, listed
from .pairing import Policies
from .reading import MAX_POLICIES, FieldError

MOST_GROWTH = 10
"""The factor by which changes can raise the spaces or the bus trips, which take memory."""
_SPACES_ALWAYS_ALLOWED = 20_000
_MOST_NAMED = 3
_KINDS = {"curb": "curb face", "lot": "lot", "garage": "garage"}
_NUMBER = re.compile(r'^policy\[1\]( \(".*?"\))?: ')
_KEY = re.compile(r"^((?:where|new)\.\w+): ")


@dataclass(frozen=True, eq=False)
class Changed:
    """The city after some changes."""

    city: City
    settings: ModelSettings
    words: tuple[str, ...] = ()


class Changes:
    """Applies lists of policies to today's city. A list that was seen before costs nothing."""

    def __init__(self, city: City, settings: ModelSettings) -> None:
        self.today = Changed(city, settings)
        self.after = lru_cache(2 * MAX_POLICIES)(self._after)

    def _after(self, policies: Policies) -> Changed:
        if not policies:
            return self.today
        before, policy = self.after(policies[:-1]), policies[-1].model_copy(update={"from_day": 1})
        try:
            city, settings = in_force([policy], before.city, before.settings, 1)
        except InputError as error:
            raise _for_the_page(error, policy) from None
        self._check_growth(city)
        return Changed(city, settings, (*before.words, _in_words(policy, before.city, city)))

    def _check_growth(self, city: City) -> None:
        today = self.today.city
        most = max(MOST_GROWTH * _spaces(today), _SPACES_ALWAYS_ALLOWED)
        if _spaces(city) > most:
            raise FieldError(
                f"The city would have {_spaces(city):,} spaces. The limit is {most:,}."
            )
        if len(city.lines.trips) > MOST_GROWTH * len(today.lines.trips):
            raise FieldError(f"Buses can run at most {MOST_GROWTH} times as often as today.")


def _for_the_page(error: InputError, policy: Policy) -> FieldError:
    said = _NUMBER.sub("", str(error))
    key = _KEY.match(said)
    said = _KEY.sub("", said).replace("where.polygon", "the area").replace("where.", "the ")
    field = key[1] if key else "bus_lane" if policy.bus_lane else ""
    return FieldError(said[:1].upper() + said[1:], field)


def _spaces(city: City) -> int:
    return int(city.facilities["capacity"].sum())


def _in_words(policy: Policy, before: City, after: City) -> str:
    picked = ""
    if policy.new:
        street = after.facilities["street"].iloc[-1]
        picked = f"on {street}" if street else ""
    elif policy.changes_supply and not policy.bays:
        picked = _named(before.facilities[select(before, policy.where)])
    text = describe(policy, before.currency, picked)
    if (gained := _spaces(after) - _spaces(before)) and not policy.new:
        text += f" That is {abs(gained):,} {'more' if gained > 0 else 'fewer'} in all."
    if policy.bus_lane:
        length_m = after.streets.length_m[new_bus_lanes(before, after)].sum()
        text += f" That is {length_m:,.0f} m of lane."
    return text


def _named(facilities: pd.DataFrame) -> str:
    """Such as `each of 12 curb faces and 1 garage on Annankatu (130 spaces)`."""
    counts = facilities["kind"].value_counts()
    what = listed([counted(counts[kind], noun) for kind, noun in _KINDS.items() if kind in counts])
    if len(facilities) == 1:
        one = facilities.iloc[0]
        what = f"the {_KINDS[one['kind']]} {one['name']}" if one["name"] else what
    streets = sorted(set(facilities["street"]) - {""})
    where = listed(streets) if len(streets) <= _MOST_NAMED else counted(len(streets), "street")
    spaces = counted(int(facilities["capacity"].sum()), "space")
    return f"{'each of ' * (len(facilities) > 1)}{what}{f' on {where}' if where else ''} ({spaces})"


def new_bus_lanes(before: City, after: City) -> np.ndarray:
    """Which streets have a bus lane in more hours."""
    return (hours_by_link(after) != hours_by_link(before)) & (after.roads["copy_of"] < 0).to_numpy()


def changed_facilities(before: City, after: City) -> np.ndarray:
    """Which of the facilities of `after` are new, or have other spaces or terms."""
    old, new = (city.facilities.drop(columns="geometry") for city in (before, after))
    old = old.reindex(new.index)
    return ((old != new) & (old.notna() | new.notna())).any(axis=1).to_numpy()
