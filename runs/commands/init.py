"""`curbwise init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import Inventory, Quiet


def command(
    source: Annotated[
        str | None,
        Argument(
            metavar="FILE|PLACE", help="A map file, or a place to download.", show_default=False
        ),
    ] = None,
    out: Annotated[
        Path, Option("--out", metavar="FILE|DIR", help="The scenario file, or a folder for it.")
    ] = Path("scenario.toml"),
    box: Annotated[
        str | None,
        Option(
            "--box", metavar="W,S,E,N", help="The area in degrees: cut from FILE, or downloaded."
        ),
    ] = None,
    polygon: Annotated[
        Path | None, Option("--polygon", metavar="FILE", help="The area, as a map layer.")
    ] = None,
    radius: Annotated[
        float | None,
        Option(
            "--radius", metavar="M", min=100, help="Take this far each way from the place's centre."
        ),
    ] = None,
    inventory: Inventory = None,
    overpass_url: Annotated[
        str | None,
        Option(
            "--overpass-url",
            metavar="URL",
            envvar="CURBWISE_OVERPASS_URL",
            help="Another server for maps.",
        ),
    ] = None,
    nominatim_url: Annotated[
        str | None,
        Option(
            "--nominatim-url",
            metavar="URL",
            envvar="CURBWISE_NOMINATIM_URL",
            help="Another server for place names.",
        ),
    ] = None,
    timeout: Annotated[
        float,
        Option("--timeout", metavar="S", min=1, max=3600, help="The longest wait for each server."),
    ] = 180,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace files of the same names.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Write a scenario for a map file, a place or a box."""
    from ..experiments.init import init_scenario

    init_scenario(
        source,
        out,
        box=box,
        polygon=polygon,
        radius_m=radius,
        inventory=inventory,
        overpass_url=overpass_url,
        nominatim_url=nominatim_url,
        timeout_s=timeout,
        overwrite=overwrite,
        quiet=quiet,
    )
