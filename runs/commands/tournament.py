"""`curbwise tournament`."""

from typing import Annotated

from typer import Argument, Option

from ._options import (
    Drivers,
    Inventory,
    Out,
    Overwrite,
    Quiet,
    Scheduler,
    Seed,
    Seeds,
    Set,
    Workers,
)

Files = Annotated[
    list[str] | None,
    Argument(
        metavar="[RULES.py[:NAME]]... [SCENARIO]",
        help="Files of rules, and a scenario file, map file or run folder. Without rules, the "
        "built-in ones are ranked; without a scenario, on central Helsinki.",
        show_default=False,
    ),
]
Against = Annotated[
    str | None,
    Option("--against", metavar="NAMES", help="Built-in rivals, such as garage,street; or none."),
]
Vary = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="RULE.PARAMETER=VALUES",
        help="Enter a rule once for each value, as in street.walk_m=50,200. May be repeated.",
    ),
]
Ways = Annotated[
    str, Option("--ways", metavar="NAMES", help="A few adopt the rule, all do, all may learn it.")
]
Share = Annotated[float, Option("--share", help="The share who adopt it when few do.")]
WarmUp = Annotated[int, Option("--days", metavar="N", help="Days of learning before the trials.")]
TrialDays = Annotated[int, Option("--trial-days", metavar="N", help="Days of keeping to a rule.")]
LearningDays = Annotated[
    int | None,
    Option("--learning-days", metavar="N", help="Days of having it to choose. Default: 2 k."),
]


def command(
    files: Files = None,
    against: Against = None,
    vary: Vary = None,
    ways: Ways = "few,all,learn",
    share: Share = 0.05,
    seeds: Seeds = 4,
    days: WarmUp = 40,
    trial_days: TrialDays = 4,
    learning_days: LearningDays = None,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    drivers: Drivers = None,
    inventory: Inventory = None,
    assignments: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Rank your search rules against the built-in ones, with intervals."""
    from ...network import InputError
    from ..experiments.contest.field import RIVALS
    from ..experiments.sweep_design import read_variations
    from ..experiments.tournament import tournament
    from ..own_rules import is_rule_file
    from ..scenario import from_flags
    from ..toml_text import split_list

    source, *more = [text for text in files or () if not is_rule_file(text)] or [None]
    if more:
        raise InputError(f"Give one scenario, not {source} and {more[0]}. Rule files end in .py.")
    grid, ranges = read_variations(vary)
    for key in ranges:
        raise InputError(f"--vary {key}: list the values, as in {key}=1,2,5.")
    rivals = RIVALS if against is None else split_list(against.lower())
    tournament(
        list(filter(is_rule_file, files or ())),
        from_flags(
            source, seed=seed, drivers=drivers, inventory=inventory, assignments=assignments
        ),
        out,
        against=[name for name in rivals if name != "none"],
        vary=grid,
        ways=split_list(ways.lower()),
        share=share,
        seeds=seeds,
        days=days,
        trial_days=trial_days,
        learning_days=learning_days,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        quiet=quiet,
    )
