"""`curbwise supply`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ._options import Inventory, Quiet, ScenarioFile, Set


def command(
    scenario: ScenarioFile = None,
    out: Annotated[
        Path,
        Option(
            "--out", metavar="FILE", help="A .csv, .geojson or .gpkg file. The map goes beside it."
        ),
    ] = Path("supply.csv"),
    inventory: Inventory = None,
    assignments: Set = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace files of the same names.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """List and map the parking, to check it or to edit it."""
    from ..experiments.supply import export_supply
    from ..scenario import from_flags

    chosen = from_flags(scenario, inventory=inventory, assignments=assignments)
    export_supply(chosen, out, overwrite=overwrite, quiet=quiet)
