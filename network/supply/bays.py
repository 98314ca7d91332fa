"""What is drawn on its own at the curb, and so takes room from the parking lane there."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..osm.extract import Feature, Tags
from ..osm.parkingtags import POSITIONS
from ..osm.streetmap import StreetMap
from .setbacks import Side
from .table import CAR_M, with_room

REACH_M = 12.0
"""A single space or an obstacle this near a street's centre line is at its curb."""
TREE_M, POST_M = 3.0, 1.0
"""The curb that a tree takes when it stands in the lane, and a post or the like."""
_CARS_FOR_EACH = {
    **dict.fromkeys(("taxi", "car_sharing", "charging_station", "loading_ramp"), 1.0),
    **dict.fromkeys(("motorcycle_parking", "small_electric_vehicle_parking"), 0.25),
    **dict.fromkeys(("bicycle_parking", "bicycle_rental"), 0.125),
}
"""The car spaces that one unit of an amenity's `capacity` takes."""


class Bay(NamedTuple):
    """A stretch of one side of a block."""

    start_m: float
    end_m: float
    spaces: int
    """Those that are counted as a facility of their own."""
    use: str


def obstacles(streets: StreetMap) -> pd.DataFrame:
    """Taxi ranks, cycle stands, parklets and the like, as faces that are `closed`."""
    found = [feature for feature in streets.extract.features if _is_in_the_lane(feature.tags)]
    shapes = streets.extract.projected(np.array([f.shape for f in found], dtype=object))
    faces = streets.frontage.curbs(shapes, reach_m=REACH_M, on_ground=True)
    cars = np.array([_cars(feature) for feature in found])[faces["row"]]
    return with_room(faces, cars, streets.frontage.streets).assign(spaces=0, use="closed")


def _is_in_the_lane(tags: Tags) -> bool:
    amenity = tags.get("amenity", "")
    if "parklet" in (tags.get("leisure"), tags.get("outdoor_seating")):
        return "shop" not in tags and not amenity
    if amenity in _CARS_FOR_EACH:
        position = tags.get(f"{amenity}:position", tags.get("position", tags.get("parking")))
        return position in POSITIONS or (amenity == "taxi" and position is None)
    return tags.get("obstacle:parking") == "yes"


def _cars(feature: Feature) -> float:
    """The room that a point takes. A line or an area takes its own length."""
    tags = feature.tags
    if (each := _CARS_FOR_EACH.get(tags.get("amenity", ""))) is None:
        post_m = TREE_M if tags.get("natural") == "tree" else POST_M
        return post_m / CAR_M["parallel"] if "obstacle:parking" in tags else 1.0
    stated = re.fullmatch("[0-9]{1,3}", tags.get("capacity", ""))
    return each * int(stated[0]) if stated else 1.0


def by_side(faces: pd.DataFrame, streets: StreetMap) -> dict[Side, list[Bay]]:
    """Faces with `link`, `side`, `start_m`, `end_m`, `spaces` and `use`, as each block has them."""
    block_of = {link: block for block, link in enumerate(streets.along.tolist())}
    network, bays = streets.frontage.streets, defaultdict(list)
    for face in faces.itertuples():
        link, right, start_m, end_m = face.link, face.side == "right", face.start_m, face.end_m
        if link not in block_of:
            length_m, link, right = network.length_m[link], network.opposite[link], not right
            start_m, end_m = length_m - end_m, length_m - start_m
        bays[block_of[link], right].append(Bay(start_m, end_m, face.spaces, face.use))
    return bays
