"""Exporting a city's parking as a table to edit, and a map of where each figure came from."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from ...aggregate import style
from ...network import City, InputError
from ...network.supply.table import KINDS, SOURCES
from ..case import city_of
from ..config.scenario import Source, load_scenario
from ..progress import note, say
from ..report.page import Page
from ..report.tariffs import tariff_in_words
from ..storage.folder import write_csv
from ..storage.new_files import new_files

FORMATS = (".csv", ".geojson", ".gpkg")
_DECIMALS = 7
_MOST_TARIFFS = 20
_COLOURS: dict[str, str] = dict(
    zip(SOURCES, (style.BLUE, style.GREEN, style.ORANGE, style.PURPLE), strict=True)
)
_MEANINGS = {
    "tagged": "The map states the number of spaces.",
    "measured": "The map shows the parking, and the spaces are counted from its length or area.",
    "assumed": "The map is silent, so the figure is an estimate. Check these first.",
    "inventory": "From your own file.",
}
_DETAILS = {
    "facility": "Facility",
    "street": "Street",
    "kind": "Kind",
    "capacity": "Spaces",
    "use": "Use",
    "access": "Access",
    "tariff": "Tariff",
    "fee_source": "Source of the fee",
    "max_stay_min": "Longest stay (min)",
    "exceptions": "Exceptions",
}


def export_supply(
    scenario: Source | City = None,
    out: str | Path = "supply.csv",
    *,
    overwrite: bool = False,
    quiet: bool = False,
) -> gpd.GeoDataFrame:
    """Write every facility to a file that can be edited and given back as the inventory.

    Beside `supply.csv` go the map, `supply.html`, and `supply-unsnapped.csv` if some rows of an
    inventory found no street.

    Args:
        scenario: A city, a scenario, its file, a map file or a run folder. None is Helsinki.
        out: A `.csv`, `.geojson` or `.gpkg` file, or a folder for `supply.csv`.
        overwrite: Replace files of the same names.
        quiet: Print nothing.

    Returns:
        The facilities.

    Raises:
        InputError: If the city cannot be built, the name of `out` has another ending, or a file
            exists and `overwrite` is off.
    """
    out = Path(out).expanduser()
    if out.is_dir() or not out.suffix:
        out /= "supply.csv"
    if out.suffix.lower() not in FORMATS:
        raise InputError(f"--out {out}: end the name with one of {', '.join(FORMATS)}.")
    page, unsnapped = out.with_suffix(".html"), out.with_name(f"{out.stem}-unsnapped.csv")
    with new_files(out.parent, (out.name, page.name, unsnapped.name), overwrite) as folder:
        if isinstance(scenario, City):
            city = scenario
        else:
            settings = load_scenario(scenario).city
            note("Reading the map...", quiet=quiet)
            city = city_of(settings)
        write_facilities(city.facilities, folder / out.name)
        supply_page(city, out.name).save(folder)
        (folder / "report.html").rename(folder / page.name)
        if city.unsnapped:
            write_csv(pd.DataFrame(city.unsnapped), folder / unsnapped.name)
    if not city.unsnapped:
        unsnapped.unlink(missing_ok=True)
    if not quiet:
        listing = [f"Did not snap: {unsnapped}"] if city.unsnapped else []
        notes = [f"Note: {text}" for text in city.notes]
        table = by_source(city).to_string(index=False)
        say(headline(city), table, *notes, f"Table: {out}", f"Map: {page}", *listing)
    return city.facilities


def write_facilities(facilities: gpd.GeoDataFrame, path: Path) -> None:
    """Write the facility table in the format that the file's name asks for."""
    shapes = facilities.geometry.to_numpy()
    shapes = shapely.transform(shapes, lambda lonlat: lonlat.round(_DECIMALS))
    if path.suffix.lower() == ".csv":
        on_shape = shapely.point_on_surface(shapes)
        table = pd.DataFrame(facilities.drop(columns="geometry")).assign(
            lon=shapely.get_x(on_shape).round(_DECIMALS),
            lat=shapely.get_y(on_shape).round(_DECIMALS),
            geometry=shapely.to_wkt(shapes, rounding_precision=_DECIMALS),
        )
        write_csv(table, path)
    elif path.suffix.lower() == ".gpkg":
        facilities.set_geometry(shapes, crs=facilities.crs).to_file(path, "GPKG", layer="supply")
    else:
        layer = facilities.set_geometry(shapes, crs=facilities.crs)
        layer.to_file(path, "GeoJSON", layer="supply", RFC7946="YES")


def headline(city: City) -> str:
    """A city's size in one sentence."""
    table = city.facilities
    curb = table["kind"] == "curb"
    return (
        f"{city.name} has {table.loc[curb, 'capacity'].sum():,} curb spaces and "
        f"{table.loc[~curb, 'capacity'].sum():,} in lots and garages, on {city.street_km:,.1f} km "
        "of street." + (f" Prices are in {city.currency}." if city.currency else "")
    )


def by_source(city: City) -> pd.DataFrame:
    """Spaces by the source of the figure and the kind of facility."""
    spaces = city.facilities.groupby(["source", "kind"])["capacity"].sum().unstack(fill_value=0)
    table = spaces.reindex(columns=list(KINDS), fill_value=0)
    table = table.loc[[source for source in SOURCES if source in table.index]]
    return table.assign(all=table.sum(axis=1)).rename_axis(columns=None).reset_index()


def supply_page(city: City, file_name: str) -> Page:
    """The map of sources, the totals, and all that was assumed."""
    tariffs = [tariff_in_words(row, city.currency) for row in city.facilities.itertuples()]
    table, totals = city.facilities.assign(tariff=tariffs), by_source(city)
    assumed = table.loc[table["source"] == "assumed", "capacity"].sum()
    page = Page(
        f"Parking supply: {city.name}",
        f"{len(table):,} facilities, listed in {file_name}",
        findings=[headline(city)],
        trust=[
            f"{assumed / max(table['capacity'].sum(), 1):.0%} of the spaces are assumed. Edit "
            f"{file_name} and give it back with --inventory."
        ],
        warnings=city.notes,
    )
    page.heading("Where each figure comes from")
    page.map(
        table,
        "source",
        label="Source of the capacity",
        details=_DETAILS,
        city=city,
        colours=_COLOURS,
        caption="Curb faces are drawn beside their street. Click a facility for its terms.",
    )
    totals["meaning"] = totals["source"].map(_MEANINGS)
    page.table(totals.rename(columns=str.capitalize), "Spaces by source")
    page.heading("Tariffs")
    public = table[(table["access"] == "public") & (table["use"] == "parking")]
    spaces = public.groupby(["tariff", "fee_source"])["capacity"].sum().nlargest(_MOST_TARIFFS)
    page.table(
        spaces.reset_index().set_axis(["Tariff", "Source", "Spaces"], axis=1),
        "The commonest tariffs of public parking",
    )
    if city.unsnapped:
        page.heading("Inventory rows that did not snap")
        rows = pd.DataFrame(city.unsnapped)
        page.table(rows, "Left out of the city", formats=dict.fromkeys(("lon", "lat"), ".6f"))
    page.assumptions(city.assumptions)
    return page
