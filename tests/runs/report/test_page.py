import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from browser import MARKUP, click_map, opened
from shapely import LineString, Point, box

from curbwise.aggregate import style
from curbwise.network import grid_city
from curbwise.runs.intervals import moves
from curbwise.runs.report.maps import NO_VALUE, coloured_map
from curbwise.runs.report.page import Page
from curbwise.runs.report.words import show

CITY = grid_city(2)
FEATURES = gpd.GeoDataFrame(
    {"name": [MARKUP, "Garage", "Lot", "Lost"], "change": [-2.0, 0.0, 1.0, np.nan]},
    geometry=[
        LineString([(24.940, 60.170), (24.944, 60.170)]),
        Point(24.942, 60.171),
        box(24.943, 60.171, 24.944, 60.172),
        None,
    ],
    crs=4326,
)


def test_a_page_works_offline_on_a_phone_and_keeps_markup_as_text(tmp_path):
    figure, (axes,) = style.new_figure()
    axes.plot([0, 1])
    page = Page(MARKUP, MARKUP, findings=[MARKUP], warnings=[MARKUP], figures={MARKUP: MARKUP})
    page.heading(MARKUP)
    page.facts({MARKUP: MARKUP})
    page.table(pd.DataFrame({MARKUP: [MARKUP], "Share": [0.25]}), MARKUP, formats={"Share": ".0%"})
    page.figure("line", figure, MARKUP)
    for name, shared in (("apart", False), ("sharing", True)):
        page.figure(name, style.new_figure(2, 3, sharey=shared)[0])
    page.map(FEATURES.to_crs(3067), "name", details=["change"], city=CITY)
    page.save(tmp_path)

    assert (tmp_path / "figures/line.png").read_bytes().startswith(b"\x89PNG")
    with opened(tmp_path / "report.html", width=380) as tab:
        assert tab.inner_text("h1") == MARKUP
        assert tab.locator("main td").all_inner_texts() == [MARKUP, "25%"]
        click_map(tab, ".coloured-map", 24.942, 60.170)
        assert tab.locator(".details td").all_inner_texts() == ["-2", MARKUP]
        assert MARKUP in tab.inner_text(".legend")
        assert "OpenStreetMap" in tab.inner_text(".leaflet-control-attribution")
        assert tab.locator("b").count() == 0
        # Columns of panels are stacked, unless they share their labels.
        _, apart, sharing = tab.locator(".chart").all()
        assert (apart.locator("img:visible").count(), apart.locator(".hint").is_visible()) == (3, 0)
        assert sharing.locator(".hint").is_visible()
        assert tab.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_diverging_scale_puts_zero_in_the_middle():
    data = coloured_map(FEATURES, "change", diverging=True, colours=None)
    ramp = data["legend"]["ramp"]
    assert data["legend"]["ticks"] == ["-2", "-1", "0", "1", "2"]
    assert data["colours"] == [ramp[0], ramp[4], ramp[6], NO_VALUE]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (12345.6, "12,346"),
        (0.012345, "0.0123"),
        (np.int64(7), "7"),
        (np.float32("nan"), "–"),
        (None, "–"),
        (np.True_, "yes"),
        (float("inf"), "∞"),
    ],
)
def test_values_are_written_for_a_reader(value, text):
    assert show(value) == text


@pytest.mark.parametrize(
    ("mean", "low", "high", "text"),
    [
        (-13.1, -15.9, -10.3, "falls by 13.1 s (10.3 to 15.9)"),
        (637, 79, 1195, "rises by 637 s (79.0 to 1,195)"),
        (-0.58, -2.32, 1.15, "shows no clear change (-2.32 to +1.15 s)"),
        (-2, np.nan, np.nan, "falls by 2.00 s (no interval)"),
        (0, np.nan, np.nan, "shows no clear change (no interval)"),
    ],
)
def test_a_change_is_put_in_words(mean, low, high, text):
    assert moves(pd.Series({"difference": mean, "low": low, "high": high}), unit=" s") == text
