"""`curbwise tournament`."""

from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from ._options import OutputFlags, ScenarioFlags, Seeds, WorkerFlags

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
Adopt = Annotated[
    float, Option("--adopt", metavar="SHARE", help="Of the drivers, when few adopt the rule.")
]
TrialDays = Annotated[int, Option("--trial-days", metavar="N", help="Days of keeping to a rule.")]
LearningDays = Annotated[
    int | None,
    Option(
        "--learning-days",
        metavar="N",
        help="Days of having it to choose. Default: twice learning.explore_every.",
    ),
]


def command(
    files: Files = None,
    *,
    against: Against = None,
    vary: Vary = None,
    ways: Ways = "few,all,learn",
    adopt: Adopt = 0.05,
    trial_days: TrialDays = 4,
    learning_days: LearningDays = None,
    seeds: Seeds = 4,
    changes: ScenarioFlags,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Rank your search rules against the built-in ones, with intervals.

    Before the trials, drivers learn for --days: by default the scenario's, up to 40. With a run
    folder and --days 0, they go on from what they learned in that run.
    """
    from ...network import InputError
    from .. import tournament
    from ..config.rule_files import is_rule_file
    from ..config.toml_text import split_list
    from ..experiments.tournament.field import RIVALS
    from ._values import read_lists

    source, *more = [text for text in files or () if not is_rule_file(text)] or [None]
    if more:
        raise InputError(f"Give one scenario, not {source} and {more[0]}. Rule files end in .py.")
    rivals = RIVALS if against is None else split_list(against.lower())
    tournament(
        list(filter(is_rule_file, files or ())),
        (replace(changes, days=None) if changes.days == 0 else changes).applied_to(source),
        against=[name for name in rivals if name != "none"],
        vary=read_lists(vary, "--vary"),
        ways=split_list(ways.lower()),
        adopt=adopt,
        seeds=seeds,
        days=changes.days,
        trial_days=trial_days,
        learning_days=learning_days,
        **vars(pool),
        **vars(output),
    )
