"""The side of the street that an inventory states for a curb."""

import math
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats
from ..diagnostics import Diagnostics, first_few
from ..geometry import Shapes, headings, rightward
from ..io.tables import plain_name

COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_BOTH = ("both", "bothsides", "b", "lr", "rl", "landr", "ns", "ew")


def toward_sides(shapes: Shapes, sides: pd.Series) -> Floats:
    """A unit vector to each curb from its street, for a compass point or a line's left or right."""
    toward = np.zeros((len(shapes), 2))
    lines = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
    for text in sides.unique():
        rows, word = (sides == text).to_numpy(), _initials(text)
        if word in COMPASS:
            angle = math.radians(45 * COMPASS.index(word))
            toward[rows] = math.sin(angle), math.cos(angle)
        elif word in ("l", "r"):
            right = rightward(headings(shapes[rows & lines], 0.5, 10))
            toward[rows & lines] = right if word == "r" else -right
    return toward


def _initials(side: str) -> str:
    word = plain_name(side).removesuffix("side")
    for name in ("north", "east", "south", "west", "left", "right"):
        word = word.replace(name, name[0])
    return word


def says_both(side: str) -> bool:
    """Whether a `side` stands for the two sides of a street together."""
    return _initials(side) in _BOTH


def note_unknown_sides(table: gpd.GeoDataFrame, path: Path, diagnostics: Diagnostics) -> None:
    """Count the curbs whose `side` has no meaning for `toward_sides`."""
    sides = table.loc[table["kind"] == "curb", "side"]
    unknown = sides[~sides.map(_initials).isin([*COMPASS, *_BOTH, "l", "r", ""])]
    if len(unknown):
        diagnostics.notes.append(
            f"Rows of {path.name} whose side is not left, right, both or a compass point, "
            f"and which go where they are drawn: {len(unknown):,} "
            f"({first_few(unknown.unique(), 5)}). city.inventory_values can translate the words."
        )
