"""One driver's day, decision by decision and on the map."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.ops
from matplotlib.figure import Figure

from ...agents import Day
from ...aggregate import style
from ...network import City, InputError
from ...network.core.money import money
from ...network.geometry import LONLAT
from ...strategies.catalogue import BUILT_IN
from ..case import Case, without_regret
from ..compiling import ensure_compiled
from ..config.scenario import Source, load_scenario
from ..measures import street_names
from ..progress import conclude, progress, say
from ..report import words
from ..report.page import Page
from ..storage.folder import Output, write_csv, write_summary
from ..warm_start import run_in, unlike

_COLOURS = {
    "driving there": style.BLUE,
    "searching": style.RED,
    "driving away": style.GREEN,
    "passed a free space": style.ORANGE,
    "chose a goal": style.SKY,
    "stopped": style.INK,
    "destination": style.PURPLE,
}
_STATES = {"running": "driving there", "searching": "searching", "outgoing": "driving away"}
_MARKERS = {"passed a free space": "o", "chose a goal": "D", "stopped": "s", "destination": "*"}
_ENDINGS = {
    "parked": "parks at {trip.facility}, walks {trip.walk_m:.0f} m and pays {fee}",
    "illegal": "stops illegally, walks {trip.walk_m:.0f} m and pays {fee}",
    "gave_up": "gives up",
}
_MOST_PRINTED = 60


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """What one driver did on one day."""

    driver: int
    """The driver's number."""
    city: City
    """The city as it stood on that day."""
    trips: pd.DataFrame
    """The driver's rows of the day's trips."""
    decisions: pd.DataFrame
    """Each question that was put to its rules, with what it saw and what it did."""
    path: gpd.GeoDataFrame
    """The stretches that it drove, the places where it decided, and its destinations."""

    @classmethod
    def of(cls, day: Day, driver: int) -> Self:
        """Replay a day for one driver.

        Args:
            day: A model's `last_day`, or a probe.
            driver: The driver's number in the day's `trips`.

        Returns:
            That driver's trace.

        Raises:
            InputError: If the driver made no trip by car on that day.
        """
        city, trips = day.city, day.trips[day.trips["driver"] == driver]
        if not (trips["mode"] == "car").any():
            drove = day.trips["driver"][day.trips["parks"]].unique()
            near = sorted(drove[np.argsort(np.abs(drove - driver), kind="stable")[:3]])
            why = "went by another mode" if len(trips) else "made no trip"
            hint = f" Some who drove and parked: {', '.join(map(str, near))}." if near else ""
            raise InputError(f"Driver {driver} {why} on that day.{hint}")
        decisions = _with_names(day.decisions(driver), city)
        rows = _stretches(day.tracks([driver]), city) + _points(decisions, trips, city)
        path = gpd.GeoDataFrame(rows, columns=["what", "time", "detail", "geometry"], crs=city.crs)
        return cls(driver, city, trips, decisions, path.to_crs(LONLAT))

    def story(self) -> list[str]:
        """Tell the day in words.

        Returns:
            Two sentences for each trip that needed a place to stop.
        """
        found = []
        for trip in self.trips[self.trips["parks"]].itertuples():
            ending = _ENDINGS[trip.outcome].format(
                trip=trip, fee=money(trip.fee, self.city.currency)
            )
            found.append(
                f"At {words.clock(trip.depart_s)} driver {self.driver} sets off ({trip.purpose}) "
                f"with the strategy {trip.strategy}. After {words.duration(trip.search_s)} of "
                f"search it {ending}."
            )
        return found or [f"Driver {self.driver} does not park on this day, so no rule is asked."]

    def figure(self) -> Figure:
        """Draw the day on the map.

        Returns:
            A figure of the streets, with the driver's path, decisions and destinations.
        """
        path = self.path.to_crs(self.city.crs)
        west, south, east, north = path.total_bounds + np.array([-80, -80, 80, 80])
        height_in = 1.0 + 7.5 * min((north - south) / (east - west), 1.0)
        figure, (axes,) = style.new_figure(width_in=7.5, height_in=height_in)
        inside = self.city.roads.geometry[~self.city.streets.outside]
        axes.plot(*_joined(inside), color=style.PALE, linewidth=2.5)
        for what, colour in _COLOURS.items():
            shapes = path.geometry[path["what"] == what]
            if len(shapes) and what in _MARKERS:
                size = 15 if what == "destination" else 6
                look = {"marker": _MARKERS[what], "markersize": size, "markeredgecolor": "white"}
                axes.plot(shapes.x, shapes.y, color=colour, linestyle="", label=what, **look)
            elif len(shapes):
                axes.plot(*_joined(shapes), color=colour, linewidth=1.8, label=what)
        axes.plot([west + 20, west + 120], [south + 20] * 2, color=style.INK)
        axes.text(west + 70, south + 26, "100 m", ha="center", size=8)
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])
        axes.spines[:].set_visible(False)
        style.label(axes, f"Driver {self.driver}")
        style.shared_legend(figure)
        return figure


def trace(
    scenario: Source = None,
    out: str | Path | None = None,
    *,
    driver: int | None = None,
    day: int | None = None,
    city: City | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Trace:
    """Run a scenario up to a day, list one driver's decisions and draw its day.

    Args:
        scenario: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        out: The folder to write. By default, a new one under `results/`.
        driver: Its number in `trips`. By default, the one who searched longest, under a rule of
            your own if any was used.
        day: By default, the last.
        city: A city made in Python, in place of the scenario's.
        overwrite: Replace an earlier trace in `out`.
        quiet: Print nothing.

    Returns:
        The driver's trips, decisions and path on that day.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. Also if the day is outside the run, or the driver did not drive on
            it.
    """
    run, scenario = None if city else run_in(scenario), load_scenario(scenario)
    days = scenario.learning.days
    number = days if day is None else day
    if not 1 <= number <= days:
        raise InputError(f"--day must be from 1 to the scenario's last, {days}, not {number}.")
    output = Output(out, "trace", overwrite=overwrite)
    with output as folder:
        case = without_regret(Case.of(scenario, city))
        model = case.start()
        if driver is not None and not 0 <= driver < (count := len(model.population)):
            raise InputError(f"There is no driver {driver}: they are numbered 0 to {count - 1}.")
        ensure_compiled(quiet=quiet)
        with progress("Simulating days", number, quiet=quiet) as advance:
            traced = case.simulate_until(number, model, lambda _: advance()).last_day
        assert traced is not None
        found = Trace.of(traced, _longest_searcher(traced.trips) if driver is None else driver)
        write_csv(found.decisions, folder / "decisions.csv")
        write_csv(found.trips, folder / "trips.csv")
        (folder / "path.geojson").write_text(found.path.to_json(), encoding="utf-8")
        warnings = model.warnings() + unlike(run, model)
        page = _page(found, number, warnings)
        page.assumptions(model.city.assumptions, model.assumptions())
        page.save(folder)
        facts = {"seed": scenario.seed, "day": number, "driver": found.driver}
        write_summary(folder, "trace", facts | {"findings": found.story(), "warnings": warnings})
    if not quiet and len(found.decisions):
        _print(found.decisions)
    conclude(found.story(), output.path, warnings=warnings, quiet=quiet)
    return found


def _longest_searcher(trips: pd.DataFrame) -> int:
    trips = trips[trips["parks"]]
    if trips.empty:
        raise InputError("Nobody looked for parking on that day. Name a driver with --driver.")
    own = trips[~trips["strategy"].isin(list(BUILT_IN))]
    return int(trips["driver"][(own if len(own) else trips)["search_s"].idxmax()])


def _with_names(decisions: pd.DataFrame, city: City) -> pd.DataFrame:
    ids = city.facilities["facility"]

    def named(action: str) -> str:
        return re.sub(r"(?<=[rd]\()\d+", lambda row: ids[int(row[0])], action)

    table = decisions.assign(action=decisions["action"].map(named))
    clock = [f"{words.clock(time_s)}:{int(time_s) % 60:02d}" for time_s in table["time_s"]]
    table.insert(0, "time", clock)
    table.insert(5, "street", street_names(city)[table["link"].to_numpy(int)])
    return table


def _stretches(tracks: pd.DataFrame, city: City) -> list[tuple]:
    rows, names, marks = [], street_names(city), list(tracks.itertuples())
    for start, end in pairwise(marks):
        if start.link == end.link and end.offset_m > start.offset_m and start.state in _STATES:
            shares = np.array([start.offset_m, end.offset_m]) / city.streets.length_m[start.link]
            line = city.roads.geometry.iloc[start.link]
            line = shapely.ops.substring(line, *shares, normalized=True)
            # Drawn on its own side, so that a street driven both ways shows both.
            lane = shapely.offset_curve(line, 3.0 if city.left_hand else -3.0)
            shape = lane if isinstance(lane, shapely.LineString) and not lane.is_empty else line
            rows.append((_STATES[start.state], words.clock(start.time_s), names[start.link], shape))
    return rows


def _points(decisions: pd.DataFrame, trips: pd.DataFrame, city: City) -> list[tuple]:
    def at(link: int, offset_m: float) -> shapely.Point:
        share = offset_m / city.streets.length_m[link]
        return city.roads.geometry.iloc[link].interpolate(share, normalized=True)

    rows, before = [], ""
    for one in decisions.itertuples():
        what = None
        if one.action in ("PARK", "STOP_ILLEGALLY", "GIVE_UP"):
            what = "stopped"
        elif one.moment == "AT_SPACE":
            what = "passed a free space"
        elif one.action.startswith(("head_for", "look_toward")) and one.action != before:
            what = "chose a goal"
        before = one.action
        if what:
            rows.append((what, one.time, f"{one.moment}: {one.action}", at(one.link, one.offset_m)))
    spots = city.facilities.set_index("facility").geometry
    for trip in trips[trips["parks"]].itertuples():
        place = city.places.iloc[int(trip.place)]
        rows.append(("destination", "", trip.purpose, shapely.Point(place["x_m"], place["y_m"])))
        # A garage with room is entered without a question.
        if trip.outcome == "parked" and trip.kind != "curb":
            door = spots[[trip.facility]].to_crs(city.crs).representative_point().iloc[0]
            rows.append(("stopped", words.clock(trip.park_s), trip.facility, door))
    return rows


def _joined(lines: gpd.GeoSeries) -> np.ndarray:
    """The x and y of many lines, with gaps between them."""
    points, line = shapely.get_coordinates(lines.to_numpy(), return_index=True)
    return np.insert(points, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).T


def _print(decisions: pd.DataFrame) -> None:
    shown = decisions[["time", "moment", "action", "street", "walk_m", "search_s"]]
    say(shown.to_string(index=False, float_format="{:.0f}".format, max_rows=_MOST_PRINTED))


def _page(found: Trace, day: int, warnings: list[str]) -> Page:
    trust = (
        "This is one simulated driver on one day: it shows how a rule acts, not how well it does."
    )
    page = Page(
        f"Driver {found.driver} on day {day}",
        found.city.name,
        findings=found.story(),
        trust=[trust],
        warnings=warnings,
    )
    page.map(
        found.path,
        "what",
        label="The driver's day",
        details={"time": "Time", "detail": "Detail"},
        city=found.city,
        colours=_COLOURS,
        caption="Click a stretch or a point for its time and what the rule did.",
    )
    page.heading("Decisions")
    headings = {"time": "Time", "strategy": "Strategy", "moment": "Moment", "action": "Action"}
    headings |= {"street": "Street", "walk_m": "Walk (m)", "search_s": "Search (s)"}
    fee = f"Its fee ({found.city.currency})" if found.city.currency else "Its fee"
    headings |= {"facility": "Beside", "fee": fee, "utility": "Its utility"}
    formats = {"Walk (m)": ".0f", "Search (s)": ".0f", fee: ",.2f"}
    table = found.decisions[list(headings)].rename(columns=headings)
    if table["Strategy"].nunique() == 1:
        table = table.drop(columns="Strategy")
    page.table(
        table,
        "Each question put to the rule, its answer, and the walk from there.",
        formats=formats,
    )
    page.figure("day", found.figure(), "The same day as a picture.")
    return page
