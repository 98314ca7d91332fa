"""`curbwise reproduce`: each `experiments/reproduce_<name>.py` is one study."""

import importlib
import inspect
import pkgutil
from typing import Annotated

import typer

from .. import experiments
from ._options import Days, Drivers, Out, Overwrite, Quiet, Scheduler, Seed, Workers

_PREFIX = "reproduce_"
STUDIES = [
    module.name.removeprefix(_PREFIX).replace("_", "-")
    for module in pkgutil.iter_modules(experiments.__path__)
    if module.name.startswith(_PREFIX)
]


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(STUDIES)}.")],
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    days: Days = None,
    drivers: Drivers = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Set a paper's published results beside computed ones."""
    from ...network.errors import InputError

    study = name.lower().replace("_", "-")
    if study not in STUDIES:
        raise InputError(f"There is no study named {name!r}. Choose from: {', '.join(STUDIES)}.")
    module = f"{experiments.__name__}.{_PREFIX}{study.replace('-', '_')}"
    reproduce = importlib.import_module(module).reproduce

    flags = {
        "seed": seed,
        "days": days,
        "drivers": drivers,
        "workers": workers,
        "scheduler": scheduler,
    }
    given = {flag: value for flag, value in flags.items() if value is not None}
    for flag in given.keys() - inspect.signature(reproduce).parameters:
        raise InputError(f"--{flag} does not apply to {study}. Leave it out.")
    reproduce(out, overwrite=overwrite, quiet=quiet, **given)
