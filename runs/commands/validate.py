"""`curbwise validate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ._options import OutputFlags, WorkerFlags

RunFolder = Annotated[Path, Argument(metavar="RUN", help="A folder that `curbwise run` wrote.")]
ScoredDays = Annotated[
    int | None,
    Option(
        "--seeds", metavar="N", help="Scored days at each demand. Default: 12, or 3 with --curb."
    ),
]
Mfd = Annotated[
    Path | None,
    Option("--mfd", metavar="FILE", help="Your own MFD: a table of accumulation and production."),
]
Zones = Annotated[
    int | None, Option("--zones", metavar="N", help="Zones of parking to try. Default: up to 8.")
]
Curb = Annotated[
    bool, Option("--curb", help="Score the curb model, use by use, in place of the family model.")
]


def command(
    run: RunFolder,
    *,
    seeds: ScoredDays = None,
    mfd: Mfd = None,
    zones: Zones = None,
    curb: Curb = False,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Score the macroscopic family model against a run's agents, out of sample."""
    from ...network import InputError
    from .. import validate, validate_curb

    shared: dict[str, Any] = vars(pool) | vars(output) | ({} if seeds is None else {"seeds": seeds})
    if not curb:
        validate(run, mfd=mfd, zones=zones, **shared)
    elif mfd is None and zones is None:
        validate_curb(run, **shared)
    else:
        raise InputError("--mfd and --zones are for the family model. Leave them out with --curb.")
