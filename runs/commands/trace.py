"""`curbwise trace`."""

from typing import Annotated

from typer import Option

from ._options import OutputFlags, ScenarioAndRuleFlags, ScenarioFile

Driver = Annotated[
    int | None,
    Option("--driver", metavar="N", help="Its number in trips. Default: the longest searcher."),
]
DayNumber = Annotated[int | None, Option("--day", metavar="N", help="Default: the last day.")]


def command(
    source: ScenarioFile = None,
    *,
    driver: Driver = None,
    day: DayNumber = None,
    changes: ScenarioAndRuleFlags,
    output: OutputFlags,
) -> None:
    """List one driver's decisions, and draw its day on the map.

    The scenario is run up to that day, so a run folder gives the very trips of its tables.
    """
    from .. import trace

    trace(changes.applied_to(source), driver=driver, day=day, **vars(output))
