"""Pick-up and loading bays: a few spaces of a curb face, whose use changes by the hour."""

from collections.abc import Sequence
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pydantic import Field, field_validator, model_validator

from ..city import City
from ..core.settings import Section
from ..errors import InputError
from ..geometry import LONLAT, curb_lines
from ..supply.spaces import curb_spaces
from ..supply.table import describe_stops
from ..supply.terms import TERMS, Hour, day_of, parse_hours, terms_of

BAY_USES = ("pickup", "loading")
_KEPT = -1


class Bay(Section):
    """Adjacent spaces of one curb face. In their hours they are free and have no time limit.

    In other hours they keep the face's terms, but an earlier bay there becomes parking.
    """

    facility: str
    """The face's id, as `curbwise supply` lists it."""
    first: int = Field(1, ge=1)
    """The first of the spaces, counted from 1 in the direction of travel."""
    spaces: int = Field(1, ge=1)
    """How many there are."""
    pickup: str = ""
    """When they are for pick-ups, as in "16:00-20:00". By default, never."""
    loading: str = ""
    """When they are for loading."""

    @field_validator(*BAY_USES)
    @classmethod
    def _check_hours(cls, hours: str) -> str:
        if not parse_hours(hours):
            raise ValueError("a use changes on the hour, and this span covers the middle of none")
        return hours

    @model_validator(mode="after")
    def _check_overlap(self) -> Self:
        if both := self.hours("pickup") & self.hours("loading"):
            raise ValueError(f"pickup and loading both cover {min(both):02}:00. Give it to one")
        return self

    def hours(self, use: str) -> frozenset[int]:
        """The hours of the day in which the spaces have this use."""
        text = getattr(self, use)
        return parse_hours(text) if text.strip() else frozenset()


def with_bays(city: City, bays: Sequence[Bay]) -> City:
    """The city with each bay as a new facility, after the old ones, which keep the other spaces."""
    table, spaces = city.facilities.copy(), _claimed_spaces(city, bays)
    parts = _parts(city, spaces)
    shape = ["capacity", "stops", "geometry"]
    kept = parts[parts["bay"] == _KEPT].set_index("row")
    table.loc[spaces["row"].unique(), "capacity"] = 0
    table.loc[kept.index, shape] = kept[shape]

    new = parts[parts["bay"] != _KEPT].sort_values("bay", ignore_index=True)
    added = table.loc[new["row"]].reset_index(drop=True).assign(**{key: new[key] for key in shape})
    faces = added[TERMS].itertuples(index=False)
    terms = pd.DataFrame([_terms(face, bay) for face, bay in zip(faces, bays, strict=True)])
    added = added.assign(facility=_new_ids(bays, set(table["facility"])), **terms)
    return city.with_facilities(pd.concat([table, added], ignore_index=True))


def _claimed_spaces(city: City, bays: Sequence[Bay]) -> pd.DataFrame:
    """All the spaces of the faces that get bays, with the index of each one's `bay`."""
    spaces, ids = curb_spaces(city), city.facilities["facility"].to_numpy()
    by_face = spaces.groupby(ids[spaces["row"]]).indices
    owner = np.full(len(spaces), _KEPT)
    for index, bay in enumerate(bays):
        where, face = f"bays[{index + 1}]", by_face.get(bay.facility, ())
        faces = ids[(city.facilities["inventory_id"] == bay.facility).to_numpy() & city.is_curb]
        if not len(face) and len(faces) and bay.facility not in faces:
            raise InputError(
                f'{where}: "{bay.facility}" stands for a whole street, but a bay is on one side. '
                f"Name one of its faces: {', '.join(faces)}."
            )
        if not len(face):
            raise InputError(
                f'{where}: "{bay.facility}" is not a curb face with spaces that cars can reach. '
                "`curbwise supply` lists them all."
            )
        chosen = face[bay.first - 1 : bay.first - 1 + bay.spaces]
        if len(chosen) < bay.spaces:
            raise InputError(
                f'{where}: "{bay.facility}" has {len(face)} spaces, but the bay would end at '
                f"space {bay.first + bay.spaces - 1}. Lower first or spaces."
            )
        if (other := owner[chosen].max()) != _KEPT:
            raise InputError(f"{where} shares a space with bays[{other + 1}]. Move one of them.")
        owner[chosen] = index
    spaces["bay"] = owner
    return spaces[spaces["row"].isin(spaces["row"][owner != _KEPT])]


def _parts(city: City, spaces: pd.DataFrame) -> gpd.GeoDataFrame:
    """The `capacity`, `stops` and shape of each `bay`, and of what is left of each face."""
    part = spaces.groupby(["row", "bay"]).ngroup()
    apart = (spaces["start_m"] - spaces["end_m"].shift()).abs() > 1e-6
    begins = (part.diff() != 0) | (spaces["link"].diff() != 0) | apart
    runs = (
        spaces.assign(part=part)
        .groupby(begins.cumsum())
        .agg({"part": "first", "row": "first", "link": "first", "start_m": "min", "end_m": "max"})
        .sort_values("part", kind="stable")
    )
    link = runs["link"].to_numpy()
    start, end = runs[["start_m", "end_m"]].to_numpy().T / city.streets.length_m[link]
    side = city.facilities["side"].to_numpy()[runs["row"]]
    on_right = np.where(side == "", not city.left_hand, side == "right")
    lines = curb_lines(city.roads.geometry.to_numpy()[link], start, end, on_right)
    joined: Any = shapely.multilinestrings(lines, indices=runs["part"].to_numpy())
    single = shapely.get_num_geometries(joined) == 1
    parts = spaces.groupby(["row", "bay"]).size().reset_index(name="capacity")
    parts["stops"] = describe_stops(runs.assign(row=runs["part"]), city.streets)["stops"]
    shapes = np.where(single, np.asarray(shapely.get_geometry(joined, 0)), joined)
    return gpd.GeoDataFrame(parts, geometry=shapes, crs=city.crs).to_crs(LONLAT)


def _terms(face: tuple, bay: Bay) -> dict[str, Any]:
    day = [hour._replace(use="parking") if hour.use in BAY_USES else hour for hour in day_of(*face)]
    for use in BAY_USES:
        for hour in bay.hours(use):
            day[hour] = Hour(use, charges=day[hour].charges.without_lump())
    return terms_of(day)


def _new_ids(bays: Sequence[Bay], taken: set[str]) -> list[str]:
    ids = []
    for bay in bays:
        name = f"{bay.facility}#bay{bay.first}"
        while name in taken:
            name += "+"
        ids.append(name)
    return ids
