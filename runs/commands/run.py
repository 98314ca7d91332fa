"""`curbwise run`."""

from ._options import Days, Drivers, Inventory, Out, Overwrite, Quiet, ScenarioFile, Seed, Set


def command(
    source: ScenarioFile = None,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    days: Days = None,
    drivers: Drivers = None,
    inventory: Inventory = None,
    assignments: Set = None,
    quiet: Quiet = False,
) -> None:
    """Simulate a downtown, let its drivers learn, and report.

    If it is interrupted, the same command goes on from the last saved day.
    """
    from ..running import run
    from ..scenario import from_flags

    scenario = from_flags(
        source, seed=seed, days=days, drivers=drivers, inventory=inventory, assignments=assignments
    )
    run(scenario, out, overwrite=overwrite, quiet=quiet)
