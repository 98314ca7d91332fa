"""`curbwise export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import OutputFlags

Results = Annotated[
    Path, Argument(metavar="RUN", help="A folder that `curbwise run` or `curbwise allocate` wrote.")
]
To = Annotated[
    str,
    Option("--to", metavar="cds|sumo", help="The Curb Data Specification, or input for SUMO."),
]


def command(run: Results, *, to: To, output: OutputFlags) -> None:
    """Write the curb as CDS, or the streets, parking and trips for SUMO."""
    from .. import export

    export(run, to=to, **vars(output))
