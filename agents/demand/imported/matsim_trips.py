"""MATSim's table of trips, and what it shares with its plans: their words, and being a sample."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd

from ....network.io.tables import plain_name
from .matsim_plans import is_goods
from .reading import Reader
from .words import Vocabulary, counted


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
