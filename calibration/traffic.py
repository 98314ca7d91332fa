"""Reading observed traffic counts and search times."""

import numpy as np
import pandas as pd

from ..network import City, InputError
from ..network.diagnostics import first_few
from .matching import NOTHING, match_links, site_names
from .names import STATES, WHEN, WHERE
from .readings import Source, cleaned, numbers, without_repeats
from .states import out_of_service
from .timing import when

ALL_DAY = 24
"""The hour of a search time that has none."""


def read_counts(source: Source, city: City, weekday: str) -> pd.DataFrame:
    """`site`, `link`, `other_link` (or `NOTHING`), `day`, `hour` and `value`, in cars an hour."""
    columns, tally = ("link", *WHERE, "bearing", *WHEN, *STATES), source.tally
    text = source.read(*columns, "flow", "count")
    if "link" not in text and "lon" not in text:
        raise source.lacks(text, "column link, nor lon and lat", "lon")
    if "flow" not in text and "count" not in text:
        raise source.lacks(text, "column count or flow", "count")
    site = (site_names(text, "link") + " " + text.get("bearing", "")).str.strip()
    column = "flow" if "flow" in text else "count"
    table = when(text, source).assign(site=site, value=numbers(text, column))
    table["void"] = out_of_service(text, source)
    source.account_for(text, [*columns, column])
    if table["time_s"].isna().all():
        raise source.lacks(text, "time of day", "time")
    steps_s = np.diff(np.unique(table["time_s"].dropna()))
    if column == "count" and (step_s := steps_s.min(initial=3600)) < 3600:
        table["value"] *= 3600 / step_s
        tally.notes.append(f"Each count in {source.label} is of {step_s / 60:g} minutes.")
    links = match_links(text[~site.duplicated()], city)
    table[["link", "other_link"]] = links[pd.Index(site.drop_duplicates()).get_indexer(site)]
    table = cleaned(table, weekday, tally)
    if len(lost := table.loc[table["link"] == NOTHING, "site"].unique()):
        tally.warnings.append(
            f"Counts in {source.label} that match no street: {first_few(lost, 8)}."
        )
    table = tally.drop(table, table["link"] == NOTHING, "On no street of the city: left out")
    if table.empty:
        raise InputError(
            f"{source.label} has no count on the map's streets and kind of day ({tally.rules()})."
        )
    table = without_repeats(table, tally)
    table["hour"] = (table["time_s"] // 3600).astype(int)
    return (
        table.groupby(["site", "link", "other_link", "day", "hour"])["value"].mean().reset_index()
    )


def read_searches(source: Source, weekday: str) -> pd.DataFrame:
    """`day`, `hour` (or `ALL_DAY`) and `value`, in seconds, of each search or mean of searches."""
    text = source.read(*WHEN, "search_s", "search_min")
    if "search_s" not in text and "search_min" not in text:
        raise source.lacks(text, "column search_s or search_min", "search_s")
    column, unit_s = ("search_s", 1) if "search_s" in text else ("search_min", 60)
    source.account_for(text, [*WHEN, column])
    table = when(text, source).assign(value=unit_s * numbers(text, column))
    if table["time_s"].isna().all():
        table["time_s"] = 3600 * ALL_DAY
    table = cleaned(table, weekday, source.tally)
    if table.empty:
        raise InputError(f"{source.label} has no search time on the scenario's kind of day.")
    return table.assign(hour=(table["time_s"] // 3600).astype(int))[["day", "hour", "value"]]
