"""All the parking that a map shows or implies, as one facility table."""

import geopandas as gpd
import pandas as pd

from ..core.money import money
from ..currencies import UNITS_PER_EURO, Unit
from ..diagnostics import Diagnostics
from ..osm.currency import Exchange
from ..osm.parkingtags import TagReader
from ..osm.streetmap import StreetMap
from ..settings import CitySettings
from ..streets import numbered
from . import lots, sizes
from .bays import Bay, by_side, obstacles
from .charges import is_paid
from .curbs import FaceMaker
from .estimate import SHARES
from .setbacks import Side, set_backs
from .sites import find_sites
from .table import DEFAULTS, describe_stops, with_room

ODD_EUROS_PER_H = 25


def mapped_supply(
    streets: StreetMap, settings: CitySettings, exchange: Exchange, diagnostics: Diagnostics
) -> gpd.GeoDataFrame:
    """The facility table, with its geometry in metres and some fees `UNSTATED`."""
    reader = TagReader(settings.weekday, diagnostics, exchange)
    drawn, bays = drawn_parking(streets, reader, settings)
    faces = curb_faces(streets, bays, reader, settings)
    columns = [*DEFAULTS, "geometry"]
    texts = {column: object for column, blank in DEFAULTS.items() if isinstance(blank, str)}
    parts = [part.reindex(columns=columns).astype(texts) for part in (faces, drawn) if len(part)]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
    table = gpd.GeoDataFrame(table, geometry="geometry", crs=streets.extract.crs)
    table = table.fillna({c: blank for c, blank in DEFAULTS.items() if isinstance(blank, str)})
    table["facility"] = numbered(table["facility"])
    reached = table["stops"] != ""
    diagnostics.note_count(
        int((~reached).sum()), "Lots and garages left out as too far from a street"
    )
    return table[reached].reset_index(drop=True)


def drawn_parking(
    streets: StreetMap, reader: TagReader, settings: CitySettings
) -> tuple[pd.DataFrame, dict[Side, list[Bay]]]:
    """Lots, garages and bays, and the stretches of curb that bays and obstacles take."""
    frontage, sites = streets.frontage, find_sites(streets.extract)
    table = pd.DataFrame(list(lots.site_rows(sites, frontage, reader, settings)))
    if table.empty:
        return table, by_side(obstacles(streets), streets)
    bays, others = table[table["kind"] == "curb"], table[table["kind"] != "curb"]
    on_ground = lots.on_ground(sites)[bays["site"]]
    faces = frontage.curbs(bays["geometry"].to_numpy(), on_ground=on_ground)
    faces = with_room(faces, bays["capacity"].to_numpy()[faces["row"]], frontage.streets)
    faces["row"] = bays.index[faces["row"]]
    doors = lots.entrances(sites, streets)
    doors = doors.rename(columns={"row": "site"}).merge(others["site"].reset_index(name="site"))
    stops = pd.concat([faces, doors.rename(columns={"index": "row"})])
    table = table.join(describe_stops(stops, frontage.streets))
    table["side"] = faces.set_index("row")["side"]
    faces = faces.join(table[["use"]].assign(spaces=table["capacity"] * table["open"]), on="row")
    return table[table["open"]], by_side(pd.concat([faces, obstacles(streets)]), streets)


def curb_faces(
    streets: StreetMap, bays: dict[Side, list[Bay]], reader: TagReader, settings: CitySettings
) -> pd.DataFrame:
    """The faces that the streets' own tags give, and the estimated ones."""
    frontage, layout = streets.frontage, streets.layout
    blocked = set_backs(streets.extract, layout, frontage.left_hand)
    faces = FaceMaker(layout, reader, settings, blocked, bays, streets.medians).faces(streets.along)
    if faces.empty:
        return faces
    faces = frontage.served(faces)
    faces["geometry"] = frontage.draw(faces)
    return faces.join(describe_stops(faces.assign(row=faces.index), frontage.streets))


def describe_supply(
    table: pd.DataFrame, settings: CitySettings, unit: Unit, diagnostics: Diagnostics
) -> None:
    """Say which of the final table's figures are assumed."""
    curb, assumed = table["kind"] == "curb", table["source"] == "assumed"
    guessed = (table["fee_source"] == "assumed") & (table["access"] == "public")
    paid, said = is_paid(table), diagnostics.assumptions

    def spaces(rows: pd.Series) -> str:
        return f"{int(table.loc[rows, 'capacity'].sum()):,}"

    if (curb & assumed).any():
        share = settings.untagged_share
        shares = f"{SHARES['minor']:.0%} on minor streets and {SHARES['main']:.0%} on main roads"
        said["Untagged streets"] = (
            f"{spaces(curb & assumed)} of {spaces(curb)} curb spaces are estimated, as a share of "
            f"the cars that would fit: {shares if share is None else format(share, '.0%')}."
        )
    if (~curb & assumed).any():
        said["Lot and garage sizes"] = (
            f"{spaces(~curb & assumed)} of {spaces(~curb)} off-street spaces are assumed. Mapped "
            f"as a point, a public garage has {settings.garage_capacity}, a private one "
            f"{sizes.PRIVATE_GARAGE} and a lot {sizes.POINT_LOT}. With no stated floors, a garage "
            f"has {sizes.STOREYS} above ground or one below."
        )
    if (~curb & (table["source"] != "inventory")).any():
        said["Lot and garage access"] = (
            "Public unless tagged otherwise. A garage known only by a bare entrance is private."
        )
    if guessed.any():
        said["Fees"] = (
            f"Not known for {spaces(guessed)} public spaces. {spaces(guessed & ~paid)} are taken "
            f"as free. The rest cost {money(settings.garage_fee_per_h, unit.currency)} an hour in "
            f"garages, and {money(settings.curb_fee_per_h, unit.currency)} elsewhere in their "
            f"tagged hours or {settings.fee_hours}."
        )
    odd_fee = ODD_EUROS_PER_H * unit.units_per_euro
    unscaled = unit.units_per_euro == 1 != UNITS_PER_EURO.get(unit.currency, 0)
    diagnostics.note_count(
        int(((table["fee_source"] == "tagged") & (table["fee_per_h"] > odd_fee)).sum()),
        f"Facilities tagged with over {money(odd_fee, unit.currency)} an hour, which "
        + ("suggests that city.units_per_euro is too low" if unscaled else "may be a mistake"),
    )
    if table.empty:
        diagnostics.notes.append("The city has no parking. Give an inventory, or a larger area.")
