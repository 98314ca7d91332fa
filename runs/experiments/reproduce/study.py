"""Choosing a paper to reproduce."""

import inspect
from pathlib import Path

import pandas as pd

from ....network import InputError
from . import zheng_geroliminis
from .waraich import study as waraich
from .yu_bayram import study as yu_bayram

STUDIES = {
    "waraich": waraich.reproduce,
    "yu-bayram": yu_bayram.reproduce,
    "zheng-geroliminis": zheng_geroliminis.reproduce,
}


def reproduce(
    name: str,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    days: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Set a paper's published results beside computed ones, and write them with a report.

    Args:
        name: `waraich`, `yu-bayram` or `zheng-geroliminis`.
        out: The folder to write. By default, a new one under `results/`.
        seed: Of the agents in `waraich`, or of the optimiser in `zheng-geroliminis`.
        days: The length of each run in `waraich`. By default, 60.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace earlier results in `out`, once the new ones are complete.
        quiet: Print nothing.

    Returns:
        The table of `results.csv`.

    Raises:
        InputError: If there is no such study, an argument does not apply to it, or `out` cannot be
            written.
    """
    study = STUDIES.get(name.lower().replace("_", "-"))
    if study is None:
        raise InputError(f"There is no study named {name!r}. Choose from: {', '.join(STUDIES)}.")
    flags = {"seed": seed, "days": days, "workers": workers, "scheduler": scheduler}
    given = {flag: value for flag, value in flags.items() if value is not None}
    if unused := sorted(given.keys() - inspect.signature(study).parameters):
        raise InputError(f"--{unused[0]} does not apply to {name}. Leave it out.")
    return study(out, overwrite=overwrite, quiet=quiet, **given)
