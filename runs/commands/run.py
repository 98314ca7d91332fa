"""`curbwise run`."""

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


def command(
    source: ScenarioFile = None,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    days: Days = None,
    drivers: Drivers = None,
    inventory: Inventory = None,
    assignments: Set = None,
    rules: Rules = None,
    adopt: Adopt = None,
    quiet: Quiet = False,
) -> None:
    """Simulate a downtown, let its drivers learn, and report.

    If it is interrupted, the same command goes on from the last saved day.
    """
    from ..own_rules import with_rules
    from ..running import run
    from ..scenario import from_flags

    scenario = from_flags(
        source, seed=seed, days=days, drivers=drivers, inventory=inventory, assignments=assignments
    )
    run(with_rules(scenario, rules, adopt), out, overwrite=overwrite, quiet=quiet)
