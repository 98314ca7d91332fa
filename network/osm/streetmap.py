"""A map's streets, ready for parking and destinations to be attached to them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Control
from ..diagnostics import Diagnostics
from ..geometry import Ints
from ..settings import CitySettings
from ..supply.snapping import Frontage
from .blocks import Layout, lay_out
from .extract import Extract
from .links import make_network
from .roadtags import RoadReader
from .sides import keeps_left, lies_where_left, median_sides


@dataclass(frozen=True)
class StreetMap:
    """The streets as the map has them and as the engine drives them."""

    extract: Extract
    layout: Layout
    frontage: Frontage
    along: Ints
    """The link that runs along each block, or -1."""
    medians: Ints
    """See `sides.median_sides`."""


def read_streets(extract: Extract, settings: CitySettings, diagnostics: Diagnostics) -> StreetMap:
    """Make the street network, and say what was assumed about it."""
    # Bus lanes are tagged by side, and are read before the streets can show the driving side.
    by_place = settings.left_hand is None and lies_where_left(extract)
    layout = lay_out(
        extract, RoadReader(settings.weekday, settings.left_hand or by_place, diagnostics)
    )
    network, along = make_network(extract, layout, settings, diagnostics)
    medians, left_hand = median_sides(layout), settings.left_hand
    said, streets = diagnostics.assumptions, network.streets
    if left_hand is None:
        left_hand, evidence = keeps_left(extract, layout, medians)
        said["Driving side"] = f"{'Left' if left_hand else 'Right'}, judging by {evidence}."

    length_m = np.array([block.length_m for block in layout.blocks])
    untagged = [not layout.road(block).speed_tagged for block in layout.blocks]
    if (share := length_m[untagged].sum() / length_m.sum()) >= 0.005:
        said["Speed limits"] = f"By road class on the {share:.0%} of streets with none tagged."
    said["Signals"] = (
        f"Uncoordinated, with two phases in a cycle of {settings.cycle_s:g} s."
        if (streets.control == Control.SIGNAL).any()
        else "The map shows none."
    )
    said["Gates"] = (
        f"Outside traffic enters by {len(streets.entry_link)} links and leaves by "
        f"{len(streets.exit_link)}. Their size is judged by their road class and lanes."
    )
    if streets.outside.any():
        said["Ways round"] = (
            f"{streets.outside.sum()} one-way streets that just end or begin are joined up by "
            "assumed streets beyond the map."
        )
    return StreetMap(extract, layout, Frontage(streets, network.roads, left_hand), along, medians)
