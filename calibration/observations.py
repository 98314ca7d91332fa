"""All that was observed, and its division into what a fit may see and what it may not."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from ..network import City, InputError
from ..network.io.points import Extent
from .matching import NOTHING
from .occupancy import read_occupancy
from .readings import ReadingSettings, Source, Table, Tally
from .sites import Sites, faces_of
from .traffic import read_counts, read_searches

FOLDS = 5
HOURS = 24
_NO_COUNTS = pd.DataFrame(columns=["site", "link", "other_link", "day", "hour", "value"])
_NO_OCCUPANCY = pd.DataFrame(columns=["facility", "day", "hour", "value", "fold"])
_NO_SEARCHES = pd.DataFrame(columns=["day", "hour", "value"])


@dataclass(frozen=True)
class Observations:
    """Readings that have been cleaned and matched to a city. Make them with `read_observations`."""

    occupancy: pd.DataFrame
    """A row for each reading of occupancy, with `facility` (a row number of the city's), `day`,
    `hour`, `value` (a share) and `fold` (which fifth of the places it is in). Where several faces
    were counted together, `facility` is the first, and `faces` has all their rows, as text."""
    counts: pd.DataFrame
    """A row for each traffic count, with `site`, `link`, `other_link` (-1 unless both directions
    were counted), `day`, `hour` and `value`. The `hour` is 24 for a daily total, and 25, 26 or 27
    for the busiest hour of the morning, the evening or the day. What was counted is the sum of the
    flows on `links`, each times its number in `weights`."""
    searches: pd.DataFrame
    """A row for each search time, with `day`, `hour` and `value` in seconds."""
    tallies: dict[str, Tally] = field(default_factory=dict)
    """What the reading rules did, by table."""

    def __post_init__(self) -> None:
        if "faces" not in self.occupancy:
            faces = self.occupancy["facility"].astype(str)
            object.__setattr__(self, "occupancy", self.occupancy.assign(faces=faces))

    @property
    def days(self) -> list[str]:
        """The days of the occupancy, or else of the counts, earliest first. One may be blank."""
        return _in_order((self.occupancy if len(self.occupancy) else self.counts)["day"]).tolist()

    def split_days(self, count: int | None) -> tuple[Self, Self | None]:
        """Set the last days aside, to score a fit on.

        Args:
            count: How many days to hold out. None means the last week if there are two, or else a
                fifth of the days.

        Returns:
            The earlier days and the held-out days. The second is None if no day is held out.

        Raises:
            InputError: If `count` is negative, or would leave no day to fit.
        """
        days = self.days
        count = _default_held_out(days) if count is None else count
        if not 0 <= count < len(days):
            raise InputError(f"Cannot hold out {count} of the {len(days)} days that were observed.")
        if not count:
            return self, None
        return self._on(days[-count:], False), self._on(days[-count:], True)

    def _on(self, days: list[str], wanted: bool) -> Self:
        tables = {name: getattr(self, name) for name in ("occupancy", "counts", "searches")}
        return replace(self, **{n: t[t["day"].isin(days) == wanted] for n, t in tables.items()})

    def without_fold(self, fold: int) -> Self:
        """Less the occupancy of a fifth of the places."""
        return replace(self, occupancy=self.occupancy[self.occupancy["fold"] != fold])

    def at(self, chosen: np.ndarray) -> Self:
        """With the occupancy of the sites that have no facility but the chosen ones."""
        faces = self.occupancy["faces"]
        kept = [key for key in faces.unique() if chosen[faces_of(key)].all()]
        return replace(self, occupancy=self.occupancy[faces.isin(kept)])

    def by_site(self, city: City) -> tuple[Sites, np.ndarray]:
        """The sites, and by site and hour the occupancy averaged over the days, or NaN."""
        means = self.occupancy.groupby(["facility", "faces", "hour"])["value"].mean().unstack()
        sites = Sites.of(means.index.get_level_values("faces"), city)
        return sites, means.reindex(columns=range(HOURS)).to_numpy(float, copy=True)

    def means(self, facilities: int) -> np.ndarray:
        """Facilities by hours: the mean occupancy of the facility's site, or NaN."""
        grid = np.full((facilities, HOURS), np.nan)
        for (key, hour), value in self.occupancy.groupby(["faces", "hour"])["value"].mean().items():
            grid[faces_of(key), hour] = value
        return grid

    def mean_searches(self) -> pd.Series:
        """The mean search time by hour."""
        return self.searches.astype({"hour": int, "value": float}).groupby("hour")["value"].mean()


def read_observations(
    city: City,
    occupancy: Table | None,
    counts: Table | None = None,
    searches: Table | None = None,
    *,
    weekday: str = "Tu",
    settings: ReadingSettings | None = None,
) -> Observations:
    """Read tables of observations, and count what had to be left out or changed.

    Args:
        city: Whose facilities and streets they are matched to.
        occupancy: Of curb faces or garages; long or wide, by id or by coordinates. None if
            there are only counts.
        counts: Of traffic, by hour or as totals, at links, points or lines.
        searches: Search times.
        weekday: The simulated one. Readings on other kinds of day are left out.
        settings: Names of columns, and the like.

    Returns:
        The usable readings, matched to the city's facilities and links.

    Raises:
        InputError: If a table cannot be read, or none of its occupancy matches the city.

    Example:
        >>> import pandas as pd
        >>> from curbwise.calibration import read_observations
        >>> from curbwise.network import grid_city
        >>> city = grid_city(2, spaces_per_face=5)
        >>> seen = city.facilities[["facility"]].assign(hour=12, occupied=4)
        >>> float(read_observations(city, seen).occupancy["value"].mean())
        0.8
    """
    settings = settings or ReadingSettings()
    extent = Extent.around(city.crs, city.streets.node_x_m, city.streets.node_y_m)
    tallies: dict[str, Tally] = {}
    found = Observations(_NO_OCCUPANCY, _NO_COUNTS, _NO_SEARCHES, tallies)
    if occupancy is not None:
        source = Source.of(occupancy, settings, extent)
        tallies["occupancy"] = source.tally
        table = read_occupancy(source, city, weekday)
        # Places that matched nothing keep their rank, so that the folds do not depend on the map.
        sites = _in_order(table["site"])
        table["fold"] = pd.Index(sites).get_indexer(table["site"]) % FOLDS
        table = table[(table["facility"] != NOTHING) & table["value"].notna()].astype({"hour": int})
        found = replace(found, occupancy=table.drop(columns="site"))
    if counts is not None:
        source = Source.of(counts, settings, extent)
        tallies["counts"] = source.tally
        found = replace(found, counts=read_counts(source, city, weekday))
    if searches is not None:
        source = Source.of(searches, settings, extent)
        tallies["search times"] = source.tally
        found = replace(found, searches=read_searches(source, weekday))
    return found


def _in_order(labels: pd.Series) -> pd.Series:
    """The distinct labels, as numbers if they all are."""
    labels = labels.drop_duplicates()
    numbers = pd.to_numeric(labels, errors="coerce")
    return labels.iloc[np.argsort((labels if numbers.isna().any() else numbers).to_numpy())]


def _default_held_out(days: list[str]) -> int:
    dates = pd.to_datetime(pd.Series(days), format="%Y-%m-%d", errors="coerce")
    last_week = int((dates > dates.max() - pd.Timedelta(days=7)).sum())
    if dates.notna().all() and last_week <= len(days) / 2:
        return last_week
    return max(round(len(days) / 5), 1) if len(days) > 1 else 0
