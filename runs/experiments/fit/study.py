"""Fitting curves to a user's table, and writing their folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ....calibration import ReadingSettings
from ....calibration.readings import Tally
from ...progress import conclude, progress
from ...storage.folder import Output, write_csv, write_summary
from .choosing import fit_sheet
from .curve import Curve
from .report import fit_page
from .run_tables import tables_in
from .sheet import open_sheet


@dataclass(frozen=True, eq=False)
class FittedCurves:
    """What `fit` found."""

    folder: Path
    """The folder that holds the results."""
    curves: dict[str, pd.DataFrame]
    """Each fitted curve as the table of its CSV file, by its name. The names are `mfd`,
    `occupancy`, `free_space` and `search`, and only those that the table allows are there."""
    scores: pd.DataFrame
    """The errors out of sample, with a row for each `curve` and `model`. The other columns are
    `kind` (`fit`, `baseline` or `theory`), `rmse`, `bias`, `points` and the errors' `unit`."""
    summary: dict[str, Any]
    """The content of `summary.json`."""


def fit(
    table: str | Path | pd.DataFrame,
    out: str | Path | None = None,
    *,
    reading: ReadingSettings | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> FittedCurves:
    """Fit an MFD, occupancy curves or a search curve to a table, and score them out of sample.

    The columns decide which curves are fitted.

    Args:
        table: A table of traffic, of parked cars or of searches, or the file that holds it. A run
            folder stands for its traffic and its occupancy.
        out: The folder for the results. By default a new one under `results/`.
        reading: The table's own headings, the unit of its occupancy, and time zones.
        overwrite: Replace earlier results in `out`.
        quiet: Print nothing.

    Returns:
        The curves, their errors beside those of baselines, and the summary.

    Raises:
        InputError: If the table cannot be read, could be read in two ways, or has too little to
            fit; or if `out` cannot be written.

    Example:
        >>> import pandas as pd
        >>> from curbwise.runs import fit
        >>> taken = pd.Series(range(50, 96)) / 100
        >>> searches = pd.DataFrame({"occupancy": taken, "search_s": 6 / (1 - taken)})
        >>> found = fit(searches, "curves", quiet=True).summary["search"]
        >>> round(found["scale_s"], 1), round(found["power"], 1)
        (6.0, 1.0)
    """
    tables, output = tables_in(table), Output(out, "fit", overwrite=overwrite)
    file = None if isinstance(table, pd.DataFrame) else Path(table).expanduser().absolute()
    curves, tallies, assumed = [], {}, {}
    with output as folder, progress("Reading and fitting", None, quiet=quiet):
        for label, content in tables.items():
            sheet = open_sheet(content, label, reading or ReadingSettings())
            curves += fit_sheet(sheet)
            tallies[label] = sheet.tally
            assumed |= sheet.assumed
        scores = _write_tables(folder, curves)
        fit_page(file.name if file else "a table", curves, tallies, assumed).save(folder)
        figures = {"table": file} | _figures(curves, tallies, assumed) | {"scores": scores}
        summary = write_summary(folder, "fit", figures)
    read = [f"{tally.notes[0]} Rules applied: {tally.rules()}." for tally in tallies.values()]
    lines = [*summary["findings"], *read, *assumed.values()]
    conclude(lines, output.path, warnings=summary["warnings"], quiet=quiet)
    return FittedCurves(output.path, {curve.name: curve.table for curve in curves}, scores, summary)


def _write_tables(folder: Path, curves: list[Curve]) -> pd.DataFrame:
    """Write each curve and all the scores, and return the scores."""
    for curve in curves:
        for name, table in ({curve.name: curve.table} | curve.more_tables).items():
            write_csv(table, folder / f"{name}.csv")
    rows = [
        {"curve": curve.name, **row, "unit": curve.error_unit}
        for curve in curves
        for row in curve.scores.to_dict("records")
    ]
    scores = pd.DataFrame(rows, columns=["curve", *curves[0].scores, "unit"])
    write_csv(scores, folder / "scores.csv")
    return scores


def _figures(
    curves: list[Curve], tallies: dict[str, Tally], assumed: dict[str, str]
) -> dict[str, Any]:
    return {
        "findings": [line for curve in curves for line in curve.findings],
        "warnings": [line for tally in tallies.values() for line in tally.warnings],
        "assumed": assumed,
        "readings": {label: +tally.counts for label, tally in tallies.items()},
        "reading_notes": {label: tally.notes for label, tally in tallies.items()},
        **{curve.name: curve.summary for curve in curves},
    }
