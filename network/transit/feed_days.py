"""Which of a feed's services run on a date, and which date is an ordinary one."""

import datetime
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io.tables import check_rows
from .feed_tables import converted, read

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
THIN_SHARE = 0.4
"""A date with less than this share of the busiest date's trips is never ordinary."""
_DATE = re.compile(r"[0-9]{8}|[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Calendar:
    """A feed's `calendar.txt` and `calendar_dates.txt`. Days are ordinals, with Monday as 1."""

    def __init__(self, feed: Path, files: dict[str, Path]) -> None:
        self.feed = feed
        if not files.keys() & {"calendar", "calendar_dates"}:
            raise InputError(f"{feed} lacks both calendar.txt and calendar_dates.txt.")
        days = [name.lower() for name in DAY_NAMES]
        weekly = read(files.get("calendar"), ("service_id", *days, "start_date", "end_date"))
        for day in days:
            check_rows(weekly, ~weekly[day].isin([0, 1]), day, "must be 0 or 1")
        self.weekly = pd.DataFrame(weekly[days].to_numpy(float) == 1).assign(
            service=weekly["service_id"].to_numpy(object),
            start=_days(weekly, "start_date"),
            end=_days(weekly, "end_date"),
        )
        self.weekly = self.weekly.drop_duplicates()
        odd = read(files.get("calendar_dates"), ("service_id", "date", "exception_type"))
        check_rows(odd, ~odd["exception_type"].isin([1, 2]), "exception_type", "must be 1 or 2")
        self.exceptions = pd.DataFrame(
            {
                "service": odd["service_id"].to_numpy(object),
                "day": _days(odd, "date"),
                "added": odd["exception_type"].to_numpy() == 1,
            }
        ).drop_duplicates(["service", "day"], keep="last")

    @property
    def known(self) -> set[str]:
        """The services that either file gives dates to."""
        return {*self.weekly["service"], *self.exceptions["service"][self.exceptions["added"]]}

    def services(self, date: datetime.date) -> set[str]:
        """Those that run on a date."""
        weekly, day = self.weekly, date.toordinal()
        usual = weekly[weekly[date.weekday()] & (weekly["start"] <= day) & (day <= weekly["end"])]
        odd = self.exceptions[self.exceptions["day"] == day]
        return (set(usual["service"]) - set(odd["service"])) | set(odd["service"][odd["added"]])

    def trips_by_day(self, trips: pd.Series, weekday: int) -> pd.Series:
        """The trips on each day of a weekday that has some, from the trips of each service."""
        weekly = self.weekly[self.weekly[weekday]]
        first, last = -((weekday + 1 - weekly["start"]) // 7), (weekly["end"] - weekday - 1) // 7
        odd = self.exceptions[(self.exceptions["day"] - 1) % 7 == weekday]
        spans = odd.reset_index().merge(weekly, on="service")
        anyway = odd.index.isin(spans["index"][spans["day"].between(spans["start"], spans["end"])])
        change = (odd["added"].astype(int) - anyway) * _of(trips, odd)
        weight = _of(trips, weekly) * (first <= last)
        week = (odd["day"] - 1) // 7
        steps = np.bincount(
            np.concatenate([first, last + 1, week, week + 1]).astype(int),
            np.concatenate([weight, -weight, change, -change]).astype(float),
        )
        counts = np.cumsum(steps).round().astype(int)
        weeks = np.flatnonzero(counts > 0)
        return pd.Series(counts[weeks], 7 * weeks + weekday + 1)

    def ordinary_date(self, trips: pd.Series, weekday: int) -> datetime.date:
        """The first date with the median number of trips, and if possible with no exceptions."""
        counts = self.trips_by_day(trips, weekday)
        if counts.empty:
            raise InputError(
                f"{self.feed} has no bus trips on any {DAY_NAMES[weekday]}. {self.covered(trips)} "
                "Set transit.date, or another city.weekday."
            )
        full = counts[counts >= THIN_SHARE * counts.max()]
        typical = full.index[full == np.sort(full)[len(full) // 2]]
        altered = typical.isin(self.exceptions["day"][~self.exceptions["added"]])
        return datetime.date.fromordinal(int(typical[altered.argmin()]))

    def covered(self, trips: pd.Series) -> str:
        """A sentence on the dates that have trips."""
        days = [day for weekday in range(7) for day in self.trips_by_day(trips, weekday).index]
        if not days:
            return (
                "It has none on any date: check that trips.txt and the calendar share service ids."
            )
        first, last = (datetime.date.fromordinal(int(day)) for day in (min(days), max(days)))
        return f"Its buses run on {len(days):,} dates from {first} to {last}."


def _of(trips: pd.Series, table: pd.DataFrame) -> np.ndarray:
    """The trips of each row's service."""
    return trips.reindex(table["service"].tolist(), fill_value=0).to_numpy(float)


def _days(table: pd.DataFrame, column: str) -> np.ndarray:
    def ordinal(cell: str) -> int | None:
        try:
            return datetime.date.fromisoformat(cell).toordinal() if _DATE.fullmatch(cell) else None
        except ValueError:
            return None

    return converted(table, column, ordinal, "is not a date such as 20260113").astype(int)
