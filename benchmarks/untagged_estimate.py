"""How far off the estimate for untagged streets is, with each city left out of its own fit.

Usage: python benchmarks/untagged_estimate.py SAMPLE_DATA_FOLDER
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from curbwise.network.build import HELSINKI, load_streets
from curbwise.network.diagnostics import Diagnostics
from curbwise.network.osm.currency import Exchange
from curbwise.network.osm.parkingtags import TagReader
from curbwise.network.osm.streetmap import StreetMap
from curbwise.network.settings import CitySettings
from curbwise.network.supply.amending import snapped
from curbwise.network.supply.estimate import SHARES, street_group
from curbwise.network.supply.inventory import read_inventory
from curbwise.network.supply.mapped import mapped_supply
from curbwise.network.supply.overlap import curb_sides
from curbwise.network.supply.setbacks import cars_in, free_spans, set_backs


def cities(data: Path) -> dict[str, CitySettings]:
    """Where the truth is known: from an inventory, or else from the map's own tags."""
    return {
        "Portland": CitySettings(
            map=data / "portland/streets.osm.pbf",
            inventory=data / "portland/survey.curblr.json",
            box=(-122.70, 45.50, -122.66, 45.54),
        ),
        "Belltown": CitySettings(
            map=data / "belltown/streets.osm", inventory=data / "belltown/blockfaces.geojson"
        ),
        "Helsinki": CitySettings(map=HELSINKI),
        "Berlin": CitySettings(map=data / "osm/berlin_borsigwalde.osm.pbf"),
    }


def known_sides(settings: CitySettings) -> pd.DataFrame:
    """For each side of a block whose parking is known: its `group`, `room` and true `spaces`."""
    diagnostics = Diagnostics()
    streets = load_streets(settings.map or HELSINKI, settings, diagnostics)
    table = mapped_supply(streets, settings, Exchange(), diagnostics)
    for listed in settings.inventories():
        inventory = read_inventory(listed.file, settings, diagnostics)
        table = snapped(inventory, table, streets.frontage, settings, diagnostics)
    table = table[
        (table["kind"] == "curb") & (table["source"] != "assumed") & (table["stops"] != "")
    ]
    spaces = table["capacity"] * (table["use"] == "parking")
    truth = spaces.groupby(curb_sides(table, streets.frontage)).sum().to_dict()
    rows = [
        {"group": group, "room": room * known, "spaces": truth.get(side, 0)}
        for side, group, room, tagged in _block_sides(streets)
        if (known := float(side in truth) if settings.inventory else tagged)
    ]
    return pd.DataFrame(rows)


def _block_sides(streets: StreetMap) -> Iterator[tuple[tuple[int, str], str, int, float]]:
    """Link and side, the estimate's group, the cars that fit, and the share that is tagged."""
    layout, reader = streets.layout, TagReader("Tu", Diagnostics())
    blocked = set_backs(streets.extract, layout, left_hand=False)
    for index, (block, link) in enumerate(zip(layout.blocks, streets.along, strict=True)):
        for right in (True, False) if link >= 0 and block.length_m else ():
            names = {p: "right" if right != p.against else "left" for p in block.pieces}
            tagged_m = sum(
                piece.end_m - piece.start_m
                for piece, name in names.items()
                if reader.side(layout.ways[piece.way].tags, name, 0).present is not None
            )
            by_median = streets.medians[index] == (1 if right else -1)
            tags = layout.ways[block.main.way].tags
            group = street_group(
                layout.road(block), tags, names[block.main], block.length_m, by_median
            )
            room = cars_in(free_spans(0, block.length_m, blocked.get((index, right), [])), "")
            back = streets.frontage.streets.opposite[link]
            side = (link, "right") if right else (back, "right") if back >= 0 else (link, "left")
            yield side, group or "none", room, tagged_m / block.length_m


def errors(data: Path) -> tuple[pd.DataFrame, pd.Series]:
    """The table of errors, and the shares fitted on all the cities, each with equal weight."""
    sides = pd.concat(
        {name: known_sides(settings) for name, settings in cities(data).items()}, names=["city"]
    )
    totals = sides.groupby(["city", "group"], sort=False)[["room", "spaces"]].sum().unstack()
    shares = (totals["spaces"] / totals["room"])[list(SHARES)]
    table = pd.DataFrame(
        {"spaces": totals["spaces"].sum(axis=1), "fit": totals["room"].sum(axis=1)}
    )
    for city in table.index:
        estimate = sides.loc[city, "room"] * sides.loc[city, "group"].map(
            shares.drop(city).mean()
        ).fillna(0)
        table.loc[city, "estimate"] = estimate.sum()
        table.loc[city, "error_by_side"] = (estimate - sides.loc[city, "spaces"]).abs().sum()
    table["fit_error"] = table["fit"] / table["spaces"] - 1
    table["error"] = table["estimate"] / table["spaces"] - 1
    table["error_by_side"] /= table["spaces"]
    return table.join(shares), shares.mean()


if __name__ == "__main__":
    table, fitted = errors(Path(sys.argv[1]))
    print(table.round(2).to_string())
    print("Fitted on all:", fitted.round(2).to_dict(), "In use:", SHARES)
