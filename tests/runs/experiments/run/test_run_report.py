import numpy as np
import pandas as pd
import pytest
from browser import MARKUP, click_map, opened

from curbwise.network import sketch_city
from curbwise.runs import measures
from curbwise.runs.report.day_map import drives

CORNER = sketch_city(
    {"a": (0, 0), "b": (100, 0), "c": (100, 200)},
    [
        ("a", "b", {"name": "East", "speed_kmh": 36}),
        ("b", "c", {"name": "North", "speed_kmh": 36}),
        ("c", "a"),
    ],
)


def test_the_map_follows_the_slider_plays_and_answers_a_click(finished):
    facility = finished.facilities.iloc[0]
    cars = finished.occupancy.query("facility == @facility.facility").set_index("time_s")[
        "occupied"
    ]
    fullest_s, emptiest_s = int(cars.idxmax()), int(cars.idxmin())
    assert cars[fullest_s] > cars[emptiest_s]
    colours = "map => map.groups.parking.getLayers().map(layer => layer.options.color)"
    with opened(finished.folder / "report.html", width=390) as tab:
        figure, slider = tab.locator(".day-map"), tab.locator("[type=range]")
        assert tab.locator("#findings li").all_inner_texts() == finished.summary["findings"]
        assert "simulated figures" in tab.inner_text("#trust")
        assert "OpenStreetMap" in tab.inner_text(".leaflet-control-attribution")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 390

        middle = facility.geometry.centroid
        figure.evaluate(
            "(f, at) => { f.map.setView(at, 18, {animate: false}) }", [middle.y, middle.x]
        )
        click_map(tab, ".day-map", middle.x, middle.y)
        street, _, spaces, price, *_, name = tab.locator(".details td").all_inner_texts()
        assert (street, spaces, price, name) == (MARKUP, "3", "free (assumed)", facility.facility)
        assert tab.locator(".day-curve polygon").count() == 1
        assert tab.locator("b").count() == 0
        seen = []
        for time_s in (fullest_s, emptiest_s):
            slider.fill(str(time_s))
            assert tab.inner_text(".clock") == f"{time_s // 3600:02}:{time_s // 60 % 60:02}"
            assert f"{cars[time_s]} of 3 taken" in tab.inner_text(".taken")
            seen.append(figure.evaluate(colours))
        assert seen[0] != seen[1]

        # So few cars are all drawn, and the longest search is marked half way through.
        trip = finished.trips.loc[finished.trips["search_s"].idxmax()]
        slider.fill(str(int(trip["search_start_s"] + trip["search_s"] / 2) // 60 * 60))
        drawn = figure.evaluate("f => f.groups.cars.getLayers().map(car => car.options.fillColor)")
        assert "#D55E00" in drawn

        paused = tab.inner_text(".clock")
        tab.click(".play")
        tab.wait_for_function("was => document.querySelector('.clock').value != was", arg=paused)
        tab.click(".play")
        assert tab.inner_text(".play") == "Play"
        tab.emulate_media(media="print")
        assert not tab.is_visible(".play")
        assert tab.is_visible(".clock")


def test_a_drive_goes_round_the_corner_and_stops_when_the_car_parks():
    tracks = pd.DataFrame(
        [
            (7, 100, 0, 0, "running"),
            (7, 110, 1, 0, "running"),
            (7, 115, 1, 50, "searching"),
            (7, 135, 1, 150, "on_street"),
            (7, 900, 1, 150, "outgoing"),
            (7, 905, 1, 200, "away"),
        ],
        columns=["driver", "time_s", "link", "offset_m", "state"],
    )
    data = drives(tracks, CORNER)
    (time_s, lon, lat, searching), (later_s, *_, later_searching) = data["drives"]
    metres = data["unit"] * 111_319.5
    assert np.cumsum(time_s).tolist() == [100, 110, 115, 135]
    assert np.cumsum(lon) * metres == pytest.approx([0, 100, 100, 100], abs=1)
    assert np.cumsum(lat) * metres == pytest.approx([0, 0, 50, 150], abs=1)
    assert searching[0] == 2
    assert (np.cumsum(later_s).tolist(), later_searching) == ([900, 905], [0, 0])


def test_search_counts_at_the_destination_and_double_parking_where_it_happens():
    trips = pd.DataFrame(
        [
            ("shop", "parked", 0, 1, 60, 0, 999),
            ("work", "gave_up", 0, 2, 1800, np.nan, np.nan),
            ("delivery", "illegal", 0, 1, 0, 100, 700),
            ("away", "through", 1, 1, np.nan, np.nan, np.nan),
        ],
        columns=["purpose", "outcome", "goal_link", "end_link", "search_s", "park_s", "leave_s"],
    ).eval("in_lane = outcome == 'illegal'")
    assert measures.by_use_and_street(trips, CORNER).to_numpy().tolist() == [
        ["East", "delivery", 1, 0, 0, 0, 0, 0],
        ["East", "parking", 2, 2, 1860, 1, 0, 0],
        ["North", "delivery", 0, 0, 0, 0, 1, 600],
    ]


def test_delay_is_the_time_beyond_that_at_the_speed_limit():
    speeds = pd.DataFrame({"hour": [8], "link": [1], "cars": [3], "speed_mps": [4.0]})
    delay_s = measures.link_delay_s(speeds, CORNER)
    assert delay_s[8, 1] == delay_s.sum() == pytest.approx(3 * (200 / 4 - 200 / 10))
