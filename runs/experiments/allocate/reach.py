"""Which curb spaces each pick-up and delivery could have used."""

import numpy as np
import pandas as pd
from scipy import sparse

from ....agents import Day
from ....aggregate.curb.records import PARKING
from ....network import City
from ....network.geometry import spread
from ....network.policy.bays import BAY_USES
from ...coupling.curb_days import car_trips
from ...coupling.curb_uses import hourly_uses


def within_walk(city: City, spaces: pd.DataFrame, walk_m: float) -> pd.DataFrame:
    """Each `place` and `space` within a walk, with `walk_m`, its `link`, and if `past` the door."""
    streets, walks, places = city.streets, city.walks, city.places
    link = spaces["link"].to_numpy()
    offset_m = ((spaces["start_m"] + spaces["end_m"]) / 2).to_numpy()
    rest_m = streets.length_m[link] - offset_m
    each = pd.DataFrame({"space": np.arange(len(spaces))})

    owner, _ = spread(np.diff(walks.start))
    nodes = pd.DataFrame({"place": owner, "node": walks.node, "to_m": walks.walk_m})
    ends = [
        each.assign(node=streets.tail[link], on_m=offset_m),
        each.assign(node=streets.head[link], on_m=rest_m),
    ]
    by_node = nodes[nodes["to_m"] <= walk_m].merge(pd.concat(ends))
    doors = places[["link", "offset_m"]].assign(place=np.arange(len(places)))
    sides = [
        each.assign(link=link, at_m=offset_m),
        each.assign(link=streets.opposite[link], at_m=rest_m),
    ]
    along = doors.merge(pd.concat(sides))
    ways = [
        by_node.assign(walk_m=by_node["to_m"] + by_node["on_m"]),
        along.assign(walk_m=(along["at_m"] - along["offset_m"]).abs()),
    ]
    pairs = pd.concat(
        [way.loc[way["walk_m"] <= walk_m, ["place", "space", "walk_m"]] for way in ways]
    )
    pairs = pairs.groupby(["place", "space"], as_index=False).min()
    place, space = pairs[["place", "space"]].to_numpy().T
    own_link = link[space] == places["link"].to_numpy()[place]
    past = own_link & (offset_m[space] > places["offset_m"].to_numpy()[place])
    return pairs.assign(link=link[space], past=past)


def stops_of(day: Day, city: City) -> pd.DataFrame:
    """The day's pick-ups and deliveries, and whether each `borrowed` a parking space."""
    trips = car_trips(day)
    stops = trips[trips["use"].isin(BAY_USES)].reset_index(drop=True)
    hour = (stops["end_s"] // 3600 % 24).to_numpy(int)
    row = pd.Index(city.facilities["facility"]).get_indexer(stops["facility"])
    return stops.assign(hour=hour, borrowed=(row >= 0) & (hourly_uses(city)[row, hour] == PARKING))


def usable_spaces(
    day: Day, stops: pd.DataFrame, near: pd.DataFrame, spaces: int
) -> sparse.csr_array:
    """Stops by spaces: those within a walk that the vehicle drove by, or would have to its door.

    A bay across the street or round the far corner is of no use to a driver who never sees it.
    """
    stops = stops.assign(stop=np.arange(len(stops)))
    marks = day.tracks(stops["driver"].unique())[["driver", "time_s", "link"]]
    marks = marks.merge(stops[["driver", "stop", "enter_s", "end_s"]])
    driven = marks[marks["time_s"].between(marks["enter_s"], marks["end_s"])]
    last = stops[["stop", "goal_link"]].rename(columns={"goal_link": "link"})
    links = pd.concat([driven[["stop", "link"]], last]).drop_duplicates()
    pairs = links.merge(stops[["stop", "place", "search_s"]]).merge(near, on=["place", "link"])
    pairs = pairs[~pairs["past"] | (pairs["search_s"] > 0)]
    where = pairs["stop"].to_numpy(int), pairs["space"].to_numpy(int)
    return sparse.csr_array((np.ones(len(pairs)), where), shape=(len(stops), spaces))
