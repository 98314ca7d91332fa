"""What the demand tables share: other names for columns, words, times and further columns."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.arrays import DAY_S
from ....network.io import cells
from ....network.io.tables import Kind, check_rows, plain_name, read_table
from ...settings.groups import DemandSettings
from ...settings.kinds import AWAY, PURPOSES
from ..population import ACTIVITIES, PEOPLE

UNSTATED = -1
"""For a purpose."""
TRAITS: dict[str, Kind] = {
    **dict.fromkeys(("income", "age", "attendance", "spread_min", "weight"), "number"),
    **dict.fromkeys(("female", "disabled", "permit", "informed", "car_only"), "flag"),
}
_MOST = {"income": 1e12, "age": 150, "attendance": 1, "spread_min": 720, "weight": 1e9}
_OTHER_NAMES = {
    "person": "person_id driver driver_id agent agent_id pid vehicle vehicle_id",
    "purpose": "activity activity_type trip_purpose type",
    "mode": "main_mode trip_mode",
    "weight": "expansion expansion_factor",
    "order": "sequence seq activity_index",
    "start": "start_time arrive arrival arrival_time",
    "end": "end_time depart departure departure_time",
    "depart": "departure depart_time departure_time start start_time time",
    "arrive": "arrival arrive_time arrival_time end end_time",
    "stay_min": "duration_min dwell_min",
    "origin": "origin_zone from from_zone o",
    "destination": "destination_zone dest to to_zone d",
    "trips": "count flow volume cars vehicles",
    "zone": "zone_id taz",
    "share": "weight percent pct trips factor",
}
_PREFIXES = {
    "": [""],
    "home_": ["home_"],
    "origin_": ["origin_", "from_", "o_", "start_"],
    "destination_": ["destination_", "dest_", "to_", "d_", "end_"],
}
_POSITIONS = {
    "lon": "lon longitude lng x",
    "lat": "lat latitude y",
    "zone": "zone zone_id taz",
    "place": "place",
}
_WORDS = {
    "purpose": {
        "home": "home h",
        "work": "work w commute business education school university office",
        "shop": "shop s shopping errand errands other personal service",
        "leisure": "leisure l recreation social dining restaurant evening visit",
        "pickup": "pickup dropoff escort taxi",
        "delivery": "delivery freight",
        "away": "away through outside",
    },
    "mode": {
        "car": "car auto drive driver cardriver sov van truck",
        "other": "other walk bike bicycle cycle pt transit bus rail train tram metro passenger "
        "carpassenger ride",
    },
}
_TAKEN = {*PEOPLE, *ACTIVITIES, "fee", "utility", "kind", "facility", "outcome", "strategy"}

_ONE_DAY = "is on a third date, and the table must hold one day. Keep the rows of one"


def position_columns(prefix: str) -> dict[str, Kind]:
    return {prefix + name: "number" if name in ("lon", "lat") else "text" for name in _POSITIONS}


def time_columns(*names: str) -> dict[str, Kind]:
    kinds: dict[str, Kind] = dict.fromkeys(names, "text")
    for name in names:
        kinds[f"{name}_s"] = "number"
    return kinds


def names_for(columns: Collection[str], demand: DemandSettings) -> dict[str, list[str]]:
    """The headings under which each column is looked for, the user's own first."""
    others = {name: text.split() for name, text in _OTHER_NAMES.items()}
    for prefix, spellings in _PREFIXES.items():
        for name, text in _POSITIONS.items():
            others[prefix + name] = [start + end for start in spellings for end in text.split()]
    for end in ("origin", "destination"):
        others[f"{end}_zone"] += [end, *others[end]]
    known = {*others, *TRAITS, *time_columns("start", "end", "depart", "arrive"), "hour"}
    if (key := min(demand.columns.keys() - known, default=None)) is not None:
        raise InputError(f"demand.columns has {key!r}. It may have: {', '.join(sorted(known))}.")
    return {name: [demand.columns.get(name, name), name, *others.get(name, ())] for name in columns}


def read(
    path: Path, columns: Mapping[str, Kind], demand: DemandSettings, required: Collection[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table's known columns, checked; and its further ones, as numbers where they all are."""
    table = read_table(path, columns, required=required, names=names_for(columns, demand))
    for column, most in (_MOST | {"stay_min": 7 * 1440, "trips": 1e9}).items():
        if column in table:
            wrong = (table[column] < 0) | (table[column] > most)
            check_rows(table, wrong, column, f"must be from 0 to {most:,.0f}")
    if "person" in table:
        check_rows(table, table["person"] == "", "person", "must name a person")
    used = {"", *table.attrs["headings"].values()}
    further = [name for name in table.attrs["columns"] if name not in used and plain_name(name)]
    extras = pd.DataFrame(index=table.index)
    if further:
        # The known columns are asked for again so that the same line is taken for the header.
        text = read_table(path, dict.fromkeys([*further, *used - {""}], "text"))
        for name in further:
            extras[f"{name}_given" if name in _TAKEN else name] = _numbers_or_text(text[name])
    return table, extras


def _numbers_or_text(text: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(text)
    try:
        numbers = cells.numbers(pd.Series(distinct, dtype=str), set())
    except cells.BadCell:
        return text
    return pd.Series(numbers.to_numpy()[codes], text.index)


def _meanings(table: pd.DataFrame, column: str, demand: DemandSettings) -> pd.Series:
    """What each cell stands for, or a blank."""
    if (key := min(demand.values.keys() - _WORDS.keys(), default=None)) is not None:
        raise InputError(f"demand.values has {key!r}. It may have: {', '.join(_WORDS)}.")
    if column not in table:
        return pd.Series("", table.index)
    words = {word: meaning for meaning, text in _WORDS[column].items() for word in text.split()}
    own = demand.values.get(column, {})
    words |= {plain_name(word): words.get(plain_name(meant)) for word, meant in own.items()}
    words[""] = ""
    meant = table[column].map(
        {cell: words.get(plain_name(cell)) for cell in table[column].unique()}
    )
    mend = f"must be one of {', '.join(_WORDS[column])}, or be given one in demand.values.{column}"
    check_rows(table, meant.isna(), column, mend)
    return meant


def purposes(table: pd.DataFrame, demand: DemandSettings) -> np.ndarray:
    """Each row's purpose as a number, or `UNSTATED`."""
    return pd.Index(PURPOSES[: AWAY + 1]).get_indexer(_meanings(table, "purpose", demand))


def by_car(table: pd.DataFrame, demand: DemandSettings) -> pd.Series:
    """Which rows are by car. One with no mode is."""
    return _meanings(table, "mode", demand) != "other"


def times_s(table: pd.DataFrame, column: str) -> pd.Series:
    """A time of day, or else its column of seconds since midnight. Blank if there is neither."""
    if column not in table:
        seconds = table.get(f"{column}_s", pd.Series(np.nan, table.index))
        wrong = (seconds < 0) | (seconds >= 2 * DAY_S)
        check_rows(table, wrong, f"{column}_s", "must be seconds since midnight")
        return seconds
    text = table[column].drop_duplicates()
    try:
        seconds = cells.clock_s(text)
    except cells.BadCell as error:
        check_rows(table, pd.Series(table.index == error.row, table.index), column, str(error))
        raise
    dates = text.str.extract(r"^(.*\d)[ T]\d\d?:\d\d")[0].dropna().drop_duplicates()
    late = dates.index[2:]
    check_rows(table, pd.Series(table.index.isin(late), table.index), column, _ONE_DAY)
    return table[column].map(pd.Series(seconds.to_numpy(), text.to_numpy())).astype(float)
