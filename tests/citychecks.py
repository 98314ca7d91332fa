"""What must hold of any city."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from curbwise.network.arrays import MAX_TURNS, Control


def assert_sound(city):
    streets, stops = city.streets, city.stops
    ways_on = np.diff(streets.turn_start)
    assert ways_on.min() >= 1 and ways_on.max() <= MAX_TURNS
    assert (np.repeat(streets.head, ways_on) == streets.tail[streets.turn_link]).all()
    turns = csr_array((np.ones(len(streets.turn_link)), streets.turn_link, streets.turn_start))
    assert connected_components(turns, connection="strong")[0] == 1
    assert len(set(streets.link_id)) == len(streets.link_id)
    assert min(streets.length_m.min(), streets.speed_mps.min(), streets.lanes.min()) > 0
    assert len(streets.entry_link) and len(streets.exit_link)
    signal = streets.control == Control.SIGNAL
    assert ((streets.green_s > 0) & (streets.green_s < streets.cycle_s))[signal].all()

    assert ((stops.start_m >= 0) & (stops.start_m <= stops.end_m)).all()
    assert (stops.end_m <= streets.length_m[stops.link]).all()
    assert not streets.outside[stops.link].any()
    rows = np.bincount(stops.facility, minlength=len(city.facilities))
    assert (rows[city.facilities["kind"] == "curb"] <= 1).all()
    assert city.places["place"].is_unique
    assert (np.diff(city.walks.start) > 0).all()


def assert_same_city(one, other):
    for name in ("streets", "stops", "timetable", "walks"):
        np.testing.assert_equal(asdict(getattr(one, name)), asdict(getattr(other, name)))
    pd.testing.assert_frame_equal(one.places, other.places)
    pd.testing.assert_frame_equal(
        pd.DataFrame(one.facilities.drop(columns="geometry")),
        pd.DataFrame(other.facilities.drop(columns="geometry")),
    )
    assert one.facilities.geom_equals_exact(other.facilities.geometry, 1e-6).all()


def walk_m(city, place, node):
    rows = slice(*city.walks.start[place : place + 2])
    return dict(zip(city.walks.node[rows], city.walks.walk_m[rows], strict=True)).get(node, np.inf)
