"""Bus lines drawn by hand along a city's links."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..arrays import DAY_S
from ..city import City
from ..errors import InputError
from ..geometry import points_along


def add_bus_line(
    city: City,
    name: str,
    links: Sequence[int],
    depart_s: Iterable[float],
    *,
    stops: Iterable[tuple[int, float]] = (),
    bays: bool = False,
) -> City:
    """Add one direction of a bus line, which comes from beyond the map and goes on beyond it.

    Args:
        city: The city. Its lines are kept, whatever `transit.headway_min` later says.
        name: The line's name. Give both directions the same.
        links: The numbers of the links that it drives, in order.
        depart_s: When its buses enter the first link, in seconds after midnight.
        stops: Each is a link of the line, and the metres along that link.
        bays: Whether buses stop clear of the lane.

    Returns:
        A new city. This one stays as it is.

    Raises:
        InputError: If the links do not follow each other, a stop is not on them, or there is no
            departure within two days.

    Example:
        >>> from curbwise.network import add_bus_line, sketch_city
        >>> street = sketch_city({"a": (0, 0), "b": (300, 0)}, [("a", "b"), ("b", "a")])
        >>> city = add_bus_line(street, "7", [0], range(21_600, 79_200, 600), stops=[(0, 150)])
        >>> len(city.lines.trips)
        96
    """
    links, times_s = [int(link) for link in links], np.sort(np.array(list(depart_s), float))
    _check_way(city, links)
    if not len(times_s) or not ((times_s >= 0) & (times_s < 2 * DAY_S)).all():
        raise InputError(f"Line {name} needs departures between 0 and {2 * DAY_S:,} seconds.")
    lines, number = city.lines, len(city.lines.patterns)
    length_m = city.streets.length_m[links]
    steps = pd.DataFrame({"pattern": number, "link": links, "from_m": 0.0, "to_m": length_m})
    calls = _calls(city, links, stops).assign(pattern=number, bay=bays)
    calls["step"] += len(lines.steps)
    ids = [f"{name}:{number}:{rank + 1}" for rank in range(len(times_s))]
    trips = pd.DataFrame({"pattern": number, "trip": ids, "depart_s": times_s})
    added = {
        "patterns": pd.DataFrame([{"line": name, "towards": "", "enters": True, "leaves": True}]),
        "steps": steps,
        "calls": calls,
        "trips": trips,
        "usual_trips": trips,
    }
    tables = {key: _appended(getattr(lines, key), rows) for key, rows in added.items()}
    said = lines.assumptions | {"Drawn bus lines": "Some lines and their times were given by hand."}
    return replace(city, lines=replace(lines, **tables, source={"kind": "drawn"}, assumptions=said))


def _appended(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(columns=table.columns).astype(table.dtypes.to_dict())
    return pd.concat([table, rows], ignore_index=True)


def _check_way(city: City, links: list[int]) -> None:
    streets = city.streets
    if not links or not all(0 <= link < len(streets.tail) for link in links):
        raise InputError(f"A bus line needs links, numbered from 0 to {len(streets.tail) - 1}.")
    for before, after in pairwise(links):
        if streets.head[before] != streets.tail[after]:
            raise InputError(f"Link {after} does not begin where link {before} ends.")


def _calls(city: City, links: list[int], stops: Iterable[tuple[int, float]]) -> pd.DataFrame:
    table = pd.DataFrame(list(stops), columns=["link", "offset_m"]).astype({"link": int})
    for link, offset_m in table.itertuples(index=False):
        if link not in links or not 0 <= offset_m <= city.streets.length_m[link]:
            raise InputError(f"The stop {offset_m:g} m along link {link} is not on the line.")
    link = table["link"].to_numpy()
    share = table["offset_m"].to_numpy(float) / city.streets.length_m[link]
    x_m, y_m = points_along(city.roads.geometry.to_numpy()[link], share).reshape(-1, 2).T
    table = table.assign(step=[links.index(one) for one in link], stop=city.streets.name[link])
    return table.assign(x_m=x_m, y_m=y_m).sort_values(["step", "offset_m"])
