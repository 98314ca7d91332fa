"""All the parking that a map shows or implies, as one facility table."""

from collections import defaultdict

import geopandas as gpd
import numpy as np
import pandas as pd

from ..arrays import Floats
from ..osm.parkingtags import TagReader
from ..osm.streetmap import StreetMap
from ..remarks import Remarks
from ..settings import CitySettings
from ..streets import numbered
from . import lots
from .curbs import FaceMaker
from .estimate import SHARES
from .fees import assume_fees
from .setbacks import Side, Span, set_backs
from .sites import find_sites
from .snapping import Frontage
from .table import DEFAULTS, UNREACHABLE, describe_stops, with_room


def mapped_supply(
    streets: StreetMap, venues: Floats | None, settings: CitySettings, remarks: Remarks
) -> gpd.GeoDataFrame:
    """The facility table, with its geometry in metres."""
    reader = TagReader(settings.weekday, remarks)
    drawn, bays = drawn_parking(streets, reader, settings)
    faces = curb_faces(streets, bays, reader, settings)
    columns = [*DEFAULTS, "geometry"]
    parts = [part.reindex(columns=columns) for part in (faces, drawn) if len(part)]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
    table = gpd.GeoDataFrame(table, geometry="geometry", crs=streets.extract.crs)
    table["facility"] = numbered(table["facility"])
    if len(table):
        assume_fees(table, venues, settings, remarks)
    _describe(table, settings, remarks)
    return table


def drawn_parking(
    streets: StreetMap, reader: TagReader, settings: CitySettings
) -> tuple[pd.DataFrame, dict[Side, list[Span]]]:
    """Lots, garages and bays, and the stretches of curb that the bays take."""
    frontage, sites = streets.frontage, find_sites(streets.extract)
    table = pd.DataFrame(list(lots.site_rows(sites, frontage, reader, settings)))
    if table.empty:
        return table, {}
    bays, others = table[table["kind"] == "curb"], table[table["kind"] != "curb"]
    faces = frontage.curbs(bays["geometry"].to_numpy())
    faces = with_room(faces, bays["capacity"].to_numpy()[faces["row"]], frontage.streets)
    faces["row"] = bays.index[faces["row"]]
    doors = lots.entrances(sites, streets.extract, streets.layout, frontage)
    doors = doors.rename(columns={"row": "site"}).merge(others["site"].reset_index(name="site"))
    stops = pd.concat([faces, doors.rename(columns={"index": "row"})])
    table = table.join(describe_stops(stops, frontage.streets))
    table["stops"] = table["stops"].fillna(UNREACHABLE)
    table["side"] = faces.set_index("row")["side"]
    return table, _taken(faces, streets.along, frontage)


def _taken(faces: pd.DataFrame, along: np.ndarray, frontage: Frontage) -> dict[Side, list[Span]]:
    block_of = {link: block for block, link in enumerate(along.tolist())}
    taken = defaultdict(list)
    for face in faces.itertuples():
        right = face.side == "right"
        if face.link in block_of:
            taken[block_of[face.link], right].append((face.start_m, face.end_m))
        else:
            block = block_of[frontage.streets.opposite[face.link]]
            length_m = frontage.streets.length_m[face.link]
            taken[block, not right].append((length_m - face.end_m, length_m - face.start_m))
    return taken


def curb_faces(
    streets: StreetMap, bays: dict[Side, list[Span]], reader: TagReader, settings: CitySettings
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


def _describe(table: pd.DataFrame, settings: CitySettings, remarks: Remarks) -> None:
    curb, assumed = table["kind"] == "curb", table["source"] == "assumed"
    spaces = table["capacity"]
    if (curb & assumed).any():
        share = settings.untagged_share
        shares = f"{SHARES['minor']:.0%} on minor streets and {SHARES['main']:.0%} on main roads"
        remarks.assumptions["Untagged streets"] = (
            f"{spaces[curb & assumed].sum():,} of {spaces[curb].sum():,} curb spaces are "
            f"estimated, as a share of the cars that would fit: "
            f"{shares if share is None else format(share, '.0%')}."
        )
    if (~curb & assumed).any():
        remarks.assumptions["Lot and garage sizes"] = (
            f"{spaces[~curb & assumed].sum():,} of {spaces[~curb].sum():,} off-street spaces are "
            f"assumed. Mapped as a point, a public garage has {settings.garage_capacity}, a "
            f"private one {lots.PRIVATE_GARAGE} and a lot {lots.POINT_LOT}. With no stated floors, "
            f"a garage has {lots.STOREYS} above ground or one below."
        )
    if (~curb).any():
        remarks.assumptions["Lot and garage access"] = (
            "Public unless tagged otherwise. A garage known only by a bare entrance is private."
        )
    remarks.note_count(
        int((table["stops"] == UNREACHABLE).sum()),
        "Lots and garages too far from any street to use",
    )
