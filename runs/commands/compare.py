"""`curbwise compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import (
    Days,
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
LastDays = Annotated[
    int, Option("--last-days", metavar="N", min=1, help="Average over this many days at the end.")
]


def command(
    first: First,
    second: Second = None,
    seeds: Seeds = 4,
    last_days: LastDays = 10,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    days: Days = None,
    drivers: Drivers = None,
    inventory: Inventory = None,
    assignments: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find a policy's effect: two scenarios on the same people and luck.

    The flags apply to both scenarios.
    """
    from functools import partial

    from ..experiments.compare import compare
    from ..scenario import base_of, from_flags

    read = partial(
        from_flags,
        seed=seed,
        days=days,
        drivers=drivers,
        inventory=inventory,
        assignments=assignments,
    )
    base = read(first if second else base_of(first))
    compare(
        base,
        read(second or first, base=base),
        out,
        seeds=seeds,
        last_days=last_days,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        quiet=quiet,
    )
