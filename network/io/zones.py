"""Time zones: what a stamp's mark means, and what the city's clocks showed then."""

import re
import zoneinfo
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import pandas as pd

from ..errors import InputError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?::00)?(?: ?[A-Z(\[].*)?")
_HOURS = {
    name: hours
    for hours, names in {
        0: "Z UT UTC GMT WET",
        1: "CET MEZ WEST BST",
        2: "CEST MESZ EET SAST",
        3: "EEST MSK",
        8: "AWST HKT SGT",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
        -4: "EDT",
        -5: "EST CDT",
        -6: "MDT",
        -7: "MST PDT",
        -8: "PST AKDT",
        -9: "AKST",
        -10: "HST",
    }.items()
    for name in names.split()
}
"""`CST`, `IST` and `AST` each stand for several zones, and are read only as the city's own."""


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in zoneinfo.available_timezones()}


def checked_zone(name: str, setting: str) -> str:
    """The proper spelling of a zone's name."""
    if (found := _zones().get(name.strip().casefold())) is None:
        raise InputError(
            f"There is no time zone {name!r} ({setting}). Write it as Europe/Helsinki, or as UTC."
        )
    return found


def names_utc(heading: str) -> bool:
    """Whether a column's name says that its times are in UTC, as `time_utc` and `EventUTC` do."""
    return bool(re.search(r"(?i)(?:utc|gmt)(?![a-z]{2}| ?[+-] ?\d)|^(?:utc|gmt)[a-z]", heading))


def wall_offsets_s(wall_s: pd.Series, zone: str) -> pd.Series:
    """A zone's offset from UTC when its clocks showed these times, in seconds since 1970."""
    return _offsets_s(wall_s - _offsets_s(wall_s, zone), zone)


def _offsets_s(utc_s: pd.Series, zone: str) -> pd.Series:
    moments = pd.to_datetime(utc_s.floordiv(1), unit="s", utc=True)
    shown = moments.dt.tz_convert(zone).dt.tz_localize(None)
    return (shown - moments.dt.tz_localize(None)).dt.total_seconds()


@dataclass(frozen=True)
class LocalZone:
    """The city's time zone, if it is known."""

    name: str | None = None

    @classmethod
    def at(cls, lon: float, lat: float) -> "LocalZone":
        """The zone at a point. A synthetic city lies at sea, and has none."""
        import tzfpy

        name = _zones().get(tzfpy.get_tz(lon, lat).casefold(), "Etc/")
        return cls(None if name.startswith("Etc/") else name)

    def offsets_s(self, mark: str, wall_s: pd.Series) -> pd.Series | float | None:
        """The offset from UTC that a stamp's mark stands for, or None if it is not known."""
        if found := _OFFSET.fullmatch(mark):
            offset_s = 3600 * int(found[2]) + 60 * int(found[3] or 0)
            return (-offset_s if found[1] == "-" else offset_s) if offset_s <= 14 * 3600 else None
        mark = mark.removesuffix("[UTC]").strip("()[] ").upper()
        for month in (1, 7) if self.name else ():
            moment = datetime(2024, month, 1, tzinfo=zoneinfo.ZoneInfo(str(self.name)))
            if moment.tzname() == mark and (offset := moment.utcoffset()) is not None:
                return offset.total_seconds()
        if mark in _HOURS:
            return 3600.0 * _HOURS[mark]
        zone = _zones().get(mark.casefold())
        return wall_offsets_s(wall_s, zone) if zone else None

    def local_s(self, wall_s: pd.Series, offset_s: pd.Series) -> pd.Series | None:
        """Stamps as the city's clocks showed them, or None if its zone is unknown.

        One with no offset is taken to be local already.
        """
        if self.name is None:
            return None
        return wall_s + (_offsets_s(wall_s - offset_s, self.name) - offset_s).fillna(0)
