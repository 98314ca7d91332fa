"""`curbwise price`."""

from typing import Annotated

from typer import Option

from ._options import LastDays, OutputFlags, ScenarioAndRuleFlags, ScenarioFile, Seeds, WorkerFlags

Reach = Annotated[
    float | None,
    Option(
        "--reach",
        metavar="MONEY",
        help="The largest change to an hour's rate, either way. "
        "By default, 2 euros in the city's money.",
    ),
]
Period = Annotated[
    int, Option("--period-h", metavar="N", help="The hours for which each change holds.")
]
CurbOnly = Annotated[bool, Option("--curb-only", help="Leave lots' and garages' rates alone.")]


def command(
    source: ScenarioFile = None,
    *,
    reach: Reach = None,
    period_h: Period = 3,
    curb_only: CurbOnly = False,
    seeds: Seeds = 3,
    last_days: LastDays = 10,
    changes: ScenarioAndRuleFlags,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Design prices on the family model, and check them on the agents.

    Reports the predicted gain beside the realised one, and writes the schedule as a scenario.
    """
    from ..experiments.price.study import REACH, price

    price(
        changes.read(source),
        reach=REACH if reach is None else reach,
        period_h=period_h,
        curb_only=curb_only,
        seeds=seeds,
        last_days=last_days,
        **vars(pool),
        **vars(output),
    )
