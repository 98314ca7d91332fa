"""Round trips from an origin-destination table, its zones and a time profile."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.core.random import draws
from ....network.diagnostics import Diagnostics
from ....network.io import cells
from ....network.io.headers import MissingColumn
from ....network.io.tables import Kind, check_rows, read_table
from ...settings.kinds import AWAY, HOME, PURPOSES
from ..distributions import person_keys, time_of_day_s
from .assembly import GROUP_OF, copies
from .diaries import Diaries, drop_returns
from .locations import NO_ZONE, Locator, zone_key
from .reading import TRAITS, Reader
from .words import UNSTATED, by_car, purposes

_COLUMNS: dict[str, Kind] = {
    **dict.fromkeys(("origin", "destination", "purpose", "mode", "hour"), "text"),
    **dict.fromkeys(("trips", "stay_min"), "number"),
    **{name: kind for name, kind in TRAITS.items() if name != "weight"},
}
_SYMMETRIC = 0.8
_XY = ["x_m", "y_m"]


def from_flows(locator: Locator, seed: int) -> Diaries:
    """A person for each trip, who drives from the origin to the destination and back."""
    demand, diagnostics = locator.reader.demand, locator.reader.diagnostics
    assert demand.od is not None
    table, extras = _read_flows(demand.od, locator)
    origin, destination = (locator.zone_positions(table, end) for end in ("origin", "destination"))
    purpose, trips = pd.Series(purposes(table, demand), table.index), table["trips"].fillna(0)
    diagnostics.note_count(
        table["trips"].isna().sum(), "Pairs of zones with a blank for trips, taken as none"
    )
    driven = by_car(table, demand)
    diagnostics.note_count(trips[~driven].sum(), "Trips by another mode, left out")
    trips = trips * (driven & ~drop_returns(purpose, trips * driven, diagnostics))
    outside = (origin["zone"] == NO_ZONE) & (destination["zone"] == NO_ZONE)
    misses = outside & ~locator.crosses(origin[_XY].to_numpy(), destination[_XY].to_numpy())
    diagnostics.note_count(trips[misses].sum(), "Trips that never touch the map, left out")
    if "purpose" not in table:
        _warn_of_symmetry(table, trips * ~outside, diagnostics)

    if (share := demand.sample_share or 1) < 1:
        diagnostics.notes.append(f"demand.sample_share makes each trip {1 / share:,.4g}.")
    rows = copies((trips * ~misses).to_numpy() / share, seed)
    draw = draws(person_keys(seed, len(rows)), "own departure")
    kind = purpose.mask(outside, AWAY).to_numpy()[rows]
    depart_s = _departures_s(kind, _hours(table).to_numpy()[rows], draw, locator.reader)
    driver = np.arange(len(rows))
    starts = origin.iloc[rows].assign(driver=driver, purpose=HOME, end_s=depart_s, extra=-1)
    stay_s = 60 * table.reindex(columns=["stay_min"])["stay_min"].to_numpy()[rows]
    ends = destination.iloc[rows].assign(
        driver=driver, purpose=kind, start_s=np.nan, stay_s=stay_s, extra=-1
    )
    stops = pd.concat([starts, ends]).sort_values("driver", kind="stable", ignore_index=True)
    people = table[["origin", "destination", *table.columns.intersection(list(TRAITS))]]
    people = people.join(extras).iloc[rows].reset_index(drop=True)
    source = f"the origin-destination table {demand.od.name}"
    return Diaries(source, people, stops, pd.DataFrame(), round_trips=True, weighed=True)


def _read_flows(path: Path, locator: Locator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each pair, from a list or from a matrix with the origins down its first column."""
    try:
        return locator.reader.read(path, _COLUMNS, required=("origin", "destination", "trips"))
    except MissingColumn as as_list:
        try:
            zones: dict[str, Kind] = {str(name): "text" for name in locator.zones.index}
            headings = read_table(path, zones).attrs["columns"]
        except InputError:
            raise as_list from None
        # A list with no header also has zones in its first row, the first origin among them.
        if zone_key(headings[0]) in zones and zone_key(headings[-1]) not in zones:
            raise
    ends = [name for name in headings[1:] if name and zone_key(name) not in ("total", "sum")]
    kinds: dict[str, Kind] = dict.fromkeys(ends, "number")
    columns: dict[str, Kind] = {**kinds, "origin": "text"}
    matrix = read_table(path, columns, required=columns, names={"origin": headings[0]})
    for end in ends:
        check_rows(matrix, matrix[end] < 0, end, "must be zero or more")
    table = matrix.melt("origin", ends, "destination", "trips", ignore_index=False)
    for column in ("origin", "destination"):
        distinct = table.drop_duplicates(column)
        for row in range(len(distinct)):
            locator.zone_positions(distinct.iloc[[row]], column)
    table = table.reset_index(drop=True)
    return table, pd.DataFrame(index=table.index)


def _warn_of_symmetry(table: pd.DataFrame, trips: pd.Series, diagnostics: Diagnostics) -> None:
    flows = trips.groupby([table["origin"], table["destination"]]).sum()
    flows = flows[flows.index.get_level_values(0) != flows.index.get_level_values(1)]
    back = flows.reindex(flows.index.swaplevel(), fill_value=0).to_numpy()
    if np.minimum(flows.to_numpy(), back).sum() > _SYMMETRIC * flows.sum():
        diagnostics.warnings.append(
            "The origin-destination table is about the same in both directions, so it may hold the "
            "trips back too. Each trip is simulated there and back: give those the purpose home."
        )


def _hours(table: pd.DataFrame) -> pd.Series:
    """The column `hour`, written as 8 or as 08:00. Blank where it is."""
    if "hour" not in table:
        return pd.Series(np.nan, table.index)
    text = table["hour"].str.replace(r"^(\d\d?)(?:[.,]0+)?$", r"\1:00", regex=True)
    mend = "is not an hour of the day. Write it as 8 or 08:00"
    try:
        hours = cells.clock_s(text) // 3600
    except cells.BadCell as error:
        hours = pd.Series(np.where(table.index == error.row, np.inf, 0), table.index)
    check_rows(table, hours > 24, "hour", mend)
    return hours % 24


def _read_profiles(path: Path, reader: Reader) -> dict[int, tuple[float, ...]]:
    """Hourly weights by purpose. `UNSTATED` holds for the purposes that have none."""
    columns: dict[str, Kind] = {"hour": "text", "share": "number", "purpose": "text"}
    table = reader.table(path, columns, ("hour", "share"), {"hour": ["time", "start"]})
    hours = _hours(table)
    check_rows(table, hours.isna(), "hour", "must be an hour of the day")
    check_rows(table, table["share"] < 0, "share", "must be zero or more")
    profiles = {}
    for purpose, part in table.groupby(purposes(table, reader.demand)):
        weights = np.bincount(hours[part.index].astype(int), part["share"].fillna(0), 24)
        empty = pd.Series(not weights.any(), part.index)
        check_rows(table, empty, "share", "leaves a profile with no hour above zero")
        profiles[purpose] = tuple(weights)
    return profiles


def _departures_s(
    purpose: np.ndarray,
    hour: np.ndarray,
    draw: np.ndarray,
    reader: Reader,
) -> np.ndarray:
    """Within the row's own hour, or else by the user's profile, or else by the group's."""
    demand, diagnostics = reader.demand, reader.diagnostics
    profiles = _read_profiles(demand.profile, reader) if demand.profile else {}
    depart_s = 3600 * (hour + draw)
    for number in np.unique(purpose[np.isnan(hour)]):
        rows = np.isnan(hour) & (purpose == number)
        profile = profiles.get(number, profiles.get(UNSTATED))
        if profile is None:
            profile = demand.by_group("profile")[GROUP_OF[number]]
            name = "unstated" if number == UNSTATED else PURPOSES[number]
            diagnostics.note_count(
                rows.sum(), f"Trips timed by the built-in profile, of purpose {name}"
            )
        depart_s[rows] = time_of_day_s(profile, draw[rows])
    return depart_s
