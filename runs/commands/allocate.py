"""`curbwise allocate`."""

import re
from typing import Annotated

from typer import Option

from ._options import (
    Days,
    Drivers,
    Inventory,
    Out,
    Overwrite,
    Quiet,
    ScenarioFile,
    Scheduler,
    Seed,
    Seeds,
    Set,
    Workers,
)

Periods = Annotated[
    str, Option("--periods", metavar="HOURS", help="The hours at which a space's use may change.")
]
Walk = Annotated[
    float, Option("--walk-m", metavar="M", help="The longest walk from a bay to the door.")
]
Weight = Annotated[
    float,
    Option(
        "--double-parking-weight",
        metavar="X",
        help="The minutes of harm in each minute that a vehicle blocks a lane.",
    ),
]
BayCost = Annotated[
    float, Option("--bay-cost-min", metavar="MIN", help="What a bay must save in each hour.")
]


def command(
    source: ScenarioFile = None,
    periods: Periods = "0,7,11,16,20",
    walk_m: Walk = 50.0,
    double_parking_weight: Weight = 1.0,
    bay_cost_min: BayCost = 1.0,
    seeds: Seeds = 4,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    days: Days = None,
    drivers: Drivers = None,
    inventory: Inventory = None,
    assignments: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Plan pick-up and loading bays, street by street and hour by hour.

    The plan is checked on the agents against today's curb and a flat 70/20/10 split.
    """
    hours = _hours(periods)
    from ..experiments.allocate import allocate
    from ..scenario import from_flags

    scenario = from_flags(
        source, seed=seed, days=days, drivers=drivers, inventory=inventory, assignments=assignments
    )
    allocate(
        scenario,
        out,
        periods=hours,
        walk_m=walk_m,
        double_parking_weight=double_parking_weight,
        bay_cost_min=bay_cost_min,
        seeds=seeds,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        quiet=quiet,
    )


def _hours(text: str) -> list[int]:
    from ...network.errors import InputError

    found = [
        re.fullmatch(r"(\d\d?)(?:[:.]00)?", part) for part in re.split(r"[,;\s]+", text.strip())
    ]
    if not all(found):
        raise InputError(f"--periods {text}: give whole hours, as in 0,7,11,16,20.")
    return [int(match[1]) for match in found if match]
