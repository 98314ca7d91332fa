"""`curbwise trace`."""

from typing import Annotated

from typer import Option

from ._options import (
    Adopt,
    Days,
    Drivers,
    Inventory,
    Out,
    Overwrite,
    Quiet,
    Rules,
    ScenarioFile,
    Seed,
    Set,
)

Driver = Annotated[
    int | None,
    Option("--driver", metavar="N", help="Its number in trips. Default: the longest searcher."),
]
DayNumber = Annotated[int | None, Option("--day", metavar="N", help="Default: the last day.")]


def command(
    source: ScenarioFile = None,
    driver: Driver = None,
    day: DayNumber = None,
    rules: Rules = None,
    adopt: Adopt = None,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    days: Days = None,
    drivers: Drivers = None,
    inventory: Inventory = None,
    assignments: Set = None,
    quiet: Quiet = False,
) -> None:
    """List one driver's decisions, and draw its day on the map.

    The scenario is run up to that day, so a run folder gives the very trips of its tables.
    """
    from ..experiments.trace import trace
    from ..own_rules import with_rules
    from ..scenario import from_flags

    scenario = from_flags(
        source, seed=seed, days=days, drivers=drivers, inventory=inventory, assignments=assignments
    )
    trace(
        with_rules(scenario, rules, adopt), driver, out, day=day, overwrite=overwrite, quiet=quiet
    )
