import pickle
import textwrap

import numpy as np
import pandas as pd
import pytest
from browser import opened

from curbwise.agents import Live
from curbwise.network import InputError, grid_city
from curbwise.runs import Case, load_run, load_scenario, run
from curbwise.runs.pricing.blocks import BlockRule, blocks_of
from curbwise.runs.pricing.feedback import FeedbackController
from curbwise.runs.pricing.own import OwnController
from curbwise.runs.pricing.results import add_prices, price_findings
from curbwise.runs.pricing.settings import BlockSettings, FeedbackSettings
from curbwise.runs.report.page import Page

CITY = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=40, curb_fee_per_h=1.0)
FACILITIES = len(CITY.facilities)
CURB = (CITY.facilities["kind"] == "curb").to_numpy()
SMALL = {
    "demand.drivers": 400,
    "learning.days": 6,
    "learning.regret_every": 3,
    "plans.start_day": 2,
    "plans.stop_day": 100,
}
REMEMBERING = """\
    import numpy as np

    def control(live, step):
        if live.time_s == 12 * 3600:
            full = live.occupied == live.capacity
            live.memory["rates"] = live.memory.get("rates", 0.0) + step * full
            live.memory["calls"] = live.memory.get("calls", 0) + 1
            return live.memory["rates"] + live.memory["calls"] / 10
"""


def case_with(**pricing):
    return Case.of(load_scenario(None, SMALL | {"pricing": pricing}), CITY)


def live(time_s=0.0, *, memory=None, day=1, occupied=0, **counts):
    counts = {"running": 0, "searching": 0, "outgoing": 0} | counts
    capacity = np.full(FACILITIES, 100)
    memory = {} if memory is None else memory
    return Live(time_s, np.broadcast_to(occupied, FACILITIES), capacity, counts, day, CITY, memory)


def written(folder, source):
    (folder / "mine.py").write_text(textwrap.dedent(source))
    return folder / "mine.py"


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.last_day.trips, other.last_day.trips, check_exact=True)
    pd.testing.assert_frame_equal(one.days(), other.days(), check_exact=True)


def paid_at_the_curb(day):
    trips = day.trips.query("outcome == 'parked' and kind == 'curb' and purpose == 'shop'")
    assert len(trips) > 10
    return trips.assign(start_h=trips["park_s"] / 3600, stay_h=trips["stay_s"] / 3600)


def timetable(folder, by_hour, **pricing):
    source = f"def control(live): return live.city.timetable.fee_per_h * {by_hour}"
    return case_with(scheme="own", file=written(folder, source), interval_min=1440, **pricing)


def test_posting_the_city_s_own_timetable_changes_nothing(tmp_path):
    assert_same(timetable(tmp_path, 1).simulate(), case_with().simulate())


def test_a_timetable_charges_each_hour_of_a_stay_at_its_own_rate(tmp_path):
    trips = paid_at_the_curb(timetable(tmp_path, [0] * 12 + [3] * 12).simulate().last_day)
    afternoon_h = (trips["start_h"] + trips["stay_h"]).clip(12, 24) - trips["start_h"].clip(12, 24)
    assert (afternoon_h == 0).any()
    np.testing.assert_allclose(trips["fee"], 3 * afternoon_h, atol=1e-3)


def test_prices_move_modes_because_the_constants_are_fitted_without_them(tmp_path):
    longer = {"learning.days": 20, "plans.innovation": 0.5, "learning.regret_every": 0}
    base = case_with().changed(longer).simulate()
    dear = timetable(tmp_path, 9).changed(longer).simulate()
    assert dear.settings.plans.car_constants == base.settings.plans.car_constants
    assert dear.days()["mode_car"][-5:].mean() < base.days()["mode_car"][-5:].mean() - 0.1


def test_a_scheme_waits_for_its_first_day(tmp_path):
    model = timetable(tmp_path, 9, start_day=4).simulate()
    same = model.days()["mean_utility"] == case_with().simulate().days()["mean_utility"]
    assert same.tolist() == [True] * 3 + [False] * 3


def test_feedback_follows_the_published_law():
    gains = {"searching_gain": 0.1, "moving_gain": 0.01, "highest": 3}
    settings = FeedbackSettings(searching_target=10, moving_target=100, **gains)
    control, memory = FeedbackController(settings), {}

    def rates(**counts):
        posted = control(live(900, memory=memory, **counts))
        return posted[CURB].mean() - 1, posted[~CURB].mean() - 3

    assert control(live(0, memory=memory, searching=500)) is None
    assert rates(searching=20, running=100, outgoing=30) == pytest.approx((1.5, 0.5))
    assert rates(searching=5, running=75) == pytest.approx((0.8, 0.3))
    assert rates(searching=300) == pytest.approx((3.0, 2.3))
    assert rates(searching=0, running=90) == pytest.approx((1.9, 2.2))


def test_a_car_pays_the_surcharge_that_it_parked_under():
    feedback = {"moving_target": 0.5, "moving_gain": 0.1, "searching_gain": 0}
    day = case_with(scheme="feedback", feedback=feedback).simulate().last_day
    times_s = [0, *day.prices]
    rates = np.array([1.0, *(posted[CURB][0, 0] for posted in day.prices.values())])
    trips = paid_at_the_curb(day)
    rate = rates[np.searchsorted(times_s, trips["park_s"], "right") - 1]
    assert len(set(rate)) > 3
    np.testing.assert_allclose(trips["fee"], rate * trips["stay_h"], atol=1e-3)


def test_a_block_is_both_sides_of_one_street():
    sizes = np.bincount(blocks_of(CITY))
    assert sorted(sizes) == [1] + [2] * (CURB.sum() // 2)


@pytest.mark.parametrize(
    ("cars", "rate"), [(10, 0.6), (29, 0.6), (30, 0.75), (59, 0.75), (60, 1), (79, 1), (80, 1.25)]
)
def test_the_block_rule_moves_one_period_by_its_occupancy(cars, rate):
    rule, memory = BlockRule(BlockSettings(every_days=2, periods=(9, 12, 15), lowest=0.6)), {}
    for day in (1, 2):
        assert (rule(live(0, memory=memory, day=day))[CURB] == 1).all()
        for hour, occupied in ((8, 100), (9, cars - 5), (11, cars + 5), (13, 70)):
            assert rule(live(3600 * hour, memory=memory, day=day, occupied=occupied)) is None
    rates = rule(live(0, memory=memory, day=3))
    np.testing.assert_allclose(rates[CURB], [[1] * 9 + [rate] * 3 + [1] * 12] * CURB.sum())
    assert (rates[~CURB] == 3).all()


def test_the_block_rule_leaves_fewer_blocks_full_than_one_that_only_watches():
    longer = {"learning.days": 30, "learning.regret_every": 0, "learning.explore_every": 3}

    def over_the_band(step):
        case = case_with(scheme="blocks", blocks={"every_days": 2, "step": step}).changed(longer)
        return case.simulate().last_day.controller_memory["reviews"][-5:, 3].mean()

    assert over_the_band(1.0) < over_the_band(0.0) - 0.1


@pytest.mark.parametrize("scheme", ["feedback", "blocks", "own"])
def test_a_saved_copied_or_probed_model_goes_on_as_if_it_never_stopped(scheme, tmp_path):
    own = {"file": written(tmp_path, REMEMBERING), "parameters": {"step": 0.5}}
    built_in = {"blocks": {"every_days": 2}, "feedback": {"searching_target": 0.5}}
    case = case_with(scheme=scheme, **own, **built_in)
    whole, model = case.simulate(), case.start()
    assert whole.last_day.prices
    for _ in range(3):
        model.step()
    model.probe(luck=1)
    case.save(model, tmp_path / "saved")
    for twin in (case.restore(tmp_path / "saved"), model.copy(), pickle.loads(pickle.dumps(model))):
        for _ in range(3):
            twin.step()
        assert_same(twin, whole)
    trip = whole.last_day.trips.query("outcome == 'parked' and from_gate").iloc[-1]
    assert whole.last_day.tracks([trip["driver"]])["time_s"].sub(trip["park_s"]).abs().min() < 0.01


def test_a_run_keeps_its_controller_and_reports_its_prices(tmp_path, unassessed):
    CITY.save(tmp_path / "grid")
    file = written(tmp_path, REMEMBERING)
    (tmp_path / "town.toml").write_text(
        "city.map = 'grid'\n[pricing]\nscheme = 'own'\nfile = 'mine.py'\nparameters.step = 0.5\n"
    )
    scenario = load_scenario(tmp_path / "town.toml", SMALL | {"learning.measured_days": 0})
    longer = Case.of(scenario).changed({"learning.days": 7}).simulate()
    finished = run(scenario, tmp_path / "run", quiet=True)
    file.unlink()

    prices = pd.read_parquet(finished.folder / "prices.parquet").set_index(["time_s", "facility"])
    assert prices.query("time_s < 43200").eval("fee_per_h == tariff_per_h").all()
    trips = paid_at_the_curb(finished).query("park_s > 43200")
    rate = prices["fee_per_h"][43_200][trips["facility"]].to_numpy()
    np.testing.assert_allclose(trips["fee"], rate * trips["stay_h"], atol=1e-3)
    assert "control() in mine.py" in (finished.folder / "report.html").read_text("utf-8")

    model = load_run(finished.folder).model()
    model.step()
    assert_same(model, longer)


def test_the_block_rule_s_report_has_the_band_and_a_map(tmp_path):
    model = case_with(scheme="blocks", blocks={"every_days": 1}).simulate()
    page = Page("Blocks", findings=price_findings(model))
    add_prices(page, model)
    page.save(tmp_path)
    assert {file.stem for file in (tmp_path / "figures").iterdir()} == {"prices", "band"}
    with opened(tmp_path / "report.html") as shown:
        assert "within the band at the last review" in shown.inner_text("body")
        assert shown.locator(".map").count() == 1


def test_rates_by_id_or_by_row_leave_the_other_facilities_alone(tmp_path):
    source = """\
        def by_id(live):
            return {live.city.facilities["facility"][2]: 7}

        def by_row(live):
            return live.city.facilities["fee_per_h"][2:3] * 7
    """
    for name in ("by_id", "by_row"):
        rates = OwnController(written(tmp_path, source), name, {}, 900)(live())
        assert rates[2] == 7
        assert np.isnan(np.delete(rates, 2)).all()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def prices(live): pass", r"no function control\(live\).*It has: prices"),
        ("def control(live, gain): pass", "missing a required argument: 'gain'"),
        ("def control(live) pass", "Cannot load.*SyntaxError"),
        ("def control(live):\n 1 / 0", r"day 1 at 09:15.*ZeroDivisionError.*mine.py, line 2"),
        ("def control(live): return 2.5", "returned a single value"),
        ("def control(live): return [1, 2]", rf"shape \(2,\).*{FACILITIES} facilities"),
        ("def control(live): return 'dear'", "returned 'dear'"),
        ("def control(live): return -live.capacity", "the rate -100"),
        ("def control(live): return live.capacity * float('inf')", "the rate inf"),
        ("def control(live): return {'nowhere': 1}", "'nowhere', which is no facility"),
        ("def control(live): live.memory['seen'] = []", r"a list in live.memory\['seen'\]"),
        ("def control(live): live.memory[3] = 1", "Use a plain name"),
    ],
)
def test_a_faulty_controller_is_named_with_its_fault(source, message, tmp_path):
    with pytest.raises(InputError, match=message) as caught:
        OwnController(written(tmp_path, source), "control", {}, 900)(live(33_300))
    assert "mine.py" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scheme = 'own'", "needs pricing.file"),
        ("scheme = 'sfpark'", "line 2.*'blocks'"),
        ("blocks.periods = [12, 9]", "hours that rise"),
        ("blocks.low = 0.9", "low must not be above high"),
    ],
)
def test_bad_settings_are_refused(text, message, tmp_path):
    (tmp_path / "bad.toml").write_text(f"[pricing]\n{text}\n")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "bad.toml")
