"""Telling from a table's columns which curves it can give."""

from ....aggregate import DataError
from ....network import InputError
from . import free_space, parking, traffic
from .curve import Curve
from .day import day_curve
from .mfd import mfd_curve
from .search import search_curve
from .shares import VALUES
from .sheet import Sheet, nothing_to_fit

_DETECTED = ("density", "percent", "share", "occupancy", "speed")


def fit_sheet(sheet: Sheet) -> list[Curve]:
    """The curves of the first kind of table that the columns fit."""
    try:
        if sum(map(sheet.has, ("accumulation", "production", "speed"))) >= 2:
            curves = [mfd_curve(traffic.read_network(sheet), sheet)]
        elif _is_of_detectors(sheet):
            curves = [mfd_curve(traffic.read_detectors(sheet), sheet)]
        elif sheet.first("search_distance", "search_time"):
            curves = [search_curve(parking.read_searches(sheet), sheet)]
        else:
            sheet = _as_parking(sheet)
            curves = _parking_curves(sheet)
    except DataError as error:
        raise InputError(f"{sheet.label}: {error}") from None
    _account_for(sheet)
    return curves


def _is_of_detectors(sheet: Sheet) -> bool:
    # Beside a number of spaces, a count is of parked cars.
    counted = sheet.has("flow") or (sheet.has("count") and not sheet.has("capacity"))
    return bool(counted and sheet.first(*_DETECTED)) or all(map(sheet.has, ("density", "speed")))


def _as_parking(sheet: Sheet) -> Sheet:
    """The table with a row for each reading, unless it does not seem to be of parking at all."""
    if not sheet.has("capacity"):
        if sheet.first("accumulation", "production"):
            other = "production" if sheet.has("accumulation") else "accumulation"
            raise sheet.missing(f"column of {other} or speed", other)
        if sheet.first("flow", "count"):
            raise sheet.missing(
                "column of occupancy, density or speed beside its traffic, nor of capacity if it "
                "counts parked cars",
                "occupancy",
            )
        if sheet.first("density", "speed", "detector"):
            raise sheet.missing("column of flow", "flow")
    if parking.hours_across(sheet) and not sheet.first("time", "hour", "time_s"):
        return parking.made_long(sheet)
    if not sheet.first(*VALUES):
        raise nothing_to_fit(sheet.content, sheet.label)
    return sheet


def _parking_curves(sheet: Sheet) -> list[Curve]:
    blocks = parking.read_blocks(sheet)
    curves = [day_curve(blocks, sheet)]
    if obstacle := free_space.obstacle(blocks):
        sheet.tally.warn(f"The chance of a free space was not fitted, because {obstacle}.")
        return curves
    return [*curves, free_space.free_space_curve(blocks)]


def _account_for(sheet: Sheet) -> None:
    """Say first which columns were read, and warn of any that were named in vain."""
    notes = sheet.tally.notes
    sheet.account_for(sheet.text, sheet.used)
    notes.insert(0, notes.pop())
    for heading in sheet.named_in_vain():
        sheet.tally.warn(
            f"The column {heading!r}, which --column names, plays no part in this fit."
        )
