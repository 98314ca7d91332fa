"""`curbwise explore`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import Quiet, Seeds

RunFolder = Annotated[
    Path | None,
    Argument(
        metavar="RUN",
        help="A run folder. If you give a scenario or a map file, it is simulated first. If you "
        "give nothing, central Helsinki is simulated first.",
        show_default=False,
    ),
]
Port = Annotated[
    int | None,
    Option(
        "--port",
        metavar="N",
        min=0,
        max=65535,
        help="The port on this computer. Default: 8750, or any free one if that is taken.",
    ),
]
NoBrowser = Annotated[
    bool, Option("--no-browser", help="Only print the page's address, and do not open it.")
]
Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="DIR",
        help="Folder for saved policies and finished comparisons. Default: results/explore.",
    ),
]
Workers = Annotated[
    int | None,
    Option(
        "--workers",
        metavar="N",
        min=1,
        help="Local processes. Default: one for each core, but no more than there are seeds.",
    ),
]


def command(
    run: RunFolder = None,
    *,
    port: Port = None,
    no_browser: NoBrowser = False,
    seeds: Seeds = 4,
    workers: Workers = None,
    out: Out = None,
    quiet: Quiet = False,
) -> None:
    """Ask what if by pointing at the map, on a page in your browser.

    Each change gets the aggregate model's estimate at once, and then the agents' answer. Ctrl-C
    stops it.
    """
    from .. import explore

    explore(run, out, port=port, browser=not no_browser, seeds=seeds, workers=workers, quiet=quiet)
