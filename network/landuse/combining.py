"""How a city's own layer of land use goes with the buildings of the map."""

import numpy as np
import shapely

from ..arrays import Floats
from ..geometry import Flags, Shapes
from ..places import PURPOSES
from .weights import Layer

SAME_BUILDING_M = 15.0
"""A point stands for the map's nearest building within this distance."""
SMALL_M2 = 500.0


def twins_of(layer: Layer, buildings: Shapes) -> Flags:
    """Which of the map's buildings the layer lists too."""
    shapes, twins = layer.shapes[layer.floor_m2 > 0], np.zeros(len(buildings), bool)
    drawn = shapely.area(shapes) > 0
    middles = shapely.STRtree(shapely.centroid(buildings))
    twins[middles.query(shapes[drawn], "contains")[1]] = True
    spots = np.where(drawn, shapely.point_on_surface(shapes), shapes)
    outlines = shapely.STRtree(shapely.make_valid(buildings))
    twins[outlines.query(spots[drawn], "within")[1]] = True
    twins[outlines.query_nearest(spots[~drawn], SAME_BUILDING_M, all_matches=False)[1]] = True
    return twins


def lists_small_buildings(layer: Layer) -> bool:
    """Whether it may be a list of all buildings. Energy registers have only the large ones."""
    floor_m2 = layer.floor_m2[layer.floor_m2 > 0]
    return bool(len(floor_m2) and np.mean(floor_m2 < SMALL_M2) >= 0.25)


def describe_layer(layer: Layer, own: Floats, weights: Floats, twins: int, of_map: str) -> str:
    """The assumption on destinations, from the layer's `own` part of the places' `weights`."""
    shares = own.sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-9)
    parts = ", ".join(f"{name} {share:.0%}" for name, share in zip(PURPOSES, shares, strict=True))
    holds = [f"{layer.floor_m2.sum():,.0f} m² of floor"] * bool(layer.floor_m2.any())
    holds += ["counts of jobs or residents"] * bool(layer.counted.any())
    said = (
        f"{len(layer.shapes):,} rows of {layer.name}, with {' and '.join(holds)}, give these "
        f"shares of the weights: {parts}."
    )
    if twins:
        said += f" They take the place of {twins:,} of the map's buildings."
    return said + f" The rest is from the map. {of_map}" * bool((shares < 1 - 1e-9).any())
