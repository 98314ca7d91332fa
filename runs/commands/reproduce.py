"""`curbwise reproduce`."""

from typing import Annotated

from typer import Argument

from ._options import Days, OutputFlags, Seed, WorkerFlags

Study = Annotated[
    str, Argument(metavar="NAME", help="One of: waraich, yu-bayram, zheng-geroliminis.")
]


def command(
    name: Study, *, seed: Seed = None, days: Days = None, pool: WorkerFlags, output: OutputFlags
) -> None:
    """Set a paper's published results beside computed ones."""
    from .. import reproduce

    reproduce(name, seed=seed, days=days, **vars(pool), **vars(output))
