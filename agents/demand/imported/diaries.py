"""People's days as lists of stops, from a table of activities or a trip list."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.arrays import DAY_S
from ....network.diagnostics import Diagnostics
from ....network.io.headers import describe_columns
from ....network.io.tables import Kind, check_rows
from ...settings.kinds import AWAY, HOME
from ..population import NOWHERE
from . import matsim, matsim_trips
from .locations import NO_ZONE, Locator, need_position
from .reading import LAST_HOUR, TRAITS, position_columns, time_columns
from .words import UNSTATED, by_car, purposes

_COMMON: dict[str, Kind] = {
    **dict.fromkeys(("person", "purpose", "mode"), "text"),
    **dict.fromkeys(("order", "stay_min"), "number"),
    **TRAITS,
}
_ELSEWHERE_M = 500.0
_SMALL_HOURS_S = 4 * 3600.0
NOT_PLACED = {"x_m": np.nan, "y_m": np.nan, "place": NOWHERE, "zone": NO_ZONE}


@dataclass(frozen=True)
class Diaries:
    """Where each person's day begins, and every stop after that."""

    source: str
    people: pd.DataFrame
    """`person`, any of `TRAITS`, and further columns."""
    stops: pd.DataFrame
    """By `driver`, a row of `people`, and in order: `purpose`, the columns of a position, and
    `start_s`, `end_s` and `stay_s` where known. `extra` is a row of `extras`, or -1."""
    extras: pd.DataFrame
    round_trips: bool = False
    """Whether everyone is to drive back to where they began."""
    weighed: bool = False
    """Whether the people have been copied for `demand.sample_share` already."""
    stays_float: bool = False
    """Whether a stay with a length lasts that long however late it begins."""


def from_activities(path: Path, locator: Locator) -> Diaries:
    """A day begins at its first activity if that is `home`, or else at the person's home."""
    reader, demand, diagnostics = locator.reader, locator.reader.demand, locator.reader.diagnostics
    columns = _COMMON | position_columns("") | time_columns("start", "end")
    table, extras = reader.read(path, columns, required=["person"])
    need_position(path, table, "")
    start_s, end_s = reader.times_s(table, "start"), reader.times_s(table, "end")
    stops = locator.positions(table).assign(
        purpose=purposes(table, demand),
        start_s=start_s,
        end_s=end_s + DAY_S * (end_s < start_s),
        stay_s=60 * table.get("stay_min", np.nan),
        extra=np.arange(len(table)),
        driven=by_car(table, demand),
    )
    people, homes = _people(table, locator)
    stops["driver"] = pd.Index(people["person"]).get_indexer(table["person"])
    stops = _in_order(stops[stops["driver"] >= 0], table, ["start_s", "end_s"])

    at_home = (stops["purpose"] == HOME) & stops["x_m"].isna()
    for column in NOT_PLACED:
        stops.loc[at_home, column] = homes[column].to_numpy()[stops.loc[at_home, "driver"]]
    _note_blanks(stops[stops["driven"]], diagnostics)
    first = stops.drop_duplicates("driver")
    untimed = first["start_s"].isna() & ((first["purpose"] != HOME) | first["end_s"].isna())
    second_s = stops.groupby("driver")["start_s"].shift(-1)[first.index]
    untimed &= second_s.isna() & stops["driver"].duplicated(keep=False)[first.index]
    untimed |= first["start_s"].isna() & (first["purpose"] != HOME)
    mend = "needs a start time for the first activity, or an end time for the home before it"
    check_rows(table, untimed, "person", mend)
    drivers = first.loc[first["purpose"] != HOME, "driver"].to_numpy()
    origins = homes.iloc[drivers].assign(driver=drivers, purpose=HOME, extra=-1, driven=True)
    stops = _by_driver(origins, stops)

    # The car stays where it is until the next trip that is made in it.
    driven = stops.pop("driven").astype(bool) | ~stops["driver"].duplicated()
    diagnostics.note_count((~driven).sum(), "Activities reached by another mode, left out")
    stops["end_s"] = stops.groupby(driven.cumsum())["end_s"].transform("last")
    source = " and ".join(file.name for file in (demand.people, path) if file)
    return Diaries(f"the activities in {source}", people, stops[driven], extras)


def from_trips(path: Path, locator: Locator) -> Diaries:
    """One person's trips make a chain. With no `person`, each trip is there and back."""
    reader = locator.reader
    ends = position_columns("origin_") | position_columns("destination_")
    columns: dict[str, Kind] = {**_COMMON, **ends, **time_columns("depart", "arrive")}
    columns["travel"] = "text"
    required, only = (
        ["person"] if reader.demand.people else [],
        matsim_trips.people_on_map(path, locator),
    )
    table, extras = reader.read(path, columns, required, only=only)
    need_position(path, table, "destination_")
    last_hour = LAST_HOUR
    if matsim_trips.is_trips_table(table):
        matsim_trips.adapt_trips_table(path, table, extras, reader)
        last_hour = 99
    depart_s, arrive_s = (reader.times_s(table, name, last_hour) for name in ("depart", "arrive"))
    if (depart_s.isna() & arrive_s.isna()).all():
        raise InputError(
            f"{path} gives no times. It needs a column depart or arrive, as 08:30; name yours as "
            'in demand.columns = {depart = "HEADING"}. ' + describe_columns(table.attrs["columns"])
        )
    check_rows(table, depart_s.isna() & arrive_s.isna(), "depart", "must be a time")
    travel_s = reader.times_s(table, "travel", last_hour)
    table["depart_s"], table["arrive_s"] = depart_s, arrive_s.fillna(depart_s + travel_s)
    return _chains(path, table, extras, locator)


def from_plans(path: Path, locator: Locator, car_kmh: float) -> Diaries:
    """The trips that the cars of a MATSim population make."""
    table, attributes = matsim.PlansReader(path, locator, car_kmh).read()
    diaries = _chains(path, table, pd.DataFrame(index=table.index), locator, on_plane=True)
    attributes = attributes.drop(columns=diaries.people.columns, errors="ignore")
    return replace(
        diaries,
        source=diaries.source.replace("the trips", "the MATSim plans", 1),
        people=diaries.people.join(attributes, "person"),
        stays_float=True,
    )


def _chains(
    path: Path, table: pd.DataFrame, extras: pd.DataFrame, locator: Locator, on_plane: bool = False
) -> Diaries:
    """From a table of trips that has `depart_s` and `arrive_s`."""
    demand, diagnostics = locator.reader.demand, locator.reader.diagnostics
    linked = "person" in table
    if not linked:
        table["person"] = (np.arange(len(table)) + 1).astype(str)
    depart_s, arrive_s = table["depart_s"], table["arrive_s"]
    trips = locator.positions(table, "destination_", on_plane).assign(
        purpose=purposes(table, demand),
        depart_s=depart_s,
        start_s=arrive_s + DAY_S * (arrive_s < depart_s),
        stay_s=60 * table.get("stay_min", np.nan),
        extra=np.arange(len(table)),
    )
    people, homes = _people(table, locator)
    trips["driver"] = pd.Index(people["person"]).get_indexer(table["person"])
    kept = by_car(table, demand)
    diagnostics.note_count((~kept).sum(), "Trips by another mode, left out")
    late = kept & (depart_s >= 2 * DAY_S)
    diagnostics.note_count(late.sum(), "Trips after 48:00, left out")
    kept &= ~late
    if not linked:
        kept &= ~drop_returns(trips["purpose"][kept], 1, diagnostics).reindex(
            kept.index, fill_value=False
        )
    trips = _in_order(trips[kept & (trips["driver"] >= 0)], table, ["depart_s", "start_s"])
    trips["end_s"] = trips.groupby("driver")["depart_s"].shift(-1)
    _note_blanks(trips, diagnostics)
    if "origin_lon" in table:
        xy = locator.coordinates(table.loc[trips.index], "origin_", on_plane)
        parked = trips.groupby("driver")[["x_m", "y_m"]].shift().to_numpy()
        diagnostics.note_count(
            (np.hypot(*(xy - parked).T) > _ELSEWHERE_M).sum(),
            f"Trips that begin over {_ELSEWHERE_M:g} m from the car, driven from where it stands",
        )

    first = trips.drop_duplicates("driver")
    origins = locator.positions(table.loc[first.index], "origin_", on_plane)
    blank = origins["x_m"].isna()
    origins.loc[blank] = homes.iloc[first.loc[blank, "driver"]].set_axis(origins.index[blank])
    origins = origins.assign(
        driver=first["driver"], purpose=HOME, end_s=first["depart_s"], extra=-1
    )
    stops = _by_driver(origins, trips.drop(columns="depart_s"))
    if linked:
        # An unnamed last stop where the day began is home.
        began = stops.groupby("driver")[["place", "zone"]].transform("first")
        back = (stops[["place", "zone"]] == began).all(axis=1) & (stops["purpose"] == UNSTATED)
        stops.loc[back & ~stops["driver"].duplicated(keep="last"), "purpose"] = HOME
    source = " and ".join(file.name for file in (demand.people, path) if file)
    return Diaries(f"the trips in {source}", people, stops, extras, round_trips=not linked)


def drop_returns(purpose: pd.Series, trips: pd.Series | int, diagnostics: Diagnostics) -> pd.Series:
    """Which one-way trips are the way back of another, which is simulated there and back."""
    diagnostics.note_count(
        ((purpose == HOME) * trips).sum(), "Trips home, taken as the others' returns"
    )
    return purpose == HOME


def _people(table: pd.DataFrame, locator: Locator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those who drive, in the order of their names, and the positions of their homes."""
    demand, diagnostics = locator.reader.demand, locator.reader.diagnostics
    traits = [name for name in TRAITS if name in table]
    people = table.groupby("person")[traits].first()
    homes = pd.DataFrame(NOT_PLACED, people.index)
    if demand.people:
        columns: dict[str, Kind] = {"person": "text", "mode": "text"}
        columns |= TRAITS | position_columns("home_")
        listed, extras = locator.reader.read(demand.people, columns, ["person"], {"person": ["id"]})
        check_rows(listed, listed["person"].duplicated(), "person", "is listed twice")
        unknown = ~table["person"].isin(listed["person"])
        check_rows(table, unknown, "person", f"is not in {demand.people}")
        drives, travels = by_car(listed, demand), listed["person"].isin(people.index)
        diagnostics.note_count((~drives).sum(), "People who go by another mode, left out")
        diagnostics.note_count((drives & ~travels).sum(), "People with nothing to do, left out")
        homes = locator.positions(listed, "home_").set_axis(listed["person"])
        given = listed[[name for name in TRAITS if name in listed]].join(extras)
        given = given.set_axis(listed["person"])[(drives & travels).to_numpy()].sort_index()
        people = given.join(people.drop(columns=given.columns, errors="ignore"))
    else:
        _warn_of_look_alikes(people.index, diagnostics)
    return people.reset_index(), homes.loc[people.index].reset_index(drop=True)


def _note_blanks(stops: pd.DataFrame, diagnostics: Diagnostics) -> None:
    blank = stops["x_m"].isna() & ~stops["purpose"].isin((HOME, AWAY))
    diagnostics.note_count(blank.sum(), "Stops with no position, taken as outside the map")


def _warn_of_look_alikes(names: pd.Index, diagnostics: Diagnostics) -> None:
    """Some systems' ids do differ only in case, so these are reported and not merged."""
    plain = names.str.normalize("NFKC").str.lower().str.rstrip(".")
    if (again := plain.duplicated()).any():
        first, second = names[plain == plain[again.argmax()]][:2]
        diagnostics.warnings.append(
            f"{first!r} and {second!r} are taken as two people, as are all that are spelt "
            "differently. If they are one, spell them alike."
        )


def _in_order(rows: pd.DataFrame, table: pd.DataFrame, times: list[str]) -> pd.DataFrame:
    """By `order`, or else by time. A small hour that is listed after an evening is the next day."""
    rows = rows.assign(order=table.get("order", 0)).sort_values(["driver", "order"], kind="stable")
    time_s = rows[times[0]].fillna(rows[times[1]])
    latest_s = time_s.fillna(0).groupby(rows["driver"]).cummax()
    next_day = (time_s < _SMALL_HOURS_S) & (latest_s - time_s > DAY_S / 2)
    rows.loc[next_day, times] += DAY_S
    if "order" not in table:
        rows["order"] = (time_s + DAY_S * next_day).groupby(rows["driver"]).ffill().fillna(-1)
    return rows.sort_values(["driver", "order"], kind="stable").drop(columns="order")


def _by_driver(origins: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([origins, stops], ignore_index=True)
    return both.sort_values("driver", kind="stable", ignore_index=True)
