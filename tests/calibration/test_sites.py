"""An observation of a street is of all its faces."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from curbwise.calibration import Observations, read_observations
from curbwise.calibration.sites import Sites, faces_of
from curbwise.calibration.targets import make_targets
from curbwise.network import InputError, grid_city

_GRID = grid_city(3, spaces_per_face=10)
_LINK = _GRID.stops.link
_BLOCK = np.minimum(_LINK, _GRID.streets.opposite[_LINK])
PAIR = np.flatnonzero(_BLOCK[0] == _BLOCK).tolist()
OTHER = np.flatnonzero(_BLOCK.max() == _BLOCK).tolist()
CENTRE_LINES = _GRID.roads.geometry.iloc[_LINK].reset_index(drop=True)
CITY = _GRID.with_facilities(
    _GRID.facilities.assign(
        inventory_id=[f"Block {block}" for block in _BLOCK],
        street=np.where(np.isin(np.arange(len(_LINK)), PAIR + OTHER), "Pine Street", ""),
        capacity=np.where(np.arange(len(_LINK)) == 0, 30, 10),
        geometry=CENTRE_LINES.offset_curve(-6).to_crs(4326).to_numpy(),
    )
)


def matched(table):
    return [faces_of(key) for key in read_observations(CITY, table).occupancy["faces"]]


def test_cars_on_a_segment_are_divided_by_the_spaces_of_both_faces():
    table = pd.DataFrame({"segment": [f"block {_BLOCK[0]}"], "hour": 9, "occupied": 10})
    sites, seen = read_observations(CITY, table).by_site(CITY)
    assert (sites.names(CITY), seen[0, 9]) == ([f"Block {_BLOCK[0]}"], 0.25)
    simulated = np.where(np.arange(len(_LINK)) == 0, 1.0, 0.2)
    assert sites.pooled(simulated) == pytest.approx([(30 + 2) / 40])


@pytest.mark.parametrize(
    ("table", "faces"),
    [
        ({"street": ["PINE STREET"], "hour": 9, "share": 0.5}, sorted(PAIR + OTHER)),
        ({"hour": [9], f"Block {_BLOCK[0]}": 0.5}, PAIR),
        ({"id": [CITY.facilities["facility"][0]], "street": "Pine Street", "9am": 0.5}, [0]),
    ],
    ids=["a whole street", "a column for each segment", "an id beside a street"],
)
def test_what_a_name_stands_for(table, faces):
    assert matched(pd.DataFrame(table)) == [faces]


@pytest.mark.parametrize(("offset_m", "faces"), [(0, PAIR), (-1.5, PAIR), (-6, [0]), (-8, [0])])
def test_a_line_has_the_faces_beside_it_and_none_of_the_cross_streets(offset_m, faces, tmp_path):
    line = CENTRE_LINES[:1].offset_curve(offset_m)
    layer = gpd.GeoDataFrame({"segment": ["unknown"], "hour": 9, "share": 0.5}, geometry=line)
    layer.to_file(tmp_path / "lines.gpkg")
    assert matched(tmp_path / "lines.gpkg") == [faces]
    assert matched(pd.DataFrame(layer.to_crs(4326).to_wkt(rounding_precision=8))) == [faces]


def test_a_line_across_a_street_matches_nothing():
    across = gpd.GeoSeries([shapely.affinity.rotate(CENTRE_LINES[0], 90)], crs=CITY.crs)
    table = pd.DataFrame({"geometry": across.to_crs(4326).to_wkt(), "hour": 9, "share": 0.5})
    with pytest.raises(InputError, match="at no facility"):
        matched(table)


def test_points_on_one_named_street_stay_apart():
    middles = CITY.facilities.geometry[PAIR].to_crs(CITY.crs).centroid.to_crs(4326)
    table = pd.DataFrame({"street": "Pine Street", "lon": middles.x, "lat": middles.y, "9am": 0.5})
    assert matched(table) == [[face] for face in PAIR]


def test_a_segment_is_one_place_in_the_folds_and_in_the_targets():
    table = pd.DataFrame({"segment": CITY.facilities["inventory_id"].unique(), "9am": 0.5})
    observations = read_observations(CITY, table)
    assert np.bincount(observations.occupancy["fold"]).tolist() == [3, 3, 2, 2, 2]
    targets = make_targets(CITY, observations.without_fold(4), np.zeros((len(_LINK), 24)))
    assert (targets.observed, len(targets.sites.keys)) == (10, 12)
    assert targets.occupancy[:, 9] == pytest.approx(0.5)


def test_observations_that_were_made_by_hand_have_a_face_for_each_site():
    table = pd.DataFrame({"facility": [3], "day": "", "hour": 9, "value": 0.5, "fold": 0})
    sites, _ = Observations(table, pd.DataFrame(), pd.DataFrame()).by_site(CITY)
    assert sites.keys == Sites.of(["3"], CITY).keys
