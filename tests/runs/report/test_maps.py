"""Maps read as a city, also to a reader who is colour-blind."""

import io
import itertools

import pytest
from browser import opened
from coloraide import Color
from PIL import Image

from curbwise.agents import ParkingModel
from curbwise.aggregate import style
from curbwise.network import build_city
from curbwise.network.drawing import BASEMAP_COLOURS
from curbwise.runs.experiments import supply, trace
from curbwise.runs.experiments.allocate import report as allocate
from curbwise.runs.experiments.calibrate import traffic_report
from curbwise.runs.report import background, bus_map, day_map, maps
from curbwise.runs.report.page import Page

LEAST_GAP = 7.5
"""In CIEDE2000, on which about 2 is just noticeable."""
LEGENDS = {
    "the day's lines": [
        *maps.ramp(f"{style.SEQUENTIAL}_r", 5, 0.04),
        *(colour for _, colour in day_map._QUEUES.values()),
        bus_map.LANE,
    ],
    "vehicles": [style.INK, style.RED, bus_map.BUS],
    "differences": [maps.to_hex(maps._DIVERGING(at)) for at in (0.0, 0.5, 1.0)],
    "supply": supply._COLOURS.values(),
    "trace": trace._COLOURS.values(),
    "bays": allocate._KINDS.values(),
    "counts": traffic_report._MATCHES.values(),
}
NAME_ON_MARKER = """figure => figure.markers.filter(marker => {
  const place = marker.getLatLng?.() ?? marker.getBounds().getCenter();
  const corner = figure.querySelector('.map').getBoundingClientRect();
  const {x, y} = figure.map.latLngToContainerPoint(place).add([corner.x + 1, corner.y + 1]);
  return [-4, 0, 4].some(dx => [-4, 0, 4].some(dy =>
    document.elementFromPoint(x + dx, y + dy)?.closest('.street-name')));
}).length"""


@pytest.mark.parametrize("deficiency", ["protan", "deutan", "tritan"])
@pytest.mark.parametrize("legend", LEGENDS)
def test_the_colours_of_a_legend_stay_apart_for_colour_blind_readers(legend, deficiency):
    def gap(pair):
        one, other = (Color(colour).filter(deficiency) for colour in pair)
        return one.delta_e(other, method="2000")

    colours = [*LEGENDS[legend], *([] if legend == "vehicles" else [maps.NO_VALUE])]
    under = ["#fff", BASEMAP_COLOURS["ground"], BASEMAP_COLOURS["building"]]
    pairs = [*itertools.combinations(colours, 2), *itertools.product(colours, under)]
    assert [pair for pair in pairs if gap(pair) < LEAST_GAP] == []


def test_helsinki_fills_its_map_with_water_and_parks_and_no_name_covers_a_marker(tmp_path):
    city, page = build_city(), Page("Helsinki")
    page.map(city.facilities, "kind", city=city)
    page.save(tmp_path)
    with opened(tmp_path / "report.html", height=1200) as tab:
        figure = tab.locator(".coloured-map")
        picture = Image.open(io.BytesIO(tab.locator(".map").screenshot())).convert("RGB")
        pixels = {"#{:02X}{:02X}{:02X}".format(*rgb): n for n, rgb in picture.getcolors(10**6)}
        shares = {k: pixels[c] / sum(pixels.values()) for k, c in BASEMAP_COLOURS.items()}
        assert min(shares.values()) > 0.03
        assert pixels.get("#FBFBFA", 0) < 0.15 * sum(pixels.values())

        tab.add_style_tag(content=".street-name span { pointer-events: auto !important }")
        for zoom_in in (0, 1.5):
            figure.evaluate("(f, by) => { f.map.zoomIn(by, {animate: false}) }", zoom_in)
            assert tab.locator(".street-name").count() > 5
            assert figure.evaluate(NAME_ON_MARKER) == 0
        # The check can fail: names that ignore the markers do cover some.
        figure.evaluate("f => { f.map.zoomOut(1.5, {animate: false}); f.kept = f.markers }")
        figure.evaluate("f => { f.markers = []; f.placeNames(); f.markers = f.kept }")
        assert figure.evaluate(NAME_ON_MARKER) > 0


def test_the_smallest_areas_give_way_when_a_city_has_too_many(monkeypatch):
    monkeypatch.setattr(background, "MAX_CORNERS", 2000)
    areas = background.background(build_city())["areas"]
    assert 1500 < sum(sum(kind["sizes"]) for kind in areas) <= 2000
    assert all(kind["sizes"] for kind in areas)


def test_cars_and_buses_are_thinned_by_the_points_that_they_really_have(monkeypatch):
    monkeypatch.setattr(day_map, "MAX_TRACK_POINTS", 10_000)
    monkeypatch.setattr(day_map, "_points_per_driver", lambda _: 1.0)  # As on winding streets.
    monkeypatch.setattr(bus_map, "MAX_POINTS", 20_000)
    model = ParkingModel(build_city(), {"demand": {"drivers": 1000}})
    model.step()
    data, caption = day_map.day_map(model)
    cars, buses = (sum(len(t) for t, *_ in data[layer]["drives"]) for layer in ("cars", "buses"))
    assert cars == pytest.approx(10_000, rel=0.15)
    assert buses == pytest.approx(20_000, rel=0.15)
    assert "One bus in" in caption
