"""`curbwise compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import LastDays, OutputFlags, ScenarioAndRuleFlags, Seeds, WorkerFlags

_READY = sorted(file.stem for file in (Path(__file__).parents[1] / "scenarios").glob("*.toml"))

First = Annotated[
    Path,
    Argument(
        metavar="[BASE]",
        help="A scenario file, a map file or a run folder. Without one: the base that POLICY "
        "names, or else POLICY less its policies, or else central Helsinki.",
        show_default=False,
    ),
]
Second = Annotated[
    Path | None,
    Argument(
        metavar="POLICY",
        help=f"A scenario, laid over BASE. Ready ones on Helsinki: {', '.join(_READY)}.",
        show_default=False,
    ),
]
Uncertain = Annotated[
    bool,
    Option(
        "--uncertain",
        help="Also vary the values of time and walking, the taste for modes and the demand, and "
        "say which conclusions survive. The ranges are in the scenario's uncertainty section.",
    ),
]
Precision = Annotated[
    list[str] | None,
    Option(
        "--precision",
        metavar="MEASURE=LIMIT",
        help="Add seeds, up to 32, until the measure's 95% interval reaches no further than this "
        "to either side, as in search_s=0.5 or net_welfare=10%. May be repeated.",
    ),
]


def command(
    first: First,
    second: Second = None,
    *,
    seeds: Seeds = 4,
    precision: Precision = None,
    last_days: LastDays = 10,
    uncertain: Uncertain = False,
    changes: ScenarioAndRuleFlags,
    pool: WorkerFlags,
    output: OutputFlags,
) -> None:
    """Find a policy's effect: two scenarios on the same people and random numbers.

    The flags apply to both scenarios. If BASE is a run folder, both go on from what its drivers
    have learned, where that gives the same answer.
    """
    from .. import compare
    from ..config.scenario import base_of
    from ..config.uncertainty import USUAL_DRAWS
    from ._values import split

    base = changes.applied_to(first if second else base_of(first))
    policy = changes.read(second or first, base)
    if uncertain and not policy.uncertainty.draws:
        policy = policy.changed({"uncertainty.draws": USUAL_DRAWS})
    limits = dict(split(precision, "--precision", "search_s=0.5"))
    compare(
        base,
        policy,
        seeds=seeds,
        precision=limits,
        last_days=last_days,
        **vars(pool),
        **vars(output),
    )
