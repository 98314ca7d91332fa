"""`curbwise calibrate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from ._options import OutputFlags, ScenarioAndRuleFlags, ScenarioFile, WorkerFlags

Unit = StrEnum("Unit", ["share", "percent", "occupied", "free"])

Observed = Annotated[
    Path | None, Option("--observed", metavar="FILE", help="Occupancy of curb faces or garages.")
]
Paid = Annotated[
    str | None,
    Option(
        "--paid",
        metavar="SHARE|FILE",
        help="--observed is from payments. Give the share of parked cars that pay, or counted "
        "occupancy at some places to estimate it from.",
    ),
]
Counts = Annotated[
    Path | None,
    Option("--counts", metavar="FILE", help="Traffic counts: hourly, daily or of peak hours."),
]
Searches = Annotated[Path | None, Option("--searches", metavar="FILE", help="Search times.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help="The tables' own heading for a column, such as facility=BLOCK. May be repeated.",
    ),
]
UnitOption = Annotated[
    Unit | None,
    Option(
        "--unit",
        metavar="UNIT",
        case_sensitive=False,
        help="Of the occupancy: share, percent, occupied or free. Default: judged from the table.",
    ),
]
Crs = Annotated[
    str | None, Option("--crs", metavar="CRS", help="Of coordinates that are not in degrees.")
]
Timezone = Annotated[
    str | None,
    Option(
        "--timezone",
        metavar="ZONE",
        help="The city's, to which time stamps are converted. Default: that of the map.",
    ),
]
SourceTimezone = Annotated[
    str | None,
    Option(
        "--source-timezone",
        metavar="ZONE",
        help="Of time stamps that name no zone, such as UTC. Default: they are local.",
    ),
]
Fit = Annotated[
    list[str] | None,
    Option(
        "--fit",
        metavar="SECTION.KEY=LOW..HIGH",
        help="A behavioural parameter to fit as well, with its bounds. May be repeated.",
    ),
]
HoldOutDays = Annotated[
    int | None,
    Option(
        "--hold-out-days",
        metavar="N",
        min=0,
        help="Keep the last N days for scoring. Default: the last week, or else a fifth.",
    ),
]
HeldOut = Annotated[
    Path | None,
    Option(
        "--held-out", metavar="FILE", help="Score on this occupancy, and fit to all --observed."
    ),
]
Folds = Annotated[
    int | None,
    Option(
        "--folds",
        metavar="N",
        min=0,
        max=5,
        help="Fifths of the places to score, each by a fit without it. Default: 1.",
    ),
]
Runs = Annotated[
    int, Option("--seeds", metavar="N", min=1, max=1000, help="Runs in a round of each fit.")
]
Budget = Annotated[
    float | None,
    Option(
        "--budget-min",
        metavar="MINUTES",
        help="The longest that fitting may take. Default: no limit, so the clock plays no part.",
    ),
]


def _share_or_file(text: str) -> float | Path:
    number = text.strip().replace(",", ".")
    try:
        return float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
    except ValueError:
        return Path(text)


def command(
    source: ScenarioFile = None,
    *,
    observed: Observed = None,
    paid: Paid = None,
    counts: Counts = None,
    searches: Searches = None,
    columns: Columns = None,
    unit: UnitOption = None,
    crs: Crs = None,
    timezone: Timezone = None,
    source_timezone: SourceTimezone = None,
    fit: Fit = None,
    hold_out_days: HoldOutDays = None,
    held_out: HeldOut = None,
    folds: Folds = None,
    seeds: Runs = 2,
    budget_min: Budget = None,
    changes: ScenarioAndRuleFlags,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Fit a scenario to occupancy and traffic counts, and score it on data held out.

    If it is interrupted, the same command goes on from the last round.
    """
    from ...calibration import ReadingSettings
    from .. import calibrate
    from ._values import read_bounds, split

    names = {name.lower(): heading for name, heading in split(columns, "--column", "name=heading")}
    reading = {"columns": names, "unit": unit and unit.value, "crs": crs}
    reading |= {"timezone": timezone, "source_timezone": source_timezone}
    calibrate(
        changes.read(source),
        observed=observed,
        paid=None if paid is None else _share_or_file(paid),
        counts=counts,
        searches=searches,
        reading=ReadingSettings.model_validate(reading),
        fit=read_bounds(fit, "--fit"),
        hold_out_days=hold_out_days,
        held_out=held_out,
        folds=folds,
        seeds=seeds,
        budget_min=budget_min,
        **vars(pool),
        **vars(output),
    )
