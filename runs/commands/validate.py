"""`curbwise validate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ._options import Out, Overwrite, Quiet, Scheduler, Workers


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="A folder that `curbwise run` wrote.")],
    out: Out = None,
    overwrite: Overwrite = False,
    seeds: Annotated[
        int | None, Option(metavar="N", help="Scored days at each level of demand. Default: 12.")
    ] = None,
    mfd: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your own MFD: a table of accumulation and production."),
    ] = None,
    zones: Annotated[
        int | None, Option(metavar="N", help="Zones of parking to try. Default: up to 8.")
    ] = None,
    curb: Annotated[
        bool,
        Option("--curb", help="Score the curb model, use by use, in place of the family model."),
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Score the macroscopic family model against a run's agents, out of sample."""
    from ...network.errors import InputError
    from ..experiments.validate import validate
    from ..experiments.validate_curb import validate_curb

    flags = {"mfd": mfd, "zones": zones, "workers": workers, "scheduler": scheduler}
    given: dict[str, Any] = {flag: value for flag, value in flags.items() if value is not None}
    if curb and given:
        raise InputError(f"--{next(iter(given))} does not apply with --curb. Leave it out.")
    if seeds is not None:
        given["seeds"] = seeds
    (validate_curb if curb else validate)(run, out, overwrite=overwrite, quiet=quiet, **given)
