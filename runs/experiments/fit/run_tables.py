"""The tables of a run folder, as a user would have given them."""

from pathlib import Path

import pandas as pd

from ....calibration.readings import Table
from ....network import InputError
from ....network.supply.spaces import general_curb_spaces
from ...storage.folder import SUMMARY

_TRAFFIC, _OCCUPANCY = "traffic.parquet", "occupancy.parquet"


def tables_in(source: Table) -> dict[str, Path | pd.DataFrame]:
    """The tables to fit, by what messages call them. A run folder has two."""
    if isinstance(source, pd.DataFrame):
        return {"The table": source}
    path = Path(source).expanduser()
    if path.is_dir():
        if not (path / SUMMARY).exists():
            raise InputError(f"{path} is a folder, but not a finished run. Name a table in it.")
        blocks = _curb_faces(path)
        return {str(path / _TRAFFIC): path / _TRAFFIC} | (
            {str(path / _OCCUPANCY): blocks} if len(blocks) else {}
        )
    if path.name == _OCCUPANCY and path.exists() and (path.parent / SUMMARY).exists():
        if (blocks := _curb_faces(path.parent)).empty:
            raise InputError(f"{path} has no curb that is open to parking. Fit {_TRAFFIC} instead.")
        return {str(path): blocks}
    return {str(path): path}


def _curb_faces(folder: Path) -> pd.DataFrame:
    """A run's occupancy has no capacities. Those of the curb change by the hour, with its terms."""
    # Imported late, because it loads the whole agent model, which no other table needs.
    from ...results import load_run

    run = load_run(folder)
    counts, city = run.occupancy, run.city
    row = pd.Index(city.facilities["facility"]).get_indexer(counts["facility"])
    spaces = general_curb_spaces(city)[row, (counts["time_s"] // 3600 % 24).astype(int)]
    return counts.assign(curb_spaces=spaces)[(spaces > 0) & (row >= 0)]
