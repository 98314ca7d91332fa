"""A MATSim population as a list of trips by car."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.arrays import DAY_S
from ....network.io import cells
from ....network.io.points import checked_crs, transformed
from ....network.io.tables import plain_name
from .locations import Locator
from .matsim_plans import BadPlan, CarTrip, Planner, Trip, trips_of
from .matsim_trips import ask_for_sample_share, loosen_purposes
from .matsim_xml import Element, Person, PlaceStream, PopulationStream, is_xml
from .reading import MOST, TRAITS, further_name, numbers_or_text
from .words import counted

MAX_TRIPS = 5_000_000
"""Of the people whose cars come to the map. The others are not held."""
MAX_ATTRIBUTES = 100
_ATTRIBUTES = {
    "income": ["householdIncome", "hhIncome"],
    "disabled": ["restricted_mobility"],
}
_COLUMNS = "person purpose origin_lon origin_lat destination_lon destination_lat depart_s arrive_s"
_BATCH = 2000
Points = dict[int, tuple[float, float]]


class PlansReader:
    """Reads `plans.xml` in one pass, and keeps only those whose cars come to the map."""

    def __init__(self, path: Path, locator: Locator, car_kmh: float) -> None:
        self._path, self._locator, self._reader = path, locator, locator.reader
        self._stream = PopulationStream(path)
        self._planner = Planner(self._reader.demand, car_kmh)
        self._counts = self._planner.counts
        zones = self._reader.demand.zones
        if zones and not is_xml(zones):
            raise InputError(
                f"Beside a MATSim population, demand.zones must be its network or its facilities. "
                f"{zones} is neither."
            )
        self._places = PlaceStream(zones) if zones else None
        self._rows: list[tuple] = []
        self._attributes: dict[str, Element] = {}
        self._unplaced: list[str] = []
        self._everyone = 0

    def read(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The trips, with coordinates in the map's CRS; and their people's further attributes."""
        for batch in self._batches():
            self._take(batch)
            if len(self._rows) > MAX_TRIPS:
                raise InputError(
                    f"{self._path} has over {MAX_TRIPS:,} car trips by people who come to the map, "
                    "which is the limit. Give a sample of the people, and set demand.sample_share."
                )
        self._tell()
        table = pd.DataFrame(self._rows, columns=[*_COLUMNS.split(), "stay_s"])
        table["stay_min"] = table.pop("stay_s").clip(upper=2 * DAY_S) / 60
        table["arrive_s"] = table["arrive_s"].where(table["arrive_s"] < 3 * DAY_S)
        table["order"] = np.arange(len(table))
        traits, extras = self._people()
        table = table.join(traits, "person")
        table.attrs = {"where": f"{self._path}, trip", "headings": {}, "columns": []}
        loosen_purposes(table, self._reader)
        return table, extras

    def _batches(self) -> Iterator[list[tuple[Person, list[Trip]]]]:
        batch = []
        for people in self._stream.batches():
            self._everyone += len(people)
            for person in people:
                try:
                    trips = trips_of(person)
                except BadPlan as error:
                    raise self._refusal(person, str(error)) from None
                if self._planner.drives(trips):
                    batch.append((person, trips))
                else:
                    self._counts["People who make no trip by car, left out"] += 1
            if len(batch) >= _BATCH:
                yield batch
                batch = []
        yield batch

    def _refusal(self, person: Person, cause: str) -> InputError:
        return InputError(f"{self._path}, line {person.line}, person {person.name!r}: {cause}.")

    def _take(self, batch: list[tuple[Person, list[Trip]]]) -> None:
        metres = self._positions(batch)
        days: list[tuple[Person, list[CarTrip]]] = []
        for person, trips in batch:
            ends = [trips[0].origin, *(trip.destination for trip in trips)]
            if any(id(activity) not in metres for activity in ends):
                self._counts["People with an activity that has no coordinates, left out"] += 1
                self._unplaced = [*self._unplaced, person.name][:1]
                continue
            try:
                days.append((person, self._planner.car_trips(person, trips, metres)))
            except BadPlan as error:
                raise self._refusal(person, str(error)) from None
        rows = [
            (
                person.name,
                trip.purpose,
                *metres[id(trip.origin)],
                *metres[id(trip.destination)],
                *trip[3:],
            )
            for person, trips in days
            for trip in trips
        ]
        xy = np.array([row[2:6] for row in rows], float).reshape(-1, 4)
        touches = self._locator.touches(xy[:, :2], xy[:, 2:])
        comes = {row[0] for row, touch in zip(rows, touches, strict=True) if touch}
        self._rows += [row for row in rows if row[0] in comes]
        for person, trips in days:
            if person.name in comes:
                if person.name in self._attributes:
                    raise self._refusal(person, "the id is used twice. Give each person their own")
                self._attributes[person.name] = person.attributes
            elif trips:
                self._counts["People who never touch the map, left out"] += 1

    def _positions(self, batch: list[tuple[Person, list[Trip]]]) -> Points:
        """Where the activities are on the map's plane, by their `id` in Python."""
        given: Points = {}
        for person, _ in batch:
            for is_leg, activity in person.plan:
                if not is_leg and (point := self._point(person, activity)):
                    given[id(activity)] = point
        if not given:
            return given
        demand, xy = self._reader.demand, np.array(list(given.values()))
        stated = self._stream.crs or (self._places.crs if self._places else "")
        setting = "demand.crs" if demand.crs else f"{self._path} needs demand.crs, as its own CRS"
        crs = checked_crs(demand.crs or stated, setting)
        moved = transformed(xy, crs, self._reader.extent.crs)
        if crs.is_geographic and (np.abs(xy) > (180, 90)).any():
            raise InputError(
                f"The coordinates in {self._path} are not in degrees, and it names no CRS that "
                'they fit. Give the one of its MATSim config, as in demand.crs = "EPSG:25832".'
            )
        # A place so far away that the map's plane does not reach it is still outside.
        return dict(zip(given, map(tuple, np.nan_to_num(moved, nan=1e7).tolist()), strict=True))

    def _point(self, person: Person, activity: Element) -> tuple[float, float] | None:
        if "x" not in activity or "y" not in activity:
            places = self._places
            return places.points.get(activity.get(places.kind, "")) if places else None
        try:
            point = float(activity["x"]), float(activity["y"])
        except ValueError:
            point = math.nan, math.nan
        if not abs(point[0]) + abs(point[1]) < math.inf:
            shown = f"x={activity['x'][:40]!r} and y={activity['y'][:40]!r}"
            raise self._refusal(person, f"{shown} are not numbers")
        return point

    def _tell(self) -> None:
        demand, diagnostics, planner = self._reader.demand, self._reader.diagnostics, self._planner
        diagnostics.notes.append(f"{self._path.name} has {self._everyone:,} people.")
        if planner.other_modes:
            diagnostics.notes.append(
                f"Trips by another mode, left out: {planner.other_modes.total():,}, by "
                f"{counted(planner.other_modes)}."
            )
        for what, count in self._counts.items():
            diagnostics.note_count(count, what)
        warnings = planner.modes.warning(planner.unknown_modes)
        if self._unplaced:
            warnings.append(
                f"People such as {self._unplaced[0]!r} were left out, as they have an activity "
                "with a link or a facility but no x and y. Give the MATSim network or facilities "
                "that hold those ids as demand.zones, or use the run's output_trips.csv."
            )
        stated = self._stream.crs
        if demand.crs and stated and stated.casefold() != demand.crs.casefold():
            warnings.append(
                f"demand.crs was used, although {self._path.name} states {stated[:60]}."
            )
        if not self._rows:
            raise InputError(
                f"Nobody in {self._path} drives on the map of {self._locator.city.name}. "
                + " ".join([*diagnostics.notes, *(warnings or ["Check the map and demand.crs."])])
            )
        diagnostics.warnings += warnings
        ask_for_sample_share(self._path, self._reader)

    def _people(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The traits that the model uses, and the other attributes, by person."""
        reader, people = self._reader, pd.Index(list(self._attributes), name="person")
        usual = Counter(
            name for own in self._attributes.values() for name in own if plain_name(name)
        )
        reader.diagnostics.note_count(
            max(len(usual) - MAX_ATTRIBUTES, 0), "Rare attributes of people, left out"
        )
        text = {
            name: pd.Series([own.get(name, "") for own in self._attributes.values()], people, str)
            for name, _ in usual.most_common(MAX_ATTRIBUTES)
        }
        by_plain = {plain_name(name): name for name in reversed(text)}
        reader.seen.update(by_plain)
        traits = pd.DataFrame(index=people)
        for trait in TRAITS:
            names = [reader.demand.columns.get(trait, trait), *_ATTRIBUTES.get(trait, ())]
            name = next((by_plain[n] for n in map(plain_name, names) if n in by_plain), "")
            if name in text:
                traits[trait] = self._trait(text.pop(name), trait, name)
        if "income" in traits and (median := traits["income"].median()) > 0:
            # MATSim's incomes are monthly or yearly, of the person or of the household.
            traits["income"] *= reader.demand.median_income / median
            reader.diagnostics.notes.append(
                f"Incomes were scaled so that their median, {median:,.0f}, is demand.median_income."
            )
        extras = pd.DataFrame(
            {further_name(n): numbers_or_text(v) for n, v in text.items()}, people
        )
        return traits, reader.account_for(self._path, traits, extras)

    def _trait(self, text: pd.Series, trait: str, name: str) -> pd.Series:
        if TRAITS[trait] == "flag":
            values = text.str.lower().map(cells.FLAGS).astype("boolean")
        else:
            values = pd.to_numeric(text.astype(object), errors="coerce").astype(float)
            values = values.where(values.between(1e-9 if trait == "income" else 0, MOST[trait]))
        unread = (values.isna() & (text != "")).sum()
        self._reader.diagnostics.note_count(unread, f"People whose {name} cannot be used")
        return values
