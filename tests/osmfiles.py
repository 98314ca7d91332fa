"""Small OpenStreetMap files, drawn in metres."""

from itertools import count
from xml.sax.saxutils import quoteattr

import pyproj

from curbwise.network import build_city

# On the zone's central meridian, so that y points north.
CRS, EAST_M, NORTH_M = "EPSG:32635", 500_000, 6_670_000
_TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)
NO_PARKING = {"parking:both": "no"}


def lonlat(x_m, y_m):
    return tuple(round(x, 7) for x in _TO_DEGREES.transform(EAST_M + x_m, NORTH_M + y_m))


def tags_of(text):
    """Tags written as `key=value & key=value`."""
    return dict(tag.split("=", 1) for tag in text.split(" & "))


class Map:
    """Points at the same spot are one node."""

    def __init__(self):
        self.nodes, self.ways, self.relations = {}, {}, {}
        self._ids = count(1)

    def node(self, xy, tags=None):
        id, known = self.nodes.setdefault(xy, (next(self._ids), {}))
        known |= tags or {}
        return id

    def way(self, points, tags=None):
        id = next(self._ids)
        self.ways[id] = [p if isinstance(p, int) else self.node(p) for p in points], tags or {}
        return id

    def street(self, points, tags=None):
        return self.way(points, {"highway": "residential"} | (tags or {}))

    def area(self, x, y, width, height, tags=None):
        corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
        return self.way([*corners, (x, y)], tags)

    def relation(self, members, tags):
        id = next(self._ids)
        self.relations[id] = members, tags
        return id

    def grid(self, size=3, block_m=100, tags=NO_PARKING):
        """Two-way streets, with a stub leading out at each end."""
        along = [block_m * step for step in range(-1, size + 1)]
        for at in along[1:-1]:
            self.street([(x, at) for x in along], {"name": f"Street {at}"} | tags)
            self.street([(at, y) for y in along], {"name": f"Avenue {at}"} | tags)
        return self

    def elements(self):
        """As Overpass gives them in JSON."""
        nodes = [
            {"type": "node", "id": id, "lon": lonlat(*xy)[0], "lat": lonlat(*xy)[1], "tags": tags}
            for xy, (id, tags) in self.nodes.items()
        ]
        ways = [
            {"type": "way", "id": id, "nodes": refs, "tags": tags}
            for id, (refs, tags) in self.ways.items()
        ]
        keys = ("type", "ref", "role")
        relations = [
            {"type": "relation", "id": id, "tags": tags}
            | {"members": [dict(zip(keys, member, strict=True)) for member in members]}
            for id, (members, tags) in self.relations.items()
        ]
        return nodes + ways + relations

    def xml(self, order=list):
        return "\n".join(['<osm version="0.6">', *map(_xml, order(self.elements())), "</osm>"])

    def save(self, folder, name="map.osm"):
        (folder / name).write_text(self.xml(), encoding="utf-8")
        return folder / name

    def city(self, folder, **settings):
        return build_city(self.save(folder), cache=False, **settings)


def _xml(element):
    def attributes(values):
        return " ".join(f"{key}={quoteattr(str(value))}" for key, value in values.items())

    own = {key: element[key] for key in ("id", "lon", "lat") if key in element}
    inside = [f'<nd ref="{ref}"/>' for ref in element.get("nodes", ())]
    inside += [f"<member {attributes(member)}/>" for member in element.get("members", ())]
    inside += [f"<tag {attributes({'k': k, 'v': v})}/>" for k, v in element["tags"].items()]
    return f"<{element['type']} {attributes(own)}>{''.join(inside)}</{element['type']}>"


def ends(city, link):
    """Where a link starts and ends, in the metres that the map was drawn in."""
    streets = city.streets
    return tuple(
        (round(streets.node_x_m[node] - EAST_M), round(streets.node_y_m[node] - NORTH_M))
        for node in (streets.tail[link], streets.head[link])
    )


def link_between(city, tail, head):
    inside = [link for link, outside in enumerate(city.streets.outside) if not outside]
    return next((link for link in inside if ends(city, link) == (tail, head)), None)


def served_from(city, facility):
    """The ends of each link from which a facility is reached."""
    row = city.facilities["facility"].tolist().index(facility)
    return {ends(city, link) for link in city.stops.link[city.stops.facility == row]}
