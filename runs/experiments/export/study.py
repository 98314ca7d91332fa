"""Exporting a run, or a plan of bays, to the formats of other tools."""

from pathlib import Path

from ....network import InputError
from ...progress import note, say
from ...results import Run
from ...storage.folder import Output, write_summary
from .cds import write_cds
from .source import read_source
from .sumo import write_sumo

_WRITERS = {"cds": write_cds, "sumo": write_sumo}


def export(
    run: Run | str | Path,
    out: str | Path | None = None,
    *,
    to: str,
    overwrite: bool = False,
    quiet: bool = False,
) -> Path:
    """Write a run's curb in the Curb Data Specification, or its last day as input for SUMO.

    Args:
        run: A run, its folder, or the folder of `allocate`, whose plan is then included.
        out: The folder to write. By default, a new one under `results/`.
        to: `cds` for zones and policies, or `sumo` for streets, parking and trips.
        overwrite: Replace an earlier export in `out`, once the new one is complete.
        quiet: Print nothing.

    Returns:
        The folder. Its `summary.json` has the counts, and warns of what the format cannot hold.

    Raises:
        InputError: If `run` is not a finished run or plan, `to` is unknown, or `out` cannot be
            written. For `sumo`, also if SUMO's `netconvert` is not installed.
    """
    to = to.strip().lower()
    if to not in _WRITERS:
        raise InputError(f"--to {to}: write {' or '.join(_WRITERS)}.")
    source = read_source(run.folder if isinstance(run, Run) else Path(run).expanduser())
    output = Output(out, "export", name=f"export-{to}", overwrite=overwrite)
    with output as folder:
        note("Writing the files...", quiet=quiet)
        facts = {"to": to, "city": source.city.name, "weekday": source.weekday}
        summary = write_summary(folder, "export", facts | _WRITERS[to](source, folder))
    if not quiet:
        warnings = [f"Warning: {warning}" for warning in summary["warnings"]]
        say(*summary["findings"], *warnings, f"Files: {output.path}")
    return output.path
