"""`curbwise run`."""

from ._options import OutputFlags, ScenarioAndRuleFlags, ScenarioFile


def command(
    source: ScenarioFile = None, *, changes: ScenarioAndRuleFlags, output: OutputFlags
) -> None:
    """Simulate a downtown, let its drivers learn, and report.

    If it is interrupted, the same command goes on from the last saved day.
    """
    from .. import run

    run(changes.read(source), **vars(output))
