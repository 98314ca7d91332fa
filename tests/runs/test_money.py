import pickle
import tomllib
from dataclasses import replace

import pandas as pd
import pytest
from osmfiles import Map

from curbwise.agents import ModelSettings, ParkingModel, Population
from curbwise.network import grid_city
from curbwise.runs import Case, init_scenario, load_run, load_scenario, run

YEN = {"city.currency": "JPY"}
SHORT = {"demand.drivers": 600, "learning.days": 5, "plans.start_day": 2}


def town(folder, currency, units):
    drawn = Map().grid(3, tags={})
    charges = (f"{2 * units} {currency}/45 min; {9 * units} {currency}/day", f"{units} {currency}")
    for number, charge in enumerate(charges):
        tags = {"amenity": "parking", "capacity": "15", "charge": charge}
        drawn.node((50 + 100 * number, 30), tags | {"fee:conditional": "no @ (stay < 15 min)"})
    drawn.node((150, 130), {"amenity": "parking", "parking": "underground", "capacity": "20"})
    return drawn.save(folder, f"{currency}.osm")


@pytest.mark.parametrize(
    ("currency", "units", "scheme"), [("JPY", 150, "blocks"), ("IDR", 18_000, "feedback")]
)
def test_the_same_map_in_another_currency_gives_the_same_trips(tmp_path, currency, units, scheme):
    changes = SHORT | {"city.untagged_fee": "paid", "city.untagged_share": 0.2}
    changes |= {"pricing": {"scheme": scheme, "start_day": 3, "blocks": {"every_days": 1}}}
    changes |= {"policy": [{"fee_factor": 1 / 3, "from_day": 4}]}
    euro, other = (
        Case.of(load_scenario(town(tmp_path, *unit), changes)).simulate().last_day.trips
        for unit in (("EUR", 1), (currency, units))
    )
    assert euro["fee"].nunique() > 20
    amounts = [column for column in ("fee", "income") if column in other]
    other[amounts] /= units
    pd.testing.assert_frame_equal(euro, other, rtol=1e-6)


def test_defaults_scale_once_and_stated_amounts_never():
    assert ModelSettings().enforcement.fine == 80.0
    scenario = load_scenario(changes=YEN | {"utility.give_up_money": 100.0})
    case = pickle.loads(pickle.dumps(Case.of(scenario, grid_city(2)))).changed({"seed": 1})
    assert (case.scenario.enforcement.fine, case.scenario.utility.give_up_money) == (12_000, 100)
    assert case.scenario.utility.per_money == 0.2 / 150
    assert not case.scenario.pricing.idle_keys()
    back = case.changed({"city.currency": None})
    assert back.city is case.given
    assert back.scenario.enforcement.fine == 80
    written = tomllib.loads(case.scenario.to_toml())
    assert "fine" not in written["enforcement"]
    assert written["utility"]["give_up_money"] == 100


def test_a_stated_fee_is_not_taken_for_the_default(tmp_path):
    case = Case.of(load_scenario(town(tmp_path, "JPY", 150)))
    assert case.city.facilities["fee_per_h"].max() == 600
    stated = case.changed({"city.garage_fee_per_h": 4.0}).city.facilities
    assert stated.query("kind == 'garage'")["fee_per_h"].tolist() == [4]


def test_format_1_is_not_scaled(tmp_path):
    (tmp_path / "old.toml").write_text(f"format = 1\ncity.map = '{town(tmp_path, 'JPY', 150)}'")
    case = Case.of(tmp_path / "old.toml")
    assert (case.city.currency, case.scenario.enforcement.fine) == ("JPY", 80)


def test_a_model_scales_its_settings_and_default_incomes():
    city = replace(grid_city(2), currency="JPY", units_per_euro=150.0)
    people = Population.from_tables(pd.DataFrame({"income": [None, 40_000.0]}), None)
    model = ParkingModel(city, {"learning": {"days": 2}}, population=people)
    model.set_settings(ModelSettings(learning={"days": 3}))
    assert model.copy().population.people["income"].tolist() == [6e6, 40_000]
    assert "12,000 JPY" in model.assumptions()["Enforcement"]


@pytest.mark.parametrize("source", ["python", "saved", "map"])
def test_a_run_folder_states_its_money(tmp_path, source, unassessed):
    city = grid_city(2, curb_fee_per_h=300)
    city.save(tmp_path / "saved")
    path = {"python": None, "saved": tmp_path / "saved", "map": town(tmp_path, "EUR", 1)}[source]
    scenario = load_scenario(path, YEN | {"demand.drivers": 60, "learning.days": 2})
    run(scenario, tmp_path / "run", city=None if path else city, quiet=True)
    written = tomllib.loads((tmp_path / "run" / "scenario.toml").read_text(encoding="utf-8"))
    assert (written["enforcement"]["fine"], written["city"]["currency"]) == (12_000, "JPY")
    finished = load_run(tmp_path / "run")
    assert finished.city.currency == Case.of(tmp_path / "run").city.currency == "JPY"
    assert finished.model().settings.demand.median_income == 6e6


def test_init_suggests_amounts_in_the_citys_money(tmp_path):
    text = init_scenario(town(tmp_path, "JPY", 150), tmp_path, quiet=True).read_text("utf-8")
    assert "# curb_fee_per_h = 450.0" in text
