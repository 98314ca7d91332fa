"""The curb that a plan may share out, and a plan as the bays of a policy."""

import numpy as np
import pandas as pd

from ...aggregate.curb.records import LOADING, OTHER, PARKING, PICKUP, USES
from ...network import City, InputError
from ...network.arrays import Access, Use
from ...network.policy.bays import BAY_USES, Bay
from ...network.supply.spaces import curb_spaces
from ...network.supply.terms import format_hours

LEAST_SPACES = 10
MAX_SPACES = 30_000


def hourly_uses(city: City) -> np.ndarray:
    """Facilities by hours: the index in `USES` of what a curb face is open for, or `OTHER`."""
    use, access = city.timetable.use, city.timetable.access
    is_curb = city.is_curb[:, None]
    is_open = [
        (use == Use.PARKING) & (access <= Access.PERMIT),
        (use == Use.PICKUP) & (access != Access.PRIVATE),
        (use == Use.LOADING) & (access != Access.PRIVATE),
    ]
    return np.where(is_curb, np.select(is_open, [PARKING, PICKUP, LOADING], OTHER), OTHER)


def open_spaces(city: City) -> pd.DataFrame:
    """The rows of `curb_spaces` that are open for one of the three uses in some hour."""
    spaces = curb_spaces(city)
    return spaces[(hourly_uses(city) != OTHER).any(axis=1)[spaces["row"]]].reset_index(drop=True)


def shareable_spaces(city: City) -> pd.DataFrame:
    """The rows of `curb_spaces` that are open for one of the three uses in every hour."""
    spaces = curb_spaces(city)
    spaces = spaces[(hourly_uses(city) != OTHER).all(axis=1)[spaces["row"]]]
    if not LEAST_SPACES <= len(spaces) <= MAX_SPACES:
        mend = "a larger area or an --inventory" if len(spaces) < LEAST_SPACES else "a smaller area"
        raise InputError(
            f"{city.name} has {len(spaces):,} curb spaces that are open all day, and sharing them "
            f"out takes from {LEAST_SPACES} to {MAX_SPACES:,}. Give {mend}."
        )
    return spaces.reset_index(drop=True)


def middles_m(city: City, spaces: pd.DataFrame) -> np.ndarray:
    """The x and y of the middle of each of some `curb_spaces`."""
    middle_m = (spaces["start_m"] + spaces["end_m"]) / 2
    share = middle_m.to_numpy() / city.streets.length_m[spaces["link"]]
    lines = city.roads.geometry.iloc[spaces["link"]]
    return lines.interpolate(share, normalized=True).get_coordinates().to_numpy()


def spread_evenly(spaces: int, pickup_share: float, loading_share: float) -> np.ndarray:
    """Spaces by hours: the same uses all day, at even intervals along the curb."""
    pickup, loading = (max(int(share * spaces + 0.5), 1) for share in (pickup_share, loading_share))
    bays = _evenly(pickup + loading, spaces)
    uses = np.full(spaces, PARKING)
    uses[bays] = PICKUP
    uses[bays[_evenly(loading, len(bays))]] = LOADING
    return uses[:, None].repeat(24, axis=1)


def _evenly(count: int, among: int) -> np.ndarray:
    return ((np.arange(count) + 0.5) * among / count).astype(int)


def as_bays(city: City, spaces: pd.DataFrame, uses: np.ndarray) -> list[Bay]:
    """The bays that give `shareable_spaces` these uses, by space and hour.

    One with no hours turns a bay of today into parking.
    """
    row, ids = spaces["row"].to_numpy(), city.facilities["facility"].to_numpy()
    changed = (uses != hourly_uses(city)[row]).any(axis=1)
    firsts = np.flatnonzero(
        np.append(True, (np.diff(row) != 0) | np.diff(uses, axis=0).any(axis=1))
    )
    return [
        Bay(
            facility=ids[row[first]],
            first=int(spaces["number"].iloc[first]),
            spaces=int(count),
            **{use: hours_of(uses[first], use) for use in BAY_USES},
        )
        for first, count in zip(firsts, np.diff(firsts, append=len(row)), strict=True)
        if changed[first]
    ]


def hours_of(day: np.ndarray, use: str) -> str:
    """When a space has this use, as text."""
    return format_hours(np.flatnonzero(day == USES.index(use)).tolist())
