"""`curbwise validate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import Out, Overwrite, Quiet, Scheduler, Workers


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="A folder that `curbwise run` wrote.")],
    out: Out = None,
    overwrite: Overwrite = False,
    seeds: Annotated[int, Option(metavar="N", help="Scored days at each level of demand.")] = 8,
    mfd: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your own MFD: a table of accumulation and production."),
    ] = None,
    zones: Annotated[
        int | None, Option(metavar="N", help="Zones of parking to try. Default: up to 8.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Score the macroscopic family model against a run's agents, out of sample."""
    from ..experiments.validate import validate

    validate(
        run,
        out,
        seeds=seeds,
        mfd=mfd,
        zones=zones,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        quiet=quiet,
    )
