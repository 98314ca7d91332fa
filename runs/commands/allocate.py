"""`curbwise allocate`."""

from typing import Annotated

from typer import Option

from ._options import LastDays, OutputFlags, ScenarioAndRuleFlags, ScenarioFile, Seeds, WorkerFlags

Periods = Annotated[
    str, Option("--periods", metavar="HOURS", help="The hours at which a space's use may change.")
]
Walk = Annotated[
    float, Option("--walk-m", metavar="M", help="The longest walk from a bay to the door.")
]
Weight = Annotated[
    float,
    Option(
        "--double-parking-weight",
        metavar="X",
        help="The minutes of harm in each minute that a vehicle blocks a lane.",
    ),
]
BayCost = Annotated[
    float, Option("--bay-cost-min", metavar="MINUTES", help="What a bay must save in each hour.")
]
Zones = Annotated[
    int | None, Option("--zones", metavar="N", help="Zones of parking in the curb model, up to 60.")
]


def command(
    source: ScenarioFile = None,
    *,
    periods: Periods = "0,7,11,16,20",
    walk_m: Walk = 50.0,
    double_parking_weight: Weight = 1.0,
    bay_cost_min: BayCost = 1.0,
    zones: Zones = None,
    seeds: Seeds = 4,
    last_days: LastDays = 10,
    changes: ScenarioAndRuleFlags,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Plan pick-up and loading bays, street by street and hour by hour.

    The plan is checked on the agents against today's curb and a flat 70/20/10 split.
    """
    from .. import allocate
    from ._values import read_hours

    allocate(
        changes.read(source),
        periods=read_hours(periods, "--periods"),
        walk_m=walk_m,
        double_parking_weight=double_parking_weight,
        bay_cost_min=bay_cost_min,
        zones=zones,
        seeds=seeds,
        last_days=last_days,
        **vars(pool),
        **vars(output),
    )
