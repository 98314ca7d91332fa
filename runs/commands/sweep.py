"""`curbwise sweep`."""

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
    Scheduler,
    Seed,
    Seeds,
    Set,
    Workers,
)

Vary = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="SECTION.KEY=VALUES",
        help="A key with its values (1,2,5) or with a range to sample (1..5). May be repeated.",
    ),
]
Samples = Annotated[
    int | None,
    Option("--samples", metavar="N", min=1, help="Points of a Latin hypercube over the ranges."),
]


def command(
    source: ScenarioFile = None,
    vary: Vary = None,
    samples: Samples = None,
    seeds: Seeds = 1,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    days: Days = None,
    drivers: Drivers = None,
    inventory: Inventory = None,
    assignments: Set = None,
    rules: Rules = None,
    adopt: Adopt = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Run a scenario over many values and seeds, into one table.

    If it is interrupted, the same command does only the runs that are left.
    """
    from ..experiments.sweep import sweep
    from ..experiments.sweep_design import read_variations
    from ..own_rules import with_rules
    from ..scenario import from_flags

    scenario = from_flags(
        source, seed=seed, days=days, drivers=drivers, inventory=inventory, assignments=assignments
    )
    grid, ranges = read_variations(vary)
    sweep(
        with_rules(scenario, rules, adopt),
        out,
        grid=grid,
        ranges=ranges,
        samples=samples,
        seeds=seeds,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        quiet=quiet,
    )
