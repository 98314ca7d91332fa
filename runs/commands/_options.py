"""The arguments and flags that commands share. Use them as parameter types: `out: Out = None`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioFile = Annotated[
    Path | None,
    Argument(
        metavar="SCENARIO",
        help="A scenario file, a map file or a run folder. Without one, central Helsinki.",
        show_default=False,
    ),
]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Folder for the results. Default: a new one in results/."),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace earlier results of this command in --out.")
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Seed of all random numbers.")]
Seeds = Annotated[
    int, Option("--seeds", metavar="N", min=1, help="How many seeds to repeat each case with.")
]
Days = Annotated[int | None, Option("--days", metavar="N", help="Days of learning.")]
Drivers = Annotated[
    int | None,
    Option("--drivers", metavar="N", help="Drivers in the population. Default: sized to supply."),
]
Inventory = Annotated[
    Path | None, Option("--inventory", metavar="FILE", help="The city's own parking inventory.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Change a scenario key. May be repeated."),
]
Rules = Annotated[
    list[str] | None,
    Option(
        "--rule",
        metavar="FILE.py[:NAME]",
        help="Your own search rules, which drivers may then learn. May be repeated.",
    ),
]
Adopt = Annotated[
    float | None,
    Option("--adopt", metavar="SHARE", help="Have this share of drivers keep to each --rule."),
]
Workers = Annotated[
    int | None,
    Option("--workers", metavar="N", min=1, help="Local processes. Default: one for each core."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
]
Quiet = Annotated[bool, Option("--quiet", help="Print nothing but errors.")]
