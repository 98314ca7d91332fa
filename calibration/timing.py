"""When each observation was made, on the city's own clocks."""

import re

import numpy as np
import pandas as pd

from ..network.arrays import DAY_S
from ..network.io import cells
from ..network.io.stamps import is_stamp, stamps
from ..network.io.tables import check_rows, plain_name
from ..network.io.zones import names_utc, wall_offsets_s
from .readings import WEEKEND, Source, each

_HOUR = r"(?i)^(\d\d?)(?:[.,]0+|h)? ?([ap]\.?m\.?)?$"
_SPAN = r"^(\d\d?(?::\d\d)?) ?[-–] ?\d\d?(?::\d\d)?$"
_DATED = r"\d{4}|\d[./-]\d\d?[./-]\d|\d[ -][A-Za-z]{3}[ -]\d\d"
_WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
)
_KINDS_OF_DAY = {"weekday": 0, "weekdays": 0, "weekend": WEEKEND, "weekends": WEEKEND}


def when(table: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Each row's `day` as a label, its `weekday` from 0 if known, and its `time_s`."""
    found = pd.DataFrame({"day": "", "weekday": np.nan, "time_s": np.nan}, range(len(table)))
    read = {}
    for column in table.columns.intersection(["time", "hour", "date"]):
        if column == "date" and not table["date"].head(1000).str.contains(_DATED).any():
            found["day"] = table["date"].to_numpy()
            found["weekday"] = _weekdays(found["day"], source)
        else:
            read[column] = _parts(table, column, source)
    if "time_s" in table:
        seconds = table["time_s"].where(table["time_s"].abs() < 7 * DAY_S)
        mend = "is not seconds since midnight. For Unix time, add --column time=HEADING"
        check_rows(table, seconds.isna() & table["time_s"].notna(), "time_s", mend)
        read["time_s"] = pd.DataFrame({"day": np.nan, "clock_s": seconds, "offset_s": np.nan})
    read = {column: parts.reset_index(drop=True) for column, parts in read.items()}
    order = [column for column in ("time", "hour", "date", "time_s") if column in read]
    dated = next((column for column in order if read[column]["day"].notna().any()), None)
    timed = next((column for column in order if _has_clock(column, read)), None)
    if dated:
        moment_s = _local_s(table, read, dated, timed, source)
        days = (moment_s // DAY_S).to_numpy()
        labels = pd.to_datetime(days, unit="D").to_numpy().astype("datetime64[D]")
        found = found.assign(day=labels.astype(str), weekday=(days + 3) % 7)
        found["time_s"] = moment_s % DAY_S if timed else np.nan
    elif timed:
        written_in = _unmarked_zone(table, [timed], source)
        if written_in not in (None, source.zone.name) or (read[timed]["offset_s"] == 0).any():
            mend = "is in UTC or another zone than the city's, and needs a date beside it"
            check_rows(table, pd.Series(True, table.index), timed, mend)
        _warn_of_unused_zone(source)
        found["time_s"] = read[timed]["clock_s"] % DAY_S
    return found.set_axis(table.index)


def _parts(table: pd.DataFrame, column: str, source: Source) -> pd.DataFrame:
    parts = each(table, column, lambda text: stamps(_as_clocks(text, column), source.zone))
    # Spreadsheets and databases give a bare time of day the date at which their calendar begins.
    parts["day"] = parts["day"].where(parts["day"] > 0)
    if parts["day"].notna().any():
        undated = parts["day"].isna() & parts["clock_s"].notna()
        check_rows(table, undated, column, "has no date, as other rows do")
    return parts


def _as_clocks(text: pd.Series, column: str) -> pd.Series:
    """Hours, `8:00-9:00`, `0830`, `08.30` and Excel's parts of a day, as `8:30`."""
    given = cells.filled(text)
    if column == "date" or given.empty:
        return text
    if column == "time" and given.str.fullmatch(r"0[.,][0-9]{1,20}").all():
        seconds = (given.str.replace(",", ".").astype(float) * DAY_S).round().astype(int)
        clocks = seconds.map(lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}")
        return clocks.reindex(text.index, fill_value="")
    if given.str.fullmatch(r"[0-2]\d\.?[0-5]\d").all() and given.str.startswith("0").any():
        return text.str.replace(r"^(\d\d)\.?(\d\d)$", r"\1:\2", regex=True)
    text = text.str.replace(_SPAN, r"\1", regex=True)
    return text.str.replace(_HOUR, r"\1:00 \2", regex=True).str.strip()


def _has_clock(column: str, read: dict[str, pd.DataFrame]) -> bool:
    """A date is often written with the time 00:00, or as the UTC of the local midnight."""
    parts = read[column]
    clocks = parts["clock_s"].dropna()
    if parts["day"].isna().all():
        return len(clocks) > 0
    hours = [other["clock_s"].nunique() for other in read.values() if other["day"].isna().all()]
    stands_still = clocks.nunique() <= 2 and max(hours, default=0) > clocks.nunique()
    return bool((clocks > 0).any()) and not stands_still


def _unmarked_zone(table: pd.DataFrame, columns: list[str], source: Source) -> str | None:
    """The zone of the stamps that name none, unless it is the city's."""
    headings = table.attrs["headings"]
    if any(names_utc(headings.get(column, "")) for column in columns):
        return "UTC"
    return source.settings.source_timezone


def _local_s(
    table: pd.DataFrame,
    read: dict[str, pd.DataFrame],
    dated: str,
    timed: str | None,
    source: Source,
) -> pd.Series:
    """Seconds since 1970 on the city's clocks."""
    day_s, clock = read[dated]["day"] * DAY_S, read[timed or dated]
    if timed is None:
        return day_s
    offset_s = clock["offset_s"]
    if timed != dated:
        own = read[dated]
        midnight_s = source.zone.local_s(day_s + own["clock_s"], own["offset_s"])
        if midnight_s is not None:
            day_s = midnight_s.where(midnight_s % DAY_S == 0, day_s)
    # Among full stamps, a bare date is how spreadsheets write midnight.
    wall_s = day_s + (clock["clock_s"].fillna(0) if timed == dated else clock["clock_s"])
    unmarked = int((offset_s.isna() & wall_s.notna()).sum())
    if written_in := _unmarked_zone(table, [dated, timed], source):
        if not unmarked and source.settings.source_timezone:
            source.tally.warn(
                f"--source-timezone was not used for {source.label}: its times name their zone."
            )
        offset_s = offset_s.fillna(wall_offsets_s(wall_s, written_in))
    if offset_s.isna().all():
        _warn_of_unused_zone(source)
        return wall_s
    if unmarked and not written_in:
        source.tally.warn(
            f"{unmarked:,} times in {source.label} name no zone, although others do, and were "
            "taken as local. If they are in UTC, add --source-timezone UTC."
        )
    return _converted_s(wall_s, offset_s, source)


def _converted_s(wall_s: pd.Series, offset_s: pd.Series, source: Source) -> pd.Series:
    zone, tally, in_utc = source.zone, source.tally, (offset_s == 0).any()
    where = "marked as UTC" if in_utc else "in a zone of their own"
    if (local_s := zone.local_s(wall_s, offset_s)) is None:
        if in_utc or source.settings.source_timezone:
            tally.warn(
                f"The times in {source.label} are {where}, and were taken as local. If the city "
                "is in another zone, name it with --timezone."
            )
        return wall_s
    moved = int(((local_s - wall_s).abs() > 0.5).sum())
    if moved and not source.settings.timezone:
        tally.warn(
            f"The times in {source.label} are {where}, and were converted to {zone.name}, where "
            "the map lies. Confirm that, or name another zone, with --timezone."
        )
    tally.note(
        f"Of {offset_s.count():,} times in {source.label} with a known zone, {moved:,} were "
        f"moved to the clocks of {zone.name}."
    )
    return local_s


def _warn_of_unused_zone(source: Source) -> None:
    if source.settings.timezone:
        source.tally.warn(
            f"The time zone {source.settings.timezone} was not used for {source.label}: its times "
            "name no zone, and were taken as local. If they are in UTC, add --source-timezone UTC."
        )


def _weekdays(labels: pd.Series, source: Source) -> pd.Series:
    """From whole or shortened names, in the language that fits most of them."""
    words = {label: plain_name(label) for label in labels.unique() if label}
    choices = [
        {
            label: number
            for label, word in words.items()
            for number, name in enumerate(week.split())
            if len(word) > 1 and name.startswith(word.removesuffix("s") if len(word) > 3 else word)
        }
        for week in _WEEKS
    ]
    known = max(choices, key=len)
    known |= {label: _KINDS_OF_DAY[word] for label, word in words.items() if word in _KINDS_OF_DAY}
    if unknown := [label[:40] for label in words if label not in known]:
        source.tally.note(
            f"{len(unknown):,} days in {source.label}, such as {unknown[0]!r}, are neither dates "
            "nor weekdays, and were taken as the scenario's kind of day."
        )
    return labels.map(known).astype(float)


def time_in_heading(heading: str) -> str | None:
    """The time that a wide table's column is for, as in `8`, `occ_08`, `8am` or a time stamp."""
    if is_stamp(heading):
        return heading
    clock = r"\d\d?(?:[:h]\d\d){0,2}h? ?(?:[ap]\.?m\.?)?"
    found = re.fullmatch(
        rf"(?i)(?:h|hr|hour|t|occ|occupancy|occupied|free)?[ _]?({clock})(?: ?[-–] ?{clock})?",
        heading,
    )
    return found[1] if found and int(re.split(r"\D", found[1])[0]) <= 24 else None
