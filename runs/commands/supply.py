"""`curbwise supply`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ._options import Inventory, OverwriteFiles, Quiet, ScenarioFile, ScenarioFlags, Set

OutFile = Annotated[
    Path,
    Option(
        "--out", metavar="FILE|DIR", help="A .csv, .geojson or .gpkg file. The map goes beside it."
    ),
]


def command(
    source: ScenarioFile = None,
    *,
    inventory: Inventory = None,
    assignments: Set = None,
    out: OutFile = Path("supply.csv"),
    overwrite: OverwriteFiles = False,
    quiet: Quiet = False,
) -> None:
    """List and map the parking, to check it or to edit it."""
    from .. import export_supply

    scenario = ScenarioFlags(inventory=inventory, assignments=assignments).read(source)
    export_supply(scenario, out, overwrite=overwrite, quiet=quiet)
