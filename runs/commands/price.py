"""`curbwise price`."""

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

Reach = Annotated[
    float,
    Option("--reach", metavar="MONEY", help="The largest change to an hour's rate, either way."),
]
Period = Annotated[
    int, Option("--period-h", metavar="N", help="The hours for which each change holds.")
]
CurbOnly = Annotated[bool, Option("--curb-only", help="Leave lots' and garages' rates alone.")]


def command(
    source: ScenarioFile = None,
    reach: Reach = 2.0,
    period_h: Period = 3,
    curb_only: CurbOnly = False,
    seeds: Seeds = 3,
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
    """Design prices on the family model, and check them on the agents.

    Reports the predicted gain beside the realised one, and writes the schedule as a scenario.
    """
    from ..experiments.price import price
    from ..scenario import from_flags

    scenario = from_flags(
        source, seed=seed, days=days, drivers=drivers, inventory=inventory, assignments=assignments
    )
    price(
        scenario,
        out,
        reach=reach,
        period_h=period_h,
        curb_only=curb_only,
        seeds=seeds,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        quiet=quiet,
    )
