"""Open a report in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = "</script><img src=x onerror=window.broken=1><b>Rue d'Été</b> & $x^$"


@contextmanager
def opened(report, width=1100, height=900):
    """Yield a Playwright page of a file, or of a local server's address.

    Any console error fails the test, and so does a request for anything else.
    """
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    chromium = next(filter(None, map(shutil.which, names)), None)
    if chromium is None:
        assert not os.environ.get("CI"), "CI needs Chromium on the PATH"
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    served = isinstance(report, str)
    address = report if served else report.resolve().as_uri()
    errors, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        yield page
        assert page.evaluate("window.broken") is None
        browser.close()
    # Chromium logs an error each time that the server refuses bad input.
    assert [error for error in errors if "status of 422" not in error] == []
    asked = [url for url in requests if not url.startswith("data:")]
    assert all(url.startswith(address) for url in asked) if served else asked == [address]


def click_map(page, figure, lon, lat):
    """Click a place on the map in the figure that the selector `figure` finds."""
    point = page.locator(figure).evaluate(
        "(figure, place) => figure.map.latLngToContainerPoint(place)", [lat, lon]
    )
    page.locator(f"{figure} .map").click(position={"x": point["x"] + 1, "y": point["y"] + 1})
