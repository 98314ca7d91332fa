"""`curbwise explore` from end to end: the command in its own process, and its page in Chromium."""

import re
import signal
import subprocess
import sys
import tomllib
from contextlib import contextmanager

import psutil
import pytest
import requests
from browser import MARKUP, click_map, opened
from osmfiles import lonlat
from playwright.sync_api import expect
from processes import CURBWISE, alive, started, wait_until

pytestmark = pytest.mark.slow
expect.set_options(timeout=120_000)


@contextmanager
def exploring(source, folder, seeds=2):
    """Yield the process and the page's address."""
    flags = ["--port", 0, "--no-browser", "--seeds", seeds, "--workers", 2, "--out", "kept"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with started([*CURBWISE, "explore", source, *flags], cwd=folder, **pipes) as process:
        line = next((line for line in process.stdout if line.startswith("Explore ")), None)
        assert line, process.stderr.read()
        yield process, re.search(r"http://\S+", line)[0]


@pytest.fixture(scope="module")
def served(settled, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with exploring(settled.folder, folder) as (_, address):
        yield address, folder / "kept"


@contextmanager
def page_of(served, width=1366, height=768):
    with opened(served[0], width, height) as tab:
        expect(tab.locator("#places option").first).to_be_attached()
        yield tab


def click(tab, x_m, y_m):
    """At a zoom where the two sides of a street are far apart."""
    lon, lat = lonlat(x_m, y_m)
    tab.evaluate("at => { view.map.setView(at, 18, {animate: false}) }", [lat, lon])
    click_map(tab, "#city", lon, lat)


def add(tab, what, **fields):
    """Fill in the form and add the change. Returns its words and its table."""
    count = tab.locator("#changes li").count()
    tab.select_option("#what", what)
    for name, value in fields.items():
        field = tab.locator(f"#{name.replace('_', '-')}")
        is_choice = field.evaluate("field => field.tagName") == "SELECT"
        field.select_option(value) if is_choice else field.fill(value)
    tab.click("text=Add this change")
    expect(tab.locator("#changes li").nth(count)).to_be_visible()
    return tab.locator("#changes li span").last.inner_text(), tab.evaluate("changes.policies")[-1]


def test_a_street_is_repriced_and_both_answers_come(served):
    with page_of(served) as tab:
        assert tab.inner_text("h1") == f"What if, in {MARKUP}"
        tab.check("[value=street]")
        click(tab, 60, 120)
        expect(tab.locator("#picked")).to_contain_text(f"{MARKUP}: 8 curb faces")
        words, table = add(tab, "price", price="9,50")
        assert MARKUP in words
        assert words.endswith("the fee for an hour is 9.50.")
        assert table == {"where": {"streets": [MARKUP]}, "fee_per_h": 9.5, "from_day": 33}
        row = tab.locator("[data-measure=curb_occupancy]")
        expect(row.locator(".estimate")).to_have_text(re.compile(r"≈ -\d"))
        expect(tab.locator("#agents-note")).to_contain_text("Finished on 2 seeds, and kept in kept")
        expect(row.locator(".agents")).to_have_text(re.compile(r"-\d.* to "))
        assert tab.locator("#by-seed thead th").all_text_contents() == ["Seed", "0", "1"]
        assert tab.input_value("#view") == "parked"
        assert tab.inner_text(".legend strong").startswith("Change in cars parked")
        click(tab, 60, 124)
        expect(tab.locator(".leaflet-tooltip").last).to_contain_text(MARKUP)
        assert tab.locator("b, img").count() == 0
        with tab.expect_popup() as report:
            tab.click("text=Open the report")
        expect(report.value.locator(".coloured-map canvas")).to_have_count(2)
    assert list(served[1].glob("compare*/summary.json"))


def test_each_kind_of_change_is_made_by_pointing_and_can_be_undone(served):
    with page_of(served) as tab:
        click(tab, 60, 5)
        words, table = add(tab, "limit", limit="30", hours="8-18")
        assert words.startswith("At 1 curb face on Street 0")
        assert (len(table["where"]["facilities"]), table["max_stay_min"]) == (1, 30)

        tab.check("[value=area]")
        tab.evaluate("() => { view.map.setZoom(16.5, {animate: false}) }")
        for corner in [(130, -20), (230, -20), (230, 40), (130, 40)]:
            click_map(tab, "#city", *lonlat(*corner))
        expect(tab.locator("#picked")).to_contain_text("2 curb faces and 1 off the street")
        words, table = add(tab, "use", kind="curb", some_spaces="1", hours="")
        assert words.startswith("At 1 space of each of 2 curb faces on Street 0")
        assert (len(table["where"]["polygon"]), table["use"]) == (4, "loading")

        tab.fill("#place", "toto")
        tab.press("#place", "Enter")
        words, _ = add(tab, "spaces", kind="", spaces_how="capacity_added", spaces="-30")
        assert words.startswith("At the garage Tötö")
        assert words.endswith("That is 30 fewer in all.")

        tab.select_option("#what", "garage")
        click(tab, 200, 245)
        words, _ = add(tab, "garage", garage_spaces="120", garage_price="1")
        assert words.startswith("A garage of 120 spaces is built on Street 240")

        tab.select_option("#what", "lane")
        click(tab, 60, 120)
        words, _ = add(tab, "lane", hours="07:00-09:00")
        assert "the curb parking becomes a bus lane during 07:00-09:00" in words
        expect(tab.locator("#estimate-note")).to_contain_text("does not cover a bus lane")
        assert set(tab.locator("td.estimate").all_inner_texts()) == {"–"}

        click(tab, 0, 60)
        tab.select_option("#what", "price")
        tab.check("#else-free")
        add(tab, "price", price="3", hours="10-16")
        made, items = tab.evaluate("changes.policies"), tab.locator("#changes li")
        assert [table.get("fee_per_h") for table in made[-2:]] == [0, 3]
        tab.click("[aria-label='Remove change 1']")
        expect(items).to_have_count(6)
        for button, count in (("#undo", 7), ("#undo", 5), ("#redo", 7)):
            tab.click(button)
            expect(items).to_have_count(count)
        tab.reload()
        expect(items).to_have_count(7)
        assert tab.evaluate("changes.policies") == made

        tab.click("#files summary")
        tab.fill("#name", "all kinds")
        tab.press("#name", "Enter")
        expect(tab.locator("#saved-as")).to_contain_text("'kept/all kinds.toml'")
    file = served[1] / "all kinds.toml"
    assert tomllib.loads(file.read_text("utf-8"))["policy"] == made
    for opening in ("from the list", "from the disk"):
        with page_of(served) as tab:
            tab.click("#files summary")
            if opening == "from the disk":
                tab.set_input_files("#file", file)
            else:
                tab.select_option("#saved", "all kinds")
                tab.click("#open button")
            expect(tab.locator("#changes li")).to_have_count(7)
            assert tab.evaluate("changes.policies") == made


def test_it_works_by_keyboard_alone_and_says_what_is_wrong_beside_the_field(served):
    def go_to(selector, key="Tab"):
        for _ in range(40):
            if tab.locator(f"{selector}:focus").count():
                return
            tab.keyboard.press(key)
        pytest.fail(f"{selector} cannot be reached")

    def enter(text=""):
        tab.keyboard.press("Control+a")
        tab.keyboard.type(text)
        tab.keyboard.press("Enter")

    with page_of(served) as tab:
        go_to("#price")
        enter("5")
        expect(tab.locator("#picked-fault")).to_have_text("Pick some parking first.")
        go_to("#place", "Shift+Tab")
        enter("Avenue")
        expect(tab.locator("#place-fault")).to_contain_text("Did you mean Avenue 0 or")
        enter(MARKUP.upper())
        expect(tab.locator("#picked")).to_contain_text(MARKUP)
        go_to("#price")
        enter("much")
        expect(tab.locator("#price-fault")).to_have_text("This should be a valid number.")
        expect(tab.locator("#price")).to_have_attribute("aria-invalid", "true")
        enter("5")
        expect(tab.locator("#changes li")).to_have_count(1)
        assert tab.locator(".fault:not(:empty), [aria-invalid]").count() == 0

        # The map starts with the middle junction at its centre.
        go_to(".map")
        for _ in range(3):
            tab.keyboard.press("ArrowUp")
            tab.wait_for_function("() => !view.map._panAnim?._inProgress")
        tab.keyboard.press("Enter")
        expect(tab.locator("#picked")).to_contain_text("1 curb face")
        assert tab.evaluate("picking.picked()[0].street") == "Avenue 120"
        tab.keyboard.press("Control+z")
        expect(tab.locator("#changes li")).to_have_count(0)
        expect(tab.locator("#answers")).to_be_hidden()


def test_the_agents_can_be_cancelled_and_run_again(served):
    with page_of(served) as tab:
        click(tab, 60, 5)
        add(tab, "price", price="7")
        tab.press("#cancel", "Enter")
        expect(tab.locator("#agents-note")).to_contain_text("Cancelled.")
        expect(tab.locator("#resume")).to_be_focused()
        tab.keyboard.press("Enter")
        expect(tab.locator("#agents-note")).to_contain_text("Finished")


@pytest.mark.parametrize("size", [(1366, 768), (1024, 768), (768, 1024), (390, 844)])
def test_it_fits_a_laptop_and_a_tablet(served, size):
    with page_of(served, *size) as tab:
        click(tab, 60, 5)
        add(tab, "price", price="7")
        assert tab.evaluate("document.documentElement.scrollWidth") <= size[0]
        assert min(tab.locator(".map").bounding_box()[side] for side in ("width", "height")) > 330


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_scenario_is_run_first_and_ctrl_c_leaves_no_process_but_the_saved_policy(town, tmp_path):
    with exploring(town, tmp_path, seeds=30) as (process, address):
        assert (tmp_path / "results/run/report.html").is_file()
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        listening = [
            c.laddr for one in family for c in one.net_connections() if c.status == "LISTEN"
        ]
        assert [f"http://{ip}:{port}/" for ip, port in listening] == [address]
        assert address.startswith("http://127.0.0.1:")

        sent, origin = {"policies": [{"fee_per_h": 4}]}, {"Origin": address.rstrip("/")}
        requests.post(f"{address}save", json=sent | {"name": "four"}, headers=origin, timeout=60)
        requests.post(f"{address}agents", json=sent, headers=origin, timeout=60)
        wait_until(lambda: requests.get(f"{address}agents/1", timeout=60).json()["answer"])
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=30)
    assert process.returncode == 130, errors
    assert "Traceback" not in errors
    assert len(family) > 2
    wait_until(lambda: not alive(family), timeout_s=20)
    assert [file.name for file in (tmp_path / "kept").iterdir()] == ["four.toml"]
    assert tomllib.loads((tmp_path / "kept/four.toml").read_text())["policy"] == [{"fee_per_h": 4}]
