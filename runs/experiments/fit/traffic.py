"""Reading traffic into one point of an MFD for each interval."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....calibration.names import STATES
from ....calibration.states import out_of_service
from ....network import InputError
from ....network.io.tables import check_rows
from ...report.words import counted, duration
from . import moments
from .moments import MOMENT
from .shares import share_of
from .sheet import Sheet

_IDS = ("detector", "sensor", "facility", "segment", "name")
_SCALING_ROUNDS = 20
_STUCK_S = 12 * 3600


class Axis(NamedTuple):
    """A quantity of an MFD."""

    column: str
    noun: str
    unit: str
    """As it follows a number in a sentence."""

    @property
    def label(self) -> str:
        return f"{self.noun.capitalize()} ({self.unit.strip()})"


ACCUMULATION = Axis("accumulation", "accumulation", " vehicles")
PRODUCTION = Axis("production", "production", " vehicle-km an hour")
DENSITY = Axis("density_veh_km", "density", " vehicles a km")
OCCUPANCY = Axis("occupancy_pct", "detector occupancy", "%")
FLOW = Axis("flow_veh_h", "flow", " vehicles an hour")


class Traffic(NamedTuple):
    """The points of an MFD."""

    points: pd.DataFrame
    """In order of time, with `x`, `y`, the columns of `read_times`, and a run's `forced_moves`."""
    x: Axis
    y: Axis
    detectors: int | None = None


def read_network(sheet: Sheet) -> Traffic:
    """From two of accumulation, production and speed."""
    if not sheet.has("accumulation"):
        y = sheet.measured("production")
        x = _divided(y, sheet.measured("speed"))
    elif sheet.first("production", "speed") == "production":
        x, y = sheet.readings("accumulation"), sheet.measured("production")
    else:
        x = sheet.readings("accumulation")
        y = (x * sheet.measured("speed")).mask(x == 0, 0)
    rows = moments.read_times(sheet).assign(x=x, y=y)
    if sheet.has("forced_moves"):
        rows["forced_moves"] = sheet.numbers("forced_moves").fillna(0)
        sheet.assumed.pop("Unit of production", None)  # The table is a run's own.
    rows = moments.without_unusable(rows[_whole_region(sheet)], ["x", "y"], sheet.tally)
    return Traffic(_in_order(rows, sheet), ACCUMULATION, PRODUCTION)


def _whole_region(sheet: Sheet) -> pd.Series:
    if not sheet.has("region") or (regions := sheet.labels("region")).nunique() == 1:
        return pd.Series(True, sheet.text.index)
    if not (regions == "all").any():
        mend = (
            "is a second region, and each has an MFD of its own. Keep the rows of one region, or "
            "add rows for the region 'all'"
        )
        check_rows(sheet.text, regions != regions.iloc[0], "region", mend)
    sheet.tally.note("Only the rows of the region 'all' were read.")
    return regions == "all"


def _in_order(rows: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """Rows that each describe the whole network, by time."""
    if rows["time_s"].isna().all():
        sheet.assumed["Order of the rows"] = (
            "No time of day was read, so each row was taken as one interval of the whole area, in "
            "order of time. If there is a time, name it with --column time=HEADING."
        )
        return rows.sort_values("day", kind="stable")
    again = rows.duplicated([*MOMENT, "x", "y"])
    rows = sheet.tally.drop(rows, again, "Repeated exactly: used once")
    if rows.duplicated(MOMENT).mean() < 0.1:
        return rows.sort_values(MOMENT, kind="stable")
    sheet.tally.warn(
        f"{sheet.label} has the same time more than once, and each row was taken as an interval "
        "of the same area. If the rows are of several runs or regions, name that column with "
        "--column run=HEADING or --column region=HEADING. If they are of links, add them up first."
    )
    return rows


def _divided(flow: pd.Series, speed: pd.Series) -> pd.Series:
    """Flow over speed. With no vehicle there is no speed to measure, and the street is empty."""
    return (flow / speed.where(speed > 0)).mask(flow == 0, 0)


def read_detectors(sheet: Sheet) -> Traffic:
    """From flow with density, occupancy or speed, of many detectors or of their mean."""
    rows, sites = moments.read_times(sheet), moments.read_sites(sheet, *_IDS)
    if sites is None:
        _refuse_unnamed_detectors(rows, sheet)
        sheet.assumed["Detectors"] = (
            "No column names a detector, so each row was taken as the mean of the area's detectors."
        )
    elif sites.nunique() > 1 and rows["time_s"].isna().all():
        raise sheet.missing("time of day, by which its detectors could be averaged", "time")
    rows["site"] = "the detector" if sites is None else sites
    rows["x"], rows["y"], x_axis = _detector_values(rows, sheet)
    rows["void"] = out_of_service(sheet.text, sheet)
    sheet.used.update(STATES)
    rows["km"], in_km = _lengths(rows["site"], sheet)
    rows = moments.without_unusable(rows, ["x", "y"], sheet.tally)
    if x_axis == OCCUPANCY:
        rows = sheet.tally.drop(rows, rows["x"] > 100, "With an occupancy over 100%: left out")
    detectors = (rows := _without_stuck(rows, sheet))["site"].nunique()
    if detectors <= 1:
        return Traffic(_in_order(rows, sheet), x_axis, FLOW, None if sites is None else detectors)
    rows = moments.in_step(rows, ["x", "y"], sheet, "detector")
    points, km = _network_means(rows, sheet), rows.groupby("site")["km"].first().sum()
    if not in_km or x_axis == OCCUPANCY:
        return Traffic(points, x_axis, FLOW, detectors)
    sheet.assumed["The network"] = (
        f"Accumulation and production are those of the {km:,.3g} km of street that the detectors "
        "stand for. Each row was taken to count all the traffic on its length."
    )
    totals = points.assign(x=km * points["x"], y=km * points["y"])
    return Traffic(totals, ACCUMULATION, PRODUCTION, detectors)


def _refuse_unnamed_detectors(times: pd.DataFrame, sheet: Sheet) -> None:
    repeated = times.duplicated(MOMENT) & times["time_s"].notna() & ~sheet.text.duplicated()
    if repeated.mean() > 0.1:
        mend = (
            "is the time of an earlier row too. Name the column that tells such rows apart, as in "
            "--column detector=HEADING or --column date=HEADING"
        )
        column = next(c for c in ("time", "hour", "time_s", "date") if c in sheet.used)
        check_rows(sheet.text, repeated, column, mend)


def _detector_values(rows: pd.DataFrame, sheet: Sheet) -> tuple[pd.Series, pd.Series, Axis]:
    """Each row's density or occupancy, its flow, and which of the two the first is."""
    counted_in = sheet.first("flow", "count")
    if counted_in is None:
        density = sheet.measured("density")
        return density, (density * sheet.measured("speed")).mask(density == 0, 0), DENSITY
    flow = sheet.measured("flow") if counted_in == "flow" else _hourly(rows, sheet)
    column = sheet.first("density", "percent", "share", "occupancy", "speed")
    if column == "density":
        return sheet.measured("density"), flow, DENSITY
    if column == "speed":
        sheet.assumed["Density"] = (
            "Density was taken as flow divided by speed. A detector's mean speed is higher than "
            "that of the whole street, so the true density is higher, above all in queues."
        )
        return _divided(flow, sheet.measured("speed")), flow, DENSITY
    return 100 * share_of(sheet, str(column), most=1), flow, OCCUPANCY


def _hourly(rows: pd.DataFrame, sheet: Sheet) -> pd.Series:
    """Counts in an interval as vehicles an hour."""
    moments.require_clock(rows, sheet, "so the interval of its counts is unknown")
    steps_s = moments.steps_s(rows).dropna()
    if steps_s.empty:
        raise sheet.missing("two times in a day, so the interval of its counts is unknown", "flow")
    # Stamps may be a few seconds off, but nobody counts for 14.9 minutes.
    steps_s = steps_s.where(steps_s < 240, (steps_s / 60).round() * 60)
    heading, spans = sheet.heading("count"), map(duration, sorted(set(steps_s))[:5])
    sheet.assumed["Interval of the counts"] = (
        f"Each value of {heading!r} was taken as the vehicles in {' or '.join(spans)}, the time "
        "between readings. If it is an hourly rate, name the column with --column as flow."
    )
    return sheet.readings("count") * 3600 / rows["site"].map(steps_s).fillna(steps_s.median())


def _lengths(sites: pd.Series, sheet: Sheet) -> tuple[pd.Series | float, bool]:
    """The weight of each row's detector, and whether that is a length in km."""
    if sites.nunique() == 1:
        return 1.0, False
    if not sheet.has("length"):
        sheet.assumed["Length of street"] = (
            "Each detector was taken to stand for the same length of street, so the results are "
            "those of the mean detector. To weight them, add a column length_m."
        )
        return 1.0, False
    given = sheet.numbers("length")
    check_rows(sheet.text, given <= 0, "length", "must be above zero, or blank")
    lengths = given.groupby(sites.to_numpy()).median()
    if unknown := int(lengths.isna().sum()):
        sheet.assumed["Missing lengths"] = (
            f"The median length was given to {counted(unknown, 'detector')} without one."
        )
    if (factor := sheet.factor("length")) is None:
        sheet.assumed["Unit of length"] = (
            f"The unit of {sheet.heading('length')!r} is unknown, so it only weights the "
            "detectors. To state it, name the column with --column as length_m or length_km."
        )
    return sites.map(lengths.fillna(lengths.median())) * (factor or 1), factor is not None


def _without_stuck(rows: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """A broken loop gives one value for days on end, and would pull the mean towards it."""
    whole_day = _spans(rows, ["site", "day"], ["x", "y", "time_s"])
    still = (whole_day[["x", "y"]] == 0).any(axis=1) & (whole_day["time_s"] >= _STUCK_S)
    still |= (_spans(rows, ["site"], ["x", "y"]) == 0).any(axis=1)
    if still.all():
        return rows
    if still.any():
        sheet.tally.warn(
            "These detectors were left out as broken on days when their reading stood still: "
            f"{moments.name_sites(rows.loc[still, 'site'])}."
        )
    return sheet.tally.drop(rows, still, "Unchanged for a whole day: left out")


def _spans(rows: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    groups = rows.groupby(keys)[columns]
    return groups.transform("max") - groups.transform("min")


def _network_means(rows: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """For each interval, the means over all detectors, weighted by length."""
    if rows.empty:
        raise InputError(f"{sheet.label} has no reading that can be used ({sheet.tally.rules()}).")
    moment, site = rows.groupby(MOMENT).ngroup().to_numpy(), pd.factorize(rows["site"])[0]
    points = rows.drop_duplicates(MOMENT).drop(columns=["site", "km"])
    if gaps := 1 - len(rows) / (len(points) * (site.max() + 1)):
        sheet.assumed["Silent detectors"] = (
            f"Detectors gave no reading in {gaps:.1%} of their intervals. Each was then taken to "
            "be as far above or below its usual level as the others were."
        )
    km = rows["km"].to_numpy(float)
    total_km = (np.bincount(site, km) / np.bincount(site)).sum()
    sums = {axis: _sum_over_all(km * rows[axis].to_numpy(), site, moment) for axis in "xy"}
    return points.assign(x=sums["x"] / total_km, y=sums["y"] / total_km)


def _sum_over_all(values: np.ndarray, site: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """Each moment's sum, with a gap filled by its site's level times its moment's factor.

    A plain mean of those that report would jump whenever a busy detector falls silent.
    """
    of_site, of_moment = np.bincount(site, values), np.bincount(moment, values)
    level, factor = np.ones(len(of_site)), np.ones(len(of_moment))
    for _ in range(_SCALING_ROUNDS):
        level = of_site / np.bincount(site, factor[moment]).clip(1e-12)
        factor = of_moment / np.bincount(moment, level[site]).clip(1e-12)
    return factor * level.sum()
