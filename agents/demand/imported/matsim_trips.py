"""MATSim's table of trips, and what it shares with its plans: their words, and being a sample."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.io.grids import Selection, delimited
from ....network.io.points import project
from ....network.io.tables import plain_name
from .locations import Locator
from .matsim_plans import is_goods
from .reading import Reader
from .words import Vocabulary, counted

_ENDS = (("start_x", "start_y"), ("end_x", "end_y"))
_OWN_COLUMNS = ("person", "end_activity_type", *_ENDS[0], *_ENDS[1])
_BATCH = 20_000


def people_on_map(path: Path, locator: Locator) -> Selection | None:
    """In `output_trips.csv`, those with a trip that touches the map. None for any other table.

    This is a first pass through the file, so that a whole region's trips are never held.
    """
    reader, demand = locator.reader, locator.reader.demand
    try:
        header, _, rows = delimited(path, {name: [name] for name in _OWN_COLUMNS}, streamed=True)
    except InputError:
        return None  # The reader of tables says what is wrong with it.
    renamed = any(name.startswith(("person", "origin", "destination")) for name in demand.columns)
    if len(header.found) < len(_OWN_COLUMNS) or renamed:
        return None
    at = [header.found[name][0] for name in _OWN_COLUMNS]
    body = ((n, row) for n, row in rows if n > header.line and len(row) > at[0] and any(row))
    coming, everyone = set(), []
    while batch := list(islice(body, _BATCH)):
        cells = {n: [row[i].strip() if i < len(row) else "" for i in at] for n, row in batch}
        table = pd.DataFrame.from_dict(cells, "index", object, _OWN_COLUMNS)
        table.attrs["where"] = f"{path}, line"
        # A trip whose coordinates are not plain numbers is kept, to be read with care later.
        for x, y in _ENDS:
            xy = table[[x, y]].apply(pd.to_numeric, errors="coerce")
            table[[x, y]] = xy.where(np.isfinite(xy).all(axis=1), axis=0)
        ends = (project(table, *end, demand.crs, locator.city.crs, "demand.crs") for end in _ENDS)
        coming.update(table["person"][locator.touches(*ends)])
        everyone.append(np.unique([hash(name) for name in table["person"]]))
    if everyone and not coming:
        raise InputError(
            f"No trip in {path} touches the map of {locator.city.name}. Check the map and "
            "demand.crs."
        )
    others = len(np.unique(np.concatenate([np.empty(0, int), *everyone]))) - len(coming)
    reader.diagnostics.note_count(others, "People with no trip that touches the map, left out")
    return Selection(at[0], coming)


def is_trips_table(table: pd.DataFrame) -> bool:
    """Whether a table that was read is MATSim's `output_trips.csv`."""
    return "endactivitytype" in map(plain_name, table.attrs["columns"])


def loosen_purposes(table: pd.DataFrame, reader: Reader) -> None:
    """Put built-in words for MATSim's activity types. Those that are unknown become blanks."""
    _loosen(table, "purpose", "", reader)


def _loosen(table: pd.DataFrame, column: str, fallback: str, reader: Reader) -> None:
    if column not in table:
        return
    words = Vocabulary(column, reader.demand)
    meant = table[column].map({word: words.loose(word) for word in table[column].unique()})
    unknown = (word.rstrip("0123456789._") or word for word in table.loc[meant.isna(), column])
    reader.diagnostics.warnings += words.warning(Counter(unknown))
    table[column] = meant.astype(object).fillna(fallback)


def adapt_trips_table(
    path: Path, table: pd.DataFrame, extras: pd.DataFrame, reader: Reader
) -> None:
    """Give `output_trips.csv` the words of a trip list, as the reader does for plans."""
    if "mode" in table:
        own = Vocabulary("purpose", reader.demand).own
        goods = table["mode"].map({mode: is_goods(mode) for mode in table["mode"].unique()})
        if "purpose" in table:
            named = table["purpose"].map(
                {w: plain_name(w) in own for w in table["purpose"].unique()}
            )
            ends = table["purpose"].str.match(r"home|outside|end$")
            table["purpose"] = table["purpose"].mask(goods & ~named & ~ends, "delivery")
            table["purpose"] = table["purpose"].mask(goods & (table["purpose"] == "end"), "home")
        modes = table["mode"].copy()
        _loosen(table, "mode", "other", reader)
        others = table["mode"] == "other"
        if others.any():
            reader.diagnostics.notes.append(
                f"The other modes are {counted(Counter(modes[others]))}."
            )
            if "purpose" in table:
                table.loc[others, "purpose"] = ""
        if "modes" in extras:
            legs = extras["modes"].astype(str)
            mixed = legs.str.contains(r"(?:^|-)car(?:-|$)") & legs.str.contains(r"(?:^|-)pt(?:-|$)")
            reader.diagnostics.note_count(
                mixed.sum(),
                "Trips by both car and transit, taken as by their main mode all the way, although "
                "plans.xml would show where the car is parked",
            )
    loosen_purposes(table, reader)
    ask_for_sample_share(path, reader)


def ask_for_sample_share(path: Path, reader: Reader) -> None:
    """Most MATSim populations are samples, and none says so but in its name."""
    if reader.demand.sample_share is None and reader.demand.drivers is None:
        found = re.search(r"(?<![\d.])(\d\d?(?:\.\d+)?) ?(?:pct|percent)", path.name)
        share = float(found[1]) / 100 if found else 0.1
        reader.diagnostics.warnings.append(
            f"Each person in {path.name} was taken as one car. If they are a {100 * share:g}% "
            f"sample, set demand.sample_share = {share:g}. If they are everyone, set it to 1."
        )
