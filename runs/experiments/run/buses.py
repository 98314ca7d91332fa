"""What a run says about its buses."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....agents import Day, ParkingModel
from ....aggregate import style
from ... import bus_measures, measures
from ...report.page import Page
from ...report.words import counted, duration, percent

_SHOWN_LINES = 15


def transit_summary(model: ParkingModel) -> dict[str, Any]:
    """For `summary.json`. Speed and passenger-hours are means over the measurement days."""
    day, lines = measures.last_day(model), model.city.lines
    if not day.has_buses:
        return {"trips": 0, "mean_speed_kmh": None}
    trips, mean = day.bus_trips, measures.measured_days(model).mean()
    timed = trips.dropna(subset=["running_s", "timetabled_s"])
    return {
        "trips": trips["trip"].nunique(),
        "mean_speed_kmh": mean["bus_speed_kmh"],
        "passenger_h": mean["passenger_h"],
        "lines": trips["line"].nunique(),
        "bus_km": trips["length_m"].sum() / 1000,
        "bus_lane_share": trips["bus_lane_m"].sum() / trips["length_m"].sum(),
        "buffer_s": bus_measures.totals(trips)["bus_buffer_s"],
        "running_s": timed["running_s"].mean(),
        "timetabled_s": timed["timetabled_s"].mean(),
        "source": lines.source,
        "left_out": lines.left_out,
        "unmatched": len(lines.unmatched),
    }


def bus_findings(model: ParkingModel) -> list[str]:
    found = transit_summary(model)
    if not found["trips"]:
        return []
    sentence = (
        f"Buses make {counted(found['trips'], 'trip')} a day on {counted(found['lines'], 'line')}, "
        f"at {found['mean_speed_kmh']:.1f} km/h with their stops."
    )
    if np.isfinite(found["timetabled_s"]):
        return [
            f"{sentence} They take {duration(found['running_s'])} from their first stop on the map "
            f"to their last, where the timetable has {duration(found['timetabled_s'])}."
        ]
    is_assumed = found["source"].get("kind") == "map"
    return [sentence + " Their timetable is assumed." * is_assumed]


def add_buses(page: Page, model: ParkingModel) -> None:
    """Add the section on buses, if there are any or if some could not be matched."""
    day, lines = measures.last_day(model), model.city.lines
    if not model.settings.transit.buses or not (len(lines) or lines.notes):
        return
    page.heading("Buses")
    if day.has_buses:
        found = transit_summary(model)
        page.text(
            f"Buses drive {found['bus_km']:,.0f} km a day on the map, "
            f"{percent(found['bus_lane_share'])} of it in bus lanes and on streets that are closed "
            "to cars. Elsewhere they queue with the cars."
        )
        page.figure("buses", bus_figure(day), "The last day. Bus speeds include the stops.")
        _add_lines(page, day.bus_trips)
    page.bullets(lines.notes)
    if len(lines.unmatched):
        unmatched = lines.unmatched.rename(columns=str.capitalize)
        page.table(unmatched, "What could not be laid on the streets", folded=True)


def _add_lines(page: Page, trips: pd.DataFrame) -> None:
    figures, timed = bus_measures.by_line(trips), bus_measures.against_the_timetable(trips)
    columns = {
        "Trips": (trips.groupby("line")["trip"].nunique(), ",d"),
        "Speed (km/h)": (figures["bus_speed_kmh"], ".1f"),
        "Buffer time (s)": (figures["bus_buffer_s"], ".0f"),
        "Passenger-hours": (figures["passenger_h"], ",.0f"),
        "Running time (min)": (timed["running_s"] / 60, ".1f"),
        "Timetable (min)": (timed["timetabled_s"] / 60, ".1f"),
    }
    table = pd.DataFrame({name: values for name, (values, _) in columns.items()})
    table = table.dropna(axis=1, how="all").sort_values("Passenger-hours", ascending=False)
    table, formats = table.reset_index(names="Line"), {n: f for n, (_, f) in columns.items()}
    caption = (
        "The busiest lines on the last day. The buffer time is what a rider must add to the median "
        "time across the map, to be on time on nine trips in ten."
    )
    if len(timed):
        caption += (
            " The running time is from the first stop on the map to the last. curbwise does not "
            "fit it to the timetable."
        )
    page.table(table.head(_SHOWN_LINES), caption, formats=formats)
    if len(table) > _SHOWN_LINES:
        page.table(table, "Every line", formats=formats, folded=True)


def bus_figure(day: Day) -> Figure:
    """Speeds through the day, and the running times or else the riders."""
    figure, (speeds, other) = style.new_figure(1, 2)
    cars, buses = (
        table.groupby(table.index // 3600 + 0.5).mean(numeric_only=True)
        for table in map(measures.whole_area, (day.traffic, day.bus_traffic))
    )
    running = buses["buses"].where(buses["buses"] > 0.02 * buses["buses"].max())
    speeds.plot(cars["production"] / cars["accumulation"], color=style.INK, label="Cars")
    speeds.plot(buses["bus_production"] / running, color=style.BLUE, label="Buses")
    style.label(speeds, "Mean speed", y="km/h")
    timed = day.bus_trips.dropna(subset=["running_s", "timetabled_s"])
    if len(timed):
        minutes = timed.groupby(timed["depart_s"] // 3600 % 24 + 0.5)[["running_s", "timetabled_s"]]
        minutes = (minutes.mean() / 60).reindex(buses.index)
        other.plot(minutes["running_s"], color=style.BLUE, label="Simulated")
        other.plot(minutes["timetabled_s"], color=style.ORANGE, label="Timetable")
        style.label(other, "Mean running time", y="minutes")
    else:
        other.plot(buses["riders"], color=style.BLUE)
        style.label(other, "Riders on buses", y="people")
    for axes in (speeds, other):
        axes.set_ylim(bottom=0)
        style.clock_axis(axes)
        style.legend(axes)
    return figure
