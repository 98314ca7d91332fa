"""Maps drawn at random, with clashing tags and broken shapes, give a sound city or a message."""

import random

import pytest
from citychecks import assert_sound
from osmfiles import Map

from curbwise.network import InputError

STREET = {
    "highway": ["residential", "primary", "motorway", "trunk_link", "service", "footway"],
    "oneway": ["yes", "-1", "no"],
    "junction": ["roundabout"],
    "tunnel": ["yes"],
    "name": ["A", "B"],
    "lanes": ["0", "99", "2;3", ""],
    "parking:both": ["lane", "separate", "?"],
    "parking:left:capacity": ["3", "0", "-2"],
    "parking:both:fee": ["yes", "Mo-Fr 8-18", "2 EUR/h", ""],
    "parking:both:maxstay:conditional": ["2 h @ (25:00-99:00)", "@", "999 weeks @ (08:00-09:00)"],
    "parking:lane:right": ["parallel", "marked"],
    "parking:condition:right": ["ticket;residents", "disabled", ";"],
}
NODE = {
    "highway": ["traffic_signals", "bus_stop", "turning_circle", "crossing"],
    "barrier": ["bollard", "gate"],
}
FEATURE = {
    "amenity": ["parking", "parking", "parking_entrance", "parking_space", "cafe"],
    "parking": ["street_side", "underground", "multi-storey"],
    "orientation": ["diagonal"],
    "building": ["yes", "garage"],
    "landuse": ["retail"],
    "capacity": ["0", "12", "lots"],
    "capacity:disabled": ["yes", "99"],
    "access": ["no", "private"],
    "name": ["P", "Central"],
}


def odd_map(seed):
    generator, drawn = random.Random(seed), Map()

    def spot():
        # The fraction makes a second node in the same place.
        return generator.randrange(4) * 60 + generator.choice(
            [0, 0, 0, 0, 1e-9]
        ), generator.randrange(4) * 60

    def some(tags):
        return {
            key: generator.choice(texts) for key, texts in tags.items() if generator.random() < 0.4
        }

    def nodes(most):
        return [
            spot() if generator.random() < 0.9 else 999_999
            for _ in range(generator.randint(1, most))
        ]

    streets = [drawn.street(nodes(5), some(STREET)) for _ in range(generator.randint(1, 12))]
    for _ in range(generator.randint(0, 6)):
        ring, kind = nodes(5), generator.choice(["multipolygon", "site", "restriction"])
        members = [
            ("way", drawn.way(ring + ring[: generator.randrange(2)], some(FEATURE)), "outer")
        ]
        members += [("node", drawn.node(spot(), some(generator.choice([NODE, FEATURE]))), "via")]
        members += [("way", generator.choice(streets), role) for role in ("from", "to")]
        tags = {"type": kind, "site": "parking", "restriction": "only_straight_on"}
        drawn.relation(members, tags | some(FEATURE))
    for _ in range(generator.randint(0, 4)):
        ring, cover = nodes(8), {"natural": generator.choice(["water", "coastline", "wood"])}
        drawn.way(ring + ring[: generator.randrange(2)], cover)
        outer = [("way", drawn.way(nodes(5)), "outer") for _ in range(generator.randint(1, 3))]
        drawn.relation(outer, {"type": "multipolygon"} | cover)
    return drawn


@pytest.mark.parametrize("seed", range(12))
def test_a_sound_city_or_a_message(tmp_path, seed):
    try:
        city = odd_map(seed).city(tmp_path)
    except InputError as error:
        assert "map.osm" in str(error)
    else:
        assert_sound(city)
        assert city.basemap.is_valid.all()
        assert (city.places[["home", "work", "shop", "leisure"]].sum(skipna=False) > 0).all()
