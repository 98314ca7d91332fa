"""Giving a city the lines that a scenario asks for."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..city import City
from ..errors import InputError
from ..supply.snapping import Frontage
from .feed import read_day
from .feed_files import checksum
from .graph import BusGraph
from .mapped import has_routes, map_source, mapped_lines
from .settings import TransitSettings
from .timetabled import timetabled_lines


def any_bus_runs(city: City, settings: TransitSettings) -> bool:
    """Whether the city has lines, and the settings have them simulated."""
    return settings.buses and len(city.lines) > 0


def with_lines(city: City, settings: TransitSettings, weekday: str | None = None) -> City:
    """The city with the bus lines that some settings ask for.

    They come from the feed `settings.gtfs`. Without one, lines that were read from a feed or drawn
    are kept, and any others are made from the map's routes. With buses off, nothing is read.

    Args:
        city: Any city, built or loaded.
        settings: A scenario's `[transit]` section.
        weekday: The day, from `Mo` to `Su`, of which an ordinary date is taken from a feed if the
            settings give no date. By default it is that of the city's lines, or else Tuesday.

    Returns:
        A city with these `lines`. It is the same object if it has them already.

    Raises:
        InputError: If the feed cannot be read, or has no bus trips on the date.
    """
    if not settings.buses:
        return city
    has = city.lines.source
    if settings.gtfs is None:
        kept = has.get("kind") in ("gtfs", "drawn") or has == map_source(settings)
        if kept or not has_routes(city.bus_map):
            return city
        return replace(city, lines=mapped_lines(_frontage(city), city.bus_map, settings))

    feed, weekday = Path(settings.gtfs), weekday or str(has.get("weekday") or "Tu")
    source = _asked(feed, settings, weekday)
    if not feed.exists():
        # A saved city carries its lines to machines that lack the feed.
        if source.items() <= has.items():
            return city
        raise InputError(f"transit.gtfs: there is no file or folder {feed}.")
    source["checksum"] = checksum(feed)
    if source.items() <= has.items():
        return city
    day = read_day(feed, settings.date, weekday, city.crs)
    return replace(
        city, lines=timetabled_lines(BusGraph(_frontage(city), city.bus_map), day, source)
    )


def _frontage(city: City) -> Frontage:
    return Frontage(city.streets, city.roads, city.left_hand)


def _asked(feed: Path, settings: TransitSettings, weekday: str) -> dict[str, Any]:
    date = settings.date and settings.date.isoformat()
    name = feed.absolute().name
    return {"kind": "gtfs", "file": name, "asked_date": date, "weekday": None if date else weekday}
