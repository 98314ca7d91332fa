"""Matching counted lines to links by their course, as map matching does with a GPS trace."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from ...network import City
from ...network.geometry import Shapes, dot, headings, spread

STEP_M = 8.0
REACH_M = 20.0
"""The farthest that a line can be from the link that it stands for."""
TWIN_REACH_M = 50.0
"""The widest gap between the two carriageways of a divided road."""
_ALIGNED = np.cos(np.radians(30))
_NAME_M = 10.0
"""A street of the line's own name counts as this much nearer."""
_EXPRESSWAY_M = 12.0
"""A motorway, ramp or tunnel counts as this much farther, unless the count is of its size."""
_JUMP_M = 40.0
"""The cost of going on along a link that does not touch the last one."""
_EXPRESSWAY_DAILY = 50_000
_STREET_DAILY = 120_000
"""More than any road carries that has junctions at grade."""
_ENOUGH_M = 60.0
"""A line is on the map if this much of it is, or half of it."""
_NONE = -1


class Roads:
    """The links that can be counted, with a two-way street once."""

    def __init__(self, city: City) -> None:
        streets, roads = city.streets, city.roads
        self.streets, self.lines = streets, roads.geometry.to_numpy()
        real = ~streets.outside & (roads["copy_of"].to_numpy() < 0)
        first = (streets.opposite < 0) | (streets.opposite > np.arange(len(real)))
        self._links = np.flatnonzero(real & first & (shapely.length(self.lines) > 0))
        self._tree = shapely.STRtree(self.lines[self._links])
        self.highway = roads["highway"].fillna("").to_numpy(str)
        self.ramp = np.char.endswith(self.highway, "_link")
        self.apart = self.ramp | ~roads["frontage"].to_numpy(bool)
        names = set(streets.name.tolist())
        uses = Counter(word for name in names for word in _stems(name))
        self._common = {word for word, n in uses.items() if n > max(3, len(names) / 10)}

    def beside(self, points: Shapes, reach_m: float) -> pd.DataFrame:
        """`point`, `link`, `away_m`, the link's heading there, and whether it is `abreast`."""
        point, hit = self._tree.query(points, "dwithin", reach_m)
        link = self._links[hit]
        share = shapely.line_locate_point(self.lines[link], points[point], normalized=True)
        east, north = headings(self.lines[link], share).T
        away_m = shapely.distance(points[point], self.lines[link])
        found = {"point": point, "link": link, "away_m": away_m, "east": east, "north": north}
        return pd.DataFrame(found | {"abreast": ((share > 0) & (share < 1)) | (away_m < 2)})

    def is_named(self, links: Iterable[int], names: Iterable[str]) -> np.ndarray:
        """Whether each link shares a telling word with a name, as `50th Street` and `50TH ST`."""
        pairs = list(zip(self.streets.name[list(links)], names, strict=True))
        agree = {
            pair: bool(_stems(pair[0]) & _stems(pair[1]) - self._common) for pair in set(pairs)
        }
        return np.array([agree[pair] for pair in pairs], bool)

    def twins(self, points: Shapes, link: np.ndarray) -> list[np.ndarray]:
        """Abreast of each point, the road's other carriageways: against `link`, and beside it."""
        streets, found = self.streets, []
        rows = np.flatnonzero((streets.opposite[link] < 0) & ~self.ramp[link])
        share = shapely.line_locate_point(self.lines[link[rows]], points[rows], normalized=True)
        near = self.beside(points[rows], TWIN_REACH_M)
        own, other = link[rows][near["point"]], near["link"].to_numpy()
        ahead = headings(self.lines[link[rows]], share)[near["point"]]
        cosine, named = dot(ahead, near[["east", "north"]].to_numpy()), streets.name[own] != ""
        fits = near["abreast"] & (own != other) & (streets.opposite[other] < 0) & ~self.ramp[other]
        fits &= streets.name[own] == streets.name[other]
        fits &= named | (self.highway[own] == self.highway[other])
        apart = (streets.head[own] != streets.tail[other]) & (
            streets.tail[own] != streets.head[other]
        )
        beside = (cosine > _ALIGNED) & named & apart & (near["away_m"] < REACH_M)
        for way in (cosine < -_ALIGNED, beside):
            best = near[fits & way].sort_values(["away_m", "link"]).drop_duplicates("point")
            found.append(np.full(len(link), _NONE))
            found[-1][rows[best["point"]]] = best["link"]
        return found


def _stems(name: str) -> set[str]:
    plain = unicodedata.normalize("NFKD", name).casefold()
    words = re.findall(
        r"\d+|[^\W\d]{3,}", "".join(c for c in plain if not unicodedata.combining(c))
    )
    return {word[:6] for word in words}


def match_lines(sites: pd.DataFrame, roads: Roads) -> pd.DataFrame:
    """The links of each counted line, as rows of `site` (a position), `link` and `weight`.

    The weighted sum of their flows is the mean flow along the part of the line that is on the map.

    Args:
        sites: With `shape` in the city's CRS, `street`, `daily` (NaN if not known) and `bearing`
            (NaN for both directions).
        roads: Of the city.
    """
    steps = _steps(sites["shape"].to_numpy(), roads)
    steps["link"] = _follow(steps, _candidates(steps, sites, roads), roads)
    steps = steps[steps["link"] != _NONE]
    found_m = steps.groupby("site")["length_m"].transform("sum")
    whole_m = shapely.length(sites["shape"].to_numpy())[steps["site"]]
    steps = steps.assign(weight=steps["length_m"] / found_m)
    steps = steps[found_m >= np.minimum(whole_m / 2, _ENOUGH_M)]
    return both_ways(steps, sites["bearing"].to_numpy(), roads)


def both_ways(steps: pd.DataFrame, bearing: np.ndarray, roads: Roads) -> pd.DataFrame:
    """From `site`, `point`, `link` and `weight`, the links in each direction that was counted."""
    link, site = steps["link"].to_numpy(), steps["site"].to_numpy()
    undirected = np.isnan(bearing[site])
    owners = steps[undirected].groupby("link")["site"].agg(set).to_dict()
    others = [roads.streets.opposite[link]]
    for twin in roads.twins(steps["point"].to_numpy(), link):
        # Where a file has a line for each carriageway, each holds its own traffic.
        taken = [own not in owners.get(t, {own}) for t, own in zip(twin, site, strict=True)]
        others.append(np.where(np.array(taken, bool) & undirected, _NONE, twin))
    ways = pd.concat([steps, *(steps.assign(link=other) for other in others)], ignore_index=True)
    ways = ways[ways["link"] != _NONE]
    lines = roads.lines[ways["link"]]
    share = shapely.line_locate_point(lines, ways["point"].to_numpy(), normalized=True)
    east, north = headings(lines, share).T
    along = np.cos(np.arctan2(east, north) - np.radians(bearing[ways["site"]]))
    # A bend must not turn a link round, so its direction is judged on its whole stretch.
    along = ways.assign(along=along).groupby(["site", "link"])["along"].transform("mean")
    return ways[~(along <= 0)].groupby(["site", "link"])["weight"].sum().reset_index()


def _steps(shapes: Shapes, roads: Roads) -> pd.DataFrame:
    """Points at short steps along the lines, with the heading and the length that each is for."""
    west, south, east, north = shapely.total_bounds(roads.lines)
    box = shapely.box(west - REACH_M, south - REACH_M, east + REACH_M, north + REACH_M)
    inside = np.flatnonzero(shapely.intersects(shapes, box) & (shapely.length(shapes) > 0))
    clipped = shapely.line_merge(shapely.clip_by_rect(shapes[inside], *box.bounds))
    parts, owner = shapely.get_parts(clipped, return_index=True)
    length_m = shapely.length(parts)
    count = np.where(length_m > 0, np.maximum(np.ceil(length_m / STEP_M), 3), 0).astype(int)
    part, rank = spread(count)
    share = (rank + 0.5) / count[part]
    heading = headings(parts[part], share, STEP_M / 2)
    return pd.DataFrame(
        {
            "site": inside[owner[part]],
            "part": part,
            "point": shapely.line_interpolate_point(parts[part], share, normalized=True),
            "east": heading[:, 0],
            "north": heading[:, 1],
            "length_m": length_m[part] / count[part],
        }
    )


def _candidates(steps: pd.DataFrame, sites: pd.DataFrame, roads: Roads) -> pd.DataFrame:
    """The links that run beside each step, with a `cost` in metres."""
    near = roads.beside(steps["point"].to_numpy(), REACH_M + _NAME_M)
    own = steps[["east", "north"]].to_numpy()[near["point"]]
    near = near[(np.abs(dot(own, near[["east", "north"]].to_numpy())) > _ALIGNED) & near["abreast"]]
    return with_costs(near, sites.iloc[steps["site"].to_numpy()[near["point"]]], roads)


def with_costs(near: pd.DataFrame, sites: pd.DataFrame, roads: Roads) -> pd.DataFrame:
    """Rows of `Roads.beside` with a `cost`: the distance, and how ill the link suits the site."""
    link, daily = near["link"].to_numpy(), sites["daily"].to_numpy()
    fast = (roads.streets.road_class[link] == 5) & ~roads.ramp[link]
    unlikely = np.where(daily > _EXPRESSWAY_DAILY, ~fast, roads.apart[link])
    cost = (
        near["away_m"] + _EXPRESSWAY_M * unlikely - _NAME_M * roads.is_named(link, sites["street"])
    )
    return near.assign(cost=cost)[fast | ~(daily > _STREET_DAILY)]


def _follow(steps: pd.DataFrame, near: pd.DataFrame, roads: Roads) -> np.ndarray:
    """The link of each step, or -1, on the cheapest connected course (Viterbi's algorithm)."""
    choices: list[dict[int, float]] = [{_NONE: REACH_M} for _ in range(len(steps))]
    for step, link, cost in near.sort_values("link")[["point", "link", "cost"]].to_numpy(object):
        choices[step][link] = cost
    tail, head = roads.streets.tail.tolist(), roads.streets.head.tolist()

    def change_m(last: int, link: int) -> float:
        if last == link:
            return 0.0
        if _NONE in (last, link):
            return _JUMP_M / 4
        return 1.0 if {tail[last], head[last]} & {tail[link], head[link]} else _JUMP_M

    chosen = np.full(len(steps), _NONE)
    for rows in steps.groupby("part").indices.values():
        totals, trail = choices[rows[0]], []
        for row in rows[1:]:
            best = {
                link: min((total + change_m(last, link), last) for last, total in totals.items())
                for link in choices[row]
            }
            totals = {link: best[link][0] + cost for link, cost in choices[row].items()}
            trail.append(best)
        link = chosen[rows[-1]] = min(totals, key=totals.__getitem__)
        for row, best in zip(rows[-2::-1], trail[::-1], strict=True):
            link = chosen[row] = best[link][1]
    return chosen
