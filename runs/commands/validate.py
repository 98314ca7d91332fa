"""`curbwise validate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ._options import OutputFlags, WorkerFlags

RunFolder = Annotated[Path, Argument(metavar="RUN", help="A folder that `curbwise run` wrote.")]
ScoredDays = Annotated[
    int | None,
    Option(
        "--seeds",
        metavar="N",
        help="Scored days at each demand (12; 3 with --curb, 6 with --regions 2). With --policy, "
        "seeds (4).",
    ),
]
Mfd = Annotated[
    Path | None,
    Option("--mfd", metavar="FILE", help="Your own MFD: a table of accumulation and production."),
]
Zones = Annotated[
    int | None, Option("--zones", metavar="N", help="Zones of parking. Default: up to 8.")
]
Policies = Annotated[
    list[Path] | None,
    Option(
        "--policy",
        metavar="FILE",
        help="Predict this policy, or ready scenario, and check it on the agents. Repeatable.",
    ),
]
Curb = Annotated[
    bool, Option("--curb", help="Score the curb model, use by use, in place of the family model.")
]
Regions = Annotated[
    int,
    Option(
        "--regions",
        metavar="N",
        help="2 scores the model of a centre and a periphery, with cars and buses.",
    ),
]
Centre = Annotated[
    Path | None,
    Option(
        "--centre",
        metavar="FILE",
        help="With --regions 2, a map layer of the centre. Default: round most destinations.",
    ),
]


def command(
    run: RunFolder,
    *,
    policies: Policies = None,
    seeds: ScoredDays = None,
    mfd: Mfd = None,
    zones: Zones = None,
    curb: Curb = False,
    regions: Regions = 1,
    centre: Centre = None,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Score the macroscopic family model against a run's agents, out of sample."""
    from ...network import InputError
    from .. import validate, validate_curb, validate_policy, validate_regions

    shared: dict[str, Any] = vars(pool) | vars(output) | ({} if seeds is None else {"seeds": seeds})
    if regions not in (1, 2):
        raise InputError(f"--regions must be 1 or 2, not {regions}. For more areas, use --zones.")
    if centre and regions == 1:
        raise InputError("--centre goes with --regions 2.")
    if regions == 2 and (curb or policies or mfd or zones is not None):
        raise InputError("--regions 2 takes none of --curb, --policy, --mfd and --zones.")
    if curb and (policies or mfd):
        raise InputError("--mfd and --policy are for the family model. Leave them out with --curb.")
    if policies and zones is not None:
        raise InputError(
            "A policy is predicted for each curb face. Leave --zones out with --policy."
        )
    if regions == 2:
        validate_regions(run, centre=centre, **shared)
    elif curb:
        validate_curb(run, zones=zones, **shared)
    elif policies:
        validate_policy(run, policies, mfd=mfd, **shared)
    else:
        validate(run, mfd=mfd, zones=zones, **shared)
