"""Reading an occupancy that may be a share, a percentage or a number of spaces."""

import pandas as pd

from ....calibration import states
from ....calibration.occupancy import judge_unit
from ....network import InputError
from ....network.io.tables import check_rows
from .sheet import Sheet

VALUES = ("occupied", "free", "share", "percent", "occupancy")
"""The columns that say how full parking is, the most exact first."""
_WORDS = {
    "share": "shares from 0 to 1",
    "percent": "percentages",
    "occupied": "parked cars",
    "free": "free spaces",
}


def share_of(sheet: Sheet, column: str, most: float) -> pd.Series:
    """A share or a percentage as a share. Few values that are shares lie above `most`."""
    values, unit = sheet.readings(column), sheet.settings.unit
    if unit in ("occupied", "free"):
        raise InputError(f"--unit {unit} needs spaces, which {sheet.label} does not count.")
    signed = "%" in sheet.heading(column) or sheet.text[column].head(1000).str.endswith("%").any()
    if unit is None and (signed or column == "percent"):
        unit = "percent"
    if unit is None:
        unit = "share" if values.quantile(0.95) <= most else "percent"
        _state(unit, sheet.heading(column), sheet)
    return values / (100 if unit == "percent" else 1)


def parking_shares(sheet: Sheet, column: str) -> tuple[pd.Series, pd.Series | None]:
    """Each row's share of spaces taken, and its spaces if the table has them."""
    unit = sheet.settings.unit
    if not sheet.has("capacity"):
        if (unit or column) in ("occupied", "free"):
            raise sheet.missing("column with the number of spaces", "capacity")
        return _without_spaces(sheet, column), None
    spaces, values = sheet.numbers("capacity"), _counts(sheet, column)
    if unit is None:
        text = sheet.text.assign(value=sheet.text[column])
        text.attrs["headings"]["value"] = sheet.heading(column)
        usable = pd.DataFrame({"value": values, "spaces": spaces})[(values >= 0) & (spaces > 0)]
        unit = judge_unit(column, text, usable, sheet)
        if unit != column and "%" not in sheet.heading(column):
            _state(unit, sheet.heading(column), sheet)
    share = values / {"share": 1, "percent": 100}.get(unit, spaces.where(spaces > 0))
    if (share > 1.001).mean() > 0.5:
        mend = "is more than the spaces, as most rows are. Give its unit with --unit percent"
        check_rows(sheet.text, share > 1.001, column, mend)
    if unit != "free":
        return share, spaces
    sheet.tally.counts["More free than there are spaces: taken as empty"] += int((share > 1).sum())
    # A negative count stays negative, so that it is left out with the others.
    return (1 - share).clip(lower=0).mask(share < 0, share), spaces


def _without_spaces(sheet: Sheet, column: str) -> pd.Series:
    share = share_of(sheet, column, most=2)
    if share.quantile(0.95) > 1.5:
        raise sheet.missing("column with the number of spaces, but seems to count cars", "capacity")
    return share


def _counts(sheet: Sheet, column: str) -> pd.Series:
    """The column's numbers, where a word such as `closed` or `full` may stand for one."""
    written = sheet.text[column].drop_duplicates()
    if written.str.contains(r"\d|^$").all():
        return sheet.readings(column)
    sheet.used.add(column)
    text = sheet.text.assign(value=sheet.text[column])
    text.attrs["headings"]["value"] = sheet.heading(column)
    values, of_single_spaces = states.values(text, sheet.settings.unit or column)
    if of_single_spaces:
        mend = "is the state of one space. Give the number of parked cars on each block"
        check_rows(sheet.text, values.notna(), column, mend)
    return sheet.without_fillers(values)


def _state(unit: str, heading: str, sheet: Sheet) -> None:
    sheet.assumed["Unit of occupancy"] = (
        f"The values of {heading!r} were taken to be {_WORDS[unit]}, judging by their size. If "
        "they are not, give --unit."
    )
