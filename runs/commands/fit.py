"""`curbwise fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import OutputFlags
from .calibrate import SourceTimezone, UnitOption

File = Annotated[
    Path,
    Argument(metavar="FILE", help="A table of traffic, parked cars or searches, or a run folder."),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help="The table's own heading for a column, such as speed_mph=V. May be repeated.",
    ),
]
Timezone = Annotated[
    str | None,
    Option(
        "--timezone",
        metavar="ZONE",
        help="The city's, to which time stamps are converted. Default: they stay as written.",
    ),
]


def command(
    file: File,
    *,
    columns: Columns = None,
    unit: UnitOption = None,
    timezone: Timezone = None,
    source_timezone: SourceTimezone = None,
    output: OutputFlags,
) -> None:
    """Fit an MFD or occupancy curves to your own table, and score them out of sample.

    The columns decide what is fitted. Accumulation with production or speed gives an MFD, and so
    does flow with detector occupancy, density or speed. Time, occupied and capacity give occupancy
    curves. Occupancy with search_m or search_s gives a search curve.
    """
    from ...calibration import ReadingSettings
    from .. import fit
    from ._values import split

    names = {name.lower(): heading for name, heading in split(columns, "--column", "name=heading")}
    reading = {"columns": names, "unit": unit and unit.value}
    reading |= {"timezone": timezone, "source_timezone": source_timezone}
    fit(file, reading=ReadingSettings.model_validate(reading), **vars(output))
