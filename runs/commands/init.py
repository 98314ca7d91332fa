"""`curbwise init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import Inventory, OverwriteFiles, Quiet

MapOrPlace = Annotated[
    str | None,
    Argument(metavar="FILE|PLACE", help="A map file, or a place to download.", show_default=False),
]
OutFile = Annotated[
    Path, Option("--out", metavar="FILE|DIR", help="The scenario file, or a folder for it.")
]
Box = Annotated[
    str | None,
    Option("--box", metavar="W,S,E,N", help="The area in degrees: cut from FILE, or downloaded."),
]
Polygon = Annotated[
    Path | None, Option("--polygon", metavar="FILE", help="The area, as a map layer.")
]
Radius = Annotated[
    float | None,
    Option(
        "--radius-m", metavar="M", min=100, help="Take this far each way from the place's centre."
    ),
]
Overpass = Annotated[
    str | None,
    Option(
        "--overpass-url",
        metavar="URL",
        envvar="CURBWISE_OVERPASS_URL",
        help="Another server for maps.",
    ),
]
Nominatim = Annotated[
    str | None,
    Option(
        "--nominatim-url",
        metavar="URL",
        envvar="CURBWISE_NOMINATIM_URL",
        help="Another server for place names.",
    ),
]
Timeout = Annotated[
    float,
    Option("--timeout-s", metavar="S", min=1, max=3600, help="The longest wait for each server."),
]


def command(
    source: MapOrPlace = None,
    *,
    box: Box = None,
    polygon: Polygon = None,
    radius_m: Radius = None,
    inventory: Inventory = None,
    overpass_url: Overpass = None,
    nominatim_url: Nominatim = None,
    timeout_s: Timeout = 180,
    out: OutFile = Path("scenario.toml"),
    overwrite: OverwriteFiles = False,
    quiet: Quiet = False,
) -> None:
    """Write a scenario for a map file, a place or a box."""
    from .. import init_scenario

    init_scenario(
        source,
        out,
        box=box,
        polygon=polygon,
        radius_m=radius_m,
        inventory=inventory,
        overpass_url=overpass_url,
        nominatim_url=nominatim_url,
        timeout_s=timeout_s,
        overwrite=overwrite,
        quiet=quiet,
    )
