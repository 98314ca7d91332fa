"""`curbwise allocate` on a small grid, and its parts on streets worked by hand."""

import json
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from browser import MARKUP, opened
from feedfiles import read

from curbwise.agents import ParkingModel, Population
from curbwise.network import InputError, grid_city, sketch_city
from curbwise.network.arrays import Use
from curbwise.runs import Case, allocate, export, load_scenario
from curbwise.runs.cli import main
from curbwise.runs.coupling import curb_uses
from curbwise.runs.experiments import validate_curb
from curbwise.runs.experiments.allocate import findings, planning, sampling
from curbwise.runs.experiments.allocate.checking import Check
from curbwise.runs.experiments.allocate.costs import time_cost
from curbwise.runs.experiments.allocate.placing import place

DEMAND = {"drivers": 1500, "pickup": {"share": 0.1}, "delivery": {"share": 0.15}}


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments)])
    return stop.value.code


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A grid with a full curb, whose shops are all on one street. It has one loading face."""
    folder = tmp_path_factory.mktemp("allocate")
    city = grid_city(3, spaces_per_face=8, garages=1, garage_capacity=400)
    table = city.facilities.assign(street=city.facilities.street.replace("Street 2", MARKUP))
    table.loc[0, "use"] = "loading"
    city = city.with_facilities(table)
    busy = city.streets.name[city.places.link] == "Street 2"
    city.places.loc[~busy, ["work", "shop", "leisure"]] = 0.0
    city.save(folder / "city")
    settings = {"city.map": folder / "city", "demand": DEMAND, "learning.days": 2}
    constants = {"plans.car_constants": {"shopper": 0.0}}
    load_scenario(None, settings | constants).save(folder / "grid.toml")
    flags = ["--out", folder / "out", "--seeds", 3, "--workers", 1, "--periods", "6:00, 16"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planning, "REPEATS", 2)
        assert command("allocate", folder / "grid.toml", *flags, "--zones", 3, "--quiet") == 0
    return folder / "out"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def city_under(overlay):
    case = Case.of(overlay)
    return case.city_on(1)


def spaces_of(city, use):
    curbs = city.facilities.capacity * (city.facilities.kind == "curb")
    return curbs.to_numpy() @ (city.timetable.use == use)


def test_the_overlay_gives_each_hour_the_totals_of_its_period(planned):
    totals, city = pd.read_csv(planned / "totals.csv"), city_under(planned / "plan.toml")
    assert totals.period.tolist() == ["00:00-06:00", "06:00-16:00", "16:00-24:00"]
    for use in (Use.PARKING, Use.PICKUP, Use.LOADING):
        assert spaces_of(city, use).tolist() == totals[use.name.lower()].repeat([6, 10, 8]).tolist()
    assert (totals.parking + totals.pickup + totals.loading == 24 * 8).all()
    assert (totals.loading <= totals.loading_asked).all()
    assert totals.loading[1] > totals.loading[[0, 2]].max()


def test_the_flat_split_is_70_20_10_all_day_and_on_every_face(planned):
    city = city_under(planned / "flat.toml")
    uses = (Use.PARKING, Use.PICKUP, Use.LOADING)
    assert [set(spaces_of(city, use)) for use in uses] == [{135}, {38}, {19}]
    bays = city.facilities[city.facilities.use != "parking"]
    assert set(bays.capacity.groupby(bays.facility.str.split("#").str[0]).sum()) == {2, 3}


def test_the_bays_are_where_the_demand_is(planned):
    bays = gpd.read_file(planned / "plan.geojson")
    loading = bays[bays.loading_hours.str.contains("06:00-|00:00-[12]")]
    assert loading.spaces.sum() == pd.read_csv(planned / "totals.csv").loading[1]
    # The shops' street runs along y = 120 m, and the grid from 0 to 240 m.
    assert (loading.to_crs(3857).centroid.y - 120).abs().max() < 50
    assert bays.to_crs(3857).length.to_numpy() == pytest.approx(15 * bays.spaces, rel=0.02)
    unwanted = bays[(bays.loading_hours == "") & (bays.pickup_hours == "")]
    assert unwanted.face.tolist() == [city_under(planned / "base.toml").facilities.facility[0]]


def test_the_verdict_follows_the_intervals_on_other_seeds(planned):
    summary, table = summary_of(planned), pd.read_csv(planned / "differences.csv")
    assert (summary["seed"], summary["seeds"]) == (0, [1, 2, 3])
    rows = table.set_index(["measure", "group", "against"]).sort_index()
    cost = rows.loc["time_cost_h", "all"]
    assert ((cost.low < cost.difference) & (cost.difference < cost.high)).all()
    assert summary["beats_both"] == (cost.high < 0).all()
    assert ("does not beat" in summary["findings"][1]) != summary["beats_both"]
    assert rows.high["illegal_share", "purpose: delivery", "today"] < 0


def test_out_of_sample_the_fit_mends_the_published_model_for_short_stops(planned):
    errors = pd.read_csv(planned / "errors.csv").query("sample == 'out' and series == 'parked'")
    errors = errors.pivot(index="use", columns="model", values="nrmse")
    assert errors.fitted["parking"] < 0.1
    assert (errors.fitted < errors.published)[["pickup", "loading"]].all()
    assert summary_of(planned)["curb_model"]["zones"] == 3


def test_the_report_shows_the_verdict_and_the_map(planned):
    with opened(planned / "report.html") as page:
        assert summary_of(planned)["findings"][0] in page.inner_text("body")
        assert MARKUP in page.text_content("body")
        assert page.locator(".map").count() == 3


@pytest.mark.parametrize(
    ("today", "flat", "said"),
    [
        ((-3, -1), (-9, -2), "The plan beats both"),
        ((-3, 1), (-9, -2), "not beat both on time cost: it is not clearly better than today's"),
        ((-3, -1), (2, 9), "not beat both on time cost: it beats today's curb, and it is worse"),
        ((np.nan, np.nan), (np.nan, np.nan), "does not beat both"),
    ],
)
def test_a_plan_that_does_not_beat_both_says_so(today, flat, said):
    def between(_, rival):
        low, high = flat if rival == "flat" else today
        return SimpleNamespace(row=lambda _: {"low": low, "high": high})

    assert said in findings.verdict(Check(SimpleNamespace(between=between), 1))


def street_with_vans(doors_m, *, use="loading"):
    """A two-way street with ten spaces of 20 m on each side, and a van for each door."""
    links = [("a", "b", {"speed_kmh": 36}), ("b", "a", {"speed_kmh": 36})]
    faces = [{"link": link, "capacity": 10, "use": use} for link in (0, 1)]
    doors = [{"link": 0, "offset_m": offset_m} for offset_m in doors_m]
    city = sketch_city({"a": (0, 0), "b": (200, 0)}, links, facilities=faces, places=doors)
    vans = np.arange(len(doors))
    people = pd.DataFrame({"depart_s": 8 * 3600 + 900 * vans, "exit_link": 1})
    visits = pd.DataFrame({"driver": vans, "purpose": "delivery", "place": vans, "stay_s": 600})
    settings = {"learning": {"sets": {"delivery": ["double_park"]}}}
    return ParkingModel(city, settings, population=Population.from_tables(people, visits))


def test_a_van_can_use_the_spaces_that_it_passes_within_a_walk_of_its_door():
    sample = sampling.take_sample(street_with_vans([100, 175], use="pickup"), 45)
    # The spaces' middles are at 10, 30, ... 190 m. Those across the street are never passed.
    assert [row.nonzero()[0].tolist() for row in sample.usable.toarray()[:2]] == [[3, 4], [6, 7, 8]]


def test_one_bay_goes_where_it_serves_two_doors():
    sample = sampling.take_sample(street_with_vans([40, 135, 175], use="pickup"), 50)
    totals = pd.DataFrame({"pickup": 0, "loading": [0, 1]})
    layout = place(sample, totals, [range(7), range(7, 24)])
    assert np.argwhere(layout.uses == curb_uses.LOADING).tolist() == [[6, h] for h in range(7, 24)]
    assert layout.periods.loading_covered[1] == pytest.approx(2 / 3)


@pytest.mark.parametrize(("use", "walk_s", "in_lane_s"), [("loading", 48, 0), ("pickup", 0, 1200)])
def test_time_cost_is_the_mean_trip_times_a_fixed_number(use, walk_s, in_lane_s):
    model = street_with_vans([40, 40], use=use)
    hours = time_cost({"loading": 36}, 2.0, model.probe(luck=1))
    seconds = {group: 100 * value for (_, group), value in hours.items()}
    assert seconds["part: walking"] == pytest.approx(walk_s)
    assert seconds["part: double_parking"] == pytest.approx(in_lane_s)
    assert seconds["all"] == pytest.approx(walk_s + in_lane_s + (1 if walk_s else 4))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--periods", "7:30"], "give whole hours"),
        (["--periods", "16,7"], "rising whole hours"),
        (["--periods", "7,24"], "from 0 to 23"),
        (["--zones", "61"], "--zones must be from 1 to 60"),
        (["--walk-m", "nan"], "--walk-m must lie between"),
        (["--bay-cost-min", "-1"], "--bay-cost-min must lie between"),
    ],
)
def test_bad_flags(tmp_path, capsys, flags, message):
    assert command("allocate", "--out", tmp_path / "out", *flags) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("spaces", "share", "message"), [(0, 0.1, "0 curb spaces"), (4, 0, "No pick-up or delivery")]
)
def test_nothing_to_share_out(tmp_path, spaces, share, message):
    demand = {"drivers": 100, "pickup": {"share": share}, "delivery": {"share": share}}
    scenario = load_scenario(None, {"demand": demand, "learning.days": 1})
    city = grid_city(2, spaces_per_face=spaces, garages=1)
    with pytest.raises(InputError, match=message):
        allocate(scenario, tmp_path / "out", city=city, quiet=True)


@pytest.mark.slow
def test_validate_scores_the_curb_model_of_a_run(tmp_path, monkeypatch, capsys):
    model = ParkingModel(grid_city(2, spaces_per_face=8), {"demand": DEMAND | {"drivers": 300}})
    run = SimpleNamespace(folder=tmp_path, model=lambda: model)
    monkeypatch.setattr(validate_curb, "load_run", lambda _: run)
    monkeypatch.setattr(validate_curb, "add_score", lambda *_: None)
    assert command("validate", tmp_path, "--curb", "--seeds", 2, "--out", tmp_path / "out") == 0
    assert "For deliveries the fitted curb model" in capsys.readouterr().out
    errors = pd.read_csv(tmp_path / "out" / "errors.csv").set_index(["use", "series", "model"])
    held_out = errors[errors["sample"] == "out"].nrmse
    stated = summary_of(tmp_path / "out")["curb_model"]["nrmse"]["fitted"]["parking"]["parked"]
    assert stated == pytest.approx(held_out["parking", "parked", "fitted"])
    assert stated < 0.1
    assert model.day == 0


def test_the_plan_is_exported_as_cds(planned, tmp_path):
    table, _ = read(export(planned, tmp_path / "cds", to="cds", quiet=True))
    city = city_under(planned / "plan.toml")
    faces = city.facilities[city.is_curb & (city.facilities["capacity"] > 0)]
    assert faces["facility"].str.contains("#bay").any()
    for column in ("facility", "capacity", "use", "exceptions"):
        assert table[column].tolist() == faces[column].tolist()
