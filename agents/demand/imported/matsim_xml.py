"""MATSim's XML files as streams: the people of a population, and the places of a network.

Expat fetches nothing, so the DTD that a file's DOCTYPE names is never read.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

from ....network import InputError
from ....network.io.packing import blocks, first_block
from ....network.io.sheets import decode

MAX_XML_MB = 100_000
"""Unpacked."""
MAX_PERSON_MB = 20
MAX_PLACES = 10_000_000
_LONGEST_VALUE = 2000
_CRS_NAMES = {
    "Atlantis": "",
    "WGS84": "EPSG:4326",
    "GK4": "EPSG:31468",
    "DHDN_GK4": "EPSG:31468",
    "CH1903_LV03": "EPSG:21781",
    "CH1903_LV03_GT": "EPSG:21781",
    "CH1903_LV03_Plus": "EPSG:2056",
    "CH1903_LV03_Plus_GT": "EPSG:2056",
    "WGS84_SVY21": "EPSG:3414",
}
"""MATSim's own names. Atlantis is its word for a plane that is nowhere."""

Element = dict[str, str]


@dataclass(slots=True)
class Person:
    """One person, with the selected plan alone."""

    name: str
    line: int
    attributes: Element
    plan: list[tuple[bool, Element]] = field(default_factory=list)
    """Its legs and activities in order, with True for a leg."""


def is_xml(path: Path) -> bool:
    """Whether a file, compressed or not, opens as XML does."""
    return bool(re.match(r"\s*<[?!A-Za-z][^,;\t|]*?[\s>]", decode(first_block(path)[:400])))


class _Stream:
    """Feeds a file to Expat, and keeps the CRS that the file states."""

    roots: tuple[str, ...]
    expected: str

    def __init__(self, path: Path) -> None:
        self.path, self.crs = path, ""
        self._depth = self._mark = 0
        self._into: Element | None = None
        self._name, self._text, self._stated = "", "", {}
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._root
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._refuse_entity

    def _fed(self) -> Iterator[None]:
        """Pauses after each block."""
        size = 0
        try:
            for block in blocks(self.path, MAX_XML_MB):
                self._parser.Parse(block)
                if (size := size + len(block)) - self._mark > MAX_PERSON_MB * 1e6:
                    self._refuse(f"one element has over {MAX_PERSON_MB} MB, which is the limit")
                yield
            try:
                self._parser.Parse(b"", True)
            except expat.ExpatError:
                if size and (self._depth or not self._mark):
                    self._refuse("the file is cut short. Copy or write it again")
                raise
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise InputError(f"{self.path} is not valid XML ({error}). Write it again.") from None
        yield

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self._parser.CurrentLineNumber}: {cause}.")

    def _refuse_entity(self, name: str, *_: Any) -> None:
        self._refuse(f"it declares the entity {name[:40]!r}. MATSim writes none, so delete it")

    def _root(self, tag: str, _: Element) -> None:
        if tag not in self.roots:
            self._refuse(f"it holds <{tag[:40]}>, and is not {self.expected}")
        self._depth, self._mark = 1, self._parser.CurrentByteIndex + 1
        self._parser.StartElementHandler = self._start

    def _start(self, tag: str, given: Element) -> None:
        raise NotImplementedError

    def _end(self, tag: str) -> None:
        self._depth -= 1
        if self._into is not None:
            self._into[self._name] = self._text.strip()
            self._into = self._parser.CharacterDataHandler = None
            if self._depth == 2:
                self.crs = _proper_crs(self._stated.get("coordinateReferenceSystem", ""))

    def _attribute(self, given: Element, into: Element) -> None:
        # Text is asked for only here, since the routes are most of a file.
        self._into, self._name, self._text = into, given.get("name", ""), ""
        self._parser.CharacterDataHandler = self._add_text

    def _add_text(self, text: str) -> None:
        self._text = (self._text + text)[:_LONGEST_VALUE]


def _proper_crs(name: str) -> str:
    if found := re.fullmatch(r"WGS84_UTM(\d\d)([NS])", name):
        return f"EPSG:32{6 if found[2] == 'N' else 7}{found[1]}"
    return _CRS_NAMES.get(name, name)


class PopulationStream(_Stream):
    """The people of `population_v6`, `population_v5` or `plans_v4`."""

    roots = ("population", "plans")
    expected = "a MATSim population. Give plans.xml, or the table output_trips.csv"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._people: list[Person] = []
        self._person: Person | None = None
        self._plan: list[tuple[bool, Element]] | None = None
        self._section, self._plans = "", 0

    def batches(self) -> Iterator[list[Person]]:
        """The people, about a megabyte of the file at a time."""
        for _ in self._fed():
            whole = len(self._people) - (self._depth > 1 and self._person is not None)
            batch, self._people = self._people[:whole], self._people[whole:]
            yield batch

    def _start(self, tag: str, given: Element) -> None:
        depth = self._depth = self._depth + 1
        if depth > 4:
            if depth == 5 and tag == "route" and self._plan and "trav_time" in given:
                self._plan[-1][1].setdefault("trav_time", given["trav_time"])
        elif depth == 4:
            if self._plan is not None:
                if tag in ("activity", "act", "leg"):
                    self._plan.append((tag == "leg", given))
            elif self._person and self._section == "attributes":
                self._attribute(given, self._person.attributes)
        elif depth == 3:
            self._start_section(tag, given)
        else:
            self._start_person(tag, given)

    def _start_section(self, tag: str, given: Element) -> None:
        self._section, self._plan = tag, None
        if self._person is None:
            if tag == "attribute":
                self._attribute(given, self._stated)
        elif tag == "plan":
            # MATSim runs the first plan unless another is marked.
            if not self._plans or given.get("selected") in ("yes", "true"):
                self._plan = self._person.plan = []
            self._plans += 1

    def _start_person(self, tag: str, given: Element) -> None:
        self._person, self._plans, self._plan = None, 0, None
        if tag == "person":
            if not (name := given.pop("id", "")):
                self._refuse("a person has no id")
            self._mark = self._parser.CurrentByteIndex
            self._person = Person(name, self._parser.CurrentLineNumber, given)
            self._people.append(self._person)


class PlaceStream(_Stream):
    """The middle of each link of a network, or the point of each facility."""

    roots = ("network", "facilities")
    expected = "a MATSim network or a file of its facilities"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._nodes: dict[str, tuple[float, float]] = {}
        self.points: dict[str, tuple[float, float]] = {}
        self.kind = "facility"
        """The attribute by which an activity names one of the points."""
        for _ in self._fed():
            if len(self._nodes) + len(self.points) > MAX_PLACES:
                self._refuse(f"it has over {MAX_PLACES:,} places, which is the limit")

    def _start(self, tag: str, given: Element) -> None:
        self._depth += 1
        try:
            if tag == "link":
                (x, y), (to_x, to_y) = self._nodes[given["from"]], self._nodes[given["to"]]
                self.kind, self.points[given["id"]] = "link", ((x + to_x) / 2, (y + to_y) / 2)
            elif tag == "node" or (tag == "facility" and "x" in given):
                into = self._nodes if tag == "node" else self.points
                into[given["id"]] = float(given["x"]), float(given["y"])
            elif tag == "attribute" and self._depth == 3:
                self._attribute(given, self._stated)
        except (KeyError, ValueError) as error:
            self._refuse(f"a {tag} cannot be placed ({str(error)[:80]})")
        if tag in ("link", "node", "facility"):
            self._mark = self._parser.CurrentByteIndex
