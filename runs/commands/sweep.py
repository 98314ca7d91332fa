"""`curbwise sweep`."""

from typing import Annotated

from typer import Option

from ._options import OutputFlags, ScenarioAndRuleFlags, ScenarioFile, Seeds, WorkerFlags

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
    *,
    vary: Vary = None,
    samples: Samples = None,
    seeds: Seeds = 1,
    changes: ScenarioAndRuleFlags,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Run a scenario over many values and seeds, into one table.

    If it is interrupted, the same command does only the runs that are left.
    """
    from .. import sweep
    from ._values import read_variations

    lists, ranges = read_variations(vary, "--vary")
    sweep(
        changes.read(source),
        vary=lists,
        ranges=ranges,
        samples=samples,
        seeds=seeds,
        **vars(pool),
        **vars(output),
    )
